"""The symmetric Galerkin equations of a domain on one grid.

    where u is given:          V σ - K μ + c = the mean of u over the two faces
    where the flux is given:   K' σ + W μ    = the mean of ∂u/∂ν

On a wall one face is outside the domain and counts as zero. A slit's data fix one layer at zero,
and a wall's data fix one layer outright, so each curve has one unknown.
"""

from __future__ import annotations

from contextlib import AbstractContextManager, ExitStack, nullcontext
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from .._types import Array
from ..kernels.laplace import ADJOINT, DOUBLE, Kernel
from ..linalg.block_system import MixedOperator
from ..linalg.krylov import LinearSolver, Outcome
from ..linalg.operator import Operator
from ..operators.functions import Form, Side
from ..operators.multilevel import Multilevel
from ..quadrature.panels import Panels
from ..spaces.splines import Sequence
from .densities import BoundaryQuadrature, Densities
from .infinity import constant_at_infinity
from .null_space import NeumannNullSpace
from .run import Run


@dataclass(frozen=True, eq=False)
class Solved:
    """Densities, and how the linear solves went.

    Attributes:
        failure: why a solve did not converge, or "".
        known: to spare the estimator work: the given layers σ and μ, what they leave of
            `BoundaryQuadrature.given`, and the second part of their `BoundaryQuadrature.effect`.
        response: in an exterior problem, the charge for a unit potential with no constant.
    """

    layers: Densities
    dofs: int
    iterations: int
    failure: str
    known: tuple[Array, Array, Array, Array] | None = None
    response: float = 0.0


