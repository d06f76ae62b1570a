"""Numbers in cells, with decimal points or decimal commas."""

from __future__ import annotations

import re

import numpy as np

from ...._types import Array
from ....errors import InputError

_FULL_WIDTH = {code + 0xFEE0: code for code in range(0x21, 0x7F)}
_PLAIN = str.maketrans("−–Dd\xa0\u202f\u2009’'", "--ee     ") | _FULL_WIDTH


def _pattern(decimal: str, grouping: str) -> re.Pattern[str]:
    whole = rf"(?:[1-9]\d{{0,2}}(?:[{grouping} ]\d{{3}})+|\d+)"
    return re.compile(rf"[-+]?(?:{whole}(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][-+]?\d+)?")


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}


def is_number(cell: str) -> bool:
    cell = _plain(cell)
    return any(pattern.fullmatch(cell) for pattern in _PATTERNS.values())


def parse_numbers(cells: list[tuple[int, str]], delimiter: str) -> Array:
    """The values of (line, cell) pairs, which all have the same decimal mark."""
    texts = [_plain(cell) for _, cell in cells]
    misfits = {
        mark: next((k for k, text in enumerate(texts) if not pattern.fullmatch(text)), None)
        for mark, pattern in _PATTERNS.items()
    }
    marks = [mark for mark, misfit in misfits.items() if misfit is None]
    if not marks:
        line, cell = cells[max(misfit or 0 for misfit in misfits.values())]
        if is_number(cell):
            raise InputError(
                f"line {line}: {cell!r:.40} has another decimal mark than the numbers before it; "
                "use either points or commas"
            )
        raise InputError(f"line {line}: {cell!r:.40} is not a number; mend or delete the line")
    mark = marks[0] if len(marks) == 1 else _choose_mark(cells, delimiter)
    plain = str.maketrans({" ": None, ".": None, ",": None} | {mark: "."})
    values = np.array([float(text.translate(plain)) for text in texts])
    if not np.isfinite(values).all():
        line, cell = cells[np.argmin(np.isfinite(values))]
        raise InputError(f"line {line}: {cell!r:.40} is too large; mend or delete the line")
    return values


def _choose_mark(cells: list[tuple[int, str]], delimiter: str) -> str:
    """The decimal mark where every mark could also separate thousands, as in 1,250."""
    marked = [(line, cell) for line, cell in cells if "," in cell or "." in cell]
    used = {mark for _, cell in marked for mark in ".," if mark in cell}
    usual = "," if delimiter == ";" else "."
    if used <= {usual}:
        return usual
    if len(used) == 1 and len(marked) == len(cells):  # a fixed number of decimals
        return used.pop()
    line, cell = next(pair for pair in marked if usual not in pair[1])
    raise InputError(
        f"line {line}: {cell!r} is ambiguous, as its mark may be decimal or separate thousands; "
        "save the numbers without thousands separators and with four or more decimals"
    )


def _plain(cell: str) -> str:
    return cell.translate(_PLAIN).strip()
