"""The trace functions of some patches as nodes on lines, with a density between each two.

Only the lengths are held for all nodes. All else is worked out for the nodes that a rank asks for.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from ..._arrays import ragged
from ..._types import Array
from ...quadrature.panels import Panels
from ...spaces.splines import SplineSpace
from .reaction import twin_patches

_PINS = 8192  # about as many by count, and by length; every rank sets up the hats on these
_LEAST_PINS = 8  # on a patch, from which the coarse solve chooses


class Lines:
    """M nodes, numbered along the patches.

    Attributes:
        starts: (R + 1,) each patch's first node, then M.
        length: (M,) the arc length to the following node.
        embedding: if given, the functions are a larger space's, in which it places `space`.
    """

    def __init__(
        self, space: SplineSpace, embedding: sparse.csr_matrix | None, panels: Panels
    ) -> None:
        self.space, self.basis, self.panels, self.embedding = space, space.basis, panels, embedding
        basis, cells = space.basis, panels.cells
        self.starts = np.append(0, np.cumsum(np.diff(basis.starts(True)) * space.patches))
        self._densities = np.append(0, np.cumsum(basis.counts * space.patches))
        sizes = (
            np.add.reduceat(cells.size, cells.heads) if len(cells) > len(basis.mesh) else cells.size
        )
        self._totals, counts = np.add.reduceat(sizes, basis.heads[:-1]), np.diff(basis.heads)
        self._first = np.repeat(self.starts[:-1], counts) + basis.offset
        self._elements: Array | slice = slice(None)
        if not space.patches.all():
            self._elements = np.flatnonzero(np.repeat(space.patches, counts))
            self._first, sizes = self._first[self._elements], sizes[self._elements]

        part = np.zeros(self.starts[-1])  # a density's share of the element at its first node
        part[self._first] = sizes / (basis.degree + 1)
        self.length, self._wrapped = part.copy(), np.zeros(len(space.patches))
        heads, tails = self.starts[:-1][space.patches], self.starts[1:][space.patches] - 1
        for step in range(basis.degree):
            last = part[tails]
            part[1:] = part[:-1]
            part[heads] = last
            self._wrapped[space.patches] += (basis.degree - step) * last
            self.length += part

    def __len__(self) -> int:
        return len(self.length)

    def patch(self, node: Array) -> Array:
        return np.searchsorted(self.starts, node, "right") - 1

    def step(self, node: Array, steps: Array | int) -> Array:
        """The nodes so many further along, round a loop or up to an open end."""
        patch = self.patch(node)
        first, count = self.starts[patch], np.diff(self.starts)[patch]
        place = node - first + steps
        return first + np.where(self.basis.closed[patch], place % count, place.clip(0, count - 1))

    def fixed(self, node: Array) -> Array:
        """Whether each is the end of an open patch, where every hat vanishes."""
        patch = self.patch(node)
        end = (node == self.starts[patch]) | (node == self.starts[patch + 1] - 1)
        return end & ~self.basis.closed[patch]

    def elements(self, node: Array) -> tuple[Array, Array]:
        """The elements on which these nodes are the first alive, and those nodes."""
        place = np.minimum(np.searchsorted(self._first, node), len(self._first) - 1)
        place = place[self._first[place] == node]
        element = place if isinstance(self._elements, slice) else self._elements[place]
        return element, self._first[place]

    def pins(self) -> Array:
        """Nodes spread evenly by count and by length, with all patches' ends; or all, if few."""
        counts = np.diff(self.starts)
        if len(self) < 2 * _PINS:
            return np.arange(len(self))
        parts = np.minimum(np.maximum(counts * _PINS // len(self), _LEAST_PINS), counts)
        patch, place = ragged(parts)
        by_count = self.starts[patch] + place * counts[patch] // parts[patch]
        # Only where those are far apart, as on a graded mesh.
        lengths, along = np.add.reduceat(self.length, by_count), np.cumsum(self.length)
        gap, step = ragged(np.maximum(lengths * (_PINS / 4 / along[-1]), 1).astype(int) - 1)
        places = along[by_count[gap]] + lengths[gap] * (step + 1) / (np.bincount(gap)[gap] + 1)
        by_length = np.minimum(np.searchsorted(along, places), len(self) - 1)
        ends = self.starts[1:][self.space.patches & ~self.basis.closed] - 1
        if self.space.trace:  # twins share their traces, so they must be coarsened alike
            patch = self.patch(by_length)
            opposite = by_length + self.starts[twin_patches(self.basis)[patch]] - self.starts[patch]
            by_length = np.append(by_length, opposite)
        return np.unique(np.concatenate([by_count, by_length, ends]))

    def numbers(self, node: Array) -> Array:
        """The number in the basis of each node's trace function."""
        patch = self.patch(node)
        return node - self.starts[patch] + self.basis.starts(True)[patch]

    def values(self, node: Array) -> sparse.csr_matrix:
        """(len(node), N) the values at the nodes of each trace function."""
        return self.space.constraints[self.numbers(node)]

    def hats(self, node: Array) -> sparse.csr_matrix:
        """(len(node), N) each node's hat, or its slope, in the space's functions."""
        if self.space.trace:
            hats = self.values(node)
        else:
            columns = np.column_stack([self.density(self.step(node, -1)), self.density(node)])
            columns = np.minimum(columns.ravel(), self.space.size - 1)
            entries = np.tile([1.0, -1], len(node)), columns, 2 * np.arange(len(node) + 1)
            hats = sparse.csr_matrix(entries, (len(node), self.space.size))
            hats.sum_duplicates()
        hats.data *= np.repeat(~self.fixed(node), np.diff(hats.indptr))
        hats.eliminate_zeros()
        return hats if self.embedding is None else hats @ self.embedding.T

    def sum_of_hats(self) -> Array:
        """(N,) the trace that is 1 at every node but the ends of open patches."""
        inner = self.basis.used(self.space.patches, True).astype(float)
        starts = self.basis.starts(True)
        inner[starts[:-1][~self.basis.closed]] = 0
        inner[starts[1:][~self.basis.closed] - 1] = 0
        return self.space.constraints.T @ inner

    def density(self, node: Array) -> Array:
        """The number of the density that follows each node."""
        return node + (self._densities - self.starts)[self.patch(node)]

    def under(self, share: slice) -> Array:
        """The nodes, in any order, whose hats have a part in the functions `share`."""
        if self.space.trace:
            matrix = self.space.constraints
            found = np.flatnonzero((matrix.indices >= share.start) & (matrix.indices < share.stop))
            number = np.searchsorted(matrix.indptr, found, "right") - 1
            firsts = self.basis.starts(True)
        else:
            number, firsts = np.arange(share.start, share.stop), self._densities
            if self.embedding is not None:
                number = self.embedding[share].indices
        node = number + (self.starts - firsts)[np.searchsorted(firsts, number, "right") - 1]
        return np.append(node, self.step(node, 1))

    def middles(self, node: Array, lengths: Array) -> Array:
        """Roughly the points halfway along `lengths` from the nodes, which tile the patches.

        They are offsets from the boundary's first point.
        """
        patch, totals, panels = self.patch(node), self._totals, self.panels
        along = np.cumsum(lengths) - lengths / 2
        along -= (np.cumsum(totals * self.space.patches) - totals + self._wrapped)[patch]
        along = np.where(self.basis.closed[patch], along % totals[patch], along)
        along += (np.cumsum(totals) - totals)[patch]
        sizes = np.add.reduceat(panels.cells.size, panels.first[:-1])
        ends = np.cumsum(sizes)
        panel = np.minimum(np.searchsorted(ends, along), len(ends) - 1)
        place = np.clip(1 - 2 * (ends[panel] - along) / sizes[panel], -1, 1)
        offset = np.zeros(len(along), complex)
        for coefficient in panels.arcs.taylor.T[2::-1]:
            offset = (offset + coefficient[panel]) * place
        discs, cells = panels.arcs.discs, panels.cells
        points = discs.high[panel] - discs.high[0] + discs.low[panel] + offset
        if self.basis.mesh.boundary.far.any():  # sums of lengths would lose all that is near
            element, first = self.elements(node)
            last = np.append(cells.heads[1:], 0)[element] - 1
            high = cells.arcs.high
            points[np.searchsorted(node, first)] = (
                high[cells.heads[element], 0] + high[last, 1]
            ) / 2
        return points
