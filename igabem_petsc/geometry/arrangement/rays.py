"""Which loops surround which points, by counting the crossings of rays."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._arrays import ragged
from ..._types import Indices, Mask, Points, Reals
from .. import measures
from ..curves import bezier

_BATCH = 200_000  # pairs of a ray and a span, which bounds the memory
_FEW = 20  # points, for which any direction will do
# The two axes, and two angles in radians along which no usual lattice has its rows.
_DIRECTIONS = np.exp(1j * np.array([0.0, 0.5 * np.pi, 0.61, 2.33]))
_MOST_HALVINGS = 100  # more than a double can tell apart; only a point on the curve needs them all
_CLEAR = 1e-13  # of a hull's size: a distance from it that rounding cannot explain


class _Sweep(NamedTuple):
    """Horizontal rays from K points, after the plane has been multiplied by `turn`.

    `order` (K,) sorts the points by height. In that order, `counts` (S,) of them from `first` (S,)
    on are level with each span.
    """

    turn: complex
    order: Indices
    first: Indices
    counts: Indices


def surrounding(
    points: Points,
    weights: Reals,
    loops: Indices,
    z: Points,
    part_of_point: Indices,
    part_of_loop: Indices,
) -> tuple[Indices, Indices]:
    """Find the loops around each point, by the parity of a ray's crossings.

    Args:
        points, weights: (S, g + 1) the spans of all loops.
        loops: (S,) the loop of each span, ascending.
        z: (K,) the points.
        part_of_point, part_of_loop: (K,) and (L,) labels. A point is not tried against a loop with
            its own label, since it may lie on it.

    Returns:
        The index of the point and that of the loop, for each such pair.
    """
    count = len(part_of_loop)
    heads = np.flatnonzero(np.diff(loops, prepend=-1))
    low, high = np.zeros((2, count, 2))
    low[loops[heads]], high[loops[heads]] = measures.boxes(points, heads)
    # A row of loops would put every span in the way of every ray along it.
    turns = _DIRECTIONS[:1] if len(z) < _FEW else _DIRECTIONS
    sweep = min((_sweep(points, z, turn) for turn in turns), key=lambda one: one.counts.sum())

    crossings = [np.zeros(0, int)]
    batch = sweep.counts.cumsum() // _BATCH
    for number in np.unique(batch):
        rows = np.flatnonzero(batch == number)
        row, step = ragged(sweep.counts[rows])
        span = rows[row]
        point = sweep.order[sweep.first[span] + step]
        loop = loops[span]
        xy = np.column_stack([z.real[point], z.imag[point]])
        in_box = ((low[loop] <= xy) & (xy <= high[loop])).all(axis=1)
        wanted = in_box & (part_of_point[point] != part_of_loop[loop])
        if not wanted.any():
            continue
        span = span[wanted]
        point = point[wanted]
        seen = _turned(points[span], sweep.turn) - _turned(z[point, None], sweep.turn)
        crossings.append((point * count + loops[span])[_crosses(seen, weights[span])])
    pairs, times = np.unique(np.concatenate(crossings), return_counts=True)
    return np.divmod(pairs[times % 2 == 1], count)


def _turned(z: Points, turn: complex) -> Points:
    """z * turn in real arithmetic, where equal points are sure to round alike."""
    return z.real * turn.real - z.imag * turn.imag + 1j * (z.real * turn.imag + z.imag * turn.real)


def _sweep(points: Points, z: Points, turn: complex) -> _Sweep:
    """The rays from the points z (K,), against spans with control `points` (S, g + 1)."""
    heights = _turned(points, turn).imag
    levels = _turned(z, turn).imag
    order = levels.argsort()
    first = np.searchsorted(levels[order], heights.min(axis=1), "left")
    stop = np.searchsorted(levels[order], heights.max(axis=1), "right")
    return _Sweep(turn, order, first, stop - first)


def _crosses(points: Points, weights: Reals) -> Mask:
    """Whether each curve crosses the positive x axis an odd number of times."""
    crossings = np.zeros(len(points), int)
    rows = np.arange(len(points))
    for _ in range(_MOST_HALVINGS):
        # With the origin outside its hull, a curve crosses as its chord does.
        clear = np.ones(len(rows), bool)
        if points.shape[1] > 2:
            distance = bezier.distance_bound(points, np.zeros(len(rows), complex))
            clear = distance > _CLEAR * bezier.sizes(points)
        a = points[clear, 0]
        b = points[clear, -1]
        up = b.imag > 0
        crossing = ((a.imag > 0) != up) & ((a.real * b.imag > a.imag * b.real) == up)
        crossings += np.bincount(rows[clear][crossing], minlength=len(crossings))
        if clear.all():
            break
        points, weights = bezier.subdivide(points[~clear], weights[~clear])
        rows = np.tile(rows[~clear], 2)
    return crossings % 2 == 1
