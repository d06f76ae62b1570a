"""Layers at points anywhere in the plane: in O(N + M) by expansions, and else by direct sums.

By distance, a point meets the boundary through expansions or a panel's nodes, a cell's Gauss rule,
or the point rule; no distance needs a choice from the caller.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from .._arrays import chunks, ragged
from .._types import Array, Indices, Points, Reals
from ..kernels.pde import LOG_FACTOR, Kernel, OwnExpansions
from ..native import compiled
from ..parallel.communicator import Communicator
from ..quadrature.far_nodes import FarNodes, admissible, far_levels, far_tiles
from ..quadrature.panels import Panels
from ..quadrature.tree import Tree
from ..spaces.arcs import Discs
from .functions import known_functions
from .multipole import Multipole, Share
from .split_near import split_potentials

_ACCURACY = 4e-15  # of the far field
_LEAF = 64  # points that share a local expansion
_BATCH_PAIRS = 200_000  # of a point and a panel in direct sums, whose lists then take about 30 MB


class Potential:
    """A sum of layers, each a kernel and its density (C, n) at the cells' nodes.

    The imaginary part of the sum counts only for the layers of `Pde.gradient_layers`.
    """

    def __init__(self, panels: Panels, layers: Sequence[tuple[Kernel, Array]]) -> None:
        self.panels = panels
        self.layers = [(kernel, density) for kernel, density in layers if density.any()]
        for kernel, density in self.layers:
            if not kernel.compiled:
                panels.split_rule.check_lengths(kernel.pde, np.any(density != 0, axis=1))

    @cached_property
    def strengths(self) -> list[Array]:
        """Each layer's strengths (P, 1, q) at the panels' nodes."""
        panels, found = self.panels, []
        for kernel, density in self.layers:
            units, parts = zip(*_real_parts(density), strict=True)
            known = known_functions(panels, np.array(parts))
            rules = panels.table.rules(known, np.arange(len(panels)), kernel.trial_dipole)
            found.append((np.array(units) @ rules)[:, None])
        return found


class FieldPoints:
    """The finite complex points high + low, both (M,), sorted into a tree.

    They take the layers of any equations, and those that `kernel`'s expansions serve share one
    pass. Points within `contact` of the boundary are on it. Each sees the boundary of its face in
    `faces` (M,), or else of all faces.
    """

    def __init__(
        self,
        panels: Panels,
        kernel: Kernel,
        high: Points,
        low: Points,
        contact: float,
        faces: Indices | None = None,
    ) -> None:
        tree = Tree(Discs(high, low, np.full(len(high), contact)), _LEAF, faces)
        self._panels = panels
        self._preferred = kernel.pde.expansions
        self._contact = contact
        self._tree = tree
        self._sources = panels.tree if faces is not None else panels.whole_tree
        self._high = high[tree.order]
        self._low = low[tree.order]
        self._faces = None if faces is None else faces[tree.order]
        self._table = compiled.PointTable(self._high, self._low, tree.first, tree.count)
        self._multipoles: dict[OwnExpansions, tuple[Multipole, tuple[Indices, Indices]]] = {}

    def evaluate(self, potentials: Sequence[Potential]) -> Points:
        """Their complex values (len(potentials), M)."""
        values = np.zeros((len(potentials), len(self._high)), complex)
        expanded: dict[OwnExpansions, list[tuple[int, Kernel, Array, Array]]] = {}
        for row, potential in enumerate(potentials):
            for layer, strengths in zip(potential.layers, potential.strengths, strict=True):
                expansions = self._expansions(layer[0])
                if layer[0].pde.radial_powers:
                    values[row] += self._of_rings(*layer, strengths)
                elif expansions is None:
                    self._add_direct(*layer, strengths, values[row])
                else:
                    expanded.setdefault(expansions, []).append((row, *layer, strengths))
        for expansions, layers in expanded.items():
            values += LOG_FACTOR * self._by_expansions(expansions, layers, len(potentials))
        return self._unsorted(values)

    def contacts(self) -> tuple[Indices, Reals]:
        """For a point on the boundary its cell, else -1, and its τ there; both (M,)."""
        if self._preferred is None:
            parts = (
                tree.part(tree.count > 0, tree.count > 0) for tree in (self._tree, self._sources)
            )
            near = self._by_panel(compiled.interacting_boxes(*parts)[1])
        else:
            near = self._multipole(self._preferred)[1]
        cell, place = self._table.contacts(self._panels.table, *near, self._contact)
        return self._unsorted(cell), self._unsorted(place)

    def _expansions(self, kernel: Kernel) -> OwnExpansions | None:
        if self._preferred is not None and self._preferred.serve(kernel):
            return self._preferred
        return kernel.pde.expansions

    def _multipole(self, expansions: OwnExpansions) -> tuple[Multipole, tuple[Indices, Indices]]:
        """The pass from the panels to the points, and the leaves and panels that it leaves out."""
        if expansions not in self._multipoles:
            alone = Communicator()
            down, up = (
                Share.of(tree, np.ones(len(tree.order), bool), alone)
                for tree in (self._tree, self._sources)
            )
            multipole = Multipole(expansions, down, up, expansions.terms_for(_ACCURACY), alone)
            self._multipoles[expansions] = multipole, self._by_panel(multipole.near)
        return self._multipoles[expansions]

    def _by_panel(self, leaves: Indices) -> tuple[Indices, Indices]:
        """From pairs of leaves (2, K), the points' leaves and the panels, in the panels' order."""
        sources = self._sources.disc(leaves[1])
        order = np.argsort(sources, kind="stable")
        return leaves[0][order], sources[order]

    def _by_expansions(
        self, expansions: OwnExpansions, layers: list[tuple[int, Kernel, Array, Array]], rows: int
    ) -> Points:
        """The sums (rows, M), over `LOG_FACTOR`, of layers (row, kernel, density, strengths)."""
        panels = self._panels
        multipole, near = self._multipole(expansions)
        every = np.arange(len(panels))
        columns = [multipole.empty_moments(1) for _ in range(rows)]
        for row, kernel, _, strengths in layers:
            expansions.p2m(
                kernel.layer, panels.arcs.table, every, strengths, self._sources.leaf, columns[row]
            )
        fields = multipole.fields(np.concatenate(columns, axis=1))
        leaves = np.flatnonzero(self._tree.child < 0)
        boxes = self._tree.boxes
        values = expansions.at_points(
            self._table, leaves, (boxes.high, boxes.low), boxes.radius, fields
        )
        for row, kernel, density, _ in layers:
            if kernel.pde.trivial_split:
                for unit, part in _real_parts(density):
                    self._table.add_near(
                        kernel.layer, kernel.scale, panels.table, part, unit, *near, values[row]
                    )
            else:
                pair, place = ragged(self._tree.count[near[0]])
                points = self._tree.first[near[0]][pair] + place
                self._add_split(kernel, density / LOG_FACTOR, points, near[1][pair], values[row])
        return values

    def _of_rings(self, kernel: Kernel, density: Reals, strengths: Reals) -> Array:
        """(M,) one layer of a ring kernel, by compiled direct sums. The points need their faces."""
        panels = self._panels
        assert self._faces is not None
        nodes = FarNodes.on_arcs(
            panels.arcs, panels.far_rule.n, _ACCURACY, radial_powers=kernel.pde.radial_powers
        )
        return LOG_FACTOR * compiled.ring_layer(
            kernel.kind,
            panels.table,
            nodes.table(panels.face),
            nodes.bounds,
            np.flatnonzero(np.logical_or.reduceat(density.any(axis=1), panels.first[:-1])),
            strengths[:, 0] @ far_levels(panels.far_rule.n)[2],
            density @ panels.rule.analysis,
            self._high,
            self._low,
            self._faces,
        )

    def _add_direct(self, kernel: Kernel, density: Array, strengths: Array, out: Points) -> None:
        """Add one layer to `out` (M,), by summing over the pairs of a point and a panel."""
        panels = self._panels
        charged = np.flatnonzero(np.logical_or.reduceat(density.any(axis=1), panels.first[:-1]))
        targets = FarNodes.at_points(self._high, self._low)
        sources = FarNodes.on_arcs(panels.arcs, panels.far_rule.n, _ACCURACY, kernel.trial_dipole)
        on_levels = strengths[:, 0] @ far_levels(panels.far_rule.n)[2]
        for batch in chunks(len(out), _BATCH_PAIRS // len(charged)):
            seen = np.ones((batch.stop - batch.start, len(charged)), bool)
            if self._faces is not None:
                seen = self._faces[batch, None] == panels.face[charged]
            point, panel = np.nonzero(seen)
            point = point + batch.start
            panel = charged[panel]
            far = admissible(targets.discs[point], sources.discs[panel])
            self._add_split(kernel, density, point[~far], panel[~far], out)
            point = point[far]
            panel = panel[far]
            for tiles in far_tiles(kernel, targets, sources, point, panel):
                given = on_levels[panel[tiles.pairs], tiles.source_nodes]
                np.add.at(out, point[tiles.pairs], (tiles.values[:, 0] * given).sum(axis=1))

    def _add_split(
        self, kernel: Kernel, density: Array, points: Indices, sources: Indices, out: Points
    ) -> None:
        """Add to `out` (M,) what the panels `sources` give at their near `points`."""
        high = self._high[points]
        low = self._low[points]
        np.add.at(out, points, split_potentials(self._panels, kernel, density, high, low, sources))

    def _unsorted(self, values: Array) -> Array:
        out = np.empty_like(values)
        out[..., self._tree.order] = values
        return out


def _real_parts(density: Array) -> list[tuple[complex, Reals]]:
    parts: list[tuple[complex, Array]] = [(1, density.real)]
    if np.iscomplexobj(density):
        parts.append((1j, density.imag))
    return [(unit, np.ascontiguousarray(part, float)) for unit, part in parts]
