"""`igabem-petsc line`."""

from __future__ import annotations

import time
from argparse import Namespace
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from ...errors import ConvergenceError, InputError
from ...io.units import read_range
from ...lines.from_file import conductor_entries, unused_keys
from ...lines.line import Line, distinct_warnings
from ...lines.section import shared_cases
from ...lines.solve import line as solve_line
from ...lines.solve import named_materials
from ...lines.templates import length_names
from ...parallel.communicator import Communicator
from ..console import Console
from ..hints import dielectric_notes, offering_dielectrics
from ..outputs import check_outputs, requested, write_outputs
from ..report import (
    NOT_CONVERGED,
    UNCONVERGED,
    Report,
    counted,
    drawing_notes,
    effort,
    gap_warnings,
)
from .line_derivatives import (
    check_parameters,
    derivative_columns,
    derivative_lines,
    derivative_results,
)
from .line_exports import Exports
from .line_report import summary, sweep_lines
from .line_results import results, row, shown_rows
from .line_source import (
    flags_beyond_file,
    is_drawing,
    loss_options,
    read_drawn,
    read_section,
    with_gap_as_spacing,
)

_USUAL_FREQUENCY = 1e9
# A flag's bare length may be in such a unit of a drawing, but nobody means 0.1 mm or points by it.
_PLAIN_UNITS = ("m", "cm", "mm", "um", "nm", "mil", "in")


@dataclass(frozen=True)
class Study:
    """What is to be solved.

    Attributes:
        solve: gives the line for some settings of the parameters and options of `line`.
        grid: the values of each swept parameter.
        inputs: the files that were read.
        bare: the unit of a length on the command line that has none.
    """

    solve: Callable[..., Line]
    grid: dict[str, list[float]]
    signals: int
    inputs: list[Any]
    bare: str | None


def run(arguments: Namespace, communicator: Communicator, console: Console) -> Report:
    """Solve the line or the sweep, write the files asked for, and return the report. Collective.

    With --print, the report is the line's problem file, and nothing is solved.
    """
    started, paths = time.perf_counter(), requested(arguments)
    arguments = with_gap_as_spacing(arguments, console.note)
    _check_flags(arguments)
    if arguments.print and not is_drawing(arguments):
        text = read_section(arguments).text()
        if flags := flags_beyond_file(arguments):
            console.complain(
                f"the file does not hold {', '.join(flags)}; give that with it", "warning"
            )
        return Report({"problem_file": text}, text.splitlines())
    study = (_of_drawing if is_drawing(arguments) else _of_section)(
        arguments, communicator, console
    )
    exports = Exports(arguments, paths, study.bare)
    communicator.on_root(partial(check_outputs, paths, study.inputs))
    communicator.on_root(partial(exports.check, study.signals))
    swept = dict(arguments.sweep)
    frequencies = [_USUAL_FREQUENCY if arguments.frequency is None else arguments.frequency]
    if "frequency" in swept:
        frequencies = read_range(swept["frequency"], "frequency", "--sweep")
    for sentence in exports.unused() + _unused(arguments):
        console.complain(sentence, "warning")

    lines, failure = _solved(study, frequencies, console)
    requests = [frequencies]
    if exports.wanted and not failure:
        requests += exports.prepare(lines[0], frequencies[0])
    cases = []
    refusals: list[str] = []
    for one in lines:
        static, reasons = ({}, []) if failure else derivative_results(one, arguments)
        refusals += reasons
        cases += [case | static for case in results(one, frequencies, exports.piece)]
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

    for warning in [*dict.fromkeys(refusals), *distinct_warnings(lines, requests)]:
        console.complain(warning, "warning")
    varied = [*study.grid, *swept.keys() & {"frequency"}, *arguments.vary]
    plain = [row(case, varied) for case in cases]
    rows = [one | derivative_columns(case) for one, case in zip(plain, cases, strict=True)]
    shown = partial(shown_rows, at_frequency="frequency" in swept)
    estimate, units = data["error_estimate"], lines[0].units
    title = f"{arguments.file}: {counted(len(lines[0].conductors), 'signal conductor')}"
    report.lines = [title, effort(data), *[UNCONVERGED] * bool(failure)]
    if swept:
        data |= {"conductors": cases[0]["conductors"], "units": units, "sweep": cases}
        report.lines += sweep_lines(shown(rows), varied, units, estimate)
    else:
        data |= cases[0]
        report.lines += summary(cases[0], estimate) + derivative_lines(cases[0])
    if paths:
        writers = exports.writers(lines[0], frequencies[0], rows, report)
        if swept:
            from ...io.plots import plot_sweep

            writers["plot"] = partial(plot_sweep, shown(plain), varied, len(swept), units)
        write_outputs(paths, writers, report, communicator, console)
    return report


