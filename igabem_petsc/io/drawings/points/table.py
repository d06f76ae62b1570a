"""Columns of x and y in text, as spreadsheets and people write them."""

from __future__ import annotations

import csv
import re
from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...._types import Array
from ....errors import InputError
from ...limits import MAX_LINE, check_count
from ...units import NUMBER, unit_name
from .table_ends import first_table, refuse_second_outline
from .table_names import curve_names, is_total
from .table_numbers import is_number, parse_numbers

_DELIMITERS = (";", "\t", "|", ",", " ")
_AXIS_NAMES = ("xyz", "rz", "xz", "ry")  # across, up, and any third, which must be constant
_COMMENT = re.compile(r"\s*\"?(#(?![A-Z/0]+[!?]|N/A|#)|%|!|//|```)")  # but #N/A and #REF! are cells
_QUOTED = re.compile(r'(?m)(?<![^\n,;\t|])("(?:[^"]|""){0,1000}")(?![^\n,;\t|])([^\n"]*)')
# In a header, "in" is a unit only as the last word, and "point" is none.
_UNIT = (
    r"(?<![a-zµμ])([mcknuµμ]?m|(?:milli|centi|kilo|micro|nano)?met(?:re|er)s?|microns?|mils?|thou"
    r"|inch(?:es)?|in(?=\W*$)|ft|feet)(?![a-z])"
)
_FACTOR = rf"(?:(?<![\w.^-])(?:10\^\(?([-+]?\d+)\)?|({NUMBER}))\s*)?"


class TextRow(NamedTuple):
    line: int
    cells: list[str]
    separated: bool = True  # by the table's delimiter


class PointTable(NamedTuple):
    points: Array  # (n, 2)
    units: str | None
    labels: list[str] | None  # the curve of each point, if a column names it
    is_airfoil: bool  # whether a camber or chord line follows the points


def read_table(text: str, note: Callable[[str], None] = lambda _: None) -> PointTable:
    """The points in a `text` of columns, with the unit and the curves' names that it gives.

    The delimiter, the header and the columns are found from the text. `note` is told what is passed
    over. Raises InputError, with the line, for anything that is no point or is ambiguous.
    """
    check_count(0, text.count("\n"))
    text = _QUOTED.sub(_on_one_line, text)
    lines = [(i, line) for i, line in enumerate(text.splitlines(), 1) if line.strip(' \t,;|"\xa0')]
    check_count(len(lines) - 100)
    if wide := next((i for i, line in lines if len(line) > MAX_LINE), None):
        raise InputError(f"line {wide} has over {MAX_LINE:,} characters; write one point a line")
    content = [(i, line) for i, line in lines if not _COMMENT.match(line)]
    sample = [line for _, line in content[:100] + content[100:][-100:]]
    delimiter = max(_DELIMITERS, key=lambda delimiter: _fitness(sample, delimiter))
    if delimiter == "\t" and _is_aligned(sample):
        lines, content = (
            [(i, _single_tabs(line)) for i, line in part] for part in (lines, content)
        )
    rows = [TextRow(i, _split(line, delimiter)) for i, line in content]
    while len(rows) > 2 and is_total(rows[-1].cells) and rows[-1].cells[0] != rows[-2].cells[0]:
        note(f"line {rows.pop().line} is a summary, and no point")
    shapes = Counter(shape for row in rows if sum(shape := _shape(row)) >= 2)
    if not shapes:
        for number, line in content:
            if re.search(rf"\d\s?{_UNIT}", line.lower()) and len(re.findall(r"[\d.]+", line)) > 1:
                raise InputError(
                    f"line {number} has units beside its numbers; write plain numbers, and name "
                    "their one unit in a header, as in x (mm), y (mm)"
                )
        raise InputError("no line holds two numbers; write one point a line, as x, y")
    shape = shapes.most_common(1)[0][0]
    first = next(row.line for row in rows if _shape(row) == shape)

    above = [
        TextRow(i, _header_cells(line, delimiter), delimiter in line)
        for i, line in lines
        if i < first
    ]
    header = next((row for row in reversed(above) if _is_header(row, shape, delimiter)), None)
    if header:
        rows = [row for row in rows if row.line > header.line]
    titles = []
    while rows[0].line < first and _is_title(rows[0], shape, delimiter):
        titles.append(rows.pop(0))
    axes = _named_axes(header) if header else _unnamed_axes(rows, shape)
    count = first_table(
        [row[:2] for row in rows], axes, lambda k: _is_header(rows[k], shape, delimiter), note
    )
    rows, is_airfoil = rows[:count], count < len(rows)
    for row in rows:
        # A short row may lack remarks; a long one may be split at its decimal commas.
        longest = len(header.cells) if header else len(shape)
        if len(row.cells) <= max(axes) or any(map(is_number, row.cells[longest:])):
            raise InputError(
                f"line {row.line} has {len(row.cells)} values, {' '.join(row.cells)!r:.60}, where "
                f"{longest} are expected; write one point a line, with decimal points or with "
                "semicolons between values"
            )
    points = parse_numbers([(row.line, row.cells[k]) for row in rows for k in axes], delimiter)
    points = points.reshape(len(rows), -1)
    if len(axes) == 3 and np.ptp(points[:, 2]) > 1e-9 * np.ptp(points[:, :2], axis=0).max():
        mend = "project them onto a plane" if header else "name the columns x and y in a header"
        raise InputError(f"the points have a third coordinate that varies; {mend}")
    names = curve_names(header.cells if header else (), [row[:2] for row in rows], axes, note)
    if names is None:
        refuse_second_outline([row.line for row in rows], points.tolist())
    stated = (_units(row, axes) for row in ([header, *titles] if header else ()))
    return PointTable(points[:, :2], next(filter(None, stated), None), names, is_airfoil)


