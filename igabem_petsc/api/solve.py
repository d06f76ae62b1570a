"""From boundary conditions to a solution."""

from __future__ import annotations

import warnings
from collections.abc import Iterable
from typing import Any

from ..adapt.discretisation import Level
from ..adapt.energy import Energy
from ..adapt.loop import Method, galerkin, solve_for
from ..adapt.welding import first_weld
from ..adapt.pointwise import Pointwise
from ..adapt.request import DEFAULT_TOLERANCE, Request
from ..errors import ConvergenceError, InputError
from ..parallel.communicator import Communicator
from ..problem.conditions.condition import Condition
from ..problem.domain import Domain
from ..problem.doubts import doubts
from ..problem.materials import Material, as_materials
from ..problem.sources import Source, as_sources
from ..problem.statement import Statement
from ..results.harmonic import SolveReport
from ..system.infinity import capacity_margin
from ..system.paper_equations import solve_by_paper
from ..system.run import Progress, Run
from ..system.solved import Solved
from ..validation import as_choice, as_integer, as_pair, as_tuple
from .solution import Solution

_NEAR_CAPACITY_ONE = 0.02  # the margin within which a coarse mesh could hide a capacity of 1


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
        conditions: one or several of `Dirichlet`, `Neumann`, `Flux`, `Robin`, `Floating`,
            `Periodic` and `Contact`; their curves are the boundary.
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
            The outlines of materials take the largest of those.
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

    Returns:
        The `Solution`.

    Raises:
        InputError: if the curves, the data or an argument cannot be used.
        ConvergenceError: if the tolerance is missed; its `result` is the solution reached.

    Example:
        >>> walls = [ig.Dirichlet(ig.circle(), 1), ig.Dirichlet(ig.circle(radius=2), 0)]
        >>> print(f"{ig.solve(walls, tolerance=1e-10).flux(0):.9f}")  # 2π / ln 2
        9.064720284
    """
    run = Run(
        comm, options_prefix, progress, assembly=assembly, mat_type=mat_type, pc_type=preconditioner
    )
    with run.communicator.together():
        request = Request.of(tolerance, degree, elements, knots, run.settings.assembly)
        if n_ref is not None:
            as_integer(n_ref, "n_ref", 1, 1000)
        statement = _statement(conditions, domain, infinity, materials, sources, applied_gradient)
        arranged = statement.domain(first_weld(statement, request.tolerance))
    warn_of_doubts(arranged, side_stated=domain is not None)

    def by_paper(level: Level, run: Run) -> Solved:
        rules = {"n_ref": n_ref, "rules": element_rules}
        return solve_by_paper(level.nodes, level.samples.values, level.basis.degree, run, **rules)

    symmetric = run.settings.assembly == "symmetric"
    return solve_on(statement, arranged, request, run, galerkin if symmetric else by_paper)


def _statement(
    conditions: Any, domain: Any, infinity: Any, materials: Any, sources: Any, gradient: Any
) -> Statement:
    """The problem that these arguments of `solve` state, with their types checked."""
    expected = "Dirichlet(curves, data), Neumann(curves, data) or a list of them"
    listed = as_tuple(conditions, Condition, expected)
    if not listed and materials is None:
        raise InputError(f"expected {expected}; got {conditions!r:.80}")
    side = as_choice("interior" if domain is None else domain, "domain", ("interior", "exterior"))
    logarithmic = as_choice(infinity, "infinity", ("bounded", "logarithmic")) == "logarithmic"
    if logarithmic and side == "interior":
        raise InputError('infinity="logarithmic" needs domain="exterior"')
    curves, by_curve, names = Statement.by_curve(listed)
    return Statement(
        curves=curves,
        conditions=by_curve,
        names=names,
        exterior=side == "exterior",
        logarithmic=logarithmic,
        materials=as_materials(materials),
        sources=as_sources(sources),
        gradient=0 if gradient is None else complex(*as_pair(gradient, "applied_gradient")),
    )


def warn_of_doubts(domain: Domain, side_stated: bool = True) -> None:
    """Issue the warnings of `doubts`, at the line that called the public function."""
    for text in doubts(domain, side_stated):
        warnings.warn(text, stacklevel=3)


def solve_on(
    statement: Statement, domain: Domain, request: Request, run: Run, method: Method = galerkin
) -> Solution:
    """The solution of a statement, from its first `domain`, by the `method` of `solve_for`. Collective."""
    last = solve_for(Pointwise(domain, run.communicator), request, run, method, statement.domain)
    solved = last.solved
    if request.tolerance is None and domain.logarithmic and not solved.failure:
        _refuse_capacity_one(domain, solved, run)
    estimate = last.verdict.estimate if last.verdict else None
    seconds, timings = run.times()
    report = SolveReport(
        degree=last.degree,
        dofs=solved.dofs,
        iterations=solved.iterations,
        converged=not (last.reason or solved.failure),
        ranks=run.communicator.size,
        seconds=seconds,
        timings=timings,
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
    """The error for a linear solve's `failure`, or else for a tolerance missed for a `reason`.

    `result` is what was reached, with its `estimate`.
    """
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
    """Raise InputError if the curves have logarithmic capacity 1, whatever the mesh made of it.

    A coarse mesh moves the capacity off 1, and would answer a problem that has no answer.
    """
    margin = capacity_margin(domain, solved.response)
    if abs(margin) < _NEAR_CAPACITY_ONE and not (domain.trace_unknown.any() or domain.floating):
        alone = Statement.of_capacity(domain.curves)
        last = solve_for(Energy(alone.domain(), alone.conductors), Request(DEFAULT_TOLERANCE), run)
        capacity_margin(last.goal.domain, last.judged(run.communicator).result[0, 0])
