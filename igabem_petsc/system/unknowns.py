"""The spaces of the unknown fluxes and traces, and the way between them and nodal values.

A face's equations are multiplied by its k, which keeps the system symmetric. So every function
carries a factor √k, and is then scaled to the size that it would have for k = 1.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from .._types import Array
from ..linalg.block_system import local_parts
from ..operators.functions import FormSpace
from ..parallel.communicator import Communicator
from ..spaces.splines import SplineBasis, SplineSpace
from ..spaces.ties import Ties
from .boundary_quadrature import BoundaryQuadrature


class Unknowns:
    """The fields "flux" and "trace" on a `basis`, as far as the domain has them. All is collective.

    Attributes:
        fields: their functions; `slope` holds the traces' derivatives.
        sizes: of the fields that are not empty.
        parts: where each of those lies among this rank's entries.
    """

    def __init__(
        self, grid: BoundaryQuadrature, basis: SplineBasis, communicator: Communicator
    ) -> None:
        self._grid, self._basis, self._communicator = grid, basis, communicator
        self._first_span = span = basis.mesh.span[basis.heads[:-1]]
        self._traced, fluxed = grid.domain.traced[span], grid.domain.fluxed[span]
        self._cells = {"flux": np.flatnonzero(grid.fluxed), "trace": np.flatnonzero(grid.traced)}
        self._root = None if (grid.coefficient == 1).all() else np.sqrt(grid.coefficient)
        self._ties: Ties | None = None
        self.fields: dict[str, FormSpace] = {}
        if fluxed.any():
            self._add_flux(SplineSpace.on(basis, False, fluxed))
        if self._traced.any():
            traces = self._traces()
            self.fields["trace"] = FormSpace(grid.panels, traces, "value")
            self.slope = FormSpace(grid.panels, traces, "slope")
        self.sizes = {name: field.size for name, field in self.fields.items() if field.size}
        self.parts = local_parts(self.sizes, communicator)

    def _add_flux(self, space: SplineSpace) -> None:
        flux = self.fields["flux"] = FormSpace(self._grid.panels, space, "charge")
        if not space.basis.parametric:
            # Unit charges make residuals mean potentials, whatever the elements' sizes.
            shape = 1, len(self._grid.traced), self._grid.panels.rule.n
            space.constraints.data /= self._tested(flux, np.broadcast_to(1.0, shape))[:, 0]

    def _traces(self) -> SplineSpace:
        basis, domain = self._basis, self._grid.domain
        if domain.boundary.regions is None:
            self._free = np.flatnonzero(basis.free(self._traced))
            self._scale = np.ones(len(self._free))
            return SplineSpace.on(basis, True, self._traced)
        self._ties = Ties(basis, self._traced)
        matrix, self._free = self._ties.constraints.copy(), self._ties.free
        k = self._by_trace(domain.face_coefficient[domain.boundary.face])
        matrix.data *= np.repeat(np.sqrt(k), np.diff(matrix.indptr))
        self._scale = np.sqrt(np.bincount(matrix.indices, matrix.data**2, len(self._free)))
        matrix.data /= self._scale[matrix.indices]
        return SplineSpace(basis, True, self._traced, matrix)

    def _by_trace(self, by_span: Array) -> Array:
        return np.repeat(by_span[self._first_span], np.diff(self._basis.starts(True)))

    def constants(self, walls: sparse.csr_matrix) -> list[Array]:
        """This rank's entries of orthonormal vectors that span the μ in `walls` (chains, F)."""
        if not walls.shape[1]:
            return []
        basis, chain = self._basis, self._by_trace(self._grid.domain.boundary.chain)
        factors = basis.unity()[self._free] * self._scale
        vectors = walls[chain[self._free]].multiply(factors[:, None]).tocsr()
        factor = np.linalg.cholesky((vectors.T @ vectors).toarray())
        local = vectors[self._communicator.share(self.sizes["trace"])] @ np.linalg.inv(factor).T
        return list(np.pad(local, ((self.parts["trace"].start, 0), (0, 0))).T)

    def lifted(self, dipole: Array) -> Array:
        """The given μ (k, C, n), carried into the curves of unknown trace that it meets."""
        if "trace" not in self.fields or not dipole.any():
            return dipole
        trace, cells = self.fields["trace"], self._cells["trace"]
        number, vertex, sign, leader = self._basis.patch_ends(self._traced)
        lifting = np.zeros((trace.space.constraints.shape[0], len(dipole)))
        jumps = np.column_stack([self._grid.imbalance(one)[vertex] for one in dipole])
        lifting[number[leader]] = (-sign[:, None] * jumps)[leader]
        dipole[:, cells] += trace.nodal(
            self._ties.lifted(lifting) if self._ties else lifting, cells
        )
        return dipole

    def loads(self, of_flux: Array, of_trace: Array | None, stream: Array) -> Array:
        """This rank's rows (n, k) of the misses, tested; those of the traces take `sign`."""
        loads = [np.zeros((0, len(of_flux)))]
        for name, size in self.sizes.items():
            if name == "flux":
                load = self._tested(self.fields[name], of_flux)
            else:
                assert of_trace is not None
                load = self._tested(self.fields[name], of_trace) - self._tested(self.slope, stream)
                load *= self.sign
            loads.append(load[self._communicator.share(size)])
        return np.concatenate(loads)

    @property
    def sign(self) -> int:
        """That of W: negative to keep a mixed system symmetric, and else positive for CG."""
        return -1 if "flux" in self.sizes else 1

    def added(self, name: str, x: Array, known: Array) -> Array:
        """The known part (k, C, n) of a density, plus what its field adds for x (n, k)."""
        if name not in self.sizes:
            return known
        functions, join, cells = (
            self.fields[name],
            self._communicator.concatenate,
            self._cells[name],
        )
        coefficients = functions.space.constraints @ join(x[self.parts[name]])
        own = functions.nodal(coefficients, self._own_cells(functions))
        values, total = join(own.transpose(1, 0, 2)).transpose(1, 0, 2), known.copy()
        total[:, cells] += values if self._root is None else values / self._root[cells]
        return total

    def _own_cells(self, functions: FormSpace) -> Array:
        cells = self._cells["trace" if functions.space.trace else "flux"]
        return cells[self._communicator.share(len(cells))]

    def _tested(self, functions: FormSpace, values: Array) -> Array:
        cells = self._own_cells(functions)
        values = values[:, cells] if self._root is None else values[:, cells] * self._root[cells]
        return self._communicator.sum(functions.tested(values, cells))
