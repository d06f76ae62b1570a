"""Where the first table of a point list ends, if another follows it."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from itertools import groupby, pairwise

from ....errors import InputError
from .table_numbers import is_number

Rows = Sequence[tuple[int, Sequence[str]]]  # the line and the cells of each

_INNER_LINE = re.compile(r"(?i)(mean )?(camber|chord|mean)[ _-]?line\W*")
_NO_VALUE = re.compile(r"(?i)[-+]?(nan|inf|n/?a|null|none)|#.*|[\W\d].*")
_MEND = "put each in its own file, or join them with a column `name` that tells their curves apart"


def first_table(
    rows: Rows, axes: Sequence[int], is_header: Callable[[int], bool], note: Callable[[str], None]
) -> int:
    """How many of the rows belong to the first table, whose points are in the columns `axes`.

    The camber and chord lines that follow an airfoil are passed over. Any other table could be a
    conductor, and is refused. `is_header` says whether the row with some index names x and y.
    """
    has_number = [any(is_number(cells[k]) for k in axes if k < len(cells)) for _, cells in rows]
    runs = [list(run) for _, run in groupby(range(len(rows)), has_number.__getitem__)]
    count = len(rows)
    for between in (run for run in runs[1:-1] if not has_number[run[0]]):
        inner = [(rows[k][0], c) for k in between for c in rows[k][1] if _INNER_LINE.fullmatch(c)]
        titles = [rows[k] for k in between if is_header(k) or _is_title(rows[k][1])]
        if inner and count == len(rows):
            line, title = inner[0]
            note(f"only the first table is read; {title!r} on line {line} begins a second one")
            count = between[0]
        elif titles and not inner:
            line, cells = titles[0]
            title = " ".join(cells).strip()
            raise InputError(f"line {line}, {title!r:.60}, begins a second table; {_MEND}")
    return count


def refuse_second_outline(lines: Sequence[int], points: Sequence[Sequence[float]]) -> None:
    """Refuse points that go on after an outline has closed and a blank or comment line."""
    for k, (above, below) in enumerate(pairwise(lines)):
        goes_on = below > above + 1 and len(lines) - k > 2
        if goes_on and k >= 3 and points[k] == points[0] != points[k - 1]:
            raise InputError(
                f"the outline closes on line {above}, and a second table begins on line {below}; "
                + _MEND
            )


def _is_title(cells: Sequence[str]) -> bool:
    """Whether a row with no coordinate is a title, and not a point whose values are missing."""
    words = [cell for cell in cells if cell]
    return bool(words) and not any(_NO_VALUE.fullmatch(word) for word in words)
