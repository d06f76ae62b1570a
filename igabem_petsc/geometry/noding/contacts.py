"""Find the spans that come within reach of each other, and where they cross or touch.

Pairs of pieces are halved until they are seen to be apart, or are so straight that `gaps` can
follow the distance between them.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._types import Indices, Mask, Points, Reals
from ...native import compiled
from ..curves import bezier
from .gaps import Gaps
from .pieces import Pieces
from .proximity import near_pairs
from .reach import Reach
from .snapping import VERTEX_REACHES

_MOST_TURN = 0.35  # radians within a part whose gap to another is interpolated
_TOUCH_REACHES = 0.25  # the gap at which tangent curves touch
_BATCH = 2048  # pairs, which bounds the memory


class Meetings(NamedTuple):
    """m points where two spans cross or touch."""

    spans: Indices  # (m, 2), the lower first
    t: Reals  # (m, 2) their local parameters
    tangent: Mask  # (m,) whether they touch


class _Pairs(NamedTuple):
    """n pairs of parts of spans, each with the start of its first piece as the origin."""

    points: Points  # (n, 2, g + 1)
    weights: Reals  # (n, 2, g + 1)
    vertices: Indices  # (n, 2, 2), -1 where a piece was halved
    spans: Indices  # (n, 2)
    intervals: Reals  # (n, 2, 2) in the local parameters of the spans

    def take(self, rows: Indices | Mask | slice) -> _Pairs:
        return _Pairs._make(field[rows] for field in self)

    @property
    def shared(self) -> Mask:
        """(n, 2, 2) whether each end of the first part is each end of the second."""
        first, second = self.vertices[:, 0, :, None], self.vertices[:, 1, None, :]
        return (first == second) & (first >= 0)


def contacts(pieces: Pieces, reach: Reach) -> Iterator[Meetings]:
    """Yield the meetings, possibly none, of each batch of pieces that are not clearly apart.

    So nothing at all is yielded only if there is nothing to snap either. `reach` is by span.
    """
    if len(pieces.span) == 1:
        return
    margin = VERTEX_REACHES * reach.farthest
    for i, j in near_pairs(pieces.points, margin[pieces.span]):
        stack = [_paired(pieces, i, j)]
        while stack:  # depth first, so that a fault is met early
            pairs = stack.pop()
            if len(pairs.spans) > _BATCH:
                stack += [pairs.take(slice(_BATCH, None)), pairs.take(slice(_BATCH))]
                continue
            close = ~compiled.curves_apart(pairs.points, pairs.vertices, margin[pairs.spans])
            if not close.any():
                continue
            pairs = pairs.take(close)
            turns = _turns(pairs, reach)
            unsettled = turns.max(axis=1) > _MOST_TURN
            straight = np.flatnonzero(~unsettled)
            if len(straight):
                meetings, unsettled[straight] = _meetings(pairs.take(straight), reach)
                yield meetings
            if unsettled.any():
                stack.append(_halved(pairs.take(unsettled), turns[unsettled].argmax(axis=1)))


def _paired(pieces: Pieces, i: Indices, j: Indices) -> _Pairs:
    both = np.where(pieces.span[i] <= pieces.span[j], [i, j], [j, i]).T
    points = pieces.points[both]
    return _Pairs(
        points=np.subtract(points, points[:, :1, :1], order="C"),
        weights=pieces.weights[both],
        vertices=pieces.vertices[both],
        spans=pieces.span[both],
        intervals=pieces.interval[both],
    )


def _turns(pairs: _Pairs, reach: Reach) -> Reals:
    """(n, 2) the angle through which each control polygon turns; 0 if that is only rounding."""
    points = pairs.points.reshape(-1, pairs.points.shape[2])
    if points.shape[1] == 2:
        return np.zeros(pairs.spans.shape)
    legs = bezier.angles(np.diff(points), points[:, -1] - points[:, 0])
    turns = np.ptp(legs, axis=1).reshape(-1, 2)
    return turns * (
        turns * bezier.sizes(points).reshape(-1, 2)
        > reach.rounding[pairs.spans].max(axis=1)[:, None]
    )


def _meetings(pairs: _Pairs, reach: Reach) -> tuple[Meetings, Mask]:
    """The meetings of nearly straight parts, and which pairs (n,) must be halved to tell."""
    gaps = Gaps.between(pairs.points, pairs.weights, pairs.shared[..., 0] | pairs.shared[..., 1])
    one, other = (reach.take(span) for span in pairs.spans.T)
    limit = one.between(other)
    rounding = one.rounding_with(other)
    touch = _TOUCH_REACHES * limit + rounding
    resolved = (gaps.error <= rounding) | ~_turns(pairs, reach).any(axis=1)
    unsettled = ~resolved
    if unsettled.any():
        # At an end of zero speed the gap is not smooth, and no halving would resolve it.
        stalls = (pairs.points[..., [0, -1]] == pairs.points[..., [1, -2]]).any(axis=(1, 2))
        unsettled &= ~(gaps.wider_than(touch + 4 * gaps.error) & stalls)
    # With a Lebesgue constant below 3, the gap strays by less than its spread between the nodes.
    distant = np.abs(gaps.values).min(axis=1) > np.ptp(gaps.values, axis=1) + touch
    overlapping = np.abs(gaps.values).max(axis=1) <= rounding
    rows = np.flatnonzero(resolved & ~distant & ~overlapping & (gaps.length > 0))
    if not len(rows):
        return Meetings(pairs.spans[:0], np.zeros((0, 2)), np.zeros(0, bool)), unsettled
    pair, t, tangent = gaps.take(rows).meetings(
        rounding=rounding[rows],
        touch=touch[rows],
        join=np.minimum(limit, one.usual_with(other))[rows],
    )
    low, high = np.moveaxis(pairs.intervals[rows[pair]], 2, 0)
    return Meetings(pairs.spans[rows[pair]], low + t * (high - low), tangent), unsettled


def _halved(pairs: _Pairs, part: Indices) -> _Pairs:
    """Each pair as two, with the halves of its first or second `part` (n,)."""
    count = len(part)
    rows = np.arange(2 * count)
    halves = bezier.subdivide(pairs.points[rows[:count], part], pairs.weights[rows[:count], part])
    pairs = pairs.take(rows % count)
    part = np.tile(part, 2)
    new_end = (rows < count).astype(int)
    pairs.points[rows, part], pairs.weights[rows, part] = halves
    pairs.vertices[rows, part, new_end] = -1
    pairs.intervals[rows, part, new_end] = pairs.intervals[rows, part].mean(axis=1)
    return pairs
