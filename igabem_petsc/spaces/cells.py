"""Cells: the elements, cut until each piece is short enough for one Gauss rule."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._arrays import chunks
from .._types import Array
from .arcs import RESOLVED, Arcs, Shape
from .mesh import Mesh

# Where a span's speed vanishes at its end no piece is resolved. One this small, relative to its
# element, holds 1e-15 of its charge even at a tip.
_NEGLIGIBLE = 1e-30
_BATCH = 16_384  # cells whose geometry is made at once
_FEW = 2048  # cells, for which making a table costs less than choosing a rank's part of it
_MOST_PARTS = 4  # in one step; a sharp bend needs short cells only where it is
# At a distance of this many cell lengths from a corner its map still leaves six digits in the
# density, and coordinates can hardly come closer.
_CLOSEST = 1e-14


@dataclass(frozen=True, eq=False)
class Cells:
    """C resolved pieces of the elements of `mesh`, with their corner maps.

    Their geometry is that in the mapped planes of their faces; see `drawn`.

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
        """Cut each element until its pieces are resolved."""
        shape, pieces, element = shape or Shape(mesh.boundary), mesh, np.arange(len(mesh))
        size, bend = shape.measure(mesh.span, mesh.start, mesh.end)
        smallest = _NEGLIGIBLE * size
        while (rough := (bend > RESOLVED) & (size * np.maximum(bend, 1) > smallest[element])).any():
            counts = np.where(rough, np.minimum(np.ceil(bend / RESOLVED), _MOST_PARTS), 1)
            counts = pieces.alike(counts.astype(int))
            rough, (pieces, parent) = counts > 1, pieces.divide(counts)
            element, size, bend, new = element[parent], size[parent], bend[parent], rough[parent]
            size[new], bend[new] = shape.measure(
                pieces.span[new], pieces.start[new], pieces.end[new]
            )
        return cls(mesh, shape, pieces, element, size)

    def __len__(self) -> int:
        return len(self.element)

    @property
    def drawn(self) -> Cells:
        """The same cells as the user drew them, which differ only in an anisotropic face."""
        return self if self.shape.drawn is None else self._drawn

    @cached_property
    def _drawn(self) -> Cells:
        assert self.shape.drawn
        return self.with_shape(self.shape.drawn)

    def with_shape(self, shape: Shape) -> Cells:
        """The same pieces of the spans with the geometry of `shape`, in which they are resolved."""
        if shape is self.shape:
            return self
        pieces = self.pieces
        size = shape.measure(pieces.span, pieces.start, pieces.end)[0]
        return Cells(self.mesh, shape, pieces, self.element, size)

    @property
    def few(self) -> bool:
        """Whether tables are best made for all cells at once, even if only some are needed."""
        return len(self) <= _FEW

    @property
    def span(self) -> Array:
        """(C,) the span of each cell."""
        return self.pieces.span

    @cached_property
    def face(self) -> Array:
        """(C,) the face that each cell bounds."""
        return self.mesh.boundary.face[self.span]

    @cached_property
    def negligible(self) -> Array:
        """(C,) the cells at a zero of the speed that are not resolved, and their neighbours."""
        stalled = self.mesh.boundary.stalls[self.span].max(axis=1) > 1
        return stalled & (
            self.size < 100 * _NEGLIGIBLE * np.bincount(self.element, self.size)[self.element]
        )

    @cached_property
    def heads(self) -> Array:
        """(E,) the first cell of each element."""
        return np.searchsorted(self.element, np.arange(len(self.mesh)))

    @cached_property
    def arcs(self) -> Arcs:
        """The geometry of all cells."""
        return self.arcs_on(slice(None))

    def arcs_on(self, index: Array | slice) -> Arcs:
        """The same object, but filled in for some cells only; the rest take no memory."""
        store, made = self._store
        if made is None:
            return store
        missing = np.flatnonzero(~made) if isinstance(index, slice) else index[~made[index]]
        for part in chunks(len(missing), _BATCH):
            new = self.arcs_of(missing[part], store.taylor.shape[1])
            for name in ("taylor", "high", "low", "roots"):
                getattr(store, name)[missing[part]] = getattr(new, name)
        made[missing] = True
        return store

    @cached_property
    def _store(self) -> tuple[Arcs, Array | None]:
        """The arcs, and which of them have been made; None if there are `few`, which all are."""
        pieces, count = self.pieces, len(self)
        if self.few:
            return self.arcs_of(slice(None)), None
        terms = self.shape.terms(pieces.span, pieces.start, pieces.end)
        taylor, high, low = (np.zeros((count, width), complex) for width in (terms, 2, 2))
        power = np.ascontiguousarray(pieces.power)
        return Arcs(taylor, high, low, power, np.zeros((count, 2))), np.zeros(count, bool)

    def arcs_of(self, index: Array | slice, terms: int = 0) -> Arcs:
        """The geometry of some, made anew."""
        pieces = self.pieces
        return self.shape.arcs(
            pieces.span[index], pieces.start[index], pieces.end[index], pieces.power[index], terms
        )

    def divided(self, counts: Array) -> tuple[Cells, Array]:
        """Each cell cut into `counts` (C,) equal parts of its τ, and each new cell's parent."""
        pieces, parent = self.pieces.divide(counts)
        return self._on(pieces, parent), parent

    def _on(self, pieces: Mesh, parent: Array) -> Cells:
        size = self.size[parent] * pieces.width / self.pieces.width[parent]
        return Cells(self.mesh, self.shape, pieces, self.element[parent], size)

    def in_element(self, index: Array) -> tuple[Array, Array]:
        """Where some cells start in their elements' parameter, and their shares of it."""
        mesh, pieces, element = self.mesh, self.pieces, self.element[index]
        if len(mesh) == len(pieces):
            return np.zeros(len(index)), np.ones(len(index))
        share = pieces.width[index] / mesh.width[element]
        if len(mapped := np.flatnonzero(pieces.power[index] > 1)):
            own, whole = pieces.roots[index[mapped]], mesh.roots[element[mapped]]
            share[mapped] = np.diff(own)[:, 0] / np.diff(whole)[:, 0]
        return mesh.fraction(element, pieces.start[index]), share

    def inserted(self, index: Array, fraction: Array) -> Cells:
        """With cuts at signed fractions of cells, given in order along the boundary."""
        return self._on(*self.pieces.insert(index, fraction))

    def clear_of_corners(self, index: Array, tau: Array, distance: float = _CLOSEST) -> Array:
        """Places (K,) on cells (K,), moved off an end where a corner map has no speed.

        `distance` is in lengths of the cell.
        """
        arcs = self.arcs
        margin = 2 * distance ** (1 / arcs.power[index, None])
        margin = np.where(arcs.roots[index] == 0, margin, 0)
        return np.clip(tau, margin[:, 0] - 1, 1 - margin[:, 1])
