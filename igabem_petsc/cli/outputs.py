"""The files that a command writes: checked before the work, written by rank 0 after it."""

from __future__ import annotations

import os
from argparse import Namespace
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from .._types import Array
from ..errors import InputError, SetupError
from ..io.files import check_writable
from ..parallel.communicator import Communicator
from .console import Console
from .report import BAD_INPUT, Report

Writer = Callable[[str], object]
_FLAGS = ("save", "csv", "touchstone", "spice", "rlgc", "vtk", "plot")


def requested(arguments: Namespace) -> dict[str, str]:
    """The path given to each output flag. The saved solution is first: it can redo the others."""
    paths = {flag: getattr(arguments, flag, None) for flag in _FLAGS}
    return {flag: os.path.expanduser(path) for flag, path in paths.items() if path is not None}


def check_outputs(paths: Mapping[str, str], inputs: Sequence[str | Path]) -> None:
    """Refuse a path that cannot be written, or that is an input or another output."""
    taken: dict[str, str] = {}
    for flag, path in paths.items():
        try:
            check_writable(path, (".vtu", ".vtk") if flag == "vtk" else None, inputs)
            if flag == "plot":
                from ..io.plots import check_plot

                check_plot(path)
        except InputError as error:
            raise InputError(f"--{flag}: {error}") from None
        if (other := taken.setdefault(os.path.realpath(path), flag)) != flag:
            raise InputError(f"--{other} and --{flag} would both write {path}; give two names")


def field_writers(
    solution: Any,
    arguments: Namespace,
    units: str | None,
    points: Array | None = None,
    capacitance: Any = None,
) -> dict[str, Writer]:
    """A writer for each flag. The table has the matrix, or else the points, or else the density."""
    from ..io.export.table import write_csv, write_matrix_csv
    from ..io.export.vtk import write_vtk
    from ..io.plots import plot_solution
    from ..io.saved.store import save

    def write_table(path: str) -> None:
        if capacitance is not None:
            write_matrix_csv(capacitance.names, capacitance.matrix, path)
        else:
            write_csv(solution, path, points if points is not None and len(points) else None)

    return {
        "save": lambda path: save(solution, path),
        "csv": write_table,
        "vtk": lambda path: write_vtk(solution, path),
        "plot": lambda path: plot_solution(
            solution,
            path,
            quantity=arguments.quantity,
            window=arguments.window,
            units=units,
            labels=arguments.labels,
        ),
    }


def write_outputs(
    paths: Mapping[str, str],
    writers: Mapping[str, Writer],
    report: Report,
    communicator: Communicator,
    console: Console,
) -> None:
    """Write the files. One that fails goes in the report, and costs no other result."""
    if report.status:
        report.failure += "; no file was written"
        return

    def write() -> dict[str, str]:
        failures = {}
        for flag, path in paths.items():
            console.progress(f"writing {path}")
            try:
                writers[flag](path)
            except (InputError, SetupError, OSError) as error:
                failures[flag] = f"--{flag}: {error}"
        return failures

    failures = communicator.on_root(write)
    if written := [path for flag, path in paths.items() if flag not in failures]:
        report.lines += ["", f"Wrote {', '.join(written)}"]
    if failures:
        report.status, report.failure = BAD_INPUT, "; ".join(failures.values())
