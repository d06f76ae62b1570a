"""Dirichlet's condition: the potential is given, and the flux is the unknown."""

from __future__ import annotations

from .condition import Condition, Unknown


class Dirichlet(Condition):
    """The potential u on one curve or several.

    Args:
        curves: one curve or a list.
        data: u, as a number or as a function of arrays: f(x, y) or f(x, y, nx, ny).
        sheet: True gives closed curves the domain on both sides.

    Example:
        >>> solution = ig.solve(ig.Dirichlet(ig.circle(), lambda x, y: x * y))
        >>> print(f"{solution.potential((0.5, 0.4)):.6f}")
        0.200000
    """

    key = "dirichlet"
    legend = "u given"
    unknown = Unknown.FLUX
    data_are_potentials = True

    def potential(self, datum: float) -> float:
        return datum
