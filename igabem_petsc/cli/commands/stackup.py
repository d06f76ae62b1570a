"""`igabem-petsc stackup`."""

from __future__ import annotations

import time
from argparse import Namespace
from dataclasses import asdict
from typing import Any

from ...errors import ConvergenceError, InputError
from ...lines.stackup.result import Stackup
from ...lines.stackup.widths import stackup
from ...parallel.communicator import Communicator
from ..console import Console
from ..report import BAD_INPUT, NOT_CONVERGED, Report, counted, effort, table

_OPTIONS = (
    *("impedance", "differential", "spacing", "gap", "planes", "layers"),
    *("etch", "mask", "mask_permittivity", "mask_loss_tangent", "tolerance"),
)


def run(arguments: Namespace, communicator: Communicator, console: Console) -> Report:
    started = time.perf_counter()
    failure = ""
    try:
        found = stackup(arguments.file, **{name: getattr(arguments, name) for name in _OPTIONS})
    except ConvergenceError as error:
        found = error.result
        failure = str(error)
    for note in found.notes:
        console.note(note)
    for warning in found.warnings:
        console.complain(warning, "warning")
    if arguments.print is not None and not failure:
        text = _problem_file(found, arguments.print, console)
        return Report({"problem_file": text}, text.splitlines())

    seconds = max(communicator.allgather(time.perf_counter() - started))
    data = _data(found) | {"seconds": seconds, "ranks": communicator.size}
    lines = [] if arguments.print else [_title(arguments.file, found), effort(data), *_table(found)]
    if failure:
        return Report(data, lines, NOT_CONVERGED, failure)
    if all(row.failure for row in found.rows):
        return Report(data, lines, BAD_INPUT, f"no impedance is in reach: {found.rows[0].failure}")
    return Report(data, lines)


def _problem_file(found: Stackup, number: int, console: Console) -> str:
    if not 1 <= number <= len(found.rows):
        raise InputError(f"there is no row {number} to print; choose from 1 to {len(found.rows)}")
    text = found.rows[number - 1].text()
    laminates = (layer for layer in found.layers if not layer.is_copper)
    if lossless := [layer.name for layer in laminates if layer.loss_tangent is None]:
        console.note(f"the loss tangent is 0 where the board gives none: in {', '.join(lossless)}")
    return text


def _data(found: Stackup) -> dict[str, Any]:
    rows = [{k: v for k, v in vars(row).items() if not k.startswith("_")} for row in found.rows]
    layers = [asdict(layer) for layer in found.layers]
    return vars(found) | {"units": "mm", "rows": rows, "layers": layers}


def _title(path: str, found: Stackup) -> str:
    copper = sum(layer.is_copper for layer in found.layers)
    thickness = sum(layer.thickness for layer in found.layers)
    parts = [f"{counted(copper, 'layer')} of copper", f"{thickness:.4g} mm thick"]
    parts += {f"pairs {row.spacing:g} mm apart" for row in found.rows if row.spacing}
    parts += {f"ground {row.gap:g} mm beside the traces" for row in found.rows if row.gap}
    return f"{path}: {', '.join(parts)}"


def _table(found: Stackup) -> list[str]:
    """The rows, and under them why some have no width."""
    failures = [f"  Row {k}: {row.failure}" for k, row in enumerate(found.rows, 1) if row.failure]
    return ["", *table(found.cells()), *[""] * bool(failures), *failures]
