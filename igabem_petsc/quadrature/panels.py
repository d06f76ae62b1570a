"""Panels: short rows of cells that share one set of nodes for everything far from them.

Seen from a distance a kernel is a polynomial on the panel, so each B-spline gets a weighted
rule on those nodes, wᵢₖ = ∫ Bᵢ J Lₖ. A full panel spends about one node an element.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np

from .._arrays import ragged
from .._types import Array
from ..native import compiled
from ..spaces.arcs import RESOLVED, Arcs
from ..spaces.cells import Cells
from .gauss import gauss
from .same_span import LOG_RATIO, neighbour_table, self_correction
from .split_rule import SplitRule
from .tree import Tree, near_pairs

_PANEL_NODES = 18  # interpolate a kernel to about 1e-14 at the admissible distance
_MOST_PANEL_NODES = 20  # which reach rounding there, for cells that have as many themselves
LONGEST = 13  # cells: with cubics a panel then has 16 functions, which fill whole vectors


def cell_nodes(degree: int) -> int:
    """How many Gauss nodes a cell needs for densities of this degree, and for their residual."""
    return max(8, degree + 5)


class Panels:
    """P panels of at most `most` cells, each a resolved piece of one span.

    A cell with a corner map is a panel of its own.

    Attributes:
        rule: the Gauss rule of the cells, with n nodes.
        far_rule: that of the panels, with q nodes.
        first: (P + 1,) each panel's first cell, then the count of cells.
    """

    def __init__(self, cells: Cells, nodes: int, most: int = LONGEST) -> None:
        self.cells, self.rule = cells, gauss(nodes)
        self.far_rule = gauss(min(max(_PANEL_NODES, nodes), _MOST_PANEL_NODES))
        self.first = _grouped(cells, most) if most > 1 else np.arange(len(cells) + 1)

    def __len__(self) -> int:
        return len(self.first) - 1

    @cached_property
    def span(self) -> Array:
        """(P,) the span of each panel."""
        return self.cells.span[self.first[:-1]]

    @cached_property
    def arcs(self) -> Arcs:
        """The panels' geometry, without corner maps."""
        if len(self) < len(self.cells):
            return self.cells.shape.arcs(*_extent(self.cells, self.first[:-1], self.first[1:]))
        own = self.cells.arcs
        return Arcs(own.taylor, own.high, own.low, np.ones_like(own.power), own.roots)

    @cached_property
    def speed(self) -> Array:
        """(C, n) arc length per unit of τ at the cells' nodes."""
        return np.abs(self.cells.arcs.tangents(self.rule.nodes))

    @cached_property
    def tree(self) -> Tree:
        """Over the panels, which see each other only within a face."""
        return Tree(self.arcs.discs, groups=self.face)

    @cached_property
    def whole_tree(self) -> Tree:
        """Over the panels of all faces together."""
        return Tree(self.arcs.discs) if self.face[-1] else self.tree

    @cached_property
    def face(self) -> Array:
        """(P,) the face that each panel bounds, in ascending order."""
        return self.cells.mesh.boundary.face[self.span]

    @cached_property
    def table(self) -> compiled.PanelTable:
        """The same, for the compiled loops."""
        return self.tables_on(slice(None))[0]

    @cached_property
    def near_field(self) -> compiled.NearField:
        """The singular rules of a trivial split, which keep their costly results for all forms."""
        return self.tables_on(slice(None))[1]

    @cached_property
    def split_rule(self) -> SplitRule:
        """Those of any other equation."""
        return SplitRule(Panels(self.cells, self.rule.n, most=1))

    def tables_on(self, index: Array | slice) -> tuple[compiled.PanelTable, compiled.NearField]:
        """`table` and `near_field`, to be used on these panels only."""
        if not self.cells.few:
            self.cells.arcs_on(index if isinstance(index, slice) else self.cells_of(index)[0])
        return self._tables

    @cached_property
    def _tables(self) -> tuple[compiled.PanelTable, compiled.NearField]:
        pieces, n, slots = (
            self.cells.pieces,
            self.rule.n,
            int((self.first[1:] - self.first[:-1]).max()),
        )
        geometry = self.cells.arcs_on(np.zeros(0, int)).table, self.arcs.table
        table = compiled.PanelTable(
            *geometry, self.first, pieces.span, pieces.width, n, self.far_rule.n, slots
        )
        return table, compiled.NearField(table, self_correction(n), neighbour_table(n), LOG_RATIO)

    def speed_on(self, cell: Array) -> Array:
        """Some rows of `speed`, without the others."""
        if "speed" in vars(self) or len(cell) == len(self.cells):
            return self.speed[cell]
        return np.abs(self.cells.arcs_on(cell)[cell].tangents(self.rule.nodes))

    @cached_property
    def neighbours(self) -> tuple[Array, Array, Array]:
        """The near pairs of cells, and the distance from the first one's middle to the other."""
        cells = self.cells
        tree = self.tree if len(self) == len(cells) else Tree(cells.arcs.discs, groups=cells.face)
        one, other = near_pairs(tree, tree)
        return one, other, np.where(one == other, np.inf, cells.arcs.table.clearances(one, other))

    @cached_property
    def clearance(self) -> Array:
        """(C,) the distance from each cell's middle to another of its face, up to its length."""
        cells, (one, _, distance) = self.cells, self.neighbours
        starts = np.searchsorted(one, np.arange(len(cells)))
        return np.minimum.reduceat(distance, starts).clip(1e-16 * cells.size, cells.size)

    def cells_of(self, index: Array) -> tuple[Array, Array]:
        """The cells of some panels, and the place in `index` of each one's panel."""
        owner, place = ragged(self.first[index + 1] - self.first[index])
        return self.first[index][owner] + place, owner


def _extent(cells: Cells, first: Array, stop: Array) -> tuple[Array, Array, Array]:
    pieces = cells.pieces
    return pieces.span[first], pieces.start[first], pieces.end[stop - 1]


def _grouped(cells: Cells, most: int) -> Array:
    """Cut the spans' cells into groups until each is resolved and has at most `most`."""
    mapped = np.flatnonzero(cells.pieces.power > 1)
    bounds = np.unique(np.concatenate([cells.pieces.first, mapped, mapped + 1]))
    parts = -(-np.diff(bounds) // most)
    while True:
        group, place = ragged(parts)
        bounds = np.append(
            bounds[group] + np.diff(bounds)[group] * place // parts[group], bounds[-1]
        )
        many = np.flatnonzero(np.diff(bounds) > 1)
        parts = np.ones(len(bounds) - 1, int)
        bend = cells.shape.measure(*_extent(cells, bounds[many], bounds[many + 1]))[1]
        parts[many] += bend > RESOLVED
        if parts.max() == 1:
            return bounds
