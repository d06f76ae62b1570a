"""Layers at points anywhere in the plane, in O(N + M).

By distance, a point meets the boundary through multipoles, a cell's Gauss rule, or the point rule;
no distance needs a choice from the caller.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from .._types import Array
from ..kernels.pde import LOG_FACTOR, Kernel
from ..native import compiled
from ..parallel.communicator import Communicator
from ..quadrature.panels import Panels
from ..quadrature.tree import Tree
from ..spaces.arcs import Discs
from .functions import known_functions
from .multipole import Multipole, Share

_ACCURACY = 4e-15  # of the expansions
_LEAF = 64  # points that share a local expansion


class Potential:
    """A sum of layers, each a kernel and its density (C, n) at the cells' nodes.

    Only Cauchy's kernel takes a complex density, and only then does the imaginary part count.
    """

    def __init__(self, panels: Panels, layers: Sequence[tuple[Kernel, Array]]) -> None:
        self.panels = panels
        self.layers = [(kernel, density) for kernel, density in layers if density.any()]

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


class Points:
    """The finite complex points high + low, both (M,), sorted into a tree.

    `kernel` gives the expansions. Points within `contact` of the boundary are on it. Each sees the
    boundary of its face in `faces` (M,), or else of all faces.
    """

    def __init__(
        self,
        panels: Panels,
        kernel: Kernel,
        high: Array,
        low: Array,
        contact: float,
        faces: Array | None = None,
    ) -> None:
        self._panels, self._kernel, self._contact = panels, kernel, contact
        self._tree = tree = Tree(Discs(high, low, np.full(len(high), contact)), _LEAF, faces)
        self._sources = panels.tree if faces is not None else panels.whole_tree
        self._table = compiled.PointTable(high[tree.order], low[tree.order], tree.first, tree.count)
        alone = Communicator()
        down, up = (Share.of(t, np.ones(len(t.order), bool), alone) for t in (tree, self._sources))
        self._multipole = Multipole(
            kernel.pde.expansions, down, up, kernel.pde.expansions.terms_for(_ACCURACY), alone
        )
        boxes, sources = self._multipole.near[0], self._sources.disc(self._multipole.near[1])
        order = np.argsort(sources, kind="stable")
        self._near = boxes[order], sources[order]

    def evaluate(self, potentials: Sequence[Potential]) -> Array:
        """Their complex values (len(potentials), M)."""
        panels, tree, multipole = self._panels, self._tree, self._multipole
        every, leaves = np.arange(len(panels)), np.flatnonzero(tree.child < 0)
        columns = []
        for potential in potentials:
            columns.append(multipole.empty_moments(1))
            for (kernel, _), strengths in zip(potential.layers, potential.strengths, strict=True):
                kernel.pde.expansions.p2m(
                    kernel.layer,
                    panels.arcs.table,
                    every,
                    strengths,
                    self._sources.leaf,
                    columns[-1],
                )
        fields, boxes = multipole.fields(np.concatenate(columns, axis=1)), tree.boxes
        values = self._table.local_values(
            leaves, boxes.high, boxes.low, boxes.radius, leaves, fields
        )
        for potential, row in zip(potentials, values, strict=True):
            for kernel, density in potential.layers:
                for unit, part in _real_parts(density):
                    self._table.add_near(
                        kernel.layer, kernel.scale, panels.table, part, unit, *self._near, row
                    )
        return self._unsorted(values * LOG_FACTOR)

    def contacts(self) -> tuple[Array, Array]:
        """For a point on the boundary its cell, else -1, and its τ there; both (M,)."""
        cell, place = self._table.contacts(self._panels.table, *self._near, self._contact)
        return self._unsorted(cell), self._unsorted(place)

    def _unsorted(self, values: Array) -> Array:
        out = np.empty_like(values)
        out[..., self._tree.order] = values
        return out


def _real_parts(density: Array) -> list[tuple[complex, Array]]:
    parts = [(1, density.real), (1j, density.imag)] if np.iscomplexobj(density) else [(1, density)]
    return [(unit, np.ascontiguousarray(part, float)) for unit, part in parts]
