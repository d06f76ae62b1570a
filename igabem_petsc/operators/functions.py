"""The test or trial space of a bilinear form: its functions at the cells' nodes, panel by panel."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import sparse

from .._arrays import chunks, representatives
from .._types import Array, Mask
from ..kernels.pde import Form
from ..native import compiled
from ..quadrature.panels import Panels
from ..spaces.splines import SplineSpace, from_entries

_BATCH_CELLS = 4096  # whose functions are evaluated at once, and stay in cache
_KEPT_CELLS = 20_000  # up to which all values are kept; more would add to the peak memory


class FormSpace:
    """The N functions of a spline space, as one side of a form.

    `form` is what stands under the integral over a cell's τ for a spline B: the "charge" of the
    density B, the "value" B itself, its "slope" dB/dτ, or for "normal_x" and "normal_y" B times
    that component of the right-hand normal ν and the speed. If `faces` (F,) is given, the functions
    are zero outside the faces that it flags.

    Attributes:
        slots: m, the most functions of the basis that one panel carries.
    """

    def __init__(
        self, panels: Panels, space: SplineSpace, form: Form, faces: Mask | None = None
    ) -> None:
        self.panels, self.space, self.form, self.size = panels, space, form, space.size
        element, offset = panels.cells.element, space.basis.offset
        self._first_element = element[panels.first[:-1]]
        last = element[panels.first[1:] - 1]
        self._counts = offset[last] - offset[self._first_element] + space.alive
        self.slots = int(self._counts.max())
        self._faces = faces
        self._forms: dict[Form, FormSpace] = {}
        if faces is not None:
            self._counts *= faces[panels.face]

    def with_panels(self, panels: Panels) -> FormSpace:
        """The same functions on other panels of the mesh."""
        return (
            self if panels is self.panels else FormSpace(panels, self.space, self.form, self._faces)
        )

    def in_form(self, form: Form) -> FormSpace:
        """The same functions in another form. It is made once, so that its tables are shared."""
        if form not in self._forms:
            self._forms[form] = FormSpace(self.panels, self.space, form, self._faces)
        return self._forms[form]

    def on_faces(self, faces: Mask) -> FormSpace:
        """The same N functions, cut off outside the faces flagged in `faces` (F,)."""
        if faces.all():
            return self
        kept = faces if self._faces is None else faces & self._faces
        return FormSpace(self.panels, self.space, self.form, kept)

    def girths(self) -> Array:
        """(N,) the typical length 2πr of the rings under each function, about an axis."""
        discs = self.panels.cells.arcs.discs
        numbers = self._numbers(np.arange(len(discs)))
        of_basis = np.zeros(self.space.constraints.shape[0])
        np.maximum.at(of_basis, numbers, 2 * np.pi * (discs.high + discs.low).real[:, None])
        shares = abs(self.space.constraints).T
        return shares @ of_basis / (shares @ np.ones(len(of_basis)))

    def scaled(self, factors: Array) -> FormSpace:
        """Each function times its entry of `factors` (N,)."""
        constraints = self.space.constraints.copy()
        constraints.data *= factors[constraints.indices]
        space = replace(self.space, constraints=constraints)
        return FormSpace(self.panels, space, self.form, self._faces)

    @cached_property
    def gather(self) -> sparse.csr_matrix:
        """(P m, N): the coefficients in each panel's slots, from those of the N functions."""
        return self._gather(np.arange(len(self.panels)))

    def on(self, index: Array) -> sparse.csr_matrix:
        """The rows (len(index) m, N) of `gather` for some panels."""
        return self.gather if len(index) == len(self.panels) else self._gather(index)

    def _gather(self, index: Array) -> sparse.csr_matrix:
        arrays = self.space.table.rows(self._first_element[index], self._counts[index], self.slots)
        return sparse.csr_matrix(arrays, (len(index) * self.slots, self.size))

    @cached_property
    def active(self) -> Array:
        """(P,) whether a panel carries any of the functions."""
        return self._entry_counts(slice(0, self.size)) > 0

    def ownership(self, share: slice) -> tuple[Array, Array]:
        """Which panels (P,) carry any of the functions `share`, and which carry those alone."""
        if share.stop - share.start == self.size:
            return self.active, self.active
        count = self._entry_counts(share)
        return count > 0, (count == self._entry_counts(slice(0, self.size))) & self.active

    def _entry_counts(self, share: slice) -> Array:
        """(P,) how many entries each panel's rows of `gather` have in the columns `share`."""
        table = self.space.table
        return table.entry_counts(self._first_element, self._counts, share.start, share.stop)

    def tabulate(self, index: Array) -> compiled.Functions:
        """The functions on at least some panels (ascending), times the Gauss weights."""
        return self._on_all_panels if self.panels.cells.few else self._tabulated(index)

    @cached_property
    def _on_all_panels(self) -> compiled.Functions:
        return self._tabulated(np.arange(len(self.panels)))

    def _tabulated(self, index: Array) -> compiled.Functions:
        panels, offset = self.panels, self.space.basis.offset
        cell, owner = panels.cells_of(index)
        weighted = np.empty((self.space.alive, len(cell), panels.rule.n))
        for part in chunks(len(cell), _BATCH_CELLS):
            np.multiply(self.values(cell[part]), panels.rule.weights, out=weighted[:, part])
        start = np.zeros(len(panels), int)
        start[index] = heads = owner.searchsorted(np.arange(len(index)))
        slot = offset[panels.cells.element[cell]]
        return compiled.Functions(weighted, start, slot - slot[heads][owner], self.slots)

    def rules(self, index: Array, dipole: bool) -> Array:
        """The weighted rules (B, m, q) on the nodes of some panels."""
        panels, table = self.panels, self.panels.tables_on(index)[0]
        rules = np.empty((len(index), self.slots, panels.far_rule.n))
        for part in chunks(len(index), _BATCH_CELLS * len(panels) // len(panels.cells)):
            rules[part] = table.rules(self.tabulate(index[part]), index[part], dipole)
        return rules

    def values(self, cell: Array) -> Array:
        """The functions (alive, K, n) of the basis on cells (K,, ascending) at their nodes."""
        count = len(self.panels.cells)
        # One rank of many asks for a small part only, and must not pay for all the cells.
        few = count > _BATCH_CELLS > 2 * len(cell) and "_kept" not in vars(self)
        if few or count > _KEPT_CELLS:
            return self._evaluate(cell)
        return self._kept if len(cell) == count else self._kept.take(cell, 1)

    @cached_property
    def _kept(self) -> Array:
        return self._evaluate(np.arange(len(self.panels.cells)))

    def _evaluate(self, cell: Array) -> Array:
        cells, nodes, basis = self.panels.cells, self.panels.rule.nodes, self.space.basis
        before, share = cells.in_element(cell)
        element = cells.element[cell]
        own, source = representatives(basis.regular[element] & (share == 1))
        place = before[own, None] + share[own, None] * ((1 + nodes) / 2)
        values = basis.values(element[own], place, self.space.trace, self.form == "slope")
        values = np.ascontiguousarray(values.transpose(2, 0, 1)).take(source, 1)
        if self.form == "slope" or (self.form == "charge" and basis.parametric):
            values *= share[:, None] / 2
        elif self.form == "charge":
            values *= self.panels.speed_on(cell)
        elif self.form in ("normal_x", "normal_y"):
            normals = -1j * cells.arcs_on(cell)[cell].tangents(nodes)
            values *= normals.real if self.form == "normal_x" else normals.imag
        if self._faces is not None:
            values *= self._faces[cells.face[cell], None]
        return values

    def nodal(self, coefficients: Array, cell: Array) -> Array:
        """Values (k, K, n) on cells of the splines with coefficients (size of the basis, k)."""
        out = np.empty((coefficients.shape[1], len(cell), self.panels.rule.n))
        for part in chunks(len(cell), _BATCH_CELLS):
            own = coefficients[self._numbers(cell[part])].transpose(0, 2, 1)
            out[:, part] = (own @ self.values(cell[part]).transpose(1, 0, 2)).transpose(1, 0, 2)
        return out

    def tested(self, nodal: Array, cell: Array) -> Array:
        """The integrals (N, k) over cells (K,) of each function times the values (k, K, n)."""
        moments = np.zeros((self.size, len(nodal)))
        element, weights = self.panels.cells.element[cell], self.panels.rule.weights
        for part in chunks(len(cell), _BATCH_CELLS):
            values = self.values(cell[part])
            self.space.table.add_tested(element[part], values, weights, nodal[:, part], moments)
        return moments

    def products(self, other: FormSpace, weight: Array | float = 1.0) -> sparse.csr_matrix:
        """The integrals (N, N') of each function times each of `other`'s, and a `weight` (C, n)."""
        cell = np.arange(len(self.panels.cells))
        weighted = self.values(cell) * (self.panels.rule.weights * weight)
        blocks = weighted.transpose(1, 0, 2) @ other.values(cell).transpose(1, 2, 0)
        entries = self.space.table.entries(other.space.table, self.panels.cells.element, blocks)
        return from_entries(*entries, (self.size, other.size))

    def _numbers(self, cell: Array) -> Array:
        return self.space.numbers(self.panels.cells.element[cell])


def known_functions(panels: Panels, values: Array) -> compiled.Functions:
    """k densities, given by their values (k, C, n) at the cells' nodes, in k slots."""
    weighted = np.multiply(values, panels.rule.weights, order="C")
    return compiled.Functions(weighted, panels.first, np.zeros(values.shape[1], int), len(values))
