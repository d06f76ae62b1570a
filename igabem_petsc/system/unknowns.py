"""The spaces of the unknown fluxes and traces, and the way between them and nodal values.

A face's equations are multiplied by its k, which keeps the system symmetric. So every function
carries a factor √k, and is then scaled to the size that it would have for k = 1. About an
axis it is also divided by the root of its girth, by which the forms grow.
"""

from __future__ import annotations

import numpy as np

from .._types import Array, Indices, Reals
from ..linalg.block_system import local_parts
from ..operators.functions import FormSpace
from ..parallel.communicator import Communicator
from ..spaces.splines import SplineBasis, SplineSpace
from ..spaces.ties import Ties
from .nodes import BoundaryNodes
from .residual import Defects


class Unknowns:
    """The fields "flux" and "trace" on a `basis`, as far as the domain has them. All is collective.

    Attributes:
        fields: the functions of each field that is not empty.
        unweighted: the same spaces, not divided by the root of the girth.
        sizes: their numbers.
        parts: where each field lies among this rank's entries of a vector.
    """

    def __init__(
        self, nodes: BoundaryNodes, basis: SplineBasis, communicator: Communicator
    ) -> None:
        self._nodes = nodes
        self._trace_scale: Reals  # set with the traces
        self._basis = basis
        self._communicator = communicator
        self._first_span = basis.mesh.span[basis.heads[:-1]]  # of each patch
        self._cells = {
            "flux": np.flatnonzero(nodes.flux_unknown),
            "trace": np.flatnonzero(nodes.trace_unknown),
        }
        self._root_k = None if (nodes.coefficient == 1).all() else np.sqrt(nodes.coefficient)
        self._flux = self._flux_functions() if nodes.flux_unknown.any() else None
        self._trace = self._trace_functions() if nodes.trace_unknown.any() else None
        both = {"flux": self._flux, "trace": self._trace}
        self.fields = {name: space for name, space in both.items() if space and space.size}
        self.unweighted = {name: space.space for name, space in self.fields.items()}
        if nodes.domain.axisymmetric:
            self._divide_by_root_of_girth()
        self.sizes = {name: space.size for name, space in self.fields.items()}
        self.parts = local_parts(self.sizes, communicator)

    def _divide_by_root_of_girth(self) -> None:
        """Scale the `fields`, so that the forms on them are about those of the plane."""
        for name, space in self.fields.items():
            roots = np.sqrt(space.girths())
            self.fields[name] = space.scaled(1 / roots)
            if name == "trace":
                self._trace = self.fields[name]
                self._trace_scale = self._trace_scale * roots

    def _flux_functions(self) -> FormSpace:
        nodes = self._nodes
        space = SplineSpace.on(self._basis, False, nodes.domain.flux_unknown[self._first_span])
        flux = FormSpace(nodes.panels, space, "charge")
        if not space.basis.parametric:
            # Unit charges make residuals mean potentials, whatever the elements' sizes.
            cells = self._my_cells("flux")
            ones = np.broadcast_to(1.0, (1, len(cells), nodes.rule.n))
            space.constraints.data /= self._communicator.sum(flux.tested(ones, cells))[:, 0]
        return flux

    def _trace_functions(self) -> FormSpace:
        domain = self._nodes.domain
        self._trace_patches = domain.trace_unknown[self._first_span]
        self._ties = Ties(self._basis, self._trace_patches, domain.tied[self._first_span])
        matrix = self._ties.constraints.copy()
        self._trace_scale = np.ones(matrix.shape[1])
        if domain.tied.any():  # a function that lives in one face has just that face's √k
            k = self._by_trace(domain.face_coefficient[domain.boundary.face])
            matrix.data *= np.repeat(np.sqrt(k), np.diff(matrix.indptr))
            self._trace_scale = np.sqrt(
                np.bincount(matrix.indices, matrix.data**2, matrix.shape[1])
            )
            matrix.data /= self._trace_scale[matrix.indices]
        elif self._root_k is not None:
            k = self._by_trace(domain.face_coefficient[domain.boundary.face])
            self._trace_scale = np.sqrt(k[self._ties.free])
        space = SplineSpace(self._basis, True, self._trace_patches, matrix)
        return FormSpace(self._nodes.panels, space, "value")

    def _by_trace(self, by_span: Array) -> Array:
        """For each trace function of the basis, the entry of `by_span` (S,) on its patch."""
        return np.repeat(by_span[self._first_span], np.diff(self._basis.starts(True)))

    @property
    def trace_sign(self) -> int:
        """The sign of W in the matrix: negative keeps a mixed system symmetric, and CG needs +."""
        return -1 if "flux" in self.sizes else 1

    def null_vectors(self, dipoles: Reals) -> list[Reals]:
        """This rank's entries of orthonormal vectors that span the N constant traces `dipoles`.

        Those are given by their μ on each chain, as a matrix (chains, N).
        """
        if not dipoles.shape[1]:
            return []
        free = self._ties.free
        chain = self._by_trace(self._nodes.domain.boundary.chain)[free]
        factors = self._basis.unity()[free] * self._trace_scale
        gram = dipoles.T * np.bincount(chain, factors**2, len(dipoles)) @ dipoles
        orthonormal = dipoles @ np.linalg.inv(np.linalg.cholesky(gram)).T
        share = self._communicator.share(self.sizes["trace"])
        mine = factors[share, None] * orthonormal[chain[share]]
        return list(np.pad(mine, ((self.parts["trace"].start, 0), (0, 0))).T)

    def lift(self, dipole: Reals) -> None:
        """Continue the given μ (k, C, n) into the curves of unknown trace that it meets, in place.

        The unknown functions vanish at such a vertex, so this makes the whole trace continuous.
        """
        if self._trace is None or not dipole.any():
            return
        number, vertex, sign, leader = self._basis.patch_ends(self._trace_patches)
        lifting = np.zeros((self._trace.space.constraints.shape[0], len(dipole)))
        jumps = np.column_stack([self._nodes.vertex_jumps(one)[vertex] for one in dipole])
        lifting[number[leader]] = (-sign[:, None] * jumps)[leader]
        cells = self._cells["trace"]
        dipole[:, cells] += self._trace.nodal(self._ties.lifted(lifting), cells)

    def loads(self, defects: Defects) -> Reals:
        """This rank's rows (n, k) of the right-hand sides: the `defects`, tested."""
        loads = [np.zeros((0, len(defects.flux)))]
        for name, size in self.sizes.items():
            loads.append(self._moments(name, defects)[self._communicator.share(size)])
        return np.concatenate(loads)

    def moment_sizes(self, defects: Defects) -> Reals:
        """(k, C) about how large a potential the tested `defects` amount to on each cell.

        The functions are scaled so that each moment is a Legendre coefficient of the residual, to
        within a factor of 2. This sums those of a cell's element.
        """
        sizes = np.zeros((len(self._nodes.cells), len(defects.flux)))
        for name, functions in self.fields.items():
            space = functions.space
            cells = self._cells[name]
            in_basis = abs(space.constraints) @ np.abs(self._moments(name, defects))
            for numbers in space.numbers(self._nodes.cells.element[cells]).T:
                sizes[cells] += in_basis[numbers]
        return sizes.T / np.sqrt(self._nodes.coefficient[:, 0])

    def _moments(self, name: str, defects: Defects) -> Reals:
        """(N, k) the defects of a field's equation, tested with each of its functions."""
        space = self.fields[name]
        if name == "flux":
            return self._tested(name, space, defects.flux)
        assert defects.trace is not None and not isinstance(defects.stream, float)
        moments = self._tested(name, space, defects.trace)
        moments -= self._tested(name, space.in_form("slope"), defects.stream)
        return self.trace_sign * moments

    def added(self, name: str, x: Reals, density: Reals) -> Reals:
        """The block `density` (k, C, n) plus the field `name` of the solutions x.

        x (n, k) holds this rank's rows.
        """
        if name not in self.fields:
            return density
        functions = self.fields[name]
        join = self._communicator.concatenate
        cells = self._cells[name]
        coefficients = functions.space.constraints @ join(x[self.parts[name]])
        mine = functions.nodal(coefficients, self._my_cells(name))
        values = join(mine.transpose(1, 0, 2)).transpose(1, 0, 2)
        total = density.copy()
        total[:, cells] += values if self._root_k is None else values / self._root_k[cells]
        return total

    def _my_cells(self, name: str) -> Indices:
        """This rank's share of the cells that carry a field."""
        cells = self._cells[name]
        return cells[self._communicator.share(len(cells))]

    def _tested(self, name: str, functions: FormSpace, values: Reals) -> Reals:
        """The integrals (N, k) of a field's `functions` times √k and the nodal `values`."""
        cells = self._my_cells(name)
        values = values[:, cells]
        if self._root_k is not None:
            values = values * self._root_k[cells]
        return self._communicator.sum(functions.tested(values, cells))
