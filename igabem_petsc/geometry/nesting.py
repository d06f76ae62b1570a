"""Which loops surround which chains."""

from __future__ import annotations

import numpy as np

from .._types import Array
from . import bezier, checks
from .arrangement import Arrangement

_BATCH = 200_000
_DIRECTIONS = np.exp(1j * np.array([0.0, 0.5 * np.pi, 0.61, 2.33]))


def nest(boundary: Arrangement, is_loop: Array) -> tuple[Array, Array]:
    """For each chain, the number of loops around it and the innermost of them (or -1).

    Chains do not cross, so a ray from one point of each decides.
    """
    count = len(is_loop)
    depth, parents = np.zeros(count, int), np.full(count, -1)
    if count == 1 or not is_loop.any():
        return depth, parents
    heads = np.searchsorted(boundary.chain, np.arange(count))
    z = bezier.evaluate(boundary.points[heads], boundary.weights[heads], np.full(count, 0.5))[0]
    low, high = checks.boxes(boundary.points, heads)
    walls = np.flatnonzero(is_loop[boundary.chain])
    # A row of loops would put every span in the way of every ray along it.
    sweeps = [_sweep(boundary.points[walls], z, turn) for turn in _DIRECTIONS]
    turn, order, begin, hits = min(sweeps, key=lambda sweep: sweep[3].sum())

    crossings = [np.zeros(0, int)]
    for rows in np.split(np.arange(len(walls)), np.flatnonzero(np.diff(hits.cumsum() // _BATCH))):
        n = hits[rows]
        span = np.repeat(walls[rows], n)
        chain = order[np.arange(n.sum()) + np.repeat(begin[rows] - n.cumsum() + n, n)]
        loop = boundary.chain[span]
        xy = np.column_stack([z.real[chain], z.imag[chain]])
        wanted = (chain != loop) & ((low[loop] <= xy) & (xy <= high[loop])).all(axis=1)
        span, chain, loop = span[wanted], chain[wanted], loop[wanted]
        points = _turned(boundary.points[span], turn) - _turned(z[chain, None], turn)
        crossings.append((chain * count + loop)[_crosses(points, boundary.weights[span])])
    pairs, times = np.unique(np.concatenate(crossings), return_counts=True)
    chain, loop = np.divmod(pairs[times % 2 == 1], count)
    depth = np.bincount(chain, minlength=count)
    innermost = depth[loop] == depth[chain] - 1
    parents[chain[innermost]] = loop[innermost]
    return depth, parents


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
        clear = bezier.distance_bound(points, np.zeros(len(rows))) > 1e-13 * bezier.sizes(points)
        a, b = points[clear, 0], points[clear, -1]
        up = b.imag > 0
        crossing = ((a.imag > 0) != up) & ((a.real * b.imag > a.imag * b.real) == up)
        odd += np.bincount(rows[clear][crossing], minlength=len(odd))
        if clear.all():
            break
        points, weights = bezier.subdivide(points[~clear], weights[~clear])
        rows = np.tile(rows[~clear], 2)
    return odd % 2 == 1
