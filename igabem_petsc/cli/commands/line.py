"""`igabem-petsc line`."""

from __future__ import annotations

import time
from argparse import Namespace
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ...errors import ConvergenceError, InputError
from ...io.export.table import write_rows
from ...io.plots import plot_sweep
from ...io.units import hertz, metres, split_unit
from ...lines.export import check_touchstone
from ...lines.line import Line, distinct_warnings
from ...lines.section import InUnits, shared_cases
from ...lines.solve import line as solve_line
from ...lines.templates import length_names
from ...parallel.communicator import Communicator
from ..console import Console
from ..hints import dielectric_notes, offering_dielectrics
from ..outputs import Writer, check_outputs, field_writers, requested, write_outputs
from ..report import (
    NOT_CONVERGED,
    UNCONVERGED,
    Report,
    counted,
    drawing_notes,
    effort,
    gap_warnings,
)
from .line_arguments import steps
from .line_derivatives import (
    check_parameters,
    derivative_columns,
    derivative_lines,
    derivative_results,
)
from .line_report import results, row, summary, sweep_lines
from .line_source import is_drawing, read_drawn, read_section

_OF_ONE_LINE = ("touchstone", "spice", "rlgc", "vtk", "save")


def run(arguments: Namespace, communicator: Communicator, console: Console) -> Report:
    started, paths = time.perf_counter(), requested(arguments)
    _check_flags(arguments, paths)
    if arguments.print and not is_drawing(arguments):
        text = read_section(arguments).text()
        return Report({"problem_file": text}, text.splitlines())
    solve, units, grid, inputs = _prepare(arguments, communicator, console)
    communicator.on_root(partial(check_outputs, paths, inputs))
    bare = units if inputs else arguments.units  # a named line has no units of its own
    length = metres(arguments.length or 0, bare, "--length")
    band = steps(arguments.band, hertz, "--band")
    solve = partial(solve, roughness=f"{metres(arguments.roughness, bare, '--roughness')!r}m")
    swept = dict(arguments.sweep)
    frequencies = steps(swept["frequency"], hertz, "--sweep") if "frequency" in swept else []

    failure = ""
    try:
        if grid:
            lines = shared_cases(grid, lambda case, comm: _settled(solve(case, comm=comm)))
        else:
            lines = [_settled(solve({}, progress=console.progress))]
    except ConvergenceError as error:
        failure, partly = str(error), isinstance(error.result, Line) and not grid
        lines = [error.result] if partly else []
    cases = []
    refusals: list[str] = []
    for one in lines:
        static, reasons = ({}, []) if failure else derivative_results(one, arguments)
        refusals += reasons
        cases += [results(one, f, units) | static for f in frequencies or [arguments.frequency]]
    data: dict[str, Any] = {
        "dofs": max((one.dofs for one in lines), default=0),
        "iterations": max((one.iterations for one in lines), default=0),
        "converged": not failure,
        "error_estimate": max((one.error_estimate for one in lines), default=None),
        "seconds": max(communicator.allgather(time.perf_counter() - started)),
        "ranks": communicator.size,
    }
    report = Report(data, [], NOT_CONVERGED if failure else 0, failure)
    if not lines:
        return report

    for refusal in dict.fromkeys(refusals):
        console.complain(refusal, "warning")
    exported = band if paths.keys() & {"touchstone", "rlgc"} else []
    for warning in distinct_warnings(lines, [*(frequencies or [arguments.frequency]), *exported]):
        console.complain(warning, "warning")
    varied = [*grid, *["frequency"] * bool(frequencies), *arguments.vary]
    plain = [row(case, varied) for case in cases]
    rows = [one | derivative_columns(case) for one, case in zip(plain, cases, strict=True)]
    estimate = data["error_estimate"]
    title = f"{arguments.file}: {counted(len(lines[0].conductors), 'signal conductor')}"
    report.lines = [title, effort(data), *[UNCONVERGED] * bool(failure)]
    if swept:
        data |= {"conductors": cases[0]["conductors"], "units": units, "sweep": cases}
        report.lines += sweep_lines(rows, varied, units, estimate)
    else:
        data |= cases[0]
        report.lines += summary(cases[0], estimate) + derivative_lines(cases[0])
    if paths:
        writers = _writers(arguments, lines[0], length, band, paths, report)
        columns = list(dict.fromkeys(name for one in rows for name in one))
        table = [[one.get(name, np.nan) for name in columns] for one in rows]
        writers["csv"] = lambda path: write_rows(path, columns, table)
        if swept:
            writers["plot"] = partial(plot_sweep, plain, varied, len(swept), units)
        write_outputs(paths, writers, report, communicator, console)
    return report


