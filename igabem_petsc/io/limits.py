"""Limits on users' files: far above real use, and checked before the work they bound."""

from __future__ import annotations

from ..errors import InputError

MAX_FILE_BYTES = 64 * 2**20
MAX_NESTING = 100  # blocks in blocks, groups in groups
MAX_CURVES = 100_000  # edges, arcs and spline spans, with every copy of a block counted
MAX_ELEMENTS = 1_000_000  # items of any kind in a drawing, copies counted
MAX_LINE = 20_000  # characters in a line of a point list


def check_nesting(depth: int, what: str) -> None:
    """Refuse `what` (a plural noun) nested `depth` deep if that is past the limit."""
    if depth > MAX_NESTING:
        raise InputError(f"{what} are nested more than {MAX_NESTING} deep; flatten them")


def check_count(curves: int, elements: int = 0) -> None:
    """Refuse a drawing that expands to too many curves, or items of any kind."""
    for count, limit, what in ((curves, MAX_CURVES, "curves"), (elements, MAX_ELEMENTS, "items")):
        if count > limit:
            raise InputError(
                f"the drawing holds more than the limit of {limit:,} {what}, copies counted; "
                "export only the cross-section"
            )
