"""The layers of a board as a TOML table, from top to bottom.

units = "mm"
layer = [
    { type = "signal", name = "top", thickness = "1oz" },
    { type = "core", thickness = 1.5, permittivity = 4.4, loss_tangent = 0.02 },
    { type = "plane", name = "bottom", thickness = "1oz" },
]
"""

from __future__ import annotations

from ...errors import InputError
from ..problem_file.syntax import parse_toml
from ..problem_file.values import Table
from ..units import quantity, unit_name
from .layers import COPPER_KINDS, LAMINATE_KINDS, BoardLayer

_KINDS = {kind: kind for kind in (*COPPER_KINDS, *LAMINATE_KINDS, "mask")}
_KINDS |= {"copper": "signal", "power": "plane", "ground": "plane"}
_KINDS |= {"solder_mask": "mask", "soldermask": "mask"}
_PROPERTIES = ("permittivity", "loss_tangent")
_KEYS = ("type", "name", "thickness", *_PROPERTIES)
_ELSEWHERE = {
    **dict.fromkeys(("epsilon_r", "er", "dk"), "write `permittivity`"),
    **dict.fromkeys(("df", "tan_delta"), "write `loss_tangent`"),
    **dict.fromkeys(("plane", "ground"), 'write type = "plane" in that layer'),
    **dict.fromkeys(("curve", "parameters"), "this is a problem file, for `igabem-petsc line`"),
    **dict.fromkeys(_KEYS, "it belongs in a layer"),
    "units": "it belongs at the top of the file",
}


def table_layers(text: str) -> list[BoardLayer]:
    """The layers in the text. Copper with no name is called L1, L2 and so on from the top."""
    top = Table(parse_toml(text), ("units", "layer"), _ELSEWHERE)
    units = unit_name(top.values["units"]) if "units" in top else None
    if not top.tables("layer"):
        raise InputError(
            'there are no layers; list them from top to bottom, as [[layer]] with type = "signal" '
            'and thickness = "35um", and so on'
        )
    layers: list[BoardLayer] = []
    for number, raw in enumerate(top.tables("layer"), 1):
        copper_above = sum(layer.is_copper for layer in layers)
        try:
            layers.append(_layer(Table(raw, _KEYS, _ELSEWHERE), units, number, copper_above))
        except InputError as error:
            raise InputError(f"layer {number}: {error}") from None
    return layers


def _layer(table: Table, units: str | None, number: int, copper_above: int) -> BoardLayer:
    table.require("type", "thickness")
    kind = _KINDS[table.choice("type", _KINDS)]
    thickness = quantity(table.values["thickness"], "length", "`thickness`", bare=units, to="mm")
    given = {k: quantity(table.values[k], "number", f"`{k}`") for k in _PROPERTIES if k in table}
    if kind in COPPER_KINDS and given:
        raise InputError(f"copper has no `{next(iter(given))}`; move it to a core or a prepreg")
    if kind in LAMINATE_KINDS and "permittivity" not in given:
        raise InputError(f"this {kind} has no permittivity; add permittivity = 4.3 or so")
    unnamed = f"L{copper_above + 1}" if kind in COPPER_KINDS else f"layer {number} ({kind})"
    name = (table.text("name") or unnamed).strip()
    return BoardLayer(name, kind, thickness, given.get("permittivity"), given.get("loss_tangent"))
