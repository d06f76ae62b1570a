"""The column of a point list that names its curves."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Sequence

from ....errors import InputError
from .table_numbers import is_number

_GROUP = re.compile(
    r"(?i)(layer|curve|conductor|electrode|name|part|id|label|group|shape|body|object|contour|loop)"
    r"([ _-]?(name|id|no\.?|number))?"
)
_TOTAL = re.compile(
    r"(?i)(grand |sub)?(totals?|sum|summe|gesamt|mean|average|avg|count|min|max)\W*"
)


def is_total(cells: Sequence[str]) -> bool:
    """Whether a row is a spreadsheet's summary of those above it."""
    return any(_TOTAL.fullmatch(cell) for cell in cells)


def curve_names(
    header: Sequence[str],
    rows: Sequence[tuple[int, Sequence[str]]],
    axes: Sequence[int],
    note: Callable[[str], None],
) -> list[str] | None:
    """The curve of each of the rows (line, cells), if a column tells it.

    A name holds for the rows below it that have none, and its letter case does not matter.
    """
    doubts = []
    for k in range(max(len(cells) for _, cells in rows)):
        title = header[k] if k < len(header) else ""
        written = [cells[k] if k < len(cells) else "" for _, cells in rows]
        meant = bool(_GROUP.fullmatch(title))
        if k in axes or not any(written) or not (meant or not any(map(is_number, written))):
            continue
        spellings: dict[str, str] = {}
        names: list[str] = []
        for cell in written:
            names.append(
                spellings.setdefault(unicodedata.normalize("NFKC", cell).casefold(), cell)
                if cell or not names
                else names[-1]
            )
        counts, column = Counter(names), repr(title) if title else str(k + 1)
        if meant and min(counts.values()) > 1 and names[0]:
            return names
        if meant and max(counts.values()) > 1:
            lone = names[0] and min(counts, key=counts.__getitem__)
            fault = f"is the only point of {lone!r}" if lone else "has no name"
            doubts.append(
                InputError(
                    f"line {rows[names.index(lone)][0]} {fault} in the column {column}; "
                    "mend the name, "
                    "or rename the column if it does not name curves"
                )
            )
        elif len(counts) > 1:
            mend = "it names single points" if meant else "if it names curves, head it with `name`"
            note(f"the column {column} is not read: {mend}")
    if doubts:
        raise doubts[0]
    return None
