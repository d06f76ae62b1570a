"""From boundary conditions to a solution."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cache, partial
from inspect import signature
from typing import Any, NamedTuple

import numpy as np

from ..adapt.cases import Cases
from ..adapt.discretisation import Level
from ..adapt.energy import Energy
from ..adapt.loop import Method, galerkin, solve_for
from ..adapt.request import DEFAULT_TOLERANCE, Request
from ..adapt.welding import first_weld
from ..errors import ConvergenceError, InputError
from ..io.physics import as_physics
from ..paper import ELEMENT_RULES
from ..parallel.communicator import Communicator
from ..problem.conditions.condition import Condition
from ..problem.domain import Domain
from ..problem.doubts import doubts
from ..problem.materials import Material, as_materials
from ..problem.physics.inputs import in_solver_units, physics_warnings, scaled_conditions
from ..problem.revolution import without_rounding
from ..problem.sources import Source, as_sources
from ..problem.statement import Statement
from ..results.harmonic import SolveReport
from ..system.infinity import capacity_margin
from ..system.paper_equations import solve_by_paper, unused_settings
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
    axisymmetric: bool = False,
    physics: str | None = None,
    units: str | None = None,
    tolerance: float | None = None,
    degree: int | None = None,
    elements: int | Iterable[int] | None = None,
    knots: Any = None,
    assembly: str | None = None,
    n_ref: int | None = None,
    element_rules: tuple[int, int, int] = ELEMENT_RULES,
    mat_type: str | None = None,
    preconditioner: str | None = None,
    comm: Any = None,
    options_prefix: str = "",
    progress: Progress | None = None,
    aim: float | None = None,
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
        axisymmetric: whether the curves are the section of a body of revolution. Then x ≥ 0 is the
            radius, and the axis x = 0 closes the curves that end on it. Sources are rings, results
            are for the whole body, and outside u tends to 0.
        physics: "electrostatics", "heat", "current" or "magnetostatics". Lengths are then in
            `units`, and all other values and all results in SI. Without it, numbers are taken as
            they stand.
        units: of length, such as "mm". With a `physics` it is "m" by default.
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
        aim: a finer tolerance to refine toward, as for a peak field. It is no error to miss it.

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
    options = {name: value for name, value in locals().items() if name != "conditions"}
    return _solve_cases([conditions], _Arguments(**options), several=False)[0]


def solve_many(
    cases: Iterable[Condition | Iterable[Condition]], domain: str | None = None, **options: Any
) -> list[Solution]:
    """Solve one problem for several sets of boundary data, with one assembly. Collective.

    Args:
        cases: for each solution, the `conditions` of `solve`. All must have the same curves in the
            same order, with conditions that differ only in their data.
        domain, options: the other arguments of `solve`, which all cases share.

    Returns:
        A `Solution` for each case. They share one mesh, on which each meets the tolerance.

    Raises:
        ConvergenceError: as `solve` does; its `result` is the list.

    Example:
        >>> disc = ig.circle()
        >>> powers = [lambda x, y, n=n: ((x + 1j * y) ** n).real for n in (1, 2, 3)]
        >>> solutions = ig.solve_many([ig.Dirichlet(disc, data) for data in powers])
        >>> print([round(float(solution.potential((0.5, 0))), 6) for solution in solutions])
        [0.5, 0.25, 0.125]
    """
    if not np.iterable(cases) or not (listed := list(cases)):
        raise InputError(f"cases must be a list with the conditions of each; got {cases!r:.80}")
    arguments = signature(solve).bind(None, domain, **options)
    arguments.apply_defaults()
    del arguments.arguments["conditions"]
    return _solve_cases(listed, _Arguments(**arguments.arguments), several=True)


class _Arguments(NamedTuple):
    """Those of `solve` that all cases share, as the user gave them."""

    domain: str | None
    infinity: str
    materials: Any
    sources: Any
    applied_gradient: Any
    axisymmetric: bool
    physics: str | None
    units: str | None
    tolerance: float | None
    degree: int | None
    elements: int | Iterable[int] | None
    knots: Any
    assembly: str | None
    n_ref: int | None
    element_rules: tuple[int, int, int]
    mat_type: str | None
    preconditioner: str | None
    comm: Any
    options_prefix: str
    progress: Progress | None
    aim: float | None


def _solve_cases(cases: list[Any], given: _Arguments, several: bool) -> list[Solution]:
    """The solutions for the conditions of each case. `several` is as in `solve_on`."""
    run = Run(
        given.comm,
        given.options_prefix,
        given.progress,
        assembly=given.assembly,
        mat_type=given.mat_type,
        pc_type=given.preconditioner,
    )
    symmetric = run.settings.assembly == "symmetric"
    with run.communicator.together():
        mesh = given.tolerance, given.degree, given.elements, given.knots
        request = Request.of(*mesh, assembly=run.settings.assembly).aiming_at(given.aim)
        if given.n_ref is not None:
            as_integer(given.n_ref, "n_ref", 1, 1000)
        if given.axisymmetric and not symmetric:
            raise InputError('the paper\'s assemblies are for the plane; use assembly="symmetric"')
        if len(cases) > 1 and not symmetric:
            raise InputError('several cases need assembly="symmetric"; or solve them one by one')
        statements = [field_statement(given._asdict() | {"conditions": cases[0]})]
        for conditions in cases[1:]:
            scaled = scaled_conditions(as_conditions(conditions), statements[0].physics)
            statements.append(statements[0].with_conditions(scaled))
        common = Statement.common(statements)
        domain = common.domain(first_weld(common, request.aimed.tolerance))
    by_case = [statement.conditions for statement in statements]
    texts = _common_doubts(domain, by_case, side_stated=given.domain is not None)
    texts += dict.fromkeys(text for case in statements for text in physics_warnings(case, domain))
    texts += unused_settings(run.settings.assembly, given.n_ref, given.element_rules)
    if common.logarithmic and not domain.logarithmic:
        texts.append(
            'infinity="logarithmic" is not used, because an infinite curve holds the potential '
            "far away; leave it out"
        )
    for text in texts:
        warnings.warn(text, stacklevel=3)

    def by_paper(level: Level, run: Run) -> Solved:
        rules = {"n_ref": given.n_ref, "rules": given.element_rules}
        return solve_by_paper(level.nodes, level.samples.values, level.basis.degree, run, **rules)

    method = galerkin if symmetric else by_paper
    return solve_on(common, domain, by_case, request, run, method, several=several)


def _common_doubts(
    domain: Domain, cases: Sequence[Sequence[Condition]], side_stated: bool
) -> list[str]:
    """The warnings that hold for every case; the `domain` has the conditions of the first."""
    found = doubts(domain, side_stated)
    for conditions in cases[1:] if found else ():
        of_outlines = domain.conditions[len(conditions) :]
        also = doubts(replace(domain, conditions=(*conditions, *of_outlines)), side_stated)
        found = {kind: text for kind, text in found.items() if kind in also}
    return [*domain.boundary.warnings, *found.values()]


def as_conditions(conditions: Any) -> tuple[Condition, ...]:
    """The user's argument, which is one condition or several, as a tuple."""
    expected = "Dirichlet(curves, data), Neumann(curves, data) or a list of them"
    return as_tuple(conditions, Condition, expected)


