"""A given flux, such as a heat input or a surface charge; the trace is the unknown."""

from __future__ import annotations

from .condition import Affine, Condition, Unknown


class Flux(Condition):
    """The flux k ∂u/∂n on one curve or several, with the normal n of `Neumann`.

    Args:
        curves: one curve or a list.
        data: k ∂u/∂n, as a number or as a function of arrays: f(x, y) or f(x, y, nx, ny). For heat,
            it is what enters the domain per unit of area.
        sheet: True gives closed curves the domain on both sides.

    Example:
        >>> walls = [ig.Dirichlet(ig.circle(radius=2), 0), ig.Flux(ig.circle(), 1)]
        >>> solution = ig.solve(walls, materials=ig.Material(None, 4))
        >>> print(f"{solution.potential((1, 0)):.6f}")  # ln 2 / 4
        0.173287
    """

    key = "flux"
    legend = "flux given"
    unknown = Unknown.TRACE

    def flux(self, datum: float, coefficient: float) -> Affine:
        return Affine(given=datum)
