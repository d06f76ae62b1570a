"""`igabem-petsc check`."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any

from ...errors import ContactError, InputError
from ...geometry.arrangement.arrangement import Arrangement
from ...geometry.arrangement.build import build_boundary
from ...geometry.arrangement.describe import describe
from ...io.drawings import Drawing, read_drawing
from ...io.problem_file.problem import Problem
from ...io.problem_file.reader import read_problem
from ...parallel.communicator import Communicator
from ...problem.domain import Domain
from ...problem.materials import Material
from ...problem.sources import as_sources
from ...problem.statement import Statement
from ..console import Console
from ..outputs import check_outputs, requested, write_outputs
from ..report import Report, counted, drawing_notes, gap_warnings, table
from .faces import regions_report

_SELECTORS = ("layer", "id", "gap", "encoding", "widths", "all_outlines")
_LISTED = 12  # corners or junctions in a summary; --json has them all


def run(arguments: Namespace, communicator: Communicator, console: Console) -> Report:
    return communicator.on_root(partial(_check, arguments, console))


def open_drawing(arguments: Namespace) -> Drawing:
    """The drawing on the command line."""
    names = [name for name, _ in arguments.dielectric or ()]
    if twice := [name for name in names if names.count(name) > 1]:
        raise InputError(f"--dielectric: {twice[0]!r} is given twice; keep one")
    selectors = {n: value for n in _SELECTORS if (value := getattr(arguments, n)) is not None}
    return read_drawing(arguments.file, dielectrics=names, **selectors)


def dielectrics(arguments: Namespace, drawing: Drawing) -> list[Material]:
    """Those of --dielectric, in that order."""
    return [
        Material(drawing.dielectrics[n], value, name=n) for n, value in arguments.dielectric or ()
    ]


def _check(arguments: Namespace, console: Console) -> Report:
    paths = requested(arguments)
    drawings: list[tuple[Any, Drawing]]
    if Path(arguments.file).name.lower().removesuffix(".txt").endswith(".toml"):
        if flags := [name for name in _SELECTORS if getattr(arguments, name) is not None]:
            flag = flags[0].replace("_", "-")
            raise InputError(f"--{flag} is for drawings; here, put `{flags[0]}` beside `file`")
        if arguments.dielectric:
            raise InputError("--dielectric is for drawings; here, write a [[material]]")
        problem = read_problem(arguments.file)
        if problem.doubt:
            console.complain(f"{problem.path}: {problem.doubt}", "warning")
        check_outputs(paths, problem.files)
        boundary, report = _problem(problem)
        drawings, mend, units = problem.drawings, "`gap`", problem.length_units
    else:
        drawing = open_drawing(arguments)
        units = drawing.units
        check_outputs(paths, [arguments.file])
        boundary, report = _drawing(arguments.file, drawing, dielectrics(arguments, drawing))
        drawings, mend = [(arguments.file, drawing)], "--gap"
    report.data["drawings"] = [
        {"file": str(path), "units": d.units, "skipped": d.skipped, "notes": d.notes}
        | {"gaps": [asdict(gap) for gap in d.gaps]}
        for path, d in drawings
    ]
    if notes := drawing_notes(drawings) + gap_warnings(drawings, mend):
        report.lines += ["", *notes]
    if paths:
        from ...io.plots import plot_boundary

        write_outputs(
            paths,
            {"plot": partial(plot_boundary, boundary, units=units)},
            report,
            Communicator(),
            console,
        )
    return report


def _problem(problem: Problem) -> tuple[Arrangement | Domain, Report]:
    def plain() -> Arrangement:
        if problem.domain is None:
            return _any_boundary(problem.curves)
        thin = not (problem.has_data or problem.insulators or problem.domain == "interior")
        return build_boundary(problem.curves, problem.domain == "exterior", thin=thin)

    if problem.has_data:
        given = tuple(condition for condition in problem.conditions for _ in condition.curves)
        curves, exterior = tuple(problem.curves), problem.domain == "exterior"
        names, gradient = (
            tuple(c.name or "" for c in curves),
            complex(*problem.applied_gradient or (0, 0)),
        )
        points, strengths = as_sources(problem.sources)
        statement = Statement(
            curves,
            given,
            names,
            tuple(problem.materials),
            exterior,
            False,
            None,
            points,
            strengths,
            gradient,
        )
    else:
        statement = Statement.of_conductors(
            list(problem.conductors.values()),
            list(problem.conductors),
            problem.insulators,
            problem.curves_with("periodic"),
            problem.materials,
            problem.domain,
        )[0]
    kind = f"{problem.domain} problem, " if problem.domain else ""
    boundary, report = _understood(str(problem.path), f"{problem.path}: {kind}", statement, plain)
    if problem.parameters:
        report.data["parameters"] = problem.parameters
        rows = [[name, f"{value:.12g}"] for name, value in problem.parameters.items()]
        report.lines += ["", "Parameters:", *table(rows)]
    report.data["domain"] = problem.domain
    report.data["conditions"] = [
        {"name": entry.name, "kind": entry.kind, "data": entry.written} for entry in problem.entries
    ]
    rows = [
        [entry.name, f"{entry.kind} = {entry.written}" if entry.kind else "no data"]
        for entry in problem.entries
    ]
    report.lines += ["", "Conditions:", *table(rows)] if rows else []
    return boundary, report


def _understood(
    path: str, title: str, statement: Statement, plain: Callable[[], Arrangement]
) -> tuple[Arrangement | Domain, Report]:
    try:
        if not statement.needs_regions:
            with suppress(ContactError):
                return (boundary := plain()), _geometry(title, boundary)
        return (domain := statement.domain()), regions_report(title, domain)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _drawing(
    path: str, drawing: Drawing, materials: list[Material]
) -> tuple[Arrangement | Domain, Report]:
    metal = list(drawing.conductors.values()), list(drawing.conductors)
    statement = Statement.of_conductors(*metal, (), (), materials, None)[0]
    title = f"{path}{f' (in {drawing.units})' if drawing.units else ''}: "
    boundary, report = _understood(
        path, title, statement, partial(_any_boundary, list(drawing.curves))
    )
    report.data.update(domain=None, conductors=list(drawing.conductors))
    rows = [[name, counted(len(curves), "curve")] for name, curves in drawing.conductors.items()]
    report.lines += ["", "Conductors:", *table(rows)]
    return boundary, report


def _any_boundary(curves: list[Any]) -> Arrangement:
    """With no domain stated: a part with its holes, else bodies in the plane, else thin sheets."""
    for exterior in (False, True):
        with suppress(InputError):
            return build_boundary(curves, exterior)
    return build_boundary(curves, True, thin=True)


def _geometry(title: str, boundary: Arrangement) -> Report:
    data = describe(boundary)
    counts = ", ".join(counted(len(data[kind + "s"]), kind) for kind in ("loop", "hole", "slit"))
    (left, bottom), (right, top) = data["bounds"]
    lines = [
        title + counts,
        f"Within x from {left:.6g} to {right:.6g}, y from {bottom:.6g} to {top:.6g}",
        "",
    ]
    for kind in ("loop", "hole", "slit"):
        for chain in data[kind + "s"]:
            ends = f" from {_point(chain['start'])} to {_point(chain['end'])}"
            names = ", ".join(dict.fromkeys(chain["names"]))
            lines.append(
                f"{kind.capitalize()} {names}{'' if chain['closed'] else ends}: length "
                f"{chain['length']:.6g}, {counted(len(chain['corners']), 'corner')}"
            )
            lines += _some(
                [f"{c['angle']:.6g} deg at {_point(c['position'])}" for c in chain["corners"]]
            )
    if junctions := data["junctions"]:
        lines.append(f"{counted(len(junctions), 'junction')}:")
        lines += _some([f"{', '.join(j['names'])} at {_point(j['position'])}" for j in junctions])
    return Report(data, lines)


def _some(items: list[str]) -> list[str]:
    more = [f"and {len(items) - _LISTED:,} more"] if len(items) > _LISTED else []
    return [f"  {item}" for item in items[:_LISTED] + more]


def _point(pair: list[float]) -> str:
    return f"({pair[0] + 0.0:.9g}, {pair[1] + 0.0:.9g})"
