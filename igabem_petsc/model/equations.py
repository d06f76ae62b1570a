"""The symmetric Galerkin equations of a domain on one mesh, for a block of data.

With the known densities moved to the right, the equations of `conditions` are

    [  V  -K ] [ σ ]   [ f ]
    [ -K' -W ] [ μ ] = [ g ]

for the unknown fluxes σ and traces μ. W is V between slopes, by Maue's identity. The constant c of
an exterior problem takes one more right-hand side, a unit potential.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial

import numpy as np

from .._types import Array
from ..kernels.laplace import ADJOINT, DOUBLE
from ..linalg.block_system import BlockSystem, Term, local_parts
from ..linalg.krylov import LinearSolver, Outcome, is_customised
from ..operators.functions import FormSpace
from ..operators.multilevel import Multilevel
from ..quadrature.panels import Panels
from ..spaces.splines import SplineBasis, SplineSpace
from .boundary_quadrature import FULL_ACCURACY, BoundaryQuadrature
from .infinity import constant_at_infinity
from .null_space import NeumannNullSpace
from .run import Run
from .solved import Solved


@dataclass(frozen=True)
class Precision:
    """The relative accuracies of the matrix's far field and of the linear solve."""

    matrix: float = FULL_ACCURACY
    solve: float = 1e-15  # a first-kind equation amplifies the residual by 1/h


