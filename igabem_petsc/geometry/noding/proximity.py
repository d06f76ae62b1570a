"""The broad phase: which small sets of points may be close to each other."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..._types import Array
from ...native import compiled
from .. import measures

_DIRECT = 1500  # up to here, comparing all boxes is quicker than a tree
_BATCH = 20_000


def near_pairs(
    points: Array, margins: Array, split: int | None = None
) -> Iterator[tuple[Array, Array]]:
    """Batches of index pairs that include all whose hulls, grown by margins (n,), meet.

    `points` is (n, k) complex. Each pair i < j comes once; with `split`, only if i < split <= j.
    """
    boxes = compiled.grown_boxes(np.ascontiguousarray(points), margins)
    n = len(points)
    below, above = (n, 0) if split is None else (split, split)
    if n <= _DIRECT:
        yield compiled.meeting_boxes(boxes, below, above)
        return
    low_x, high_x, low_y, high_y = boxes.T
    order, levels = _tree(points, margins)
    nodes = [order.reshape(2**level, -1) for level in range(len(levels))]
    has_first = [items.min(axis=1) < below for items in nodes]
    has_second = [items.max(axis=1) >= above for items in nodes]
    stack = [(0, np.zeros(1, int), np.zeros(1, int))]
    while stack:  # depth first, so that memory stays bounded and a fault is met early
        level, i, j = stack.pop()
        first, second = has_first[level], has_second[level]
        wanted = (first[i] & second[j]) | (first[j] & second[i])
        i, j = i[wanted], j[wanted]
        meet = _boxes_meet(levels[level], i, j)
        i, j = (
            (2 * i[meet, None] + (0, 0, 1, 1)).ravel(),
            (2 * j[meet, None] + (0, 1, 0, 1)).ravel(),
        )
        if level < len(levels) - 1:
            i, j = i[i <= j], j[i <= j]
            for k in range(0, len(i), _BATCH):
                stack.append((level + 1, i[k : k + _BATCH], j[k : k + _BATCH]))
            continue
        i, j = order[i[i < j]], order[j[i < j]]
        i, j = np.minimum(i, j), np.maximum(i, j)
        wanted = (i < below) & (j >= above) & (j < n)
        i, j = i[wanted], j[wanted]
        meet = (low_x[i] <= high_x[j]) & (low_x[j] <= high_x[i])
        meet &= (low_y[i] <= high_y[j]) & (low_y[j] <= high_y[i])
        yield i[meet], j[meet]


def _tree(points: Array, margins: Array) -> tuple[Array, list[tuple[Array, ...]]]:
    """A balanced binary tree of oriented boxes: the items' order, and the boxes by level.

    Boxes follow their contents, so that a slanted comb costs no more than an upright one.
    Each leaf holds two items, and items of NaN fill the last nodes.
    """
    n, depth = len(points), int(np.ceil(np.log2(len(points)))) - 1
    margins = margins + 2 * measures.ULPS * np.abs(points - points[0, 0]).max()
    padding = (0, 2 ** (depth + 1) - n)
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
