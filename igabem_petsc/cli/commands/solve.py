"""`igabem-petsc solve`."""

from __future__ import annotations

from argparse import Namespace
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

import igabem_petsc as ig

from ...adapt.request import DEFAULT_TOLERANCE, FINEST_AIM
from ...api.capacitance import matrix_title
from ...api.inductance import inductance
from ...api.problem import AS_CAPACITANCE, AS_CELL, AS_FIELD, solved_file
from ...errors import InputError
from ...io.labels import name_with_unit
from ...io.problem_file.checks import FIELD_REPORTS
from ...io.problem_file.problem import ProblemFile
from ...parallel.communicator import Communicator
from ...results.evaluation import GRADIENT_SLACK
from ..attempts import Attempts
from ..console import Console
from ..fields import field_table, field_values
from ..inputs import open_problem
from ..outputs import check_outputs, field_writers, requested, write_outputs
from ..report import Report, counted, drawing_notes, figure, gap_warnings, matrix_lines
from ..si import add_physics, add_resistance, heading
from .derivatives import add_derivatives, check_derivatives, matrix_table
from .quantities import add_quantities


class _Totals(NamedTuple):
    """The results that take solves of their own. Each is None unless it was asked and reached."""

    capacitance: Any
    capacity: Any
    effective: Any
    inductance: Any


def run(arguments: Namespace, communicator: Communicator, console: Console) -> Report:
    """Solve the problem file, write the files asked for, and return the report. Collective."""
    paths = requested(arguments)
    problem = communicator.on_root(partial(_prepare, arguments, paths))
    _remark_on(problem, console)
    if arguments.tolerance is not None:
        problem = replace(problem, tolerance=arguments.tolerance, elements=None)
    attempts = Attempts(communicator)
    solution = _field(problem, attempts, console) if _needs_field(problem, paths) else None
    totals = _totals(problem, attempts, console)
    capacitance = totals.capacitance
    field = solution
    if not problem.has_data and paths.keys() - {"csv"} and not attempts.failures:
        field = attempts.field(capacitance, np.eye(len(capacitance.names))[0])

    parts = (
        (len(problem.curves), "curve") if problem.curves else (len(problem.fillings), "material")
    )
    report = attempts.report(f"{problem.path}: {problem.description}{counted(*parts)}")
    _add_fields(report, problem, solution)
    add_quantities(report, problem, solution)
    _add_totals(report, problem, totals)
    add_physics(report, problem.meaning)
    results = {
        "energy": solution,
        "capacitance": capacitance,
        "effective_coefficient": totals.effective,
    }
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


def _prepare(arguments: Namespace, paths: dict[str, str]) -> ProblemFile:
    file = arguments.file
    problem = open_problem(arguments)
    problem.require_one_property()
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


def _remark_on(problem: ProblemFile, console: Console) -> None:
    """Say what was assumed in reading the file, and which of its keys go unused."""
    if problem.doubt:
        console.complain(f"{problem.path}: {problem.doubt}", "warning")
    for note in drawing_notes(problem.drawings):
        console.note(note)
    for warning in gap_warnings(problem.drawings, "`gap`"):
        console.complain(warning, "warning")
    for text in problem.unused:
        console.complain(f"{problem.path}: {text}", "warning")
    for note in problem.scale_notes() if problem.depends_on_scale else ():
        console.note(note)
    if problem.permittivity is not None and "capacitance" not in problem.report:
        console.note('`permittivity` scales only "capacitance", which is not in `report`')


def _needs_field(problem: ProblemFile, paths: dict[str, str]) -> bool:
    """Whether to solve for the file's own boundary data.

    A periodic cell and coils have all their data even if only their matrix is wanted.
    """
    asked = len(problem.points) or paths or set(problem.report) & set(FIELD_REPORTS)
    idle = "effective_coefficient" in problem.report and not problem.applied_gradient
    idle |= "inductance" in problem.report
    return problem.has_data and bool(asked or not idle)


def _field(problem: ProblemFile, attempts: Attempts, console: Console) -> Any:
    options: dict[str, Any] = {"progress": console.progress}
    tolerance = problem.tolerance or DEFAULT_TOLERANCE
    peaks = {"peak_field", "material_peak_field"} & set(problem.report)
    if peaks and problem.elements is None and tolerance > FINEST_AIM:
        # If that is missed, the peak's own estimate says what it has.
        options["aim"] = max(tolerance / GRADIENT_SLACK, FINEST_AIM)
    return attempts.run(solved_file, problem, AS_FIELD, ig.solve, **options)


def _totals(problem: ProblemFile, attempts: Attempts, console: Console) -> _Totals:
    """Compute those of the `_Totals` that the file's `report` names."""
    capacitance = capacity = effective = coils = None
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
    if "inductance" in problem.report:
        coils = attempts.run(inductance, **problem.field_arguments(), progress=console.progress)
    return _Totals(capacitance, capacity, effective, coils)


def _add_fields(report: Report, problem: ProblemFile, solution: Any) -> None:
    values = field_values(solution, problem.points, problem.meaning)
    report.data.update(values)
    if solution is not None:
        report.lines += field_table(
            problem.points, values, solution.error_estimate, problem.meaning
        )


def _add_totals(report: Report, problem: ProblemFile, totals: _Totals) -> None:
    """Put the totals into the JSON and the summary. One that was not reached is null."""
    capacitance, capacity, effective, coils = totals
    physics = problem.meaning
    report.data.update({name: None for name in problem.report if name not in FIELD_REPORTS})
    if effective is not None:
        report.data["effective_coefficient"] = effective.tensor
        lines = matrix_lines("xy", effective.tensor, effective.error_estimate)
        report.lines += ["", f"Effective {name_with_unit(physics, 'coefficient')}:", *lines]
    if capacity is not None:
        radius = report.data["logarithmic_capacity"] = capacity * physics.factor("length")
        shown = f"{figure(radius, capacity.error_estimate)} {physics.unit('length')}"
        report.lines += ["", f"Logarithmic capacity: {shown}"]
    if "capacitance" in problem.report:
        report.data["conductors"] = list(problem.conductors)
    if capacitance is not None:
        report.data["capacitance"] = capacitance.matrix
        lines = matrix_lines(capacitance.names, capacitance.matrix, capacitance.error_estimate)
        if physics.kind:
            report.lines += ["", f"{matrix_title(physics)}:", *lines]
            add_resistance(report, physics, capacitance)
        else:
            title = f"Maxwell capacitance matrix at permittivity {problem.permittivity or 1:.12g}:"
            report.lines += ["", title, *lines, _unit_of_matrix(problem)]
    if coils is not None:
        report.data.update(inductance=coils.matrix, conductors=list(coils.names))
        report.data.setdefault("estimates", {})["inductance"] = coils.estimates
        lines = matrix_table(coils.names, coils.matrix, coils.estimates)
        report.lines += ["", f"{heading(physics, 'inductance', ' matrix')}:", *lines]


def _unit_of_matrix(problem: ProblemFile) -> str:
    """The sentence on the unit of a capacitance matrix, where there is no physics."""
    if problem.axisymmetric:
        factor = "the unit of `permittivity`" if problem.permittivity else "ε0"
        return (
            f"It is against infinity, in {factor} times {problem.units or 'the unit of length'}. "
            'For farads, write physics = "electrostatics" at the top of the file.'
        )
    if problem.permittivity:
        return "It is per length, in the unit of `permittivity`."
    return (
        "It is per length and in units of ε0, as in 2D the unit of length drops out. For "
        "pF/m, write permittivity = 8.8541878188 at the top of the file."
    )
