"""The trace functions of some runs as nodes on lines, with a density between each two."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from ..._arrays import ragged
from ..._types import Array
from ...quadrature.panels import Panels
from ..functions import Side


class Nodes:
    """M nodes, numbered along the runs.

    Attributes:
        run, previous, following: (M,) each node's run and neighbours; an open end is its own.
        fixed: (M,) the ends of open runs, where every hat vanishes.
        length: (M,) the arc length to the following node.
        point: (M,) roughly the middle of that interval, from the boundary's first point.
        elements: those of the runs; `first` is the first node alive on each.
        transfer: (N, M) from values at the nodes to coefficients of the side's functions.
    """

    def __init__(self, side: Side, runs: Array) -> None:
        sequence, cells = side.sequence, side.panels.cells
        self.sequence, self.trace = sequence, side.trace
        counts = np.diff(sequence.starts(True)) * runs
        self.run, place = ragged(counts)
        node, closed = np.arange(len(place)), sequence.closed[self.run]
        head, tail = place == 0, place == counts[self.run] - 1
        self.head, self.fixed = head, (head | tail) & ~closed
        self.previous = np.where(head, node + closed * (counts[self.run] - 1), node - 1)
        self.following = np.where(tail, node - closed * place, node + 1)
        self.elements = np.flatnonzero(runs[sequence.run])
        starts = np.cumsum(counts) - counts
        self.first = (starts[sequence.run] + sequence.offset)[self.elements]

        sizes = np.bincount(cells.element, cells.size)
        part = sizes[self.elements] / (sequence.degree + 1)  # a density's share of an element
        self.length, wrapped, alive = np.zeros(len(node)), np.zeros(len(runs)), self.first
        for _ in range(sequence.degree + 1):
            self.length[alive] += part
            wrapped += np.bincount(self.run[alive], part * (alive < self.first), len(runs))
            alive = self.following[alive]
        self.intervals = np.flatnonzero(self.length)
        totals = np.add.reduceat(sizes, sequence.heads[:-1])
        along = np.cumsum(self.length) - self.length / 2
        along -= (np.cumsum(totals * runs) - totals + wrapped)[self.run]
        along = np.where(closed, along % totals[self.run], along)
        self.point = _points(side.panels, along + (np.cumsum(totals) - totals)[self.run])

        identity = sparse.identity(len(node), format="csr")
        free = sparse.diags((~self.fixed).astype(float), format="csr")
        if side.trace:
            chosen = np.repeat(runs, np.diff(sequence.starts(True)))
            self.transfer = (side.glue[chosen].T @ free).tocsr()
        else:
            self.transfer = (identity[self.following] - identity)[self.intervals] @ free
        self.transfer.eliminate_zeros()

    def __len__(self) -> int:
        return len(self.run)


def _points(panels: Panels, along: Array) -> Array:
    """Roughly the points at these arc lengths, as offsets from the boundary's first point."""
    sizes = np.add.reduceat(panels.cells.size, panels.first[:-1])
    ends = np.cumsum(sizes)
    panel = np.minimum(np.searchsorted(ends, along), len(ends) - 1)
    place = np.clip(1 - 2 * (ends[panel] - along) / sizes[panel], -1, 1)
    offset = np.zeros(len(along), complex)
    for coefficient in panels.arcs.taylor.T[2::-1]:
        offset = (offset + coefficient[panel]) * place
    discs = panels.arcs.discs
    return (discs.high - discs.high[0] + discs.low)[panel] + offset
