"""`igabem-petsc check`."""

from __future__ import annotations

from argparse import Namespace
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from typing import Any

from ...api.solve import field_statement
from ...errors import InputError
from ...geometry.curves.curve import Curve
from ...io.drawings import Drawing
from ...io.drawings.scale import stated_unit
from ...io.problem_file.problem import ProblemFile
from ...parallel.communicator import Communicator
from ...problem.domain import Domain
from ...problem.materials import Material
from ...problem.physics.inputs import in_solver_units, physics_warnings
from ...problem.physics.physics import Physics
from ...problem.statement import Statement
from ..console import Console
from ..inputs import SELECTORS, dielectrics, drawing_physics, open_drawing, open_problem
from ..outputs import check_outputs, requested, write_outputs
from ..report import Report, counted, drawing_notes, gap_warnings, table
from ..si import add_physics
from .faces import geometry_report


def run(arguments: Namespace, communicator: Communicator, console: Console) -> Report:
    return communicator.on_root(partial(_check, arguments, console))


def _check(arguments: Namespace, console: Console) -> Report:
    """The report on how a problem file or a drawing is understood; also writes any picture."""
    paths = requested(arguments)
    drawings: list[tuple[Any, Drawing]]
    if Path(arguments.file).name.lower().removesuffix(".txt").endswith(".toml"):
        if flags := [name for name in SELECTORS if getattr(arguments, name) is not None]:
            flag = flags[0].replace("_", "-")
            raise InputError(f"--{flag} is for drawings; here, put `{flags[0]}` beside `file`")
        if arguments.dielectric:
            raise InputError("--dielectric is for drawings; here, write a [[material]]")
        problem = open_problem(arguments)
        if problem.doubt:
            console.complain(f"{problem.path}: {problem.doubt}", "warning")
        check_outputs(paths, problem.files)
        domain, report = _problem(problem)
        scales = problem.scale_notes() if problem.depends_on_scale else []
        drawings, mend, units = problem.drawings, "`gap`", problem.length_units
    else:
        if arguments.set:
            raise InputError(
                "--set is for the parameters of a problem file, and a drawing has none"
            )
        drawing = open_drawing(arguments)
        physics = drawing_physics(arguments, drawing, scaled=False)
        units = physics.units if arguments.units else drawing.units
        scales = (
            [drawing.describe_scale(arguments.units)]
            if arguments.units or stated_unit(drawing)
            else []
        )
        check_outputs(paths, [arguments.file])
        domain, report = _drawing(arguments.file, drawing, dielectrics(arguments, drawing), physics)
        drawings, mend = [(arguments.file, drawing)], "--gap"
    for warning in report.data["warnings"]:
        console.complain(f"{arguments.file}: {warning}", "warning")
    report.data["drawings"] = [
        {"file": str(path), "units": d.units, "skipped": d.skipped, "notes": d.notes}
        | {"gaps": [asdict(gap) for gap in d.gaps]}
        for path, d in drawings
    ]
    if notes := scales + drawing_notes(drawings) + gap_warnings(drawings, mend):
        report.lines += ["", *notes]
    if paths:
        from ...io.plots import plot_boundary

        write_outputs(
            paths,
            {"plot": partial(plot_boundary, domain, units=units, labels=arguments.labels)},
            report,
            Communicator(),
            console,
        )
    return report


def _problem(problem: ProblemFile) -> tuple[Domain, Report]:
    """The domain of a problem file, and the report on it."""
    domain, report = _understood(
        _statement(problem),
        problem.domain,
        str(problem.path),
        f"{problem.path}: {problem.description}",
    )
    if problem.parameters:
        report.data["parameters"] = problem.parameters
        rows = [[name, f"{value:.12g}"] for name, value in problem.parameters.items()]
        report.lines += ["", "Parameters:", *table(rows)]
    report.data["conditions"] = [
        {"name": entry.name, "kind": entry.kind, "data": entry.written} for entry in problem.entries
    ]
    rows = [
        [entry.name, f"{entry.kind} = {entry.written}" if entry.kind else "no data"]
        for entry in problem.entries
    ]
    report.lines += ["", "Conditions:", *table(rows)] if rows else []
    return domain, report


def _statement(problem: ProblemFile) -> Statement:
    """What `solve` would solve, or `capacitance` if the file gives no data."""
    if not problem.has_data:
        statement = Statement.of_conductors(
            _conductors(problem),
            insulators=problem.insulators,
            periodic=problem.curves_with("periodic"),
            materials=problem.materials,
            domain=problem.domain,
        )
        return in_solver_units(replace(statement, physics=problem.meaning))
    return field_statement(problem.field_arguments())


def _conductors(problem: ProblemFile) -> dict[str, list[Curve]]:
    """The curves of each conductor. All those of a line's ground are one, as `line` takes them."""
    grounds = [entry.name for entry in problem.entries if entry.ground]
    conductors: dict[str, list[Curve]] = {}
    for name, curves in problem.conductors.items():
        conductors.setdefault(grounds[0] if name in grounds else name, []).extend(curves)
    return conductors


def _drawing(
    path: str, drawing: Drawing, materials: list[Material], physics: Physics
) -> tuple[Domain, Report]:
    """The domain of a drawing's capacitance, and the report on it."""
    statement = replace(
        Statement.of_conductors(drawing.conductors, materials=materials), physics=physics
    )
    title = f"{path}{f' (in {drawing.units})' if drawing.units else ''}: "
    domain, report = _understood(statement, None, path, title)
    report.data["conductors"] = list(drawing.conductors)
    rows = [[name, counted(len(curves), "curve")] for name, curves in drawing.conductors.items()]
    report.lines += ["", "Conductors:", *table(rows)]
    return domain, report


def _understood(
    statement: Statement, side: str | None, path: str, title: str
) -> tuple[Domain, Report]:
    """The domain of a statement and the report on its geometry; `side` is the stated domain."""
    # Curves without data may be the pieces of one outline, and not yet conductors at all.
    statement = replace(statement, tips_may_touch=statement.is_capacitance)
    try:
        domain = statement.domain()
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    report = geometry_report(title, domain, statement.layout(domain.medium), side)
    report.data["warnings"] += physics_warnings(statement, domain)
    add_physics(report, statement.physics)
    return domain, report
