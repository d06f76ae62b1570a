"""How pieces are connected, to rounding."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ...._arrays import components, renumbered
from ...._types import Array
from ....geometry.measures import extent
from ....geometry.noding.proximity import close_points
from ..piece import DrawnItem, Piece
from .locate import near


def rounding(pieces: Sequence[Piece]) -> float:
    """The distance below which two points of a drawing are the same."""
    z = np.concatenate([piece.z for piece in pieces])
    return 1e-11 * extent(z) + 16 * float(np.finfo(float).eps * np.abs(z).max())


class Network:
    """The graph whose edges are pieces and whose vertices are their welded ends.

    Pieces in `doubles` repeat others: they follow their vertices but connect nothing.
    """

    def __init__(self, pieces: Sequence[Piece], weld: float, doubles: Sequence[int] = ()) -> None:
        self.pieces, self.weld = pieces, weld
        ends = np.array([piece.ends for piece in pieces])
        distinct, index = np.unique(ends.ravel(), return_inverse=True)
        pairs = close_points(distinct, np.full(len(distinct), weld), np.zeros(len(distinct)))
        welded = renumbered(components(len(distinct), *pairs))
        self.vertex: Array = welded[index].reshape(-1, 2)  # (pieces, 2)
        self.count = int(self.vertex.max()) + 1
        self.counted = np.setdiff1d(np.arange(len(pieces)), doubles)
        self.edges: Array = self.vertex[self.counted]
        self.valence = np.bincount(self.edges.ravel(), minlength=self.count)
        self.free = np.flatnonzero(self.valence == 1)

        closed = np.array([piece.closed for piece in pieces])
        self.fixed = np.isin(np.arange(self.count), self.vertex[closed])
        self.position = np.empty(self.count, complex)
        self.position[self.vertex] = ends
        self.position[self.vertex[closed]] = ends[closed]
        self._end = np.zeros(self.count, int)
        self._end[self.edges] = 2 * self.counted[:, None] + np.arange(2)

    def piece_at(self, vertex: int) -> Piece:
        return self.pieces[self._end[vertex] // 2]

    def outward(self, vertex: int) -> complex:
        """The direction in which a free end points."""
        return self.piece_at(vertex).outward(self._end[vertex] % 2)

    @cached_property
    def contacts(self) -> Array:
        """Rows (vertex, piece) where a vertex lies on the interior of a piece."""
        hits = near([self.pieces[i] for i in self.counted], self.position, self.weld)
        inner = (self.edges[hits.piece] != hits.point[:, None]).all(axis=1)
        return np.column_stack([hits.point, self.counted[hits.piece]])[inner]

    @cached_property
    def loose(self) -> Array:
        """The free ends that touch nothing."""
        return np.setdiff1d(self.free, self.contacts[:, 0])

    @property
    def adrift(self) -> Array:
        """The doubles with an end that touches no counted piece."""
        alone = self.valence == 0
        if alone.any():
            alone[self.contacts[:, 0]] = False
        return np.flatnonzero(alone[self.vertex].any(axis=1))

    @cached_property
    def chain(self) -> Array:
        """A label for each vertex, shared by those that are connected end to end."""
        return components(self.count, *self.edges.T)

    @cached_property
    def chain_extent(self) -> Array:
        """For each vertex, the size of its chain."""
        return self.extents(self.chain)

    def extents(self, label: Array) -> Array:
        """For each vertex, the diagonal of the box around all pieces with its label."""
        z = np.concatenate([piece.z for piece in self.pieces])
        owner = np.repeat(label[self.vertex[:, 0]], [len(piece.z) for piece in self.pieces])
        sides = []
        for values in (z.real, z.imag):
            low, high = np.full(self.count, values.max()), np.full(self.count, values.min())
            np.minimum.at(low, owner, values)
            np.maximum.at(high, owner, values)
            sides.append(high - low)
        return np.asarray(np.hypot(*sides)[label])

    def bodies(self) -> Array:
        """A label for each piece, shared by those that are connected, T junctions included."""
        vertex, host = self.contacts.T
        firsts: dict[DrawnItem, int] = {}
        starts = zip(self.pieces, self.vertex[:, 0].tolist(), strict=True)
        solids = [(firsts.setdefault(p.source, v), v) for p, v in starts if p.source.solid]
        tees = np.column_stack([vertex, self.vertex[host, 0]])
        edges = np.vstack([self.edges, tees, np.array(solids, int).reshape(-1, 2)])
        return np.asarray(renumbered(components(self.count, *edges.T))[self.vertex[:, 0]])

    def placed(self, position: Array) -> list[Piece]:
        """The pieces with their ends at new positions of the vertices."""
        ends = position[self.vertex].tolist()
        return [piece.with_ends(*pair) for piece, pair in zip(self.pieces, ends, strict=True)]
