"""From boundary conditions to a solution."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from ..adapt.charges import charges_of
from ..adapt.estimator import pointwise_errors, residuals, rounding
from ..adapt.loop import Round, adapt, degree_for, first_cells
from ..adapt.refinement import Refiner
from ..adapt.request import Request
from ..api.solution import Solution
from ..errors import ConvergenceError, InputError
from ..geometry.build import build_boundary
from ..geometry.checks import as_integer
from ..linalg.communicator import Communicator
from ..model.conditions import Condition, Neumann
from ..model.densities import BoundaryQuadrature
from ..model.domain import Domain
from ..model.equations import Equations, Solved
from ..model.infinity import regularity
from ..model.paper_equations import solve_classic
from ..model.run import Progress, Run, checked_choice
from ..model.sampling import REACH, Sampler
from ..quadrature.gauss import gauss
from ..quadrature.panels import Panels, cell_nodes
from ..spaces.cells import Cells
from ..spaces.meshing import span_mesh

_FIXED_RTOL = 1e-15  # a first-kind equation amplifies the residual by 1/h


def solve(
    conditions: Condition | Iterable[Condition],
    domain: str = "interior",
    *,
    infinity: str = "bounded",
    tolerance: float | None = None,
    degree: int | None = None,
    elements: int | Iterable[int] | None = None,
    knots: Any = None,
    assembly: str | None = None,
    n_ref: int | None = None,
    element_rules: tuple[int, int, int] = (32, 32, 63),
    mat_type: str | None = None,
    preconditioner: str | None = None,
    comm: Any = None,
    options_prefix: str = "",
    progress: Progress | None = None,
) -> Solution:
    """Solve the Laplace equation. Collective on `comm`.

    Args:
        conditions: one `Dirichlet` or `Neumann`, or several; their curves are the boundary.
        domain: "interior", inside the outer loop and outside its holes, or "exterior".
        infinity: for an exterior potential, "bounded", or "logarithmic": a multiple of ln r
            plus a part that decays.
        tolerance: refine the mesh until `Solution.error_estimate` is below this. It is 1e-8
            if there is no mesh.
        degree: of the density, 0 to 8. By default 2 on a fixed mesh, else chosen by tolerance.
        elements: a fixed mesh of this many elements on each curve, or a number a curve.
        knots: a fixed mesh on one curve, as a knot vector in its parameter.
        assembly: "symmetric"; or on a fixed mesh of one smooth curve "paper", "element" or
            "collocation".
        n_ref: the refinement of the exactness space of "paper" and "collocation".
        element_rules: the points of the Gauss, product and double-exponential rules of "element".
        mat_type: "auto", "dense", "shell" or "fast".
        preconditioner: "auto", "jacobi" or "multilevel".
        comm: a PETSc or mpi4py communicator; by default PETSc's world.
        options_prefix: of PETSc's options and ours, which override the arguments.
        progress: a function that gets a line of text now and then.

    Raises:
        InputError: if the curves, the data or an argument cannot be used.
        ConvergenceError: if the tolerance is missed; its `result` is the solution reached.
    """
    run = Run(
        comm, options_prefix, progress, assembly=assembly, mat_type=mat_type, pc_type=preconditioner
    )
    with run.communicator.together():
        request = Request.of(tolerance, degree, elements, knots, run.settings.assembly)
        if n_ref is not None:
            as_integer(n_ref, "n_ref", 1, 1000)
        by_curve = [(c, curve) for c in _as_conditions(conditions) for curve in c.curves]
        exterior = checked_choice("domain", domain, ("interior", "exterior")) == "exterior"
        growing = checked_choice("infinity", infinity, ("bounded", "logarithmic")) != "bounded"
        if growing and not exterior:
            raise InputError('infinity="logarithmic" needs domain="exterior"')
        given, curves = zip(*by_curve, strict=True)
        neumann = np.array([isinstance(condition, Neumann) for condition in given])
        region = Domain(curves, build_boundary(curves, exterior), neumann, growing).arranged()
    return solve_on(region, given, request, run, n_ref=n_ref, rules=element_rules)


def solve_on(
    domain: Domain, given: tuple[Condition, ...], request: Request, run: Run, **rules: Any
) -> Solution:
    """The solution for one condition a curve; `rules` are those of a classic assembly."""
    if request.tolerance is None:
        solved, estimate, reason = _on_fixed_mesh(domain, given, request, run, rules), None, ""
        degree = request.fixed_degree
        if domain.logarithmic and not solved.failure:
            _refuse_capacity_one(domain, solved, run)
    else:
        degree = degree_for(request.tolerance) if request.degree is None else request.degree
        last, reason = _adaptively(domain, given, request.tolerance, degree, run)
        solved, estimate = last.result, last.estimate

    def on_demand() -> float:
        residual = residuals(solved, Communicator())
        return float(pointwise_errors(solved.layers, residual, 0 * residual, degree).max())

    converged = not (reason or solved.failure)
    solution = Solution(
        replace(solved, known=None),
        degree,
        estimate,
        converged,
        run.communicator.size,
        *run.times(),
    )
    if not converged:
        raise shortfall(solved.failure, reason, request.tolerance, estimate, solution)
    return solution


def shortfall(
    failure: str, reason: str, tolerance: float | None, estimate: float | None, result: Any
) -> ConvergenceError:
    """The error for a failed linear solve, or else for a missed tolerance."""
    if failure:
        return ConvergenceError(
            f"the linear solver did not converge ({failure}) in {result.iterations} iterations "
            f"on {result.dofs:,} unknowns; raise -ksp_max_it or -ksp_rtol, leave -ksp_type and "
            "-pc_type at their defaults, or solve directly with -ksp_type preonly -pc_type lu",
            result,
        )
    return ConvergenceError(
        f"the tolerance {tolerance:g} was not met: the estimated error is {estimate:.2g} with "
        f"{result.dofs:,} unknowns, and {reason}. Ask for a larger tolerance",
        result,
    )


def _on_fixed_mesh(
    domain: Domain, given: tuple[Condition, ...], request: Request, run: Run, rules: dict[str, Any]
) -> Solved:
    degree, communicator = request.fixed_degree, run.communicator
    mesh, nodes = request.mesh(domain.boundary, domain.neumann), cell_nodes(degree)
    run.mat_type(len(mesh), len(mesh))  # refuses a hopeless dense matrix at once
    with communicator.phase("weights"):
        cells = Cells.of(mesh)
    with communicator.phase("rhs"):
        samples = Sampler(domain.boundary, given, gauss(nodes), communicator).resolve(cells, None)
    with communicator.phase("weights"):
        grid = BoundaryQuadrature(domain, Panels(samples.cells, nodes))
    if run.settings.assembly != "symmetric":
        return solve_classic(grid, samples.values, given[0], degree, run, **rules)
    with communicator.phase("weights"):  # cells that only the data need would slow the matrix
        panels = Panels(cells, nodes) if len(cells) < len(samples.cells) else None
    with Equations(grid, degree, run, _FIXED_RTOL, plain=True, panels=panels) as equations:
        return equations.solve(samples.values)


def _refuse_capacity_one(domain: Domain, solved: Solved, run: Run) -> None:
    """A coarse mesh moves the capacity off 1, and would answer a problem that has no answer."""
    if abs(regularity(domain, solved.response)) < 0.02 and not domain.neumann.any():
        sheets = build_boundary(domain.curves, False, thin=True)
        alone = replace(domain, boundary=sheets, logarithmic=False)
        one = np.zeros(len(domain.curves), int)
        regularity(
            domain, charges_of(alone, one, Request(1e-8, None, None, None), run).matrix[0, 0]
        )


def _adaptively(
    domain: Domain, given: tuple[Condition, ...], tolerance: float, degree: int, run: Run
) -> tuple[Round[Solved], str]:
    communicator, nodes = run.communicator, cell_nodes(degree)
    sampler = Sampler(domain.boundary, given, gauss(nodes), communicator)
    with communicator.phase("rhs"):
        cells = Cells.of(span_mesh(domain.boundary, degree, domain.neumann))
        if sampler.split_at_singularities(cells):
            domain = replace(domain, boundary=sampler.boundary)
            cells = Cells.of(span_mesh(domain.boundary, degree, domain.neumann))
        cells = first_cells(sampler.resolve(cells, tolerance).cells)

    def one_round(cells: Cells) -> Round[Solved]:
        with communicator.phase("rhs"):
            samples = sampler.resolve(cells, tolerance)
        cells = samples.cells
        with communicator.phase("weights"):
            grid = BoundaryQuadrature(domain, Panels(cells, nodes))
        rtol = max(1e-4 * tolerance / grid.slenderness, _FIXED_RTOL)
        with Equations(grid, degree, run, rtol) as equations:
            solved = equations.solve(samples.values)
        with communicator.phase("estimate"):
            length = np.where(grid.neumann, cells.size / 2, 1)  # turns a flux into a potential
            residual, noise = residuals(solved, communicator), samples.noise * length
            residual += np.maximum(samples.error * length - noise, 0)
            errors = pointwise_errors(solved.layers, residual, noise, degree)
            excess = errors / (tolerance / 2) * (residual > rounding(solved.layers, noise))
        return Round(solved, cells, float(errors.max()), residual, excess, solved.failure)

    refiner = Refiner(domain.boundary, degree, REACH * domain.boundary.diameter)
    return adapt(cells, refiner, tolerance, one_round, run)


def _as_conditions(conditions: Any) -> list[Condition]:
    listed = list(conditions) if isinstance(conditions, Iterable) else [conditions]
    if not listed or not all(isinstance(condition, Condition) for condition in listed):
        raise InputError(
            "expected Dirichlet(curves, data), Neumann(curves, data) or a list of them; "
            f"got {conditions!r:.80}"
        )
    return listed
