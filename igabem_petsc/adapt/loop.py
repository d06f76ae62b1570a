"""Solve, estimate, refine: until the estimate meets the tolerance, or cannot.

A fixed mesh is one round of the same loop, and is judged only on demand.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Generic, TypeVar

import numpy as np

from ..parallel.communicator import Communicator
from ..problem.data.sampling import Samples
from ..problem.materials import MOST_CONTRAST
from ..quadrature.gauss import Gauss, gauss
from ..quadrature.panels import LONGEST, Panels, cell_nodes
from ..spaces.cells import Cells
from ..spaces.mesh import Mesh
from ..spaces.splines import SplineBasis
from ..system.boundary_quadrature import FULL_ACCURACY, BoundaryQuadrature
from ..system.equations import Equations, Precision
from ..system.run import Run
from ..system.solved import Solved
from .corners import Corners
from .cutoff import cut_off
from .demand import Demand
from .goal import Goal, Verdict
from .hp_mesh import HpMesh
from .refinement import Refiner
from .request import Request

T = TypeVar("T")
Method = Callable[[BoundaryQuadrature, Samples], Solved]
_FAR_FIELD = "the field falls too slowly along the infinite shapes"
_FAR_OFF = "the coordinates have no more digits; small shapes and gaps keep more near the origin"
_GMRES = 30  # times rounding, where its residual stalls on a system with both densities
_MOST_ROUNDS = 60
_CORRECTED_FROM = 1e3  # contrast, at which rounding in the matrix starts to show in the results
_RESIDUAL_MODES = 1  # beyond a fixed mesh's, since at a corner the residual's modes fall slowly
# The estimate must halve within this many rounds, or before the mesh has grown this many times.
_PATIENCE, _GROWTH = 10, 12


@dataclass(frozen=True, eq=False)
class Round(Generic[T]):
    """One solve, with the highest `degree` in it.

    Attributes:
        verdict: None on a fixed mesh.
        reason: why the loop stopped short of the tolerance, or "".
    """

    goal: Goal[T]
    solved: Solved
    samples: Samples
    degree: int
    verdict: Verdict[T] | None = None
    reason: str = ""

    def judged(self, communicator: Communicator) -> Verdict[T]:
        """The verdict, made now if there is none yet. Collective."""
        if self.verdict:
            return self.verdict
        verdict = self.goal.judge(self.solved, self.samples, 1.0, communicator)
        return replace(verdict, estimate=verdict.estimate + verdict.coordinates)


def solve_for(goal: Goal[T], request: Request, run: Run, method: Method | None = None) -> Round[T]:
    """The last round, or the best one if the tolerance is missed. Collective.

    On a fixed mesh, another `method` may stand in for the symmetric Galerkin equations.
    """
    if request.tolerance is None:
        return _on_fixed_mesh(goal, request, run, method)
    tolerance, communicator = request.tolerance, run.communicator
    demand = goal.demand(tolerance)
    if request.degree is not None:
        demand = replace(demand, first_degree=request.degree, highest_degree=request.degree)
    goal.domain = cut_off(goal.domain, tolerance, demand.view)
    cut_error = goal.domain.cutoff.error if goal.domain.cutoff else 0.0
    hp, samples = _first_mesh(goal, demand, tolerance, communicator)
    refiner = Refiner(demand.highest_degree, demand.reach * goal.domain.boundary.diameter)
    history: list[tuple[float, int]] = []
    basis, least = hp.basis(goal.domain.cuts), np.inf
    while True:
        with communicator.phase("weights"):
            grid, precision = _quadrature(goal, samples, demand)
        solved = Equations(grid, basis, run, precision).solve(samples.values)
        with communicator.phase("estimate"), np.errstate(all="ignore"):  # a failed solve is NaN
            verdict = goal.judge(solved, samples, tolerance, communicator)
        inherent = cut_error + verdict.coordinates
        verdict = replace(verdict, estimate=verdict.estimate + inherent)
        latest = Round(goal, solved, samples, basis.degree, verdict)
        if solved.failure or verdict.estimate <= tolerance:
            return latest
        if not history or verdict.estimate < least:
            best, least = latest, verdict.estimate
        if inherent > tolerance and verdict.estimate < 2 * inherent:
            return replace(best, reason=_FAR_FIELD if cut_error > verdict.coordinates else _FAR_OFF)
        cells = samples.cells
        history.append((least, len(cells)))
        run.report(f"round {len(history)}: estimated error {verdict.estimate:.1e}")
        sizes = np.add.reduceat(cells.size, cells.heads)
        finer = refiner.refine(hp, sizes, verdict.indicators.by_element(cells.heads))
        if finer is hp:
            return replace(best, reason="rounding errors are as large as the remaining error")
        if _stalled(history, len(finer.mesh)):
            return replace(
                best, reason="refinement no longer helps; the data may be noisy or unbounded"
            )
        basis = finer.basis(goal.domain.cuts)
        if basis.used(np.ones(len(basis.counts), bool), False).sum() > run.settings.max_dofs:
            return replace(
                best, reason=f"the next mesh exceeds -igabem_max_dofs {run.settings.max_dofs}"
            )
        with communicator.phase("rhs"):
            samples = goal.sample(Cells.of(finer.mesh, cells.shape), _rule(finer), tolerance)
        hp = finer


def _first_mesh(
    goal: Goal[T], demand: Demand, tolerance: float, communicator: Communicator
) -> tuple[HpMesh, Samples]:
    with communicator.phase("rhs"):
        plain = goal.prepare(True)
    with communicator.phase("weights"):
        boundary = goal.domain.boundary
        spans = Cells.of(Mesh.of_spans(boundary, boundary.continuity))
        corners = Corners.of(goal.domain, plain, demand.highest_degree, demand.residual)
        hp = HpMesh.first(goal.domain, spans, corners, demand)
        cells = Cells.of(hp.mesh, spans.shape)
    with communicator.phase("rhs"):
        samples = goal.sample(cells, _rule(hp), tolerance)
        if (finer := hp.following(cells, samples.cells)) is not hp:
            samples = goal.sample(Cells.of(finer.mesh, spans.shape), _rule(hp), tolerance)
    return finer, samples


def _rule(hp: HpMesh) -> Gauss:
    return gauss(cell_nodes(int(hp.degrees.max()) + _RESIDUAL_MODES))


def _quadrature(
    goal: Goal[T], samples: Samples, demand: Demand
) -> tuple[BoundaryQuadrature, Precision]:
    cells, degree = samples.cells, demand.highest_degree
    panels = Panels(cells, samples.values.shape[-1], LONGEST // (degree + 1) if degree < 4 else 1)
    # Across a thin gap large charges cancel, and their errors do not.
    crowding = float((cells.size / panels.clearance).max())
    contrast = goal.domain.contrast  # which multiplies the errors in the stronger material
    if goal.domain.films is not None and goal.domain.traced.all():  # as does a weak film
        conductance = goal.domain.film[cells.span] @ cells.size / goal.domain.face_coefficient.min()
        contrast = min(contrast / min(conductance, 1), MOST_CONTRAST)
    quadrature = max(demand.quadrature / (crowding * contrast), FULL_ACCURACY)
    grid = BoundaryQuadrature(goal.domain, panels, quadrature)
    # Equations are scaled by √k, and so are their right-hand sides where there are data.
    k, domain = grid.coefficient[:, 0], goal.domain
    loaded = (
        (grid.curve < len(domain.curves))
        | grid.outside[:, 0]
        | (domain.face_source != 0)[grid.face]
    )
    spread = np.sqrt(contrast * k.max(where=loaded, initial=k.min()) / k.min())
    algebra = demand.algebra / (max(crowding, grid.slenderness.max()) * spread)
    # Behind a strong film the load h a outweighs the others by the cell's Biot number.
    biot = max(float((grid.film[:, 0] * cells.size / k).max()), 1)
    algebra, contrast = algebra / biot, max(contrast, min(biot, MOST_CONTRAST))
    # Rounding in the matrix, times the contrast, limits what one solve gains.
    algebra, floor = max(algebra, FULL_ACCURACY), FULL_ACCURACY * contrast
    floor *= _GMRES if goal.domain.boundary.regions is not None and goal.domain.traced.any() else 1
    solves = np.ceil(np.log(algebra) / np.log(floor)) if contrast > _CORRECTED_FROM else 1
    shortfall = min(algebra / floor**solves, 1)
    return grid, Precision(algebra, max(algebra, floor), int(solves) - 1, shortfall)


def _stalled(history: list[tuple[float, int]], elements: int) -> bool:
    """From each round's least estimate so far and its cells."""
    since = next((k for k, (error, _) in enumerate(history) if error < 2 * history[-1][0]), 0)
    grown = elements > _GROWTH * max(history[since][1], 500)
    rounds = len(history) - since
    return rounds > _PATIENCE or (grown and rounds > 3) or len(history) == _MOST_ROUNDS


def _on_fixed_mesh(goal: Goal[T], request: Request, run: Run, method: Method | None) -> Round[T]:
    degree, domain, communicator = request.fixed_degree, goal.domain, run.communicator
    mesh, nodes = request.mesh(domain.boundary, domain.traced), cell_nodes(degree)
    run.mat_type(len(mesh), len(mesh))  # refuses a hopeless dense matrix at once
    with communicator.phase("weights"):
        cells = Cells.of(mesh)
    with communicator.phase("rhs"):
        goal.prepare(False)
        samples = goal.sample(cells, gauss(nodes), None)
    with communicator.phase("weights"):
        grid = BoundaryQuadrature(domain, Panels(samples.cells, nodes))
    if method:
        return Round(goal, method(grid, samples), samples, degree)
    with communicator.phase("weights"):  # cells that only the data need would slow the matrix
        panels = Panels(cells, nodes) if len(cells) < len(samples.cells) else None
        basis = SplineBasis(mesh, degree, domain.cuts)
    solved = Equations(grid, basis, run, Precision(), panels).solve(samples.values)
    return Round(goal, solved, samples, degree)
