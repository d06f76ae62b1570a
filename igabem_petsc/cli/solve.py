"""`igabem-petsc solve`."""

from __future__ import annotations

from argparse import Namespace
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

import igabem_petsc as ig

from ..errors import InputError
from ..io.problem_file.reader import Problem, read_problem
from ..linalg.communicator import Communicator
from .attempts import Attempts
from .console import Console
from .outputs import check_outputs, field_writers, requested, write_outputs
from .report import Report, counted, drawing_notes, field_lines, figure, gap_warnings, matrix_lines


def run(arguments: Namespace, communicator: Communicator, console: Console) -> Report:
    paths = requested(arguments)
    problem = communicator.on_root(partial(_prepare, arguments.file, paths))
    if problem.doubt:
        console.complain(f"{problem.path}: {problem.doubt}", "warning")
    for note in drawing_notes(problem.drawings):
        console.note(note)
    for warning in gap_warnings(problem.drawings, "`gap`"):
        console.complain(warning, "warning")
    if problem.permittivity is not None and "capacitance" not in problem.report:
        console.note('`permittivity` scales only "capacitance", which is not in `report`')

    if arguments.tolerance is not None:
        problem = replace(problem, tolerance=arguments.tolerance, elements=None)
    attempts = Attempts(communicator)
    solution, capacitance, capacity = _solve(problem, attempts, console)
    field = solution
    if not problem.has_data and paths.keys() - {"csv"} and not attempts.failures:
        field = attempts.field(capacitance, np.eye(len(capacitance.names))[0])

    kind = f"{problem.domain} problem, " if problem.domain else ""
    report = attempts.report(f"{problem.path}: {kind}{counted(len(problem.curves), 'curve')}")
    _add_fields(report, problem, solution)
    _add_quantities(report, problem, solution, capacitance, capacity)
    if paths:
        writers = field_writers(field, problem.points, None if problem.has_data else capacitance)
        write_outputs(paths, writers, report, communicator, console)
    return report


def _prepare(file: str, paths: dict[str, str]) -> Problem:
    problem = read_problem(file)
    if not problem.report:
        problem.require_data("a solve needs", 'or report "capacitance" or "logarithmic_capacity"')
    if paths and not problem.has_data and "capacitance" not in problem.report:
        raise InputError(
            f"--{next(iter(paths))} needs a field, and {file} has no boundary data; add them, or "
            "draw the curves alone with `check --plot`"
        )
    check_outputs(paths, problem.files)
    return problem


def _solve(problem: Problem, attempts: Attempts, console: Console) -> tuple[Any, Any, Any]:
    """The solution, the capacitance and the logarithmic capacity; None for those not wanted."""
    solution = capacitance = capacity = None
    options: dict[str, Any] = {"tolerance": problem.tolerance, "degree": problem.degree}
    options.update(elements=problem.elements_by_curve(), progress=console.progress)
    if problem.has_data:
        kinds: dict[str | None, Any] = {"dirichlet": ig.Dirichlet, "neumann": ig.Neumann}
        conditions = [kinds[e.condition](list(e.curves), e.data) for e in problem.entries]
        infinity = problem.infinity or "bounded"
        solution = attempts.run(ig.solve, conditions, problem.domain, infinity=infinity, **options)
    if "capacitance" in problem.report:
        capacitance = attempts.run(
            ig.capacitance,
            problem.conductors,
            permittivity=problem.permittivity or 1.0,
            insulators=problem.insulators,
            domain=problem.domain,
            **options | {"elements": problem.elements_by_curve(insulators_last=True)},
        )
    if "logarithmic_capacity" in problem.report:
        capacity = attempts.run(ig.logarithmic_capacity, problem.curves, **options)
    return solution, capacitance, capacity


def _add_fields(report: Report, problem: Problem, solution: Any) -> None:
    points = problem.points
    potential, gradient = np.full(len(points), np.nan), np.full(points.shape, np.nan)
    if solution is not None and len(points):
        potential, gradient = solution.potential(points), solution.gradient(points)
        report.lines += field_lines(points, potential, gradient, solution.error_estimate)
    report.data.update(potential=potential, gradient=gradient)


def _add_quantities(
    report: Report, problem: Problem, solution: Any, capacitance: Any, capacity: Any
) -> None:
    report.data.update(dict.fromkeys(problem.report))
    if "energy" in problem.report and solution is not None:
        energy = report.data["energy"] = float(solution.energy())
        shown = "infinite" if np.isinf(energy) else figure(energy, solution.error_estimate)
        report.lines += ["", f"Energy: {shown}"]
    if capacity is not None:
        report.data["logarithmic_capacity"] = float(capacity)
        report.lines += ["", f"Logarithmic capacity: {figure(capacity, capacity.error_estimate)}"]
    if "capacitance" in problem.report:
        report.data["conductors"] = list(problem.conductors)
    if capacitance is not None:
        report.data["capacitance"] = capacitance.matrix
        report.lines += [
            "",
            f"Maxwell capacitance matrix at permittivity {problem.permittivity or 1:.12g}:",
            *matrix_lines(capacitance.names, capacitance.matrix, capacitance.error_estimate),
        ]