def _solved(study: Study, frequencies: list[float], console: Console) -> tuple[list[Line], str]:
    """The lines with their losses at the `frequencies`, and why they did not converge, or ""."""

    def with_losses(settings: Any, **options: Any) -> Line:
        line = study.solve(settings, **options)
        line.prepare(frequencies)
        return line

    try:
        if study.grid:
            return shared_cases(study.grid, lambda case, comm: with_losses(case, comm=comm)), ""
        return [with_losses({}, progress=console.progress)], ""
    except ConvergenceError as error:
        partly = isinstance(error.result, Line) and not study.grid
        return [error.result] if partly else [], str(error)


def _check_flags(arguments: Namespace) -> None:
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


def _unused(arguments: Namespace) -> list[str]:
    """A sentence if a sweep replaces --frequency."""
    replaced = arguments.frequency is not None and "frequency" in dict(arguments.sweep)
    return ["--frequency is not used, since the frequency is swept"] * replaced


def _of_drawing(arguments: Namespace, communicator: Communicator, console: Console) -> Study:
    """The `Study` of the drawing on the command line, after the notes on how it is read."""
    drawing, drawn = communicator.on_root(partial(read_drawn, arguments, console.note))
    bare = arguments.units or (drawn["units"] if drawn["units"] in _PLAIN_UNITS else None)
    options = loss_options(arguments, bare, list(drawing.dielectrics) or ["background"])

    def solve(settings: Any, **more: Any) -> Line:
        with offering_dielectrics(drawing):
            return solve_line(**drawn, **options, **more)

    for note in (drawing.describe_scale(arguments.units), *dielectric_notes(drawing)):
        console.note(note)
    _tell_of_drawings([(arguments.file, drawing)], console)
    return Study(solve, {}, len(drawn["signals"]), [arguments.file], bare)


def _of_section(arguments: Namespace, communicator: Communicator, console: Console) -> Study:
    """The `Study` of a named line or a problem file, after the notes on how it is read.

    It also sets `arguments.derivatives` to the file's, if the flag gives none.
    """
    section = communicator.on_root(partial(read_section, arguments))
    problem = communicator.on_root(lambda: section.problem(section.start(arguments.vary)))
    doubts = [f"{problem.path}: {problem.doubt}"] if problem.doubt else []
    for warning in doubts + unused_keys(problem):
        console.complain(warning, "warning")
    for note in replace(problem, units=section.units).scale_notes():
        console.note(note)
    _tell_of_drawings(problem.drawings, console)
    arguments.derivatives = list(dict.fromkeys(arguments.derivatives or problem.derivatives))
    lengths = length_names(section.kind, problem.parameters)
    check_parameters(arguments, problem.parameters, section.units, lengths)

    bare = arguments.units if section.kind else section.units  # a named line has none of its own
    names = list(dict.fromkeys(name for name, _ in named_materials(tuple(problem.materials))))
    options = loss_options(arguments, bare, _substrates(names, bool(section.kind)))
    options["derivatives"] = bool(arguments.derivatives or arguments.tolerances)
    solve: Callable[..., Line] = partial(section.solve, **options)
    if arguments.target:
        quantities, wanted = zip(*arguments.target, strict=True)
        solve = partial(section.target, quantities, wanted, arguments.vary, **options)
    grid = {n: section.steps(n, text) for n, text in arguments.sweep if n != "frequency"}
    signals = len(conductor_entries(problem)[0])
    return Study(solve, grid, signals, [] if section.kind else problem.files, bare)


def _substrates(materials: list[str], named_line: bool) -> list[str]:
    """Which of the `materials`, with the background last, a conductivity with no name may mean."""
    if named_line:
        return [name for name in materials if name in ("substrate", "dielectric", "core")]
    return materials[:-1] or materials


def _tell_of_drawings(drawings: list[Any], console: Console) -> None:
    """Say what was skipped or mended in each (path, drawing), and which gaps stay open."""
    for note in drawing_notes(drawings):
        console.note(note)
    for warning in gap_warnings(drawings, "a gap"):
        console.complain(warning, "warning")
