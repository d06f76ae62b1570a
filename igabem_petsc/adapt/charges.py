"""The charges that unit potentials put on conductors, on a mesh adapted to their energy.

A Galerkin charge is in error by the square of the residual, so a coarse mesh serves. With many
conductors a few random sets of potentials stand for all: their mean error is the sum of the
single ones.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from .._types import Array
from ..model.densities import BoundaryQuadrature
from ..model.domain import Domain
from ..model.equations import Equations, Solved, summary
from ..model.run import Run
from ..quadrature.panels import Panels, cell_nodes
from ..spaces.cells import Cells
from ..spaces.meshing import span_mesh
from .estimator import energy_errors, residuals
from .loop import Round, adapt, degree_for, first_cells
from .refinement import Refiner
from .request import Request

_PROBES = 5  # with fewer, some conductor of a hundred is seen far too faintly
_ROUNDING = 1e-13  # the least error that an entry can be trusted to


@dataclass(frozen=True, eq=False)
class Charges:
    """`matrix` (n, n), and how it was reached.

    With one conductor the entry is its charge for the domain's kernel, with no constant; with
    more, the total charge is zero. `failure` is a linear solver's, `reason` adaptivity's.
    """

    matrix: Array
    dofs: int
    iterations: int
    estimate: float
    failure: str
    reason: str


def charges_of(domain: Domain, conductor: Array, request: Request, run: Run) -> Charges:
    """For conductors numbered curve by curve, with -1 for an insulator. Collective."""
    count, tolerance = conductor.max() + 1, request.tolerance
    if tolerance is not None and tolerance < _ROUNDING:
        reached = charges_of(domain, conductor, replace(request, tolerance=_ROUNDING), run)
        return replace(reached, reason=reached.reason or "the rest is rounding")
    # Beside insulators the errors do not cancel as fully.
    power = 1.5 if domain.neumann.any() else 1.0
    degree = request.fixed_degree
    if tolerance is not None and request.degree is None:
        degree = degree_for(0.1 * tolerance ** (power / 2))
    probes = np.eye(count)[: max(count - 1, 1)]
    many = len(probes) > _PROBES
    if many:
        probes = np.random.default_rng(0).standard_normal((_PROBES, count))
    rtol = max(1e-3 * (tolerance or 0), 1e-15)
    # Probes that only steer the mesh need the residual, which is the root of the error.
    sheets = many and not domain.neumann.any()
    probe_run, probe_rtol = (run.loosened(30 * rtol), rtol**0.5 / 10) if sheets else (run, rtol)

    def one_round(cells: Cells, final: bool = False) -> Round[Charges]:
        grid = BoundaryQuadrature(domain, Panels(cells, cell_nodes(degree)))
        owner = conductor[domain.boundary.curve[cells.span]]
        with Equations(grid, degree, probe_run, probe_rtol) as equations:
            solved = [equations.solve(_data(grid, owner, probe)) for probe in probes]
            with run.communicator.phase("estimate"):
                residual = np.sqrt(
                    np.mean([residuals(one, run.communicator) ** 2 for one in solved], 0)
                )
            errors = energy_errors(residual) / min(map(_size, solved, probes))
            # Random potentials excite every conductor at once, a unit potential only a few.
            group = (owner + 1) * many
            estimate = max(float(np.bincount(group, errors).max() ** (1 / power)), _ROUNDING)
            matrix = np.full((count, count), np.nan)
            reports = [(one.iterations, one.failure) for one in solved]
            if final or estimate <= (tolerance or np.inf):
                if sheets:
                    matrix = _for_sheets(equations, owner, reports, run, rtol)
                else:
                    matrix = _matrix(equations, owner, [] if many else solved, reports)
        iterations, failures = zip(*reports, strict=True)
        charges = Charges(matrix, equations.size, max(iterations), estimate, max(failures), "")
        excess = np.sqrt(errors * np.bincount(group)[group] / (tolerance or 1) ** power)
        return Round(charges, cells, estimate, residual, excess, charges.failure)

    if tolerance is None:
        return one_round(Cells.of(request.mesh(domain.boundary, domain.neumann)), True).result
    cells = first_cells(Cells.of(span_mesh(domain.boundary, degree, domain.neumann)))
    refiner = Refiner(domain.boundary, degree, 0, margin=2)  # which is squared in the energy
    last, reason = adapt(cells, refiner, tolerance, one_round, run)
    if reason and not last.failure:
        return replace(one_round(last.cells, True).result, reason=reason)
    return last.result


def _data(grid: BoundaryQuadrature, owner: Array, potentials: Array) -> Array:
    return np.repeat(np.append(potentials, 0)[owner, None], grid.panels.rule.n, axis=1)


def _size(solved: Solved, probe: Array) -> float:
    """What an error in the energy is to be compared with."""
    layers = solved.layers
    if len(probe) == 1:  # the capacity is exp(-2π/Q) times a length
        return max(layers.grid.integrals(layers.charge).sum() ** 2 / (2 * np.pi), 1e-300)
    return max(layers.work / float(probe @ probe), 1e-6)


def _matrix(
    equations: Equations, owner: Array, solved: list[Solved], reports: list[tuple[int, str]]
) -> Array:
    """The charges for each unit potential; unless those are `solved`, adds solves to `reports`."""
    grid, count = equations.grid, owner.max() + 1
    if not solved:
        solved = [equations.solve(_data(grid, owner, unit)) for unit in np.eye(count)[:-1]]
        reports += [(one.iterations, one.failure) for one in solved]
    rows = [np.bincount(owner + 1, grid.integrals(one.layers.charge))[1:] for one in solved]
    return np.array(rows if count == 1 else [*rows, -np.sum(rows, axis=0)])


def _for_sheets(
    equations: Equations, owner: Array, reports: list[tuple[int, str]], run: Run, rtol: float
) -> Array:
    """With conductors alone the system is V σ = 1 on one of them, and nothing else is needed."""
    # The last form below is stationary at the solution, so errors in x enter squared, and a
    # rough operator may find it.
    communicator, accuracy = run.communicator, rtol**0.5
    loads = 1.0 * (equations.per_flux(owner)[:, None] == np.arange(owner.max() + 1))
    run.report(f"solving for {loads.shape[1]} conductors")
    with equations.for_many(run.loosened(accuracy / 30), loads.shape[1]) as many:
        solver = many.solver
        with communicator.phase("solve"):
            outcomes = solver.solve_many(loads, accuracy)
            exact = solver if many.dense else equations.solver
            products = np.column_stack([exact.apply(outcome.x) for outcome in outcomes])
    x = np.column_stack([outcome.x for outcome in outcomes])
    reports.append(summary(outcomes))
    matrix = communicator.sum(loads.T @ x + x.T @ (loads - products))
    floating = matrix.sum(axis=1)
    return matrix - np.outer(floating, floating) / floating.sum()
