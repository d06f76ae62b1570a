"""The broad phase: which small sets of points may be close to each other."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from .._types import Array
from . import checks

_DIRECT = 400  # up to here, comparing all boxes is quicker than a tree
_BATCH = 20_000
_LEAF = 2


def near_pairs(points: Array, margins: Array) -> Iterator[tuple[Array, Array]]:
    """Batches of index pairs that include all whose hulls, grown by margins (n,), meet.

    `points` is (n, k) complex. Each pair comes once.
    """
    low_x, high_x = points.real.min(axis=1) - margins, points.real.max(axis=1) + margins
    low_y, high_y = points.imag.min(axis=1) - margins, points.imag.max(axis=1) + margins
    if len(points) <= _DIRECT:
        reaches = (low_x[:, None] <= high_x) & (low_y[:, None] <= high_y)
        i, j = np.nonzero(reaches & reaches.T)
        yield i[i < j], j[i < j]
        return
    order, levels = _tree(points, margins)
    stack = [(0, np.zeros(1, int), np.zeros(1, int))]
    while stack:  # depth first, so that memory stays bounded and a fault is met early
        level, i, j = stack.pop()
        meet = _boxes_meet(levels[level], i, j)
        last = level == len(levels) - 1
        width = _LEAF if last else 2
        first, second = np.divmod(np.arange(width * width), width)
        i, j = (width * i[meet, None] + first).ravel(), (width * j[meet, None] + second).ravel()
        if last:
            i, j = order[i[i < j]], order[j[i < j]]
            i, j = i[np.maximum(i, j) < len(points)], j[np.maximum(i, j) < len(points)]
            meet = (low_x[i] <= high_x[j]) & (low_x[j] <= high_x[i])
            meet &= (low_y[i] <= high_y[j]) & (low_y[j] <= high_y[i])
            yield i[meet], j[meet]
        else:
            i, j = i[i <= j], j[i <= j]
            for k in range(0, len(i), _BATCH):
                stack.append((level + 1, i[k : k + _BATCH], j[k : k + _BATCH]))


def _tree(points: Array, margins: Array) -> tuple[Array, list[tuple[Array, ...]]]:
    """A balanced binary tree of oriented boxes: the items' order, and the boxes by level.

    Boxes follow their contents, so that a slanted comb costs no more than an upright one.
    Items of NaN fill the last nodes.
    """
    n, depth = len(points), int(np.ceil(np.log2(len(points) / _LEAF)))
    margins = margins + 2 * checks.ULPS * np.abs(points - points[0, 0]).max()
    padding = (0, _LEAF * 2**depth - n)
    margins = np.pad(margins, padding)
    points = np.pad(points - points[0, 0], (padding, (0, 0)), constant_values=np.nan * (1 + 1j))
    middles = (points[:, 0] + points[:, -1]) / 2
    grain = np.nan_to_num((points[:, -1] - points[:, 0]) ** 2)  # the same for both directions
    order = np.arange(len(points))
    levels: list[tuple[Array, ...]] = []
    for level in range(depth + 1):
        nodes = order.reshape(2**level, -1)
        axis = np.exp(0.5j * np.angle(grain[nodes].sum(axis=1)))
        turned = points[nodes].reshape(2**level, -1) * axis.conj()[:, None]
        (low_x, high_x), (low_y, high_y) = _range(turned.real), _range(turned.imag)
        margin = margins[nodes].max(axis=1)
        center = axis * (low_x + high_x + 1j * (low_y + high_y)) / 2
        levels.append((center, axis, (high_x - low_x) / 2 + margin, (high_y - low_y) / 2 + margin))
        x, y = middles.real[nodes], middles.imag[nodes]
        (low_x, high_x), (low_y, high_y) = _range(x), _range(y)
        keys = np.where((high_x - low_x >= high_y - low_y)[:, None], x, y)
        order = np.take_along_axis(nodes, keys.argsort(axis=1), 1).ravel()
    return order, levels


def _range(values: Array) -> tuple[Array, Array]:
    return np.fmin.reduce(values, axis=1), np.fmax.reduce(values, axis=1)


def _boxes_meet(boxes: tuple[Array, ...], i: Array, j: Array) -> Array:
    """The separating axis test; false for a box of NaN."""
    center, axis, length, width = boxes
    turn, offset = axis[i] * axis[j].conj(), center[i] - center[j]
    cos, sin = np.abs(turn.real), np.abs(turn.imag)
    meet = np.ones(len(i), bool)
    for a, b in ((i, j), (j, i)):
        seen = offset * axis[a].conj()
        meet &= np.abs(seen.real) <= length[a] + cos * length[b] + sin * width[b]
        meet &= np.abs(seen.imag) <= width[a] + sin * length[b] + cos * width[b]
    return meet


def close_points(z: Array, reach: Array, noise: Array) -> tuple[Array, Array]:
    """The pairs of points z (n,) within the smaller reach plus the larger noise."""
    found = [np.zeros((2, 0), int)]
    for i, j in near_pairs(z[:, None], reach + noise):
        limit = np.minimum(reach[i], reach[j]) + np.maximum(noise[i], noise[j])
        found.append(np.array([i, j])[:, np.abs(z[i] - z[j]) <= limit])
    i, j = np.concatenate(found, axis=1)
    return i, j
