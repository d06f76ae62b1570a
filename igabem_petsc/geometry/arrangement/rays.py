"""Which loops surround which points, by counting the crossings of rays."""

from __future__ import annotations

import numpy as np

from ..._types import Array
from .. import measures
from ..curves import bezier

_BATCH = 200_000  # pairs of a ray and a span, which bounds the memory
_FEW = 20  # points, for which any direction will do
_DIRECTIONS = np.exp(1j * np.array([0.0, 0.5 * np.pi, 0.61, 2.33]))


def surrounding(
    points: Array, weights: Array, loops: Array, z: Array, own: Array, part: Array
) -> tuple[Array, Array]:
    """The pairs of a point z and a loop around it, by the parity of a ray's crossings.

    `loops` (S,), ascending, is the loop of each span. A point is not tried against the loops
    whose `part` is its `own`, since it may lie on them.
    """
    count, first = len(part), np.diff(loops, prepend=-1) > 0
    low, high = np.zeros((2, count, 2))
    low[loops[first]], high[loops[first]] = measures.boxes(points, np.flatnonzero(first))
    # A row of loops would put every span in the way of every ray along it.
    sweeps = [_sweep(points, z, turn) for turn in _DIRECTIONS[: 1 if len(z) < _FEW else None]]
    turn, order, begin, hits = min(sweeps, key=lambda sweep: sweep[3].sum())

    crossings = [np.zeros(0, int)]
    batch = hits.cumsum() // _BATCH
    for number in np.unique(batch):
        rows = np.flatnonzero(batch == number)
        n = hits[rows]
        span = np.repeat(rows, n)
        probe = order[np.arange(n.sum()) + np.repeat(begin[rows] - n.cumsum() + n, n)]
        loop, xy = loops[span], np.column_stack([z.real[probe], z.imag[probe]])
        wanted = (own[probe] != part[loop]) & ((low[loop] <= xy) & (xy <= high[loop])).all(axis=1)
        if not wanted.any():
            continue
        span, probe, loop = span[wanted], probe[wanted], loop[wanted]
        seen = _turned(points[span], turn) - _turned(z[probe, None], turn)
        crossings.append((probe * count + loop)[_crosses(seen, weights[span])])
    pairs, times = np.unique(np.concatenate(crossings), return_counts=True)
    return np.divmod(pairs[times % 2 == 1], count)


def _turned(z: Array, turn: complex) -> Array:
    """z * turn in real arithmetic, where equal points are sure to round alike."""
    return z.real * turn.real - z.imag * turn.imag + 1j * (z.real * turn.imag + z.imag * turn.real)


def _sweep(points: Array, z: Array, turn: complex) -> tuple[complex, Array, Array, Array]:
    """`turn`, the order of z by height after it, and the first and count of z level with a span."""
    heights, levels = _turned(points, turn).imag, _turned(z, turn).imag
    order = levels.argsort()
    begin = np.searchsorted(levels[order], heights.min(axis=1), "left")
    return turn, order, begin, np.searchsorted(levels[order], heights.max(axis=1), "right") - begin


def _crosses(points: Array, weights: Array) -> Array:
    """Whether each curve crosses the positive x axis an odd number of times."""
    odd, rows = np.zeros(len(points), int), np.arange(len(points))
    for _ in range(100):
        # With the origin outside its hull, a curve crosses as its chord does.
        clear = np.ones(len(rows), bool)
        if points.shape[1] > 2:
            distance = bezier.distance_bound(points, np.zeros(len(rows)))
            clear = distance > 1e-13 * bezier.sizes(points)
        a, b = points[clear, 0], points[clear, -1]
        up = b.imag > 0
        crossing = ((a.imag > 0) != up) & ((a.real * b.imag > a.imag * b.real) == up)
        odd += np.bincount(rows[clear][crossing], minlength=len(odd))
        if clear.all():
            break
        points, weights = bezier.subdivide(points[~clear], weights[~clear])
        rows = np.tile(rows[~clear], 2)
    return odd % 2 == 1
