"""The trace functions of some runs as nodes on lines, with a density between each two."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from ..._arrays import ragged
from ..._types import Array
from ..sides import Side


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

        panel = np.repeat(np.arange(len(side.panels)), np.diff(side.panels.first))
        discs = side.panels.arcs.discs
        centres = (discs.high - cells.mesh.boundary.points[0, 0] + discs.low)[panel]
        before = np.cumsum(cells.size) - cells.size / 2
        before -= (before - cells.size / 2)[side.panels.first[panel]]
        along = np.clip(2 * before / np.bincount(panel, cells.size)[panel] - 1, -1, 1)
        centres += along * side.panels.arcs.taylor[panel, 0]
        sizes = np.bincount(cells.element, cells.size)[self.elements]
        moments = np.add.reduceat(
            centres * cells.size, np.searchsorted(cells.element, np.arange(len(sequence.run)))
        )
        self.length, self.point = np.zeros(len(node)), np.zeros(len(node), complex)
        alive = self.first
        for _ in range(sequence.degree + 1):  # a density takes an equal part of each element
            self.length[alive] += sizes / (sequence.degree + 1)
            self.point[alive] += moments[self.elements] / (sequence.degree + 1)
            alive = self.following[alive]
        self.intervals = np.flatnonzero(self.length)
        self.point[self.intervals] /= self.length[self.intervals]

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