class Equations:
    """The spaces of the unknowns on a `basis`. All is collective.

    The matrix takes the grid's panels, or other `panels` of the same mesh that suit it better.
    """

    def __init__(
        self,
        grid: BoundaryQuadrature,
        basis: SplineBasis,
        run: Run,
        precision: Precision,
        panels: Panels | None = None,
    ) -> None:
        self.grid, self._basis, self._run, self._precision = grid, basis, run, precision
        self._communicator, self._panels = run.communicator, panels or grid.panels
        self._traced = traced = grid.domain.neumann[basis.mesh.span[basis.heads[:-1]]]
        self._null_space = NeumannNullSpace(grid.domain) if traced.any() else None
        self._fields: dict[str, FormSpace] = {}
        self._cells = {"flux": np.flatnonzero(~grid.neumann), "trace": np.flatnonzero(grid.neumann)}
        with self._communicator.phase("weights"):
            if not traced.all():
                self._add_flux(SplineSpace.on(basis, False, ~traced))
            if traced.any():
                traces = SplineSpace.on(basis, True, traced)
                self._fields["trace"] = FormSpace(grid.panels, traces, "value")
                self._slope = FormSpace(grid.panels, traces, "slope")
        self._sizes = {name: field.size for name, field in self._fields.items() if field.size}
        self._parts = local_parts(self._sizes, self._communicator)
        self.size = sum(self._sizes.values())

    def _add_flux(self, space: SplineSpace) -> None:
        flux = self._fields["flux"] = FormSpace(self.grid.panels, space, "charge")
        shape = 1, len(self.grid.neumann), self.grid.panels.rule.n
        self._charges = self._tested(flux, np.broadcast_to(1.0, shape))[:, 0]
        if not space.basis.parametric:
            # Unit charges make residuals mean potentials, whatever the elements' sizes.
            space.constraints.data /= self._charges
            self._charges = np.ones(space.size)

    def solve(self, data: Array) -> Solved:
        """The densities for boundary data (k, C, n)."""
        grid, communicator, domain = self.grid, self._communicator, self.grid.domain
        count, exterior = len(data), domain.boundary.exterior
        mat_type = self._run.mat_type(self.size, self.size, count, self._basis.parametric)
        with communicator.phase("rhs"):
            level = self._level(data)
            data = data - level[:, None, None] * ~grid.neumann[:, None]
            charge, dipole = self._known(data)
            if self._null_space:
                for one in charge:
                    self._null_space.check(grid, one, max(1e-9, 1e3 * self._precision.solve))
            effect = grid.effect(charge, dipole, communicator)
            loads = self._loads(grid.miss(data, effect), effect.of_dipole)
        known = (charge, dipole, effect) if self._basis.parametric else None
        del effect  # a fixed mesh is judged only on demand, and may need the memory
        unit = np.zeros(len(loads))
        if "flux" in self._sizes:
            unit[self._parts["flux"]] = self._charges[communicator.share(self._sizes["flux"])]
            loads = np.column_stack([loads, unit]) if exterior else loads
        outcomes = self._solve(loads, mat_type)
        x, constant, response = np.column_stack([o.x for o in outcomes]), np.zeros(count), 0.0
        if exterior:
            totals = communicator.sum(unit @ x)
            response = float(totals[count:].sum())
            net = grid.integrals(charge).sum(axis=1) + totals[:count]
            constant = constant_at_infinity(domain, net, response)
            x = x[:, :count] - x[:, count:] * constant if response else x[:, :count]
        with communicator.phase("solve"):
            charge, dipole = self._added("flux", x, charge), self._added("trace", x, dipole)
            if self._null_space:
                columns = zip(charge, dipole, constant, strict=True)
                dipole = np.array(
                    [self._null_space.settle(grid, *c, communicator) for c in columns]
                )
        report = self.size, *summary(outcomes), response
        return Solved(grid, data, level, charge, dipole, constant, *report, known)

    def _level(self, data: Array) -> Array:
        """A common level of each potential, where adding a constant leaves it a solution."""
        domain, given = self.grid.domain, self._cells["flux"]
        if self._null_space and self._null_space.in_domain.any():  # their means are to stay zero
            return np.zeros(len(data))
        if (
            len(given)
            and not domain.logarithmic
            and (domain.boundary.exterior or self.grid.side.any())
        ):
            return np.partition(data[:, given, 0], len(given) // 2)[:, len(given) // 2]
        return np.zeros(len(data))

    def _known(self, data: Array) -> tuple[Array, Array]:
        """The given densities, with μ carried into the curves of unknown trace that it meets."""
        grid, charge, dipole = self.grid, np.zeros(data.shape), np.zeros(data.shape)
        for kind, index, place in grid.places():
            charge[:, index], dipole[:, index] = kind._densities(data[:, index], place)
        if "trace" in self._fields:
            trace, cells = self._fields["trace"], self._cells["trace"]
            number, vertex, sign, leader = self._basis.patch_ends(self._traced)
            lifting = np.zeros((trace.space.constraints.shape[0], len(data)))
            jumps = np.column_stack([grid.imbalance(one)[vertex] for one in dipole])
            lifting[number[leader]] = (-sign[:, None] * jumps)[leader]
            dipole[:, cells] = trace.nodal(lifting, cells)
        return charge, dipole

    def _loads(self, miss: Array, stream: Array) -> Array:
        """This rank's rows (n, k) of the right-hand sides."""
        loads = [np.zeros((0, len(miss)))]
        for name, size in self._sizes.items():
            load = self._tested(self._fields[name], miss)
            if name == "trace":
                load = self._trace_sign * (load - self._tested(self._slope, stream))
            loads.append(load[self._communicator.share(size)])
        return np.concatenate(loads)

    @property
    def _trace_sign(self) -> int:
        """That of W: negative to keep a mixed system symmetric, and else positive for CG."""
        return -1 if "flux" in self._sizes else 1

    def _solve(self, loads: Array, mat_type: str) -> list[Outcome]:
        run, communicator, mixed = self._run, self._communicator, len(self._sizes) > 1
        if not self.size:
            return [Outcome(np.zeros(0), 0, True, "", 0.0)] * loads.shape[1]
        run.report(f"assembling {self.size:,} unknowns ({mat_type})")
        adaptive, dense = self._basis.parametric, mat_type == "dense"
        factorise = adaptive and dense and run.settings.pc_type == "auto"
        factorise = factorise and not is_customised(communicator, run.prefix)
        with ExitStack() as resources:
            preconditioner = None
            if not factorise and run.multilevel(
                self.size, not adaptive and "trace" not in self._sizes
            ):
                with communicator.phase("solve"):
                    preconditioner = self._multilevel(resources)
            with communicator.phase("assembly"):
                operator = self._operator(mat_type)
                resources.callback(operator.destroy)
                solver = LinearSolver(
                    operator,
                    communicator,
                    dense=dense,
                    kind="indefinite" if mixed else "definite",
                    rtol=self._precision.solve,
                    prefix=run.prefix,
                    preconditioner=preconditioner,
                    nullspace=self._null_vectors(),
                    split=self._parts["flux"].stop if mixed else None,
                    progress=run.progress,
                )
            with solver, communicator.phase("solve"):
                return solver.solve_many(loads, factorise=factorise)

    def _energy_spaces(self) -> dict[str, FormSpace]:
        """Those on which the single layer is each field's own block."""
        spaces = {
            name: self._slope if name == "trace" else self._fields[name] for name in self._sizes
        }
        return {name: space.with_panels(self._panels) for name, space in spaces.items()}

    def _operator(self, mat_type: str) -> BlockSystem:
        own, single = self._energy_spaces(), self.grid.single
        blocks = [
            (name, name, self._trace_sign if name == "trace" else 1, single, space, space)
            for name, space in own.items()
        ]
        if len(own) > 1:
            flux, trace = own["flux"], self._fields["trace"].with_panels(self._panels)
            blocks.append(("flux", "trace", -1, DOUBLE, flux, trace))
            blocks.append(("trace", "flux", -1, ADJOINT, trace, flux))
        build = partial(self._run.operator, mat_type, accuracy=self._precision.matrix)
        terms = [
            Term(row, column, factor, build(kernel, test, trial))
            for row, column, factor, kernel, test, trial in blocks
        ]
        return BlockSystem(self._sizes, terms, self._communicator)

    def _multilevel(self, resources: ExitStack) -> Callable[[Array], Array]:
        blocks = []
        for name, space in self._energy_spaces().items():
            blocks.append(
                (Multilevel(space, self.grid.single, self._communicator), self._parts[name])
            )
            resources.callback(blocks[-1][0].destroy)
        return lambda residual: np.concatenate([block(residual[part]) for block, part in blocks])

    def _null_vectors(self) -> list[Array]:
        if not self._null_space or not len(self._null_space.loops):
            return []
        basis = self._basis
        chain = basis.mesh.boundary.chain[basis.mesh.span[basis.heads[:-1]]]
        broken = self._null_space.walls[np.repeat(chain, np.diff(basis.starts(True)))]
        vectors = broken.multiply(basis.unity()[:, None]).tocsr()[basis.free(self._traced)]
        factor = np.linalg.cholesky((vectors.T @ vectors).toarray())
        local = vectors[self._communicator.share(self._sizes["trace"])] @ np.linalg.inv(factor).T
        return list(np.pad(local, ((self._parts["trace"].start, 0), (0, 0))).T)

    def _own_cells(self, functions: FormSpace) -> Array:
        cells = self._cells["trace" if functions.space.trace else "flux"]
        return cells[self._communicator.share(len(cells))]

    def _tested(self, functions: FormSpace, values: Array) -> Array:
        cells = self._own_cells(functions)
        return self._communicator.sum(functions.tested(values[:, cells], cells))

    def _added(self, name: str, x: Array, known: Array) -> Array:
        """The known part (k, C, n) of a density, plus what the field adds."""
        if name not in self._sizes:
            return known
        functions, join = self._fields[name], self._communicator.concatenate
        coefficients = functions.space.constraints @ join(x[self._parts[name]])
        own = functions.nodal(coefficients, self._own_cells(functions))
        total = known.copy()
        total[:, self._cells[name]] += join(own.transpose(1, 0, 2)).transpose(1, 0, 2)
        return total


def summary(outcomes: list[Outcome]) -> tuple[int, str]:
    """The most iterations that a solve took, and the reason of the first that failed."""
    # On an ill-conditioned system CG breaks down once only rounding is left in the residual.
    failed = (o for o in outcomes if not o.converged)
    failure = next(
        (o.reason for o in failed if not ("INDEFINITE" in o.reason and o.residual < 1e-9)), ""
    )
    return max(outcome.iterations for outcome in outcomes), failure
