"""`igabem-petsc solve`."""

from __future__ import annotations

from argparse import Namespace
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

import igabem_petsc as ig

from ...adapt.request import DEFAULT_TOLERANCE, FINEST_AIM
from ...api.problem import AS_CAPACITANCE, AS_CELL, AS_FIELD, solved_file
from ...errors import InputError
from ...io.problem_file.problem import ProblemFile
from ...io.problem_file.reader import FIELD_REPORTS, read_problem
from ...parallel.communicator import Communicator
from ...results.evaluation import GRADIENT_SLACK
from ..attempts import Attempts
from ..console import Console
from ..outputs import check_outputs, field_writers, requested, write_outputs
from ..report import Report, counted, drawing_notes, field_lines, figure, gap_warnings, matrix_lines
from .derivatives import add_derivatives, check_derivatives
from .quantities import add_quantities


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
    solution = _field(problem, attempts, console) if _needs_field(problem, paths) else None
    capacitance, capacity, effective = _totals(problem, attempts, console)
    field = solution
    if not problem.has_data and paths.keys() - {"csv"} and not attempts.failures:
        field = attempts.field(capacitance, np.eye(len(capacitance.names))[0])

    kind = f"{problem.domain} problem, " if problem.domain else ""
    report = attempts.report(f"{problem.path}: {kind}{counted(len(problem.curves), 'curve')}")
    _add_fields(report, problem, solution)
    add_quantities(report, problem, solution)
    _add_totals(report, problem, capacitance, capacity, effective)
    results = {"energy": solution, "capacitance": capacitance, "effective_coefficient": effective}
    add_derivatives(report, problem, results, console)
    if paths:
        writers = field_writers(
            field,
            arguments,
            problem.length_units,
            problem.points,
            None if problem.has_data else capacitance,
        )
        write_outputs(paths, writers, report, communicator, console)
    return report


def _prepare(file: str, paths: dict[str, str]) -> ProblemFile:
    problem = read_problem(file)
    if not problem.report:
        problem.require_data("a solve needs", 'or report "capacitance" or "logarithmic_capacity"')
    check_derivatives(problem)
    if paths and not problem.has_data and "capacitance" not in problem.report:
        raise InputError(
            f"--{next(iter(paths))} needs a field, and {file} has no boundary data; add them, or "
            "draw the curves alone with `check --plot`"
        )
    check_outputs(paths, problem.files)
    return problem


def _needs_field(problem: ProblemFile, paths: dict[str, str]) -> bool:
    """A periodic cell has all its data even if only its tensor is wanted."""
    asked = len(problem.points) or paths or set(problem.report) & set(FIELD_REPORTS)
    idle = "effective_coefficient" in problem.report and not problem.applied_gradient
    return problem.has_data and bool(asked or not idle)


def _field(problem: ProblemFile, attempts: Attempts, console: Console) -> Any:
    options: dict[str, Any] = {"progress": console.progress}
    tolerance = problem.tolerance or DEFAULT_TOLERANCE
    peaks = {"peak_field", "material_peak_field"} & set(problem.report)
    if peaks and problem.elements is None and tolerance > FINEST_AIM:
        # If that is missed, the peak's own estimate says what it has.
        options["aim"] = max(tolerance / GRADIENT_SLACK, FINEST_AIM)
    return attempts.run(solved_file, problem, AS_FIELD, ig.solve, **options)


def _totals(problem: ProblemFile, attempts: Attempts, console: Console) -> tuple[Any, Any, Any]:
    """The capacitance, the logarithmic capacity and the effective coefficient, or None."""
    capacitance = capacity = effective = None
    options: dict[str, Any] = {"tolerance": problem.tolerance, "degree": problem.degree}
    options.update(progress=console.progress)
    if "capacitance" in problem.report:
        capacitance = attempts.run(
            solved_file, problem, AS_CAPACITANCE, ig.capacitance, progress=console.progress
        )
    if "logarithmic_capacity" in problem.report:
        elements = problem.elements_by_curve()
        capacity = attempts.run(
            ig.logarithmic_capacity, problem.curves, elements=elements, **options
        )
    if "effective_coefficient" in problem.report:
        effective = attempts.run(solved_file, problem, AS_CELL, ig.effective_coefficient, **options)
    return capacitance, capacity, effective


def _add_fields(report: Report, problem: ProblemFile, solution: Any) -> None:
    points = problem.points
    potential, gradient = np.full(len(points), np.nan), np.full(points.shape, np.nan)
    if solution is not None and len(points):
        potential, gradient = solution.potential(points), solution.gradient(points)
        report.lines += field_lines(points, potential, gradient, solution.error_estimate)
    report.data.update(potential=potential, gradient=gradient)


def _add_totals(
    report: Report, problem: ProblemFile, capacitance: Any, capacity: Any, effective: Any
) -> None:
    report.data.update({name: None for name in problem.report if name not in FIELD_REPORTS})
    if effective is not None:
        report.data["effective_coefficient"] = effective.tensor
        lines = matrix_lines("xy", effective.tensor, effective.error_estimate)
        report.lines += ["", "Effective coefficient:", *lines]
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
            "It is per length, in the unit of `permittivity`."
            if problem.permittivity
            else "It is per length and in units of ε0, as in 2D the unit of length drops out. For "
            "pF/m, write permittivity = 8.8541878188 at the top of the file.",
        ]
