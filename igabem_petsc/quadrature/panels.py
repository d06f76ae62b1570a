"""Panels: short rows of cells that share one set of nodes for everything far from them.

Seen from a distance a kernel is a polynomial on the panel, so each B-spline gets a weighted
rule on those nodes, wᵢₖ = ∫ Bᵢ J Lₖ. A full panel spends about one node an element.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._arrays import ragged
from .._types import Array
from ..spaces.arcs import Arcs, Discs, is_tame
from ..spaces.cells import Cells
from ..spaces.mesh import width
from .gauss import gauss, legendre

_PANEL_NODES = 18  # interpolate a kernel to about 1e-14 at the separation distance
_KEPT_CELLS = 2048


def cell_nodes(degree: int) -> int:
    """How many Gauss nodes a cell needs for densities of this degree."""
    return max(8, degree + 5)


class Panels:
    """P panels of at most E ≤ `most` cells, each a tame piece of one span.

    Longer panels cost more to set up and less to apply, so many `solves` make them longer.

    Attributes:
        rule: the Gauss rule of the cells, with n nodes.
        far_rule: that of the panels, with q nodes.
        slots: E.
        first: (P + 1,) each panel's first cell, then the count of cells.
        arcs: the panels' geometry.
    """

    def __init__(self, cells: Cells, nodes: int, most: int = 16, solves: int = 1) -> None:
        self.cells, self.rule = cells, gauss(nodes)
        first = _grouped(cells, cells.pieces.first, most)
        slots = _cheapest_size(cells, np.diff(first), nodes, solves)
        self.first = first if slots >= most else _grouped(cells, first, slots)
        self.slots = int(np.diff(self.first).max())
        self.far_rule = gauss(max(_PANEL_NODES, nodes)) if self.slots > 1 else self.rule
        self.arcs = cells.shape.arcs(*_extent(cells, self.first[:-1], self.first[1:]))

    def __len__(self) -> int:
        return len(self.first) - 1

    @property
    def span(self) -> Array:
        """(P,) the span of each panel."""
        return self.cells.span[self.first[:-1]]

    def batch(self, index: Array) -> Batch:
        """The cells of the panels `index` (ascending)."""
        if len(index) == len(self) and len(self.cells) <= _KEPT_CELLS:
            return self._whole
        return self._batch(index, False)

    @cached_property
    def _whole(self) -> Batch:
        return self._batch(np.arange(len(self)), True)

    def _batch(self, index: Array, kept: bool) -> Batch:
        cell = self.first[index, None] + np.arange(self.slots)
        last = self.first[index + 1, None] - 1
        return Batch(self, index, np.minimum(cell, last), cell <= last, kept)


@dataclass(frozen=True, eq=False)
class Batch:
    """The cells of B panels, padded to E each.

    Attributes:
        cell: (B, E) cell numbers; padding repeats the last.
        real: (B, E) False for padding.
        kept: whether the panels keep this batch, as they do if it is all of a small mesh.
    """

    panels: Panels
    index: Array
    cell: Array
    real: Array
    kept: bool

    @cached_property
    def arcs(self) -> Arcs:
        """The geometry of the B E cells."""
        return self.panels.cells.arcs(self.cell.ravel())

    @cached_property
    def whole(self) -> Arcs:
        """The geometry of the B panels."""
        return self.panels.arcs[self.index]

    @cached_property
    def discs(self) -> Discs:
        """(B, E) around the cells."""
        return self.arcs.discs[np.arange(self.cell.size).reshape(self.cell.shape)]

    @cached_property
    def offsets(self) -> Array:
        """(B, E, n) the cells' nodes, from the cells' centres."""
        return self.arcs.offsets(self.panels.rule.nodes).reshape(*self.cell.shape, -1)

    @cached_property
    def tangents(self) -> Array:
        """(B, E, n) dz/dτ there."""
        return self.arcs.tangents(self.panels.rule.nodes).reshape(*self.cell.shape, -1)

    @cached_property
    def weights(self) -> Array:
        """(B, E, n) Gauss weights, zero on padding."""
        return self.real[:, :, None] * self.panels.rule.weights

    def compress(self, weighted: Array, dipole: bool) -> Array:
        """Weighted rules (B, m, q) on the panel's nodes, from those (B, E n, m) on the cells'."""
        if self.panels.slots == 1:
            return weighted.transpose(0, 2, 1)
        moments = self._legendre(dipole) @ weighted
        return moments.transpose(0, 2, 1) @ self.panels.far_rule.analysis.T

    def interpolate(self, values: Array, dipole: bool) -> Array:
        """Values (B, E n) at the cells' nodes, from those (B, q) at the panel's."""
        if self.panels.slots == 1:
            return values
        coefficients = values @ self.panels.far_rule.analysis
        return (coefficients[:, None] @ self._legendre(dipole))[:, 0]

    def lagrange(self, dipole: bool) -> Array:
        """The matrices (B, q, E n) of `interpolate`."""
        return self.panels.far_rule.analysis @ self._legendre(dipole)

    def _legendre(self, dipole: bool) -> Array:
        """(B, q, E n) the panel's Legendre polynomials at the cells' nodes.

        A dipole's kernel holds dz/dτ, so it also changes from the panel's τ to the cell's.
        """
        panels = self.panels
        pieces = panels.cells.pieces
        start = pieces.start[self.cell[:, :1]]
        whole = width(start, pieces.end[self.cell[:, -1:]])
        before = 2 * width(start, pieces.start[self.cell]) / whole - 1
        share = pieces.width[self.cell] / whole
        place = before[..., None] + share[..., None] * (1 + panels.rule.nodes)
        values = legendre(place.reshape(len(place), -1), panels.far_rule.n)
        if dipole:
            values *= np.repeat(share, panels.rule.n, axis=1)
        return values.transpose(1, 0, 2)


def _extent(cells: Cells, first: Array, stop: Array) -> tuple[Array, Array, Array]:
    pieces = cells.pieces
    return pieces.span[first], pieces.start[first], pieces.end[stop - 1]


def _grouped(cells: Cells, bounds: Array, most: int) -> Array:
    """Cut the groups of cells between `bounds` until each is tame and has at most `most`."""
    parts = -(-np.diff(bounds) // most)
    while True:
        group, place = ragged(parts)
        bounds = np.append(
            bounds[group] + np.diff(bounds)[group] * place // parts[group], bounds[-1]
        )
        many = np.flatnonzero(np.diff(bounds) > 1)
        parts = np.ones(len(bounds) - 1, int)
        parts[many] += ~is_tame(cells.shape.taylor(*_extent(cells, bounds[many], bounds[many + 1])))
        if parts.max() == 1:
            return bounds


def _cheapest_size(cells: Cells, counts: Array, nodes: int, solves: int) -> int:
    """The panel size that best trades padded near blocks against far nodes.

    Costs are in kernel values. Equal cells have cheap near blocks, a steeply graded panel is near
    to many others, and multipoles cap the far cost.
    """
    pieces = cells.pieces
    uneven = np.mean(np.abs(np.diff(pieces.width, prepend=0)) > pieces.rounding)
    steepness = np.minimum(np.abs(np.diff(np.log(cells.size), prepend=0)), 0.5)[1:].sum()
    blocks = 1.5 + 3 * uneven + 100 * steepness / len(cells)
    multipoles = 30_000.0 * (solves // 5 + 1)  # paid at every product, the near blocks only once

    def cost(size: int) -> float:
        count = float((-(-counts // size)).sum())
        far_nodes = _PANEL_NODES if size > 1 else nodes
        return count * (blocks * (size * nodes) ** 2 + min(count * far_nodes**2, multipoles))

    return min((16, 12, 8, 6, 4, 1), key=cost)
