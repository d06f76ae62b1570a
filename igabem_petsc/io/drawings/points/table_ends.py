"""Where the first table of a point list ends, if another follows it."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from itertools import pairwise

from ....errors import InputError
from .table_numbers import is_number

Rows = Sequence[tuple[int, Sequence[str]]]  # the line and the cells of each

_INNER_LINE = re.compile(r"(?i)(mean )?(camber|chord|mean)[ _-]?line\W*")
_MEND = "put each in its own file, or join them with a column `name` that tells their curves apart"


def first_table(rows: Rows, is_header: Callable[[int], bool], note: Callable[[str], None]) -> int:
    """How many of the rows, which begin with a point, belong to the first table.

    The camber and chord lines that follow an airfoil are passed over. Any other table could be a
    conductor, and is refused. `is_header` says whether the row with some index names x and y.
    """
    texts = [k for k, (_, cells) in enumerate(rows) if k and _is_text(cells)]
    last_point = max(set(range(len(rows))).difference(texts))
    starts = [
        k
        for k in texts
        if k < last_point and k - 1 not in texts and (is_header(k) or len(rows[k][1]) == 1)
    ]
    for k in starts:
        line, cells = rows[k]
        if not _INNER_LINE.fullmatch(cells[0]):
            raise InputError(
                f"line {line}, {' '.join(cells)!r:.60}, begins a second table; {_MEND}"
            )
    if starts:
        line, cells = rows[starts[0]]
        note(f"only the first table is read; {cells[0]!r} on line {line} begins a second one")
    return starts[0] if starts else len(rows)


def refuse_second_outline(lines: Sequence[int], points: Sequence[Sequence[float]]) -> None:
    """Refuse points that go on after an outline has closed and a blank or comment line."""
    for k, (above, below) in enumerate(pairwise(lines)):
        goes_on = below > above + 1 and len(lines) - k > 2
        if goes_on and k >= 3 and points[k] == points[0] != points[k - 1]:
            raise InputError(
                f"the outline closes on line {above}, and a second table begins on line {below}; "
                + _MEND
            )


def _is_text(cells: Sequence[str]) -> bool:
    """Whether a row is a title or a header, and not a point with a fault."""
    words = [cell for cell in cells if cell]
    return bool(words) and words[0][0].isalpha() and sum(map(is_number, words)) < 2