def _on_one_line(match: re.Match[str]) -> str:
    """A quoted cell with its line breaks moved behind the row, so that line numbers hold."""
    cell, rest = match.groups()
    ends_row = match.string[match.end() : match.end() + 1] != '"'
    return cell.replace("\n", " ") + rest + "\n" * cell.count("\n") * ends_row


def _split(line: str, delimiter: str) -> list[str]:
    line = re.split(r"\s#\s", line, maxsplit=1)[0]
    if delimiter == " ":
        line = " ".join(line.split())
    cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _fitness(lines: list[str], delimiter: str) -> tuple[int, int]:
    """How many lines give two numbers or more, and how few other cells they have."""
    rows = [[is_number(cell) for cell in _split(line, delimiter) if cell] for line in lines]
    numeric = [row for row in rows if sum(row) >= 2]
    return len(numeric), -sum(row.count(False) for row in numeric)


def _is_aligned(lines: list[str]) -> bool:
    """Whether runs of tabs only line the columns up, and stand for no missing values."""
    return len({sum(map(bool, _split(line, "\t"))) for line in lines} - {1}) == 1


def _single_tabs(line: str) -> str:
    return "\t".join(cell for cell in line.split("\t") if cell.strip())


def _shape(row: TextRow) -> tuple[bool, ...]:
    return tuple(map(is_number, row.cells))


def _header_cells(line: str, delimiter: str) -> list[str]:
    line = line.lstrip("#%!/ ") if _COMMENT.match(line) else line
    if delimiter == " " or delimiter not in line:
        return _split(re.sub(r"[,;]", " ", re.sub(r"\s(?=[(\[])", "", line)), " ")
    return _split(line, delimiter)


def _columns(header: TextRow, axis: str, names: str) -> list[int]:
    """The columns called like an axis: "x", else such as "X (mm)", "pos_x" or "x/c".

    Those have none of the other `names` of axes in them.
    """
    words = [
        re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[XYZ]\b)", " ", cell).lower())
        for cell in header.cells
    ]
    exact = [k for k, cell in enumerate(header.cells) if cell.lower() == axis]
    return exact or [k for k, own in enumerate(words) if set(own) & set(names) == {axis}]


def _axis_columns(header: TextRow) -> list[list[int]]:
    """The columns that may be each axis, by the first naming that the header has; or none."""
    for names in _AXIS_NAMES:
        found = [_columns(header, axis, names) for axis in names]
        if found[0] and found[1]:
            return found
    return []


def _is_header(row: TextRow, shape: tuple[bool, ...], delimiter: str) -> bool:
    if not (found := _axis_columns(row)):
        return False
    x, y, *_ = found
    # Any sentence splits at spaces, so there it must have as many words as a row.
    if delimiter == " " or not row.separated:
        return len(row.cells) == len(shape)
    return len(row.cells[x[0]] + row.cells[y[0]]) == 2 or max(x[0], y[0]) < len(shape)


def _is_title(row: TextRow, shape: tuple[bool, ...], delimiter: str) -> bool:
    """Whether a row above the first point is text, and not a point with a fault."""
    cells = [cell for cell in row.cells if cell]
    if delimiter == " ":  # as in "NACA 2412"
        return (
            not all(re.match(r"(?i)[-+−.]*(\d|nan$|inf$)", cell) for cell in cells)
            or len(cells) < 2
        )
    fits = any(is_number(cell) and wanted for cell, wanted in zip(row.cells, shape, strict=False))
    return not fits or (len(row.cells) != len(shape) and not is_number(cells[0]))


def _named_axes(header: TextRow) -> list[int]:
    found = _axis_columns(header)
    for columns in found[:2]:
        if len(columns) > 1:
            names = " and ".join(repr(header.cells[k]) for k in columns[:2])
            raise InputError(
                f"line {header.line}: the columns {names} are ambiguous; call just two x and y"
            )
    return [columns[0] for columns in found if columns]


def _unnamed_axes(rows: list[TextRow], shape: tuple[bool, ...]) -> list[int]:
    axes = [k for k, numeric in enumerate(shape) if numeric]
    if len(axes) > 3:
        raise InputError(
            f"line {rows[0].line} has {len(axes)} numbers, which is ambiguous; name the columns x "
            "and y in a header, and separate values that have decimal commas by semicolons"
        )
    return axes


def _units(header: TextRow, axes: list[int]) -> str | None:
    """The unit that a header, or a row below it, gives the columns `axes`."""
    x, y = (_unit_in(header.cells[k]) if k < len(header.cells) else None for k in axes[:2])
    if x and y and x != y:
        raise InputError(f"line {header.line}: x is in {x} but y in {y}; convert one of them")
    return x or y


def _unit_in(cell: str) -> str | None:
    """The last unit in a header's cell, with any factor, as in "x (0.1 mm)" or "x / 10^-3 m"."""
    if not (found := re.findall(_FACTOR + _UNIT, cell.lower().replace("\u2212", "-"))):
        return None
    power, factor, unit = found[-1]
    return unit_name(f"1e{power}{unit}" if power else factor + unit).replace("um", "µm")