class Equations(ExitStack):
    """The assembled system, for any number of data. All is collective.

    `plain` says that the mesh is the user's, and `solves` how many data are to come. The matrix
    takes the grid's panels, or other `panels` of the same mesh that suit it better.
    """

    def __init__(
        self,
        grid: BoundaryQuadrature,
        degree: int,
        run: Run,
        rtol: float,
        plain: bool = False,
        solves: int = 1,
        panels: Panels | None = None,
    ) -> None:
        super().__init__()
        self.grid, self._run, self._communicator, self._rtol = grid, run, run.communicator, rtol
        domain, mesh = grid.domain, grid.panels.cells.mesh
        self._sequence = sequence = Sequence(mesh, degree, domain.cuts)
        self._runs = domain.neumann[mesh.span[sequence.heads[:-1]]]
        self._floating = NeumannNullSpace(domain) if self._runs.any() else None
        selection, gluing = sequence.selection(~self._runs), sequence.gluing(self._runs)
        self.size = selection.shape[1] + gluing.shape[1]
        self._panels = panels or grid.panels
        nodes = len(self._panels) * self._panels.far_rule.n
        self._mat_type, self._plain = run.mat_type(self.size, self.size, nodes, solves), plain
        self._cells = np.flatnonzero(~grid.neumann), np.flatnonzero(grid.neumann)
        with self._communicator.phase("weights"):
            # Unit charges make residuals mean potentials, whatever the elements' sizes.
            ones = np.broadcast_to(1.0, (len(grid.neumann), grid.panels.rule.n))
            charges = self._tested(self._side("charge", selection), ones)
            selection.data /= charges
        self.flux = self._side("charge", selection)
        self._trace, self._slope = self._side("value", gluing), self._side("slope", gluing)
        self._shares = (
            self._communicator.share(self.flux.size),
            self._communicator.share(self._trace.size),
        )
        self._split = self._shares[0].stop - self._shares[0].start

    def solve(self, data: Array) -> Solved:
        """The layers for boundary data (C, n)."""
        grid, communicator, domain = self.grid, self._communicator, self.grid.domain
        # A common level of the potential is known exactly, and would only cost digits.
        given, exterior = ~grid.neumann[:, None], domain.boundary.exterior
        level = 0.0
        if given.any() and not domain.logarithmic and (exterior or grid.side.any()):
            level = float(np.median(data[self._cells[0], 0]))
        with communicator.phase("rhs"):
            charge, dipole = self._known(data - level * given)
            if self._floating:
                self._floating.check(grid, charge, max(1e-9, 1e3 * self._rtol))
            first, second = grid.effect(charge, dipole, communicator)
            rest = grid.given(data - level * given) - first
            loads = [self._tested(self.flux, rest), np.zeros(0)]
            if self._trace.size:
                loads[1] = self._tested(self._slope, second) - self._tested(self._trace, rest)
        outcomes = [self._solve(*loads)]
        x, constant, response = outcomes[0].x, 0.0, 0.0
        if exterior:
            total = grid.integrals(charge).sum() + communicator.sum(x[: self._split].sum())
            if self.flux.size:
                outcomes.append(self._unit)
                response = communicator.sum(self._unit.x[: self._split].sum())
            constant = constant_at_infinity(domain, total, response)
            x = x - constant * self._unit.x if self.flux.size else x
        dipole, constant = dipole + level * grid.side, constant + level * exterior
        known = (charge, dipole, rest + level * exterior * given, second)
        with communicator.phase("solve"):
            charge = charge + self._nodal(self.flux, x[: self._split])
            if self._trace.size:
                dipole = dipole + self._nodal(self._trace, x[self._split :])
            if self._floating:
                dipole = self._floating.settle(grid, charge, dipole, constant, communicator)
        layers = Densities(grid, data, charge, dipole, constant)
        return Solved(layers, self.size, *summary(outcomes), known, response)

    @property
    def dense(self) -> bool:
        """Whether the matrix is stored."""
        return self._mat_type == "dense"

    def for_many(self, run: Run, solves: int) -> AbstractContextManager[Equations]:
        """These equations, or if it pays for so many solves, new ones under `run`."""
        if self._mat_type != "fast":
            return nullcontext(self)
        panels = Panels(self.grid.panels.cells, self.grid.panels.rule.n, solves=solves)
        degree = self._sequence.degree
        return Equations(self.grid, degree, run, self._rtol, solves=solves, panels=panels)

    def per_flux(self, labels: Array) -> Array:
        """For this rank's flux functions, the label (C,) of a cell under each."""
        sequence, element = self._sequence, self.grid.panels.cells.element
        broken = np.zeros(self.flux.glue.shape[0], labels.dtype)
        broken[sequence.numbers(element, np.arange(sequence.degree + 1), False)] = labels[:, None]
        return broken[np.repeat(~self._runs, sequence.counts)][self._shares[0]]

    @cached_property
    def solver(self) -> LinearSolver:
        """Assembles on first use, after the data have been checked."""
        run, communicator = self._run, self._communicator
        run.report(f"assembling {self.size:,} unknowns ({self._mat_type})")
        mixed = bool(self.flux.size and self._trace.size)
        with communicator.phase("solve"):
            blocks = []
            if run.multilevel(self.size, self._plain and not self._trace.size):
                for side, runs in ((self.flux, ~self._runs), (self._trace, self._runs)):
                    if side.size:
                        blocks.append(Multilevel(side, runs, self.grid.domain.scale, communicator))
                        self.callback(blocks[-1].destroy)
        split = self._split

        def both(r: Array) -> Array:
            return np.append(blocks[0](r[:split]), blocks[1](r[split:]))

        with communicator.phase("assembly"):
            operator = self._operator()
            self.callback(operator.destroy)
            solver = LinearSolver(
                operator,
                communicator,
                dense=self.dense,
                kind="indefinite" if mixed else "definite",
                rtol=self._rtol,
                prefix=run.prefix,
                preconditioner=None if not blocks else both if mixed else blocks[0],
                nullspace=self._nullspace(),
                split=split if mixed else None,
                progress=run.progress,
            )
        self.callback(vars(self).pop, "solver", None)  # frees the matrix at once
        return self.enter_context(solver)

    def _operator(self) -> Operator:
        single = Kernel(scale=self.grid.domain.scale)

        def block(kernel: Kernel, test: Side, trial: Side) -> Operator:
            return self._run.operator(self._mat_type, kernel, test, trial)

        sides = self.flux, self._trace, self._slope
        flux, trace, slope = (side.with_panels(self._panels) for side in sides)
        if not trace.size:
            return block(single, flux, flux)
        if not flux.size:
            return block(single, slope, slope)
        first = [block(single, flux, flux), block(DOUBLE, flux, trace)]
        second = [block(ADJOINT, trace, flux), block(single, slope, slope)]
        return MixedOperator([first, second], self._communicator)

    def _solve(self, flux_load: Array, trace_load: Array) -> Outcome:
        if not self.size:
            return Outcome(np.zeros(0), 0, True, "", 0.0)
        sign, solver = 1 if self.flux.size else -1, self.solver
        with self._communicator.phase("solve"):
            return solver.solve(
                np.append(flux_load[self._shares[0]], sign * trace_load[self._shares[1]])
            )

    @cached_property
    def _unit(self) -> Outcome:
        """The solution for a unit potential, without the constant."""
        return self._solve(np.ones(self.flux.size), np.zeros(self._trace.size))

    def _known(self, data: Array) -> tuple[Array, Array]:
        """The given layers, with μ carried into the Neumann curves that it meets."""
        grid, neumann = self.grid, self.grid.neumann[:, None]
        dipole = data * (grid.side * ~neumann)
        if not self._runs.any():
            return np.zeros(data.shape), dipole
        number, vertex, sign, leader = self._sequence.run_ends(self._runs)
        lifting = np.zeros(self._trace.glue.shape[0])
        lifting[number[leader]] = (-sign * grid.imbalance(dipole)[vertex])[leader]
        cells = self._cells[1]
        dipole[cells] = self._trace.nodal(lifting, cells)
        return data * grid.speed * (neumann & (grid.side != 0)), dipole

    def _nullspace(self) -> list[Array]:
        if not self._floating or not len(self._floating.loops):
            return []
        sequence = self._sequence
        chain = sequence.mesh.boundary.chain[sequence.mesh.span[sequence.heads[:-1]]]
        broken = self._floating.walls[np.repeat(chain, np.diff(sequence.starts(True)))]
        vectors = broken[sequence.free(self._runs)]
        factor = np.linalg.cholesky((vectors.T @ vectors).toarray())
        local = vectors[self._shares[1]] @ np.linalg.inv(factor).T
        return list(np.pad(local, ((self._split, 0), (0, 0))).T)

    def _side(self, form: Form, glue: sparse.csr_matrix) -> Side:
        return Side(self.grid.panels, self._sequence, form != "charge", form, glue)

    def _own_cells(self, side: Side) -> Array:
        cells = self._cells[side.trace]
        return cells[self._communicator.share(len(cells))]

    def _tested(self, side: Side, values: Array) -> Array:
        cells = self._own_cells(side)
        return self._communicator.sum(side.tested(values[cells], cells))

    def _nodal(self, side: Side, local: Array) -> Array:
        own = side.nodal(side.glue @ self._communicator.concatenate(local), self._own_cells(side))
        values = np.zeros((len(self.grid.neumann), own.shape[1]))
        values[self._cells[side.trace]] = self._communicator.concatenate(own)
        return values


def summary(outcomes: list[Outcome]) -> tuple[int, str]:
    """The most iterations that a solve took, and the reason of the first that failed."""
    # On an ill-conditioned system CG breaks down once only rounding is left in the residual.
    failed = (o for o in outcomes if not o.converged)
    failure = next(
        (o.reason for o in failed if not ("INDEFINITE" in o.reason and o.residual < 1e-9)), ""
    )
    return max(outcome.iterations for outcome in outcomes), failure
