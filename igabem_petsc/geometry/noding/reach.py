"""The distances within which parts of different curves count as one place."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..._types import Indices, Mask, Reals
from .extraction import Scales, longest_reach
from .spans import Spans


@dataclass(frozen=True)
class Weld:
    """Lets some curves snap to others within a distance of the caller's choice.

    Attributes:
        distance: it takes the place of the usual reach wherever a yielding curve meets another.
        yielding: (K,) the curves that may move so far. They come after those that must not.
    """

    distance: float
    yielding: Mask


@dataclass(frozen=True, eq=False)
class Reach:
    """The tolerances of n spans, or of n vertices.

    They are taken from the spans as drawn, and the parts of a split span inherit them. Tolerances
    that shrank with the spans would let each split uncover smaller features to split at.

    Attributes:
        usual: (n,) the reach between curves that do not yield.
        weld: (n,) the reach where at least one of the two yields.
        yields: (n,) whether the item belongs to yielding curves only.
        rounding: (n,) of its coordinates.
        rank: (n,) the first curve that runs there. Of two items, that of the higher rank moves.
    """

    usual: Reals
    weld: Reals
    yields: Mask
    rounding: Reals
    rank: Indices

    @classmethod
    def of(cls, spans: Spans, scales: Scales, weld: Weld | None = None) -> Reach:
        """The tolerances of spans that have not been split yet."""
        usual = scales.reach(spans)
        rounding = scales.noise[spans.curve]
        if weld is None:
            return cls(usual, usual, np.zeros(len(spans), bool), rounding, spans.curve)
        distance = np.minimum(weld.distance, longest_reach(spans))
        return cls(usual, distance, weld.yielding[spans.curve], rounding, spans.curve)

    def take(self, rows: Indices) -> Reach:
        """The tolerances of the items `rows`."""
        return Reach(*(field[rows] for field in vars(self).values()))

    def at_vertices(self, spans: Spans) -> Reach:
        """For each vertex number, the strictest tolerances of the spans that end there."""
        vertex = spans.vertices.ravel()
        first = np.zeros(vertex.max() + 1, int)
        first[vertex[::-1]] = np.arange(len(vertex))[::-1] // 2
        strictest = self.take(first)
        np.minimum.at(strictest.usual, vertex, self.usual.repeat(2))
        np.minimum.at(strictest.weld, vertex, self.weld.repeat(2))
        return strictest

    @property
    def farthest(self) -> Reals:
        """(n,) a bound on the reach between each item and any other, for the broad phase."""
        return np.maximum(self.usual, self.weld) + self.rounding

    def between(self, other: Reach) -> Reals:
        """(n,) the distance within which each item meets its counterpart in `other`."""
        return np.where(self.yields | other.yields, self.weld_with(other), self.usual_with(other))

    def weld_with(self, other: Reach) -> Reals:
        """(n,) that distance if one of the two yields."""
        return np.minimum(self.weld, other.weld) + self.rounding_with(other)

    def usual_with(self, other: Reach) -> Reals:
        """(n,) that distance if neither yields."""
        return np.minimum(self.usual, other.usual) + self.rounding_with(other)

    def rounding_with(self, other: Reach) -> Reals:
        """(n,) the distance below which the coordinates cannot tell the two apart."""
        return np.maximum(self.rounding, other.rounding)
