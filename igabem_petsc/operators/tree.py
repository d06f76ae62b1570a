"""A binary tree of discs, and the pairs of its boxes that interact."""

from __future__ import annotations

import numpy as np

from .._arrays import ragged
from .._types import Array
from ..quadrature.point_rule import separated
from ..spaces.arcs import Discs

# Translations divide by the step from a box to its child, so no centre may repeat its child's.
_OFF_CENTRE = 1e-3
# A cut by count would run through the cluster at a corner; this ratio only bounds the depth.
_LOPSIDED = 8


class Tree:
    """Boxes over P discs, halved across their longer side, numbered level by level.

    Attributes:
        boxes: the boxes' own discs.
        count: the discs in each box.
        child: each box's first child, followed by the second; -1 for a leaf.
        levels: each level's first box, then the count of all.
        leaf: (P,) the box of each disc.
    """

    def __init__(self, discs: Discs) -> None:
        order = np.arange(len(discs))
        first, count = np.zeros(1, int), np.array([len(discs)])
        levels: list[tuple[Array, ...]] = []
        total = 0
        while len(first):
            box, place = ragged(count)
            slots = first[box] + place
            items, starts = discs[order[slots]], np.cumsum(count) - count
            origin = items[starts]
            offset, size = items - origin[box], items.radius
            low, high = (
                np.stack([f.reduceat(x + sign * size, starts) for x in (offset.real, offset.imag)])
                for f, sign in ((np.minimum, -1), (np.maximum, 1))
            )
            middle, extent = (low + high) / 2, high - low
            nudge = _OFF_CENTRE * np.exp(1j * (len(levels) + 1)) * extent.max(axis=0)
            centre = (middle[0] + 1j * middle[1] + nudge) * (count > 1)
            radius = np.maximum.reduceat(np.abs(offset - centre[box]) + size, starts)
            wide = (extent[0] >= extent[1])[box]
            key = np.where(wide, offset.real - middle[0, box], offset.imag - middle[1, box])
            order[slots] = order[slots][np.lexsort((key, box))]
            total += len(first)
            inner = count > 1
            child = np.where(inner, total + 2 * (np.cumsum(inner) - 1), -1)
            levels.append((origin.high, origin.low + centre, radius, first, count, child))
            least = np.maximum(count[inner] // _LOPSIDED, 1)
            half = np.add.reduceat(1 * (key < 0), starts)[inner].clip(least, count[inner] - least)
            first = np.stack([first[inner], first[inner] + half], 1).ravel()
            count = np.stack([half, count[inner] - half], 1).ravel()
        *boxes, self._first, self.count, self.child = map(np.concatenate, zip(*levels, strict=True))
        self.boxes, self._order = Discs(*boxes), order
        self.levels = np.cumsum([0] + [len(level[0]) for level in levels])
        self.leaf = np.empty(len(discs), int)
        leaves = np.flatnonzero(self.child < 0)
        self.leaf[order[self._first[leaves]]] = leaves

    def flagged(self, flags: Array) -> Array:
        """How many of the flagged discs (P,) each box holds."""
        total = np.append(0, np.cumsum(flags[self._order]))
        return total[self._first + self.count] - total[self._first]

    def in_order(self, boxes: Array) -> Array:
        """The numbers of some boxes when each is counted between its two children."""
        child = self.child[boxes]
        return np.where(child < 0, 2 * self._first[boxes], 2 * self._first[child + 1] - 1)

    def disc(self, leaves: Array) -> Array:
        """The discs of some leaves."""
        return self._order[self._first[leaves]]


def interactions(
    targets: Tree, sources: Tree, wanted: tuple[Array, Array], terms: int
) -> tuple[Array, Array]:
    """The separated pairs of boxes (2, F), and the near pairs of leaves (2, K).

    Only pairs with a `wanted` target or source box are followed. The rule treats both sides
    alike, which keeps a symmetric operator symmetric.
    """
    pairs = np.zeros((2, 1), int)
    far, near = [pairs[:, :0]], [pairs[:, :0]]
    while pairs.size:
        pairs = pairs[:, wanted[0][pairs[0]] | wanted[1][pairs[1]]]
        t, s = pairs
        one, other = targets.boxes[t], sources.boxes[s]
        # A box's error grows with its charge, and a first-kind equation amplifies it by 1/h.
        margin = np.maximum(targets.count[t], sources.count[s]) ** (1 / terms)
        apart = separated(np.abs(one - other), one.radius, other.radius, margin)
        t_inner, s_inner = targets.child[t] >= 0, sources.child[s] >= 0
        far.append(pairs[:, apart])
        near.append(pairs[:, ~apart & ~t_inner & ~s_inner])
        t_open = t_inner & (~s_inner | (one.radius >= 0.7 * other.radius))
        s_open = s_inner & (~t_inner | (other.radius >= 0.7 * one.radius))
        pair, place = ragged((1 + t_open) * (1 + s_open) * (~apart & (t_inner | s_inner)))
        t_open, s_open, t, s = t_open[pair], s_open[pair], t[pair], s[pair]
        pairs = np.stack(
            [
                np.where(t_open, targets.child[t] + place // (1 + s_open), t),
                np.where(s_open, sources.child[s] + place % 2, s),
            ]
        )
    return np.concatenate(far, axis=1), np.concatenate(near, axis=1)
