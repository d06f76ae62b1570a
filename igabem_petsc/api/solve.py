"""From boundary conditions to a solution."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from ..adapt.energy import Energy
from ..adapt.loop import solve_for
from ..adapt.pointwise import Pointwise
from ..adapt.request import Request
from ..errors import ContactError, ConvergenceError, InputError
from ..geometry.arrangement.build import build_boundary
from ..io.outline import box_of, distances
from ..parallel.communicator import Communicator
from ..problem.conditions.condition import Condition
from ..problem.data.sampling import Samples
from ..problem.domain import Domain
from ..problem.materials import Material, as_materials
from ..problem.sources import Source, as_sources
from ..problem.statement import Statement
from ..results.harmonic import Report
from ..system.boundary_quadrature import BoundaryQuadrature
from ..system.infinity import regularity
from ..system.paper_equations import solve_by_paper
from ..system.parts import linked_faces
from ..system.run import Progress, Run
from ..system.solved import Solved
from ..validation import as_choice, as_integer, as_pair
from .solution import Solution


def solve(
    conditions: Condition | Iterable[Condition],
    domain: str | None = None,
    *,
    infinity: str = "bounded",
    materials: Material | Iterable[Material] | None = None,
    sources: Source | Iterable[Source] | None = None,
    applied_gradient: Any = None,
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
    """Solve -∇·(k∇u) = f; by default, the Laplace equation. Collective on `comm`.

    Args:
        conditions: one or several of `Dirichlet`, `Neumann`, `Flux`, `Robin`, `Floating` and
            `Periodic`; their curves are the boundary.
        domain: "interior", the default, inside the outer loop and outside its holes; or
            "exterior".
        infinity: for an exterior potential, "bounded", or "logarithmic": a multiple of ln r
            plus a part that decays.
        materials: they fill the domain with k and f; a later one covers an earlier one.
        sources: point sources.
        applied_gradient: (gx, gy), which ∇u is far away, or on average over a periodic cell.
        tolerance: refine the mesh until `Solution.error_estimate` is below this. It is 1e-8
            if there is no mesh.
        degree: of the density, 0 to 8. By default 2 on a fixed mesh, else each element gets
            the degree that it needs.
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
        listed = _as_conditions(conditions, materials is not None)
        by_curve = [(c, curve) for c in listed for curve in c.curves]
        exterior = (
            as_choice("interior" if domain is None else domain, "domain", ("interior", "exterior"))
            == "exterior"
        )
        growing = as_choice(infinity, "infinity", ("bounded", "logarithmic")) != "bounded"
        if growing and not exterior:
            raise InputError('infinity="logarithmic" needs domain="exterior"')
        given, curves = tuple(c for c, _ in by_curve), tuple(curve for _, curve in by_curve)
        names = tuple(curve.name or f"curve {k + 1}" for k, curve in enumerate(curves))
        gradient = (
            (0, 0) if applied_gradient is None else as_pair(applied_gradient, "applied_gradient")
        )
        statement = Statement(
            curves,
            given,
            names,
            as_materials(materials),
            exterior,
            growing,
            None,
            *as_sources(sources),
            complex(*gradient),
        )

        def plain() -> Domain:
            kinds = tuple(map(type, given))
            return Domain(curves, build_boundary(curves, exterior), kinds, growing).arranged()

        region = domain_of(statement, request, plain)
    if domain is None and _only_separate_loops(region):
        warnings.warn(
            "these curves are separate loops, so each was solved on its inside alone; for the "
            'field between them give domain="exterior", or else domain="interior"',
            stacklevel=2,
        )
    return solve_on(region, given, request, run, n_ref=n_ref, rules=element_rules)


def _only_separate_loops(domain: Domain) -> bool:
    boundary = domain.boundary
    if boundary.regions is not None:
        # Parts that lie within another, as the inside of a tube does, are meant.
        part = linked_faces(domain)[boundary.face]
        boxes = [box_of(boundary.points[part == k]) for k in np.unique(part)]
        largest = max(boxes, key=lambda box: abs(box[1] - box[0]))
        return not domain.cutoff and bool(distances(np.array(boxes), largest).any())
    return np.count_nonzero((boundary.parents < 0) & (boundary.sides != 0)) > 1


def domain_of(
    statement: Statement, request: Request, plain: Callable[[], Domain], keep_shielded: bool = True
) -> Domain:
    """The `plain` one, of loops and slits that do not touch, if that will do; else regions."""
    if not (reason := statement.needs_regions):
        try:
            return plain()
        except ContactError:
            if request.tolerance is None:
                raise
    elif request.tolerance is None:
        raise InputError(f"{reason} need an adaptive mesh; give a tolerance, not elements or knots")
    return statement.domain(keep_shielded)


def solve_on(
    domain: Domain, given: tuple[Condition, ...], request: Request, run: Run, **rules: Any
) -> Solution:
    """The solution for one condition a curve; `rules` are those of the paper's assemblies."""

    def by_paper(grid: BoundaryQuadrature, samples: Samples) -> Solved:
        return solve_by_paper(grid, samples.values, given[0], request.fixed_degree, run, **rules)

    method = None if run.settings.assembly == "symmetric" else by_paper
    last = solve_for(Pointwise(domain, given, run.communicator), request, run, method)
    solved = last.solved
    if request.tolerance is None and domain.logarithmic and not solved.failure:
        _refuse_capacity_one(domain, solved, run)
    estimate = last.verdict.estimate if last.verdict else None
    report = Report(
        last.degree,
        solved.dofs,
        solved.iterations,
        not (last.reason or solved.failure),
        run.communicator.size,
        *run.times(),
    )
    solution = Solution(
        solved.densities(),
        report,
        (lambda: last.judged(Communicator()).estimate) if estimate is None else estimate,
    )
    if not solution.converged:
        raise shortfall(solved.failure, last.reason, request.tolerance, estimate, solution)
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


def _refuse_capacity_one(domain: Domain, solved: Solved, run: Run) -> None:
    """A coarse mesh moves the capacity off 1, and would answer a problem that has no answer."""
    if abs(regularity(domain, solved.response)) < 0.02 and not domain.traced.any():
        sheets = build_boundary(domain.curves, False, thin=True)
        alone = replace(domain, boundary=sheets, logarithmic=False)
        one = np.zeros(len(domain.curves), int)
        last = solve_for(Energy(alone, one), Request(1e-8, None, None, None), run)
        regularity(domain, last.judged(run.communicator).result[0, 0])


def _as_conditions(conditions: Any, may_be_empty: bool) -> list[Condition]:
    listed = list(conditions) if isinstance(conditions, Iterable) else [conditions]
    if not (listed or may_be_empty) or not all(
        isinstance(condition, Condition) for condition in listed
    ):
        raise InputError(
            "expected Dirichlet(curves, data), Neumann(curves, data) or a list of them; "
            f"got {conditions!r:.80}"
        )
    return listed
