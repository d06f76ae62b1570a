"""The symmetric Galerkin equations of a domain on one mesh, for a block of data.

With the known densities moved to the right, the equations of `boundary_quadrature` are

    [  V   -B    ] [ σ ]   [ f ]
    [ -B'  -W - R ] [ μ ] = [ g ]

for the unknown fluxes σ and traces μ. W is V between slopes, by Maue's identity, and R is Robin's
mass matrix. B is K, plus half the mass matrix where both densities are unknown.

Among regions, each face has its own σ and its own operators, times its k, and the faces share the
trace. Eliminating σ would leave Σ k (W + B' V⁻¹ B), the sum of the faces' Dirichlet-to-Neumann
maps, which is positive definite.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import sparse

from .._types import Array
from ..kernels.laplace import Laplace
from ..linalg.block_system import BlockSystem, Term
from ..linalg.solvers.krylov import LinearSolver, Outcome, is_customised
from ..linalg.sparse_operator import SparseOperator
from ..operators.functions import FormSpace
from ..operators.multilevel import Multilevel
from ..quadrature.panels import Panels
from ..spaces.splines import SplineBasis
from .borders import Borders
from .boundary_quadrature import FULL_ACCURACY, BoundaryQuadrature
from .null_space import NeumannNullSpace
from .parts import Parts, free_constants
from .run import Run
from .solved import Solved
from .unknowns import Unknowns

# A factorisation wins up to this many times the usual size where both densities share curves, since
# an iteration then takes four operators; and where layers are thinner than their cells by `_THIN`.
_COUPLED, _LAYERED, _THIN = 3, 8, 30
_WORTH_A_SOLVE = 0.2  # a smaller gain is lost in the margin that the accuracies have

Solver = Callable[[Array, float], list[Outcome]]


@dataclass(frozen=True)
class Precision:
    """The relative accuracies of the matrix's far field and of the linear solve.

    So many `corrections` of the defect follow. An iteration, which unlike a factorisation gains
    only what it is asked to, then makes one more that gains the factor `shortfall`.
    """

    matrix: float = FULL_ACCURACY
    solve: float = 1e-15  # a first-kind equation amplifies the residual by 1/h
    corrections: int = 0
    shortfall: float = 1.0


class Equations:
    """The equations on a `basis`. All is collective.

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
        self._regions, self._parts = grid.domain.boundary.regions is not None, Parts(grid.domain)
        spurious = grid.traced.any() and not self._regions
        self._null_space = NeumannNullSpace(grid.domain) if spurious else None
        with self._communicator.phase("weights"):
            self._unknowns = Unknowns(grid, basis, self._communicator)
        self.size = sum(self._unknowns.sizes.values())

    def solve(self, data: Array) -> Solved:
        """The densities for boundary data (k, C, n). Sources belong to the first."""
        grid, communicator, unknowns = self.grid, self._communicator, self._unknowns
        mat_type = self._run.mat_type(
            self.size, self.size, len(data), self._basis.parametric, self._hardship()
        )
        with communicator.phase("rhs"):
            self._check_balance(data)
            borders, level = Borders(grid, self._parts), self._level(data)
            constant = np.append(np.zeros(len(data)), borders.constant)
            data = np.concatenate([data - level[:, None, None] * grid.anchoring, borders.data])
            level = np.append(level, 0 * borders.constant)
            charge, dipole = grid.known(data)
            effect = grid.effect(charge, unknowns.lifted(dipole), communicator)
            misses = grid.misses(data, charge, dipole, constant, effect)
            loads = unknowns.loads(*misses, effect.stream)
        known = (charge, dipole, effect) if self._basis.parametric else None
        del effect, misses  # a fixed mesh is judged only on demand, and may need the memory

        with self._solver(mat_type) as solver, communicator.phase("solve"):
            outcomes = solver(loads, self._precision.solve)
            iterations = summary(outcomes)[0]
            gains = [self._precision.solve] * self._precision.corrections
            if iterations > 1 and self._precision.shortfall < _WORTH_A_SOLVE:
                gains.append(self._precision.shortfall)
            for gain in gains:
                if summary(outcomes)[1]:
                    break
                charge, dipole = self._added(outcomes, charge, dipole)
                if grid.traced.all() and self._has_level() and not len(borders.constant):
                    # Behind a weak film, sources lift u by far more than it varies.
                    lift = (dipole * grid.side)[:, :1, :1]
                    data, dipole = data - lift * grid.anchoring, dipole - lift * grid.side
                    level, known = level + lift.ravel(), None
                outcomes = solver(self._defect(data, charge, dipole, constant), gain)
        with communicator.phase("solve"):
            charge, dipole = self._added(outcomes, charge, dipole)
            report = self.size, iterations, summary(outcomes)[1], 0.0
            solved = Solved(grid, data, level, charge, dipole, constant, *report, known)
            return self._normalised(borders.resolved(solved))

    def _hardship(self) -> float:
        grid = self.grid
        if not (self._regions and grid.traced.any()):
            return 1
        thin = (grid.panels.cells.size / grid.panels.clearance).max() > _THIN
        return _LAYERED if thin else _COUPLED

    def _check_balance(self, data: Array) -> None:
        tolerance = max(1e-9, 1e3 * self._precision.matrix)
        if self._regions:
            self._parts.check(self.grid, data[0], tolerance)
        elif self._null_space:
            for charge in self.grid.known(data)[0]:
                self._null_space.check(self.grid, charge, tolerance)

    def _has_level(self) -> bool:
        """Whether adding a constant to the data adds it to the solution."""
        grid, domain = self.grid, self.grid.domain
        loose = self._parts.loose.any() or (self._null_space and self._null_space.in_domain.any())
        return not (loose or domain.logarithmic) and (domain.boundary.exterior or grid.side.any())

    def _level(self, data: Array) -> Array:
        """A common level of each potential, which is kept out of the layers."""
        grid, domain = self.grid, self.grid.domain
        given = np.flatnonzero(grid.anchoring)
        if not self._has_level():
            return np.zeros(len(data))
        if domain.cutoff and grid.remote[given].any():  # long cells magnify any level's rounding
            given = given[grid.remote[given]]
        elif not grid.traced.all():
            given = np.flatnonzero(~grid.traced)
        else:  # an ambient may be far from u, but their means agree
            weights = grid.film * grid.speed
            return grid.integrals(data * weights).sum(axis=1) / grid.integrals(weights).sum()
        return np.partition(data[:, given, 0], len(given) // 2)[:, len(given) // 2]

    def _added(self, outcomes: list[Outcome], charge: Array, dipole: Array) -> tuple[Array, Array]:
        x = np.column_stack([outcome.x for outcome in outcomes])
        return self._unknowns.added("flux", x, charge), self._unknowns.added("trace", x, dipole)

    def _defect(self, data: Array, charge: Array, dipole: Array, constant: Array) -> Array:
        """The loads that are left, with each face's potential taken from its own level.

        Where k is large, u varies by little, and the layers of its level would drown that.
        """
        grid = self.grid
        # A given potential is the best level, since that leaves exact zeros.
        order = np.lexsort((grid.traced, grid.face))
        first = order[np.searchsorted(grid.face, grid.face)]
        level = np.where(
            grid.traced[first], dipole[:, first, 0] * grid.side[first, 0], data[:, first, 0]
        )
        level = level[..., None]
        data, dipole = data - level * grid.anchoring, dipole - level * grid.side
        if (outside := grid.outside[:, 0]).any():
            constant = constant - level[:, outside.argmax(), 0]
        effect = grid.effect(charge, dipole, self._communicator)
        misses = grid.misses(data, charge, dipole, constant, effect)
        return self._unknowns.loads(*misses, effect.stream)

    def _normalised(self, solved: Solved) -> Solved:
        if self._regions:
            return self._parts.centred(solved)
        if not self._null_space:
            return solved
        columns = zip(solved.charge, solved.dipole, solved.constant, strict=True)
        settled = [self._null_space.settle(self.grid, *c, self._communicator) for c in columns]
        return replace(solved, dipole=np.array(settled))

    @contextmanager
    def _solver(self, mat_type: str) -> Iterator[Solver]:
        run, communicator, sizes = self._run, self._communicator, self._unknowns.sizes
        if not self.size:
            yield lambda loads, _: [Outcome(np.zeros(0), 0, True, "", 0.0)] * loads.shape[1]
            return
        run.report(f"assembling {self.size:,} unknowns ({mat_type})")
        adaptive, dense, mixed = self._basis.parametric, mat_type == "dense", len(sizes) > 1
        factorise = adaptive and dense and run.settings.pc_type == "auto"
        factorise = factorise and not is_customised(communicator, run.prefix)
        with ExitStack() as resources:
            blocks = {}
            if not factorise and run.multilevel(self.size, not adaptive and "trace" not in sizes):
                with communicator.phase("solve"):
                    blocks = self._multilevel(resources)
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
                    preconditioner=partial(_diagonal, blocks, operator) if blocks else None,
                    triangular=partial(_triangular, blocks, operator) if self._regions else None,
                    nullspace=self._null_vectors(),
                    split=self._unknowns.parts["flux"].stop if mixed else None,
                    blocks=self._blocks(operator) if mixed else (),
                    progress=run.progress,
                )
            with solver:
                yield partial(solver.solve_many, factorise=factorise)

    def _blocks(self, system: BlockSystem) -> list[Array]:
        flux = self._unknowns.fields["flux"]
        faces = np.zeros(flux.size, int)
        faces[flux.gather.indices] = flux.panels.face.repeat(
            np.diff(flux.gather.indptr[:: flux.slots])
        )
        return [
            *np.split(system.indices["flux"], np.flatnonzero(np.diff(faces)) + 1),
            system.indices["trace"],
        ]

    def _energy_spaces(self) -> dict[str, FormSpace]:
        """Those on which the single layer is each field's own block."""
        unknowns = self._unknowns
        spaces = {
            name: unknowns.slope if name == "trace" else unknowns.fields[name]
            for name in unknowns.sizes
        }
        return {name: space.with_panels(self._panels) for name, space in spaces.items()}

    def _robin(self, film: Array) -> sparse.csr_matrix | None:
        """The mass matrix for the film coefficients (C, 1)."""
        grid, trace = self.grid, self._unknowns.fields["trace"]
        return trace.products(trace, grid.speed * film / grid.coefficient) if film.any() else None

    def _regular_film(self) -> Array:
        """Robin's h, and a weak one that spares the preconditioner the null space."""
        grid, domain = self.grid, self.grid.domain
        if not self._regions:
            return grid.film
        free = free_constants(domain).getnnz(axis=1)[domain.boundary.chain[grid.panels.cells.span]]
        return grid.film + (free * grid.coefficient.min() / grid.panels.cells.size.sum())[:, None]

    def _operator(self, mat_type: str) -> BlockSystem:
        own, unknowns, communicator = self._energy_spaces(), self._unknowns, self._communicator
        build = partial(self._run.operator, mat_type, accuracy=self._precision.matrix)
        terms = []
        for name, space in own.items():
            factor = unknowns.sign if name == "trace" else 1
            terms.append(Term(name, name, factor, build(self.grid.single, space, space)))
        if len(own) > 1:
            flux, trace = own["flux"], unknowns.fields["trace"].with_panels(self._panels)
            terms.append(Term("flux", "trace", -1, build(Laplace().double, flux, trace)))
            if self._regions:
                mass = SparseOperator(flux.products(trace, self.grid.side), communicator)
                terms.append(Term("flux", "trace", -0.5, mass))
            if (robin := self._robin(self.grid.film)) is not None:
                terms.append(Term("trace", "trace", -1, SparseOperator(robin, communicator)))
        return BlockSystem(unknowns.sizes, terms, communicator)

    def _multilevel(self, resources: ExitStack) -> dict[str, Multilevel]:
        blocks = {}
        for name, space in self._energy_spaces().items():
            mass = self._robin(self._regular_film()) if name == "trace" else None
            blocks[name] = Multilevel(space, self.grid.single, self._communicator, mass)
            resources.callback(blocks[name].destroy)
        return blocks

    def _null_vectors(self) -> list[Array]:
        if self._null_space:
            return self._unknowns.constants(self._null_space.walls)
        if self._regions and self._parts.loose.any():
            return self._unknowns.constants(free_constants(self.grid.domain))
        return []


def _diagonal(blocks: dict[str, Multilevel], system: BlockSystem, residual: Array) -> Array:
    return np.concatenate([block(residual[system.parts[name]]) for name, block in blocks.items()])


def _triangular(blocks: dict[str, Multilevel], system: BlockSystem, residual: Array) -> Array:
    """Back substitution, with -2 W for the Schur complement."""
    trace = -blocks["trace"](residual[system.parts["trace"]]) / 2
    rest = residual[system.parts["flux"]] - system.block("flux", "trace", trace)
    return np.concatenate([blocks["flux"](rest), trace])


def summary(outcomes: list[Outcome]) -> tuple[int, str]:
    """The most iterations that a solve took, and the reason of the first that failed."""
    # On an ill-conditioned system CG breaks down once only rounding is left in the residual.
    failed = (o for o in outcomes if not o.converged)
    failure = next(
        (o.reason for o in failed if not ("INDEFINITE" in o.reason and o.residual < 1e-9)), ""
    )
    return max(outcome.iterations for outcome in outcomes), failure
