"""Cells: the elements, cut until each piece is short enough for one Gauss rule."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._arrays import chunks
from .._types import Array
from .arcs import Arcs, Shape, is_tame, tangents
from .mesh import Mesh, width

# Where a span's speed vanishes at its end no piece is tame; one this small does no harm.
_NEGLIGIBLE = 1e-18


@dataclass(frozen=True, eq=False)
class Cells:
    """C tame pieces of the elements of `mesh`.

    Attributes:
        pieces: the cells as a mesh of their own.
        element: (C,) the element around each cell.
        size: (C,) arc lengths, to about a percent.
    """

    mesh: Mesh
    shape: Shape
    pieces: Mesh
    element: Array
    size: Array

    @classmethod
    def of(cls, mesh: Mesh, shape: Shape | None = None) -> Cells:
        """The fewest cells that halving gives."""
        count = len(mesh)
        whole = cls(mesh, shape or Shape(mesh.boundary), mesh, np.arange(count), np.empty(count))
        return whole._tamed(np.ones(count, bool))

    def __len__(self) -> int:
        return len(self.element)

    @property
    def span(self) -> Array:
        """(C,) the span of each cell."""
        return self.pieces.span

    def arcs(self, index: Array | slice) -> Arcs:
        """The geometry of some cells."""
        pieces = self.pieces
        return self.shape.arcs(pieces.span[index], pieces.start[index], pieces.end[index])

    def tangents(self, index: Array, nodes: Array) -> Array:
        """dz/dτ on some cells at common nodes, shape (len(index), n)."""
        pieces = self.pieces
        taylor = self.shape.taylor(pieces.span[index], pieces.start[index], pieces.end[index])
        return tangents(taylor, nodes)

    def speeds(self, index: Array, nodes: Array) -> Array:
        """The moduli of `tangents`."""
        return np.abs(self.tangents(index, nodes))

    def divided(self, counts: Array) -> tuple[Cells, Array]:
        """Each cell cut into `counts` (C,) equal ones, and the parent of each new cell."""
        pieces, parent = self.pieces.divide(counts)
        size = (self.size / counts)[parent]
        return Cells(self.mesh, self.shape, pieces, self.element[parent], size), parent

    def in_element(self, index: Array) -> tuple[Array, Array]:
        """Where some cells start in their elements, and their widths, as fractions of those."""
        element = self.element[index]
        whole = self.mesh.width[element]
        before = width(self.mesh.start[element], self.pieces.start[index])
        return before / whole, self.pieces.width[index] / whole

    def _tamed(self, unchecked: Array) -> Cells:
        cells, smallest = self, _NEGLIGIBLE * self.mesh.boundary.diameter
        while True:
            pieces, todo = cells.pieces, np.flatnonzero(unchecked)
            for part in chunks(len(todo), 16384):
                index = todo[part]
                taylor = self.shape.taylor(
                    pieces.span[index], pieces.start[index], pieces.end[index]
                )
                cells.size[index] = 2 * np.abs(taylor[:, 0])
                unchecked[index] = ~is_tame(taylor) & (np.abs(taylor).sum(axis=1) > smallest)
            if not unchecked.any():
                return cells
            cells, parent = cells.divided(1 + unchecked)
            unchecked = unchecked[parent]
