"""The trace functions of some patches as nodes on lines, with a density between each two."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from ..._arrays import ragged
from ..._types import Array
from ...quadrature.panels import Panels
from ...spaces.splines import SplineSpace


class Nodes:
    """M nodes, numbered along the patches.

    Attributes:
        patch, previous, following: (M,) each node's patch and neighbours; an open end is its own.
        span, face: (M,) the first span of that patch, and its face.
        fixed: (M,) the ends of open patches, where every hat vanishes.
        length: (M,) the arc length to the following node.
        point: (M,) roughly the middle of that interval, from the boundary's first point.
        elements: those of the patches; `first` is the first node alive on each.
        transfer: (N, M) from values at the nodes to coefficients of the space's functions.
        values: (M, N) the other way, for traces.
        embedding: if given, those functions are a larger space's, in which it places `space`.
    """

    def __init__(
        self, space: SplineSpace, panels: Panels, embedding: sparse.csr_matrix | None = None
    ) -> None:
        basis, cells, patches = space.basis, panels.cells, space.patches
        self.basis, self.trace, self.embedding = basis, space.trace, embedding
        counts = np.diff(basis.starts(True)) * patches
        self.patch, place = ragged(counts)
        node, closed = np.arange(len(place)), basis.closed[self.patch]
        head, tail = place == 0, place == counts[self.patch] - 1
        self.panels, self.span = panels, basis.mesh.span[basis.heads[self.patch]]
        self.face = basis.mesh.boundary.face[self.span]
        self.head, self.fixed = head, (head | tail) & ~closed
        self.previous = np.where(head, node + closed * (counts[self.patch] - 1), node - 1)
        self.following = np.where(tail, node - closed * place, node + 1)
        self.elements = np.flatnonzero(patches[basis.patch])
        starts = np.cumsum(counts) - counts
        self.first = (starts[basis.patch] + basis.offset)[self.elements]

        sizes = np.bincount(cells.element, cells.size)
        part = sizes[self.elements] / (basis.degree + 1)  # a density's share of an element
        self.length, wrapped, alive = np.zeros(len(node)), np.zeros(len(patches)), self.first
        for _ in range(basis.degree + 1):
            self.length[alive] += part
            wrapped += np.bincount(self.patch[alive], part * (alive < self.first), len(patches))
            alive = self.following[alive]
        self.intervals = np.flatnonzero(self.length)
        totals = np.add.reduceat(sizes, basis.heads[:-1])
        along = np.cumsum(self.length) - self.length / 2
        along -= (np.cumsum(totals * patches) - totals + wrapped)[self.patch]
        along = np.where(closed, along % totals[self.patch], along)
        self.point = _points(panels, along + (np.cumsum(totals) - totals)[self.patch])
        if basis.mesh.boundary.far.any():  # sums of lengths would lose all that is near
            ends = (
                cells.arcs.high[cells.heads, 0],
                cells.arcs.high[np.append(cells.heads[1:], 0) - 1, 1],
            )
            self.point[self.first] = (np.add(*ends) / 2)[self.elements]

        identity = sparse.identity(len(node), format="csr")
        free = sparse.diags((~self.fixed).astype(float), format="csr")
        if space.trace:
            chosen = np.repeat(patches, np.diff(basis.starts(True)))
            self.values = space.constraints[chosen]
            self.transfer = (self.values.T @ free).tocsr()
        else:
            self.transfer = (identity[self.following] - identity)[self.intervals] @ free
        if embedding is not None:
            self.transfer = embedding @ self.transfer
        self.transfer.eliminate_zeros()

    def __len__(self) -> int:
        return len(self.patch)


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
