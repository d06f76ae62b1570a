"""What a command hands back, and the pieces that the summaries share."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from .._types import Array
from ..io.digits import figure, matrix_cells
from .console import printable

if TYPE_CHECKING:
    from ..io.drawings import Drawing

NOT_CONVERGED, BAD_INPUT, FAULT, INTERRUPTED = 1, 2, 3, 130
UNCONVERGED = "NOT CONVERGED: the values below are only what was reached"


@dataclass
class Report:
    """The result as JSON `data` and as `lines`; a `status` other than 0 has a `failure`."""

    data: dict[str, Any]
    lines: list[str]
    status: int = 0
    failure: str = ""


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def rounded(value: float, error: float) -> str:
    """`value` to the digits that an absolute `error` leaves, and one."""
    if not math.isfinite(value):
        return "undefined" if math.isnan(value) else "infinite" if value > 0 else "-infinite"
    scale = max(abs(value), 100 * error) if math.isfinite(error) else 0.0
    return figure(value, error / scale if scale else None, scale)


def table(rows: Sequence[Sequence[str]]) -> list[str]:
    """Indented lines with aligned columns."""
    cells = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return ["  " + "   ".join(map(str.ljust, row, widths)) for row in cells]


def effort(data: dict[str, Any]) -> str:
    """The size, cost and accuracy of a solve, in one line."""
    parts = [counted(data["dofs"], "unknown"), counted(data["iterations"], "iteration")]
    if data["error_estimate"] is not None and math.isfinite(data["error_estimate"]):
        parts.append(f"estimated error {data['error_estimate']:.1e}")
    return ", ".join([*parts, f"{data['seconds']:.2f} s on {counted(data['ranks'], 'rank')}"])


def matrix_lines(names: Sequence[str], matrix: Array, error: float | None) -> list[str]:
    """A capacitance matrix, with its conductors' names."""
    return table(matrix_cells(names, matrix, error))


def drawing_notes(drawings: Iterable[tuple[object, Drawing]]) -> list[str]:
    """What was skipped or mended in each (path, drawing), said once."""
    notes = []
    for path, drawing in drawings:
        if skipped := ", ".join(f"{count} {kind}" for kind, count in drawing.skipped.items()):
            notes.append(f"{path}: skipped {skipped}")
        notes += [f"{path}: {note}" for note in drawing.notes]
    return list(dict.fromkeys(notes))


def gap_warnings(drawings: Iterable[tuple[object, Drawing]], mend: str) -> list[str]:
    """The widest opening of each (path, drawing) that may be a fault."""
    warnings = (
        f"{path}: {drawing.gaps[0]} stays open"
        + (f" (the widest of {len(drawing.gaps)})" if len(drawing.gaps) > 1 else "")
        + f"; if it is not meant, mend the drawing or close it with {mend}"
        for path, drawing in drawings
        if drawing.gaps
    )
    return list(dict.fromkeys(warnings))
