"""The errors of a result that no finer mesh lessens, because they lie in the problem as posed."""

from __future__ import annotations

from typing import Any, NamedTuple

from ..system.solved import Solved
from .closure import welded_vertex_error
from .goal import Goal, Verdict


class InherentErrors(NamedTuple):
    """Errors relative to the result, by their causes.

    Attributes:
        coordinates: their rounding.
        far_field: cutting off the infinite shapes.
        welding: moving the outlines of materials onto curves that they nearly meet.
        vertices: the tiny exponents, as in `closure.vertex_error`.
    """

    coordinates: float
    far_field: float
    welding: float
    vertices: float

    @classmethod
    def of(
        cls, goal: Goal[Any], solved: Solved, verdict: Verdict[Any], vertices: float
    ) -> InherentErrors:
        """Those of a goal's solution with this `verdict`, given the error at its `vertices`."""
        domain = goal.domain
        welding = 0.0
        if domain.boundary.moved.any() and not solved.failure:
            welding = goal.welding_error(solved, verdict.result) + welded_vertex_error(domain)
        far_field = domain.cutoff.error if domain.cutoff else 0.0
        return cls(verdict.coordinates, far_field, welding, vertices)

    @property
    def total(self) -> float:
        return float(sum(self))

    @property
    def largest(self) -> str:
        """The name of the largest."""
        return self._fields[self.index(max(self))]
