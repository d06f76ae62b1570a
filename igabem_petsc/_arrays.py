"""Small array idioms shared by the numerical layers."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ._types import Array
from .native import compiled

_COUNTED_RANGE = 8  # times their number: labels up to this are sooner counted than sorted


def ragged(counts: Array) -> tuple[Array, Array]:
    """For groups of the given sizes: each item's group, and its place in the group."""
    return compiled.ragged(np.asarray(counts, np.intp))


def chunks(count: int, size: int) -> Iterator[slice]:
    """Slices of at most `size` that cover `count` items."""
    size = max(size, 1)
    for start in range(0, count, size):
        yield slice(start, min(start + size, count))


def powers(base: Array, count: int) -> Array:
    """base⁰ … base^(count-1) along a new last axis."""
    out = np.empty((count, *base.shape), base.dtype)
    out[0] = 1
    for k in range(1, count):
        np.multiply(out[k - 1], base, out=out[k])
    return np.ascontiguousarray(np.moveaxis(out, 0, -1))


def add_rows(index: Array, values: Array, count: int) -> Array:
    """Sum the real rows `values` (K, n) into `count` rows chosen by `index` (K,)."""
    width = values.shape[1]
    flat = (index[:, None] * width + np.arange(width)).ravel()
    return np.bincount(flat, values.ravel(), count * width).reshape(count, width).astype(float)


def representatives(alike: Array) -> tuple[Array, Array]:
    """Which items to compute if one stands for all that are `alike`, and each item's among them."""
    own = ~alike
    own[alike.argmax()] = True
    source = np.cumsum(own) - 1
    source[alike] = source[alike.argmax()]
    return own, source


def components(count: int, a: Array, b: Array) -> Array:
    """The lowest member of each node's component in the graph with edges a-b, shape (count,)."""
    return compiled.components(count, np.asarray(a, np.intp), np.asarray(b, np.intp))


def distinct(labels: Array) -> Array:
    """As `np.unique` for whole numbers from 0 up, but quicker if they are small or come in runs."""
    if labels.max(initial=0) <= _COUNTED_RANGE * len(labels):
        return np.bincount(labels).nonzero()[0]
    labels = np.sort(labels, kind="stable")
    return labels[np.diff(labels, prepend=-1) != 0]


def renumbered(labels: Array) -> Array:
    """Whole numbers replaced by their ranks among the distinct ones."""
    return compiled.ranks(np.asarray(labels, np.intp).ravel()).reshape(labels.shape)