def _settled(line: Line) -> Line:
    line.rlgc()  # the last collective step, so that one rank can write the files
    return line


def _check_flags(arguments: Namespace, paths: dict[str, str]) -> None:
    swept = [name for name, _ in arguments.sweep]
    if len(arguments.target) != len(arguments.vary):
        raise InputError(
            "--target and --vary go together, as in --target impedance=50 --vary width; give a "
            "--vary for each --target"
        )
    loose = [name for name, _ in arguments.tolerances]
    if twice := [name for name in loose if loose.count(name) > 1]:
        raise InputError(f"--tolerances has {twice[0]} twice; keep one")
    if twice := [name for name in swept if [*swept, *arguments.vary].count(name) > 1]:
        raise InputError(f"{twice[0]} is swept or varied twice; keep one")
    if swept and (flags := [flag for flag in _OF_ONE_LINE if flag in paths]):
        raise InputError(f"--{flags[0]} describes one line; leave out --sweep, or use --csv")
    if (flags := [f for f in ("touchstone", "spice") if f in paths]) and not arguments.length:
        raise InputError(f"--{flags[0]} needs the line's length; add --length 50mm or so")


def _prepare(
    arguments: Namespace, communicator: Communicator, console: Console
) -> tuple[Callable[..., Line], str, dict[str, Any], list[Any]]:
    """A function of settings and options, the units, the swept values, and the files read."""
    given = {name: getattr(arguments, name) for name in ("tolerance", "conductivity")}
    options = {name: value for name, value in given.items() if value is not None}
    options["dielectric_frequency"] = arguments.dielectric_frequency
    solve: Callable[..., Line]
    if is_drawing(arguments):
        drawing, drawn = communicator.on_root(partial(read_drawn, arguments, console.note))
        drawings, inputs, units, grid = (
            [(arguments.file, drawing)],
            [arguments.file],
            drawn["units"],
            {},
        )
        signals = len(drawn["signals"])

        def solve(settings: Any, **more: Any) -> Line:
            with offering_dielectrics(drawing):
                return solve_line(**drawn, **options, **more)

        for note in dielectric_notes(drawing):
            console.note(note)
    else:
        section = communicator.on_root(partial(read_section, arguments))
        grid = {
            name: list(map(InUnits, steps(text, partial(section.in_units, name), "--sweep")))
            for name, text in arguments.sweep
            if name != "frequency"
        }
        problem = communicator.on_root(lambda: section.problem(section.start(arguments.vary)))
        if problem.doubt:
            console.complain(f"{problem.path}: {problem.doubt}", "warning")
        drawings, units = problem.drawings, section.units
        inputs = [] if section.kind else problem.files
        signals = sum(entry.conducts and not entry.ground for entry in problem.entries)
        arguments.derivatives = list(dict.fromkeys(arguments.derivatives or problem.derivatives))
        check_parameters(
            arguments, problem.parameters, units, length_names(section.kind, problem.parameters)
        )
        options["derivatives"] = bool(arguments.derivatives or arguments.tolerances)
        solve = partial(section.solve, **options)
        if arguments.target:
            quantities = [name for name, _ in arguments.target]
            wanted = [split_unit(text, "--target")[0] for _, text in arguments.target]
            solve = partial(section.target, quantities, wanted, arguments.vary, **options)
    if arguments.touchstone and signals:
        communicator.on_root(partial(check_touchstone, arguments.touchstone, signals))
    for note in drawing_notes(drawings):
        console.note(note)
    for warning in gap_warnings(drawings, "a gap"):
        console.complain(warning, "warning")
    return solve, units, grid, inputs


def _writers(
    arguments: Namespace, line: Line, length: float, band: list[float], paths: Any, report: Report
) -> dict[str, Writer]:
    """For each output flag but `--csv`, the function that writes that file for the `line`.

    The circuit models take the line's `length` and the frequencies of the `band`. If the requested
    `paths` need a field, it is solved for here, and a failure to converge is put in the `report`.
    """
    field = None
    if paths.keys() & {"plot", "vtk", "save"} and not (arguments.sweep or report.status):
        try:
            field = line.solution()
        except ConvergenceError as error:
            report.status, report.failure = NOT_CONVERGED, f"in the field for the files, {error}"
    return field_writers(field, arguments, line.units) | {
        "touchstone": lambda path: line.write_touchstone(path, band, length, arguments.reference),
        "spice": lambda path: line.write_spice(path, length, arguments.frequency),
        "rlgc": lambda path: line.write_rlgc(path, band),
    }
