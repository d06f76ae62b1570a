"""Attribute values of SVG: numbers, lengths, transforms and view boxes."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import Any

import numpy as np

from ...._types import Array
from ....errors import InputError
from ..sheet import cad_library
from .xml_tree import Node

NUMBER = r"[-+]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_AMOUNT = rf"({NUMBER})([a-z%]*)"
# Exact; svgelements has a millimetre to six digits only.
PIXELS = {"": 1, "px": 1, "in": 96, "cm": 96 / 2.54, "mm": 96 / 25.4, "pt": 96 / 72, "pc": 16}
_ARGUMENT_COUNTS = {"matrix": (6,), "translate": (1, 2), "scale": (1, 2), "rotate": (1, 3)} | {
    name + axis: (1,) for name in ("skew", "translate", "scale") for axis in "xy"
}
_PLACES = {"left": 0, "top": 0, "center": 50, "right": 100, "bottom": 100}
_DEGREES = {"": 1, "deg": 1, "grad": 0.9, "rad": 180 / np.pi, "turn": 360}


def numbers(text: str) -> list[float]:
    if stray := re.sub(NUMBER, "", text).replace(",", " ").split():
        raise InputError(f"{stray[0]!r:.40} in {text!r:.60} is not a number")
    return [float(number) for number in re.findall(NUMBER, text)]


def split_length(text: str) -> tuple[float, str] | None:
    """The amount and the unit, if the text is a length."""
    match = re.fullmatch(rf"({NUMBER})\s*([a-z%]*)", text.strip().lower())
    return (float(match[1]), match[2]) if match else None


def is_physical(text: str) -> bool:
    """Whether the text is a length on paper, such as 10mm, and not one in pixels or percent."""
    return (split_length(text) or (0, ""))[1] in PIXELS.keys() - {"", "px"}


def length(node: Node, key: str, whole: float | None, default: str = "0") -> float:
    """An attribute in user units; a percentage is of `whole`."""
    text = node.attributes.get(key, "").strip()
    amount, unit = split_length(default if text in ("", "auto") else text) or (0.0, "?")
    if unit == "%" and whole is not None:
        return amount * whole / 100
    if unit not in PIXELS:
        raise InputError(f"{key}={text or default!r:.40} is not a length of known size")
    return amount * PIXELS[unit]


def transform(style: dict[str, str], box: Callable[[], tuple[Any, ...]]) -> Array:
    """The matrix (3, 3) of an element's transform; `box` gives its box's corner and size."""
    text = style.get("transform", "none").lower()
    if text in ("none", ""):
        return np.eye(3)
    left, top, *size = box()

    def amount(written: Any, whole: float | None) -> float:
        number, unit = written
        factors = PIXELS | _DEGREES | ({} if whole is None else {"%": whole / 100})
        return float(number) * factors.get(unit, np.nan)

    # svgelements passes over what it does not understand, so it gets a checked list.
    calls = []
    *parts, rest = text.split(")")
    for part in parts:
        name, _, arguments = map(str.strip, part.strip(", \t\n").partition("("))
        wholes = [1, 1] if name.startswith("scale") else size[name == "translatey" :]
        found = zip(re.findall(_AMOUNT, arguments), [*wholes, *[None] * 7], strict=False)
        values = [amount(pair, whole) for pair, whole in found]
        stray = re.sub(_AMOUNT, "", arguments).strip(", \t\n\r")
        if (
            stray
            or len(values) not in _ARGUMENT_COUNTS.get(name, ())
            or not np.isfinite(values).all()
        ):
            rest = part
        calls.append(f"{name}({','.join(repr(float(value)) for value in values)})")
    if rest.strip(", \t\n"):
        raise InputError(f"the transform {text!r:.80} is not valid")
    m = cad_library("svgelements").Matrix(" ".join(calls))
    matrix = np.array([[m.a, m.c, m.e], [m.b, m.d, m.f], [0, 0, 1]], float)
    words = [*style.get("transform-origin", "0 0").replace(",", " ").split(), "center", "center"][
        :2
    ]
    if words[0] in ("top", "bottom") or words[1] in ("left", "right"):
        words.reverse()
    places = (re.fullmatch(_AMOUNT, f"{_PLACES[w]}%" if w in _PLACES else w) for w in words)
    x, y = (
        amount(p.groups(), whole) if p else np.nan for p, whole in zip(places, size, strict=True)
    )
    if not np.isfinite(x + y):
        raise InputError(f"the transform-origin {' '.join(words)!r:.60} is not a known place")
    return np.asarray(translation(left + x, top + y) @ matrix @ translation(-left - x, -top - y))


def translation(x: float, y: float) -> Array:
    return np.array([[1, 0, x], [0, 1, y], [0, 0, 1]], float)


def view_box(node: Node) -> list[float] | None:
    box = numbers(node.attributes.get("viewBox", ""))
    if box and (len(box) != 4 or min(box[2:]) <= 0):
        raise InputError("a viewBox must be four numbers, the last two positive")
    return box or None


def viewport(node: Node, box: list[float], width: float, height: float) -> Array:
    """The matrix that fits a view box into a viewport at the origin."""
    fit = node.attributes.get("preserveAspectRatio", "").lower()
    size, scale = np.array([width, height]), np.array([width, height]) / box[2:]
    if "none" not in fit:
        scale[:] = scale.max() if "slice" in fit else scale.min()
    align = [0 if f"{axis}min" in fit else 1 if f"{axis}max" in fit else 0.5 for axis in "xy"]
    shift = (size - scale * box[2:]) * align - scale * box[:2]
    return np.asarray(translation(*shift) @ np.diag([*scale, 1]))
