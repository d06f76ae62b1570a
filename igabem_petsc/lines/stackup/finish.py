"""What the board house adds to a board's layers: the solder mask, and the etch of the traces."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from ...errors import InputError
from ...io.boards.layers import BoardLayer, checked_stack
from ...io.units import quantity, split_unit
from ..templates import MASK_PERMITTIVITY


def millimetres(value: Any, what: str) -> float:
    """A length that is not negative, and has a unit unless it is 0."""
    number, unit = split_unit(value, what)
    if number < 0:
        raise InputError(f"{what} must not be negative, not {str(value).strip()}")
    if number and not unit:  # boards are measured in mm and in mil alike
        raise InputError(
            f"{what} is {number:g} with no unit; write {number:g}mm, {number:g}um or {number:g}mil"
        )
    return quantity(value, "length", what, to="mm")


def etch_of(layer: BoardLayer, etch: Any) -> float:
    """The etch in mm on a layer of copper, from a length or a share of its thickness."""
    number, unit = split_unit(etch, "the etch")
    if unit == "%" and number >= 0:
        return float(f"{quantity(etch, 'number', 'the etch') * layer.thickness:.12g}")
    return millimetres(etch, "the etch")


def with_masks(
    layers: Sequence[BoardLayer], thickness: Any, permittivity: Any, loss_tangent: Any
) -> tuple[tuple[BoardLayer, ...], list[str]]:
    """The board's `layers` with their solder masks as they are solved; and notes on defaults.

    `thickness`, `permittivity` and `loss_tangent` are the user's values for both masks, or None to
    keep the board's. A mask of no thickness is left out.
    """
    layers = list(layers)
    given: dict[str, Any] = {}
    if thickness is not None:
        given["thickness"] = millimetres(thickness, "the mask")
        if layers[0].kind != "mask":
            layers.insert(0, BoardLayer("the top mask", "mask", 0.0))
        if layers[-1].kind != "mask":
            layers.append(BoardLayer("the bottom mask", "mask", 0.0))
    for key, value in (("permittivity", permittivity), ("loss_tangent", loss_tangent)):
        if value is not None:
            given[key] = quantity(value, "number", f"the mask's {key.replace('_', ' ')}")
    masked = (replace(one, **given) if one.kind == "mask" else one for one in layers)
    stack = [one for one in checked_stack(masked) if one.thickness]
    if given.keys() - {"thickness"} and not any(one.kind == "mask" for one in stack):
        raise InputError("the mask's material is given, but there is no mask; give its thickness")
    unknown = [one for one in stack if one.kind == "mask" and one.permittivity is None]
    notes = [
        f"the solder mask has no permittivity, so {MASK_PERMITTIVITY:g} is taken; "
        "--mask-permittivity gives another"
    ] * bool(unknown)
    usual = {one: replace(one, permittivity=MASK_PERMITTIVITY) for one in unknown}
    return tuple(usual.get(one, one) for one in stack), notes
