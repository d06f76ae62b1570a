"""Some of the nodes of `Lines`, as a level of the hierarchy."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from ..._arrays import ragged
from ..._types import Array
from .lines import Lines


class Row:
    """The nodes `index` (K,, ascending), each followed by the next of its patch.

    Attributes:
        previous, following: (K,) places in `index`; an open end is its taken neighbour.
        fixed: (K,) open ends, where every hat vanishes.
        length: (K,) the arc length to the following node.
    """

    index: Array
    previous: Array
    following: Array
    fixed: Array
    length: Array

    def __len__(self) -> int:
        return len(self.index)


class Window(Row):
    """All nodes near the functions `share`: `margin` further, up to a pin, and on to the next.

    Attributes:
        pinned: (K,) which are pins.
        hats: (K, N) in the space's functions.
    """

    def __init__(self, lines: Lines, pins: Array, share: slice, margin: int) -> None:
        taken = np.zeros(len(pins), bool)
        taken[np.searchsorted(pins, lines.under(share), "right") - 1] = True
        stops = np.append(pins[1:], len(lines))
        before = np.searchsorted(pins, lines.step(pins, -1), "right") - 1
        after = np.searchsorted(pins, lines.step(stops - 1, 1))
        front, reached = np.flatnonzero(taken), np.zeros(len(pins), int)
        while len(front):
            passed = np.tile(reached[front] + (reached[front] > 0) * (stops - pins)[front], 2)
            front = np.append(before[front], after[front])
            new = ~taken[front] & (passed <= margin + 1)
            front = front[new]
            taken[front], reached[front] = True, np.maximum(passed[new], 1)
        counts = np.where(taken, stops - pins, 0)
        counts[after[taken]] = np.maximum(counts[after[taken]], 1)
        segment, place = ragged(counts)
        self.index, self.pinned = pins[segment] + place, place == 0
        self.previous, self.following = (self.find(lines.step(self.index, k)) for k in (-1, 1))
        every = np.arange(len(self))
        self.fixed = lines.fixed(self.index) | (self.previous < 0) | (self.following < 0)
        for neighbour in (self.previous, self.following):
            np.copyto(neighbour, every, where=neighbour < 0)
        self.length, self.hats = lines.length[self.index], lines.hats(self.index)

    def find(self, node: Array) -> Array:
        """The places of nodes in the window, or -1."""
        if len(self) and self.index[-1] == len(self) - 1:
            return np.where(node < len(self), node, -1)
        place = np.minimum(np.searchsorted(self.index, node), len(self) - 1)
        return np.where(self.index[place] == node, place, -1)


class Nodes(Row):
    """The pins, which every rank knows. Between them a trace is linear in the arc length.

    Attributes:
        patch, face: (K,) each one's patch and face.
        head: (K,) whether it is the first of its patch.
        intervals: those that have a length; `point` (K,) is roughly the middle of that.
        ramps: (K, N) the traces that fall from 1 at a pin to 0 at the next ones, in the space's
            functions. They are whole under the `window`, but vanish at the ends of open patches.
        hats: (K, N) likewise, with no ramp from such an end.
        densities: (len(intervals), N) likewise, the uniform unit charge on each interval.
    """

    def __init__(self, lines: Lines, pins: Array, window: Window) -> None:
        self.lines, self.index, self.basis, self.trace = lines, pins, lines.basis, lines.space.trace
        self.patch, every = lines.patch(pins), np.arange(len(pins))
        self.face = self.basis.mesh.boundary.face[
            self.basis.mesh.span[self.basis.heads[self.patch]]
        ]
        self.head, self.fixed = pins == lines.starts[self.patch], lines.fixed(pins)
        self._last = np.append(pins[1:], len(lines)) - 1
        self.previous = np.searchsorted(pins, lines.step(pins, -1), "right") - 1
        self.following = np.searchsorted(pins, lines.step(self._last, 1))
        self.length = np.add.reduceat(lines.length, pins)
        self.intervals, self.point = every[self.length > 0], lines.middles(pins, self.length)

        node = window.index
        segment, place = np.searchsorted(pins, node, "right") - 1, np.arange(len(node))
        part = window.length / np.where(self.length > 0, self.length, 1)[segment]
        ahead = np.cumsum(part) - part
        ahead -= ahead[np.maximum.accumulate(place * window.pinned)]
        places = np.append(segment, self.following[segment]), np.tile(place, 2)
        weights = np.append(1 - ahead, ahead)
        self.ramps = sparse.csr_matrix((weights, places), (len(pins), len(node))) @ window.hats
        self.hats = self.ramps.copy()
        self.hats.data *= np.repeat(~self.fixed, np.diff(self.hats.indptr))
        self.hats.eliminate_zeros()
        if not self.trace:
            charged = part > 0
            places = np.searchsorted(self.intervals, segment[charged]), lines.density(node[charged])
            shape = len(self.intervals), lines.space.size
            self.densities = sparse.csr_matrix((part[charged], places), shape)
            if lines.embedding is not None:
                self.densities = self.densities @ lines.embedding.T

    def owners(self, ranks: int) -> tuple[Array, Array]:
        """For each hat, a first and a last rank that may have a function in it."""
        lines, count = self.lines, self.hats.shape[1]
        ends = self.index, np.minimum(self.index + 1, self._last), self._last
        hats = lines.hats(np.column_stack(ends).ravel()).tocoo()
        rank = np.searchsorted(count * np.arange(1, ranks + 1) // ranks, hats.col, "right")
        lowest, highest = np.full(len(self), ranks), np.full(len(self), -1)
        np.minimum.at(lowest, hats.row // 3, rank)
        np.maximum.at(highest, hats.row // 3, rank)
        return np.minimum(lowest, lowest[self.previous]), np.maximum(
            highest, highest[self.previous]
        )