def field_statement(arguments: Mapping[str, Any]) -> Statement:
    """The problem that the `arguments` of `solve` state, from "conditions" to "units"."""
    listed = as_conditions(arguments["conditions"])
    side = "interior" if arguments["domain"] is None else arguments["domain"]
    exterior = as_choice(side, "domain", ("interior", "exterior")) == "exterior"
    infinity = as_choice(arguments["infinity"], "infinity", ("bounded", "logarithmic"))
    if infinity == "logarithmic" and not exterior:
        raise InputError('infinity="logarithmic" needs domain="exterior"')
    gradient = arguments["applied_gradient"]
    curves, by_curve, names = Statement.by_curve(listed)
    statement = Statement(
        curves=curves,
        conditions=by_curve,
        names=names,
        exterior=exterior,
        logarithmic=infinity == "logarithmic",
        materials=as_materials(arguments["materials"]),
        sources=as_sources(arguments["sources"]),
        gradient=0 if gradient is None else complex(*as_pair(gradient, "applied_gradient")),
        physics=as_physics(arguments["physics"], arguments["units"], arguments["axisymmetric"]),
    )
    if statement.axisymmetric:
        along, sources = without_rounding(complex(statement.gradient), statement.sources, curves)
        statement = replace(statement, gradient=along, sources=sources)
    return in_solver_units(statement)


def solve_on(
    statement: Statement,
    domain: Domain,
    cases: Sequence[Sequence[Condition]],
    request: Request,
    run: Run,
    method: Method = galerkin,
    *,
    several: bool,
) -> list[Solution]:
    """Solve each of the `cases` on the `domain`, and return their solutions. Collective.

    A case gives a condition for each of the user's curves. The `statement` builds the domain again
    if welding takes too much of the tolerance. `method` solves on a fixed mesh.

    Raises:
        ConvergenceError: if the tolerance is missed. Its result is the list if the caller returns
            `several` solutions, and else the one solution.
    """
    last = solve_for(Cases(domain, cases, run.communicator), request, run, method, statement.domain)
    solved = last.solved
    if domain.logarithmic and not solved.failure:
        _refuse_capacity_one(domain, solved, run)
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

    @cache
    def estimates() -> list[float]:
        """Each case's own estimate, plus what the verdict adds for all."""
        verdict = last.judged(Communicator())
        return [verdict.estimate - (max(verdict.result) - case) for case in verdict.result]

    solutions = [
        Solution(
            solved.densities(k),
            report,
            estimates()[k] if last.verdict else partial(lambda k: estimates()[k], k),
            statement.materials,
        )
        for k in range(len(cases))
    ]
    if not report.converged:
        estimate = last.verdict.estimate if last.verdict else None
        error = shortfall(solved.failure, last.reason, request.tolerance, estimate, solutions[0])
        if several:
            error.result = solutions
        raise error
    return solutions


def shortfall(
    failure: str, reason: str, tolerance: float | None, estimate: float | None, result: Any
) -> ConvergenceError:
    """The error for a linear solve's `failure`, or else for a tolerance missed for a `reason`.

    `result` is what was reached, with its `estimate`.
    """
    if failure:
        return ConvergenceError(
            f"the linear solver did not converge ({failure}) in {result.iterations} iterations "
            f"on {result.dofs:,} unknowns. For an iteration, raise -ksp_max_it or -ksp_rtol, leave "
            "-ksp_type and -pc_type at their defaults, or solve directly with -ksp_type preonly "
            "-pc_type lu. If a direct solve fails, lessen the contrast between the coefficients, "
            "resistances or lengths",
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
        alone = replace(Statement.of_capacity(domain.curves), physics=domain.medium.physics)
        last = solve_for(Energy(alone.domain(), alone.conductors), Request(DEFAULT_TOLERANCE), run)
        capacity_margin(last.goal.domain, last.judged(run.communicator).result[0, 0])
