"""The true size of a drawing: the unit that its file states, against the one that the user gives.

Coordinates are never converted. The pixels of an SVG file with no length on paper state nothing,
since programs write 72, 90 or 96 of them to the inch, and people mean millimetres by them.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

from ...errors import InputError
from ...problem.physics.physics import SAME_UNIT
from ..units import METRES, metres_in, quantity, split_unit, unit_name
from .piece import Piece, bounds
from .sheet import Sheet

if TYPE_CHECKING:
    from .drawing import Drawing


def same_unit(first: str, second: str) -> bool:
    """Whether two units of length differ only by spelling, or by the rounding of a view box."""
    return math.isclose(metres_in(first), metres_in(second), rel_tol=SAME_UNIT)


def stated_unit(drawing: Drawing) -> str | None:
    """The unit of known length that a drawing's file states, if it does."""
    return None if drawing._on_screen else drawing.units


def restate_units(sheet: Sheet, units: str) -> None:
    """Put the user's `units` in place of the file's, with a note if those differ."""
    if sheet.units and not sheet.on_screen and not same_unit(sheet.units, units):
        sheet.note(f"it is read {_in(units)}, as asked, though the file says {sheet.units}")
    sheet.units, sheet.on_screen = units, False


def gap_width(gap: float | str | None, units: str | None, sheet: Sheet) -> float | None:
    """A `gap` in the coordinates of a sheet, which are in the user's `units` or else its own."""
    if gap is None:
        return None
    number, unit = split_unit(gap, "gap")
    if not unit:
        return number
    units = units or (None if sheet.on_screen else sheet.units)
    width = quantity(gap, "length", "gap", to=units)
    if units is None:
        raise InputError(
            f"gap is {gap}, but the drawing states no unit; give the gap in its coordinates, or "
            "its unit with --drawing-units (drawing_units)"
        )
    return width


def disagreement(drawing: Drawing, units: str) -> str | None:
    """The words that name both, if a drawing states another unit than `units`."""
    own = stated_unit(drawing)
    if drawing.units and unit_name(units) == "px":  # the user vouches for the pixels
        own = drawing.units
    if own is None or same_unit(own, units):
        return None
    return f"says that it is {_in(own)}, but the units given are {unit_name(units)}"


def unit_taken(drawing: Drawing, units: str | None) -> str:
    """The `units` that the user gives, or else the drawing's. See `Drawing.length_unit`."""
    if units and (clash := disagreement(drawing, units)):
        own, given = unit_name(drawing.units), unit_name(units)
        raise InputError(
            f"{drawing._path} {clash}. If the drawing is right, give the units "
            f'"{own}"{"" if drawing._on_screen else " or none"}; if it is really {_in(given)}, '
            f'say so with --drawing-units (drawing_units = "{given}")'
        )
    if taken := units or stated_unit(drawing):
        return unit_name(taken)
    size = _size([drawing])
    usual = dict.fromkeys(["mm", "in"])
    if drawing._path.lower().endswith(".svg"):
        usual = dict.fromkeys(["mm", "pt", drawing.units or "px"])
    choices = [
        f"{unit.replace(' ', '')} if it is {_lengths([max(size)], unit)[0]}" for unit in usual
    ]
    raise InputError(
        f"{drawing._path} does not give a unit of length, and is {max(size):.6g} units across; "
        f"say what one unit is, as with --units {', '.join(choices[:-1])} or {choices[-1]} across"
    )


def scale_sentence(selections: Sequence[Drawing], units: str | None) -> str:
    """The unit taken, and the size of all that some `selections` from one file hold."""
    first = selections[0]
    unit = unit_taken(first, units)
    width, height = _lengths(_size(selections), unit)
    return f"{first._path} is read {_in(unit)}, so it is {width} wide and {height} high"


def _in(unit: str) -> str:
    """As in "in mm", "in inches" or "in units of 0.1 mm"."""
    *factor, symbol = unit_name(unit).split()
    if factor:
        return f"in units of {float(factor[0]):.6g} {symbol}"
    return "in inches" if symbol == "in" else f"in {symbol}"


def _size(selections: Sequence[Drawing]) -> tuple[float, float]:
    """The width and the height of their curves and dielectrics together, in their coordinates."""
    groups = [own for one in selections for own in (one.curves, *one.dielectrics.values())]
    return bounds([Piece.of(curve) for own in groups for curve in own])[2:]


def _lengths(sizes: Sequence[float], unit: str) -> list[str]:
    """Some sizes, given in a unit, as texts in the metric unit that suits the largest."""
    lengths = [size * metres_in(unit) for size in sizes]
    fitting = (name for name in ("m", "mm", "um") if max(lengths) >= METRES[name])
    shown = next(fitting, "nm")
    return [f"{length / METRES[shown]:.5g} {shown}" for length in lengths]
