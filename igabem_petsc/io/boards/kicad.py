"""The layers of a .kicad_pcb file.

Two of its lists matter. The first has each layer's number, name, use and, if renamed, new name:

    (layers (0 "F.Cu" signal) (1 "In1.Cu" power "GND") …)

The second, which KiCad writes from version 6 on, runs from top to bottom and is in mm:

    (stackup (layer "F.Cu" (type "copper") (thickness 0.035))
             (layer "dielectric 1" (type "prepreg") (thickness 0.1 locked) (epsilon_r 4.1)
                 addsublayer (thickness 0.08) (epsilon_r 3.9) (loss_tangent 0.02)) …)

The layers' numbers changed in version 9, so only their names are used.
"""

from __future__ import annotations

import re

from ...errors import InputError
from ..units import quantity
from .expressions import Expression, first_list
from .layers import LAMINATE_KINDS, BoardLayer

_USES = {"signal": "signal", "jumper": "signal", "power": "plane", "mixed": "mixed"}
_DIALOG = "KiCad's File > Board Setup > Physical Stackup"
_NUMBERS = ("thickness", "epsilon_r", "loss_tangent")
_PRINTED = re.compile(r"[fb]\.(silks|silkscreen|paste)")  # they do not cover the traces
_MASK = re.compile(r"[fb]\.mask")


def kicad_layers(text: str) -> list[BoardLayer]:
    """The copper, laminates and masks of a board, with each sublayer as a layer."""
    stackup = first_list(text, r"stackup\b")
    entries = [entry for entry in stackup.lists if entry.head == "layer"] if stackup else []
    if not entries:
        raise InputError(
            f"the board has no stack-up; in version 6 or later, fill in {_DIALOG} and save the "
            "board, or give its layers as a .toml table"
        )
    copper = _declared_copper(text)
    layers = [layer for entry in entries for layer in _sublayers(entry, copper)]
    stacked = {layer.name.casefold() for layer in layers}
    if absent := [name for key, (name, _, _) in copper.items() if key not in stacked]:
        raise InputError(
            f"the stack-up lacks the board's layer {absent[0]}; check {_DIALOG} and save the board"
        )
    return layers


def _declared_copper(text: str) -> dict[str, tuple[str, str, str]]:
    """The name, kind and alias of each layer of copper, by its name in lower case."""
    declared = first_list(text, r"layers\s*+\(")
    if not declared:
        raise InputError("the list (layers (0 F.Cu signal) ...) is missing; save it from KiCad")
    copper = {}  # KiCad may call the use of a drawing layer, such as User.1, "signal"
    for entry in declared.lists:
        _, name, use, alias, *_ = *entry.words, "", "", "", ""
        if use.lower() in _USES and not name.lower().startswith("user."):
            copper[name.casefold()] = name, _USES[use.lower()], "" if alias == "hide" else alias
    return copper


def _sublayers(entry: Expression, copper: dict[str, tuple[str, str, str]]) -> list[BoardLayer]:
    """The layers that one (layer …) of the stack-up stands for."""
    name = " ".join(word for word in entry.words[1:] if word.lower() != "addsublayer").strip()
    types = [" ".join(item.words[1:]).lower() for item in entry.lists if item.head == "type"]
    written_type = types[0] if types else ""
    if any(item.head == "layer" for item in entry.lists):
        raise InputError(f"line {entry.line}: the bracket of {name} is not closed; close it")
    if _PRINTED.fullmatch(name.lower()) or written_type.endswith(("silk screen", "paste")):
        return []
    alias = ""
    if name.casefold() in copper:
        name, kind, alias = copper[name.casefold()]
    elif written_type == "copper":
        raise InputError(
            f"line {entry.line}: the stack-up has {name}, which is not among the board's layers of "
            f"copper; check {_DIALOG} and save the board"
        )
    elif _MASK.fullmatch(name.lower()) or written_type.endswith("solder mask"):
        kind = "mask"
    else:
        kind = written_type if written_type in LAMINATE_KINDS else "dielectric"
    parts = _numbers(entry, name)
    layers = []
    for count, numbers in enumerate(parts, 1):
        title = f"{name}, sublayer {count}" if len(parts) > 1 else name
        if "thickness" not in numbers:
            raise InputError(
                f"line {entry.line}: {title} has no thickness; give it one in {_DIALOG}, or add "
                "(thickness ...) in mm to it in the file"
            )
        if kind in LAMINATE_KINDS and numbers["thickness"] and "epsilon_r" not in numbers:
            raise InputError(
                f"line {entry.line}: {title} has no permittivity; in {_DIALOG}, give it a Material "
                "and an Epsilon R, or add (epsilon_r 4.3) or so to it in the file"
            )
        permittivity, tangent = numbers.get("epsilon_r"), numbers.get("loss_tangent")
        layers.append(BoardLayer(title, kind, numbers["thickness"], permittivity, tangent, alias))
    return layers


def _numbers(entry: Expression, name: str) -> list[dict[str, float]]:
    """For each sublayer of an entry, those of the `_NUMBERS` that it has."""
    parts: list[dict[str, float]] = [{}]
    for item in entry.items:
        if isinstance(item, str):
            if item.lower() == "addsublayer":
                parts.append({})
        elif item.head in _NUMBERS:
            what = f"line {item.line}: the {item.head} of {name}"
            if item.head in parts[-1]:
                raise InputError(f"{what} is given twice; keep one, or put addsublayer between")
            written = " ".join(word for word in item.words[1:] if word.lower() != "locked")
            if item.head == "thickness":
                parts[-1][item.head] = quantity(written, "length", what, bare="mm", to="mm")
            else:
                parts[-1][item.head] = quantity(written, "number", what)
    return parts
