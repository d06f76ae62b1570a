"""One side of a bilinear form: its functions at the cells' nodes, panel by panel."""

from __future__ import annotations

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Literal

import numpy as np
from scipy import sparse

from .._arrays import add_rows, chunks
from .._types import Array
from ..quadrature.panels import Batch, Panels
from ..spaces.splines import Sequence

Form = Literal["charge", "value", "slope"]
_BATCH_CELLS = 2048  # cells whose functions are evaluated at once


class Weights:
    """A side's weights on a batch: (B, E n, m) `on_cells`, where None stands for the identity."""

    def __init__(self, batch: Batch, on_cells: Array | None, dipole: bool) -> None:
        self.batch, self.on_cells, self.dipole = batch, on_cells, dipole

    @cached_property
    def on_panels(self) -> Array:
        """The weighted rules (B, m, q)."""
        if self.on_cells is None:
            return self.batch.lagrange(self.dipole).transpose(0, 2, 1)
        return self.batch.compress(self.on_cells, self.dipole)

    def on(self, panel_nodes: int) -> Array | None:
        """(B, nodes, m) on the panels' nodes or on the cells'."""
        return self.on_panels.transpose(0, 2, 1) if panel_nodes else self.on_cells


class Source(ABC):
    """m functions on each panel, as densities per unit of the cells' parameter.

    Attributes:
        active: the panels where any of them is not zero.
    """

    panels: Panels
    slots: int
    active: Array
    _kept: Weights | None = None

    @abstractmethod
    def weighted(self, batch: Batch) -> Array:
        """Values times Gauss weights, shape (B, E n, m)."""

    def rules(self, index: Array, dipole: bool) -> Array:
        """The weighted rules (B, m, q) on the nodes of the panels `index`."""
        panels = self.panels
        rules = np.empty((len(index), self.slots, panels.far_rule.n))
        for part in chunks(len(index), _BATCH_CELLS // panels.slots):
            rules[part] = self.weights(panels.batch(index[part]), dipole).on_panels
        return rules

    def weights(self, batch: Batch, dipole: bool) -> Weights:
        """Those on a batch. On a small mesh the far and the near field ask for the same."""
        kept = self._kept
        if not (kept and kept.batch is batch and kept.dipole == dipole):
            kept = Weights(batch, self.weighted(batch), dipole)
        self._kept = kept if batch.kept else None
        return kept


class Known(Source):
    """One function, given by its values (C, n) at the cells' nodes."""

    slots = 1

    def __init__(self, panels: Panels, values: Array) -> None:
        self.panels, self.values = panels, values
        self.active = np.flatnonzero(np.logical_or.reduceat(values.any(axis=1), panels.first[:-1]))

    def weighted(self, batch: Batch) -> Array:
        return (self.values[batch.cell] * batch.weights).reshape(len(batch.cell), -1, 1)


class Side(Source):
    """N splines: the columns of `glue`, in terms of a sequence's densities or traces.

    `form` is what stands under the integral for a spline B: B times the speed ("charge"),
    B itself ("value"), or its derivative along the cell ("slope").
    """

    def __init__(
        self, panels: Panels, sequence: Sequence, trace: bool, form: Form, glue: sparse.csr_matrix
    ) -> None:
        self.panels, self.sequence, self.trace, self.form = panels, sequence, trace, form
        self.glue = glue
        self.size: int = glue.shape[1]
        self._alive = sequence.degree + trace + 1
        self._element = panels.cells.element[panels.first[:-1]]
        last = panels.cells.element[panels.first[1:] - 1]
        self._counts = sequence.offset[last] - sequence.offset[self._element] + self._alive
        self.slots = int(self._counts.max())

    def with_panels(self, panels: Panels) -> Side:
        """The same splines on other panels of the mesh."""
        if panels is self.panels:
            return self
        return Side(panels, self.sequence, self.trace, self.form, self.glue)

    @cached_property
    def gather(self) -> sparse.csr_matrix:
        """(P m, N): each panel's functions in terms of the splines."""
        steps = np.arange(self.slots)
        used = steps < self._counts[:, None]
        numbers = self.sequence.numbers(self._element, steps, self.trace)[used]
        entries = (np.ones(len(numbers)), numbers, np.append(0, np.cumsum(used)))
        return sparse.csr_matrix(entries, (used.size, self.glue.shape[0])) @ self.glue

    @cached_property
    def active(self) -> Array:  # type: ignore[override]
        return np.flatnonzero(np.diff(self.gather.indptr[:: self.slots]))

    def on(self, index: Array) -> sparse.csr_matrix:
        """The rows (len(index) m, N) of `gather` for some panels."""
        if len(index) == len(self.panels):
            return self.gather
        return self.gather[(index[:, None] * self.slots + np.arange(self.slots)).ravel()]

    def ownership(self, share: slice) -> tuple[Array, Array]:
        """Which active panels carry any of the splines `share`, and which carry no others."""
        indices = self.gather.indices
        starts = self.gather.indptr[self.active * self.slots]
        owned = (indices >= share.start) & (indices < share.stop)
        return np.logical_or.reduceat(owned, starts), np.logical_and.reduceat(owned, starts)

    def values(self, cell: Array, speed: Array | None = None) -> Array:
        """The functions alive on cells (K,) at their nodes, shape (K, n, w)."""
        cells, nodes = self.panels.cells, self.panels.rule.nodes
        before, share = cells.in_element(cell)
        element = cells.element[cell]
        # Whole elements among uniform knots all look alike, so the first stands for the rest.
        alike = self.sequence.regular[element] & (share == 1)
        own = ~alike
        own[alike.argmax()] = True
        place = before[own, None] + share[own, None] * ((1 + nodes) / 2)
        values = self.sequence.values(element[own], place, self.trace, self.form == "slope")
        source = np.cumsum(own) - 1
        values = np.ascontiguousarray(values)[np.where(alike, source[alike.argmax()], source)]
        if self.form == "slope":
            values *= share[:, None, None] / 2
        elif self.form == "charge":
            values *= (cells.speeds(cell, nodes) if speed is None else speed)[..., None]
        return values

    def weighted(self, batch: Batch) -> Array:
        cell, n = batch.cell.ravel(), self.panels.rule.n
        speed = np.abs(batch.tangents).reshape(-1, n) if self.form == "charge" else None
        values = self.values(cell, speed)
        values *= batch.weights.reshape(-1, n, 1)
        offset = self.sequence.offset[self.panels.cells.element[batch.cell]]
        slot = (offset - offset[:, :1]).reshape(-1, 1) + np.arange(self._alive)
        out = np.zeros((len(cell), n, self.slots))
        out[np.arange(len(cell))[:, None], :, slot] = values.transpose(0, 2, 1)
        return out.reshape(len(batch.cell), -1, self.slots)

    def nodal(self, broken: Array, cell: Array) -> Array:
        """Values (K, n) on cells of the spline with coefficients `broken` in the sequence."""
        out = np.empty((len(cell), self.panels.rule.n))
        for part in chunks(len(cell), _BATCH_CELLS):
            coefficients = broken[self._numbers(cell[part])]
            out[part] = np.einsum("knw,kw->kn", self.values(cell[part]), coefficients)
        return out

    def tested(self, nodal: Array, cell: Array) -> Array:
        """The integrals (N,) over cells (K,) of each function times the values `nodal` (K, n)."""
        moments = np.empty((len(cell), self._alive))
        weighted = nodal * self.panels.rule.weights
        for part in chunks(len(cell), _BATCH_CELLS):
            moments[part] = np.einsum("knw,kn->kw", self.values(cell[part]), weighted[part])
        numbers = self._numbers(cell).ravel()
        return self.glue.T @ add_rows(numbers, moments.reshape(-1, 1), self.glue.shape[0])[:, 0]

    def products(self, other: Side) -> sparse.csr_matrix:
        """The integrals (N, N') of each function times each of `other`'s."""
        cell = np.arange(len(self.panels.cells))
        weighted = self.values(cell) * self.panels.rule.weights[:, None]
        blocks = weighted.transpose(0, 2, 1) @ other.values(cell)
        places = np.broadcast_arrays(self._numbers(cell)[:, :, None], other._numbers(cell)[:, None])
        entries = (blocks.ravel(), (places[0].ravel(), places[1].ravel()))
        broken = sparse.csr_matrix(entries, (self.glue.shape[0], other.glue.shape[0]))
        return (self.glue.T @ broken @ other.glue).tocsr()

    def _numbers(self, cell: Array) -> Array:
        element = self.panels.cells.element[cell]
        return self.sequence.numbers(element, np.arange(self._alive), self.trace)
