"""Periodic sides, across which the flux goes on, and the potential too but for a given step."""

from __future__ import annotations

from collections.abc import Iterable

from ...geometry.curves.curve import Curve
from .condition import Condition, Unknown


class Periodic(Condition):
    """The sides of a periodic cell, which are paired by translation.

    Across the cell u changes by the applied gradient times the translation.

    Args:
        curves: the sides, as a polygon or as curves.

    Example:
        >>> cell = ig.Periodic(ig.rectangle((0, 0), (1, 1)))
        >>> layer = ig.Material(ig.rectangle((0, 0.25), (1, 0.75)), 3)
        >>> solution = ig.solve(cell, materials=layer, applied_gradient=(0, 1))
        >>> print(f"{solution.gradient((0.5, 0.5))[1]:.6f}")
        0.500000
    """

    key = "periodic"
    legend = "periodic"
    unknown = Unknown.TRACE
    continuous = True
    periodic = True
    data_argument = None
    written_bare = False

    def __init__(self, curves: Curve | Iterable[Curve]) -> None:
        super().__init__(curves, 0.0)

    def potential(self, datum: float) -> float:
        """The step of u across the cell, which the solver makes the datum of one side of a pair."""
        return datum
