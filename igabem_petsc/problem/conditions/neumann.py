"""Neumann's condition: the normal derivative is given, and the trace is the unknown."""

from __future__ import annotations

from .condition import Affine, Condition, Unknown


class Neumann(Condition):
    """The normal derivative ∂u/∂n on one curve or several.

    The unit normal n points out of the domain. Where the domain lies on both sides, it points to
    the right of the curve's direction, and both sides have that derivative.

    In a material with a tensor k, the data g give the flux n·k∇u = (n·k n) g. So 0 always
    insulates, and g is ∂u/∂n itself where n is a principal axis of k. `Flux` gives n·k∇u.

    Args:
        curves: one curve or a list.
        data: ∂u/∂n, as a number or as a function of arrays: f(x, y) or f(x, y, nx, ny).
        sheet: True gives closed curves the domain on both sides.

    Example:
        >>> walls = [ig.Dirichlet(ig.circle(radius=2), 0), ig.Neumann(ig.circle(), 1)]
        >>> print(f"{ig.solve(walls).potential((1, 0)):.6f}")  # ln 2
        0.693147
    """

    key = "neumann"
    legend = "∂u/∂n given"
    unknown = Unknown.TRACE

    def flux(self, datum: float, coefficient: float) -> Affine:
        return Affine(given=coefficient * datum)
