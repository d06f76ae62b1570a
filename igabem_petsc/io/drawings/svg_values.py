"""Attribute values of SVG: numbers, lengths, transforms, view boxes and styles."""

from __future__ import annotations

import re
from collections import defaultdict

import numpy as np

from ..._types import Array
from ...errors import InputError
from .sheet import Sheet, cad_library
from .xml_tree import Node

NUMBER = r"[-+]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
# Exact; svgelements has a millimetre to six digits only.
PIXELS = {"": 1, "px": 1, "in": 96, "cm": 96 / 2.54, "mm": 96 / 25.4, "pt": 96 / 72, "pc": 16}
_ARGUMENT_COUNTS = {"matrix": (6,), "translate": (1, 2), "scale": (1, 2), "rotate": (1, 3)} | {
    name + axis: (1,) for name in ("skew", "translate", "scale") for axis in "xy"
}
_STYLES = (
    *("display", "visibility", "opacity", "fill", "stroke", "clip-path", "mask"),
    *("transform", "transform-origin"),
)


def numbers(text: str) -> list[float]:
    if stray := re.sub(NUMBER, "", text).replace(",", " ").split():
        raise InputError(f"{stray[0]!r:.40} in {text!r:.60} is not a number")
    return [float(number) for number in re.findall(NUMBER, text)]


def split_length(text: str) -> tuple[float, str] | None:
    """The amount and the unit, if the text is a length."""
    match = re.fullmatch(rf"({NUMBER})\s*([a-z%]*)", text.strip().lower())
    return (float(match[1]), match[2]) if match else None


def length(node: Node, key: str, whole: float | None, default: str = "0") -> float:
    """An attribute in user units; a percentage is of `whole`."""
    text = node.attributes.get(key, "").strip()
    amount, unit = split_length(default if text in ("", "auto") else text) or (0.0, "?")
    if unit == "%" and whole is not None:
        return amount * whole / 100
    if unit not in PIXELS:
        raise InputError(f"{key}={text or default!r:.40} is not a length of known size")
    return amount * PIXELS[unit]


def transform(style: dict[str, str]) -> Array:
    """The matrix (3, 3) of an element's transform."""
    text = style.get("transform", "none").lower()
    if text in ("none", ""):
        return np.eye(3)
    # svgelements passes over what it does not understand, so it gets a checked list.
    calls = []
    *parts, rest = text.split(")")
    for part in parts:
        name, _, arguments = part.strip(", \t\n").partition("(")
        values = numbers(re.sub(r"(?<=[0-9.])(px|deg)", " ", arguments))
        if (
            len(values) not in _ARGUMENT_COUNTS.get(name.strip(), ())
            or not np.isfinite(values).all()
        ):
            rest = part
        calls.append(f"{name.strip()}({','.join(map(repr, values))})")
    if rest.strip(", \t\n"):
        raise InputError(f"the transform {text!r:.80} is not valid")
    m = cad_library("svgelements").Matrix(" ".join(calls))
    matrix = np.array([[m.a, m.c, m.e], [m.b, m.d, m.f], [0, 0, 1]], float)
    origin = numbers(style.get("transform-origin", "0 0").replace("px", " "))
    if len(origin) != 2:
        raise InputError("transform-origin must be two numbers")
    return np.asarray(translation(*origin) @ matrix @ translation(-origin[0], -origin[1]))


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


class Styles:
    """The properties that decide whether and where an element is drawn."""

    def __init__(self, nodes: list[Node], sheet: Sheet) -> None:
        # By the selector's last class or id, else by its tag.
        self._rules = defaultdict(list)
        css = " ".join("".join(node.text) for node in nodes if node.tag == "style")
        for order, rule in enumerate(re.sub(r"(?s)/\*.*?(\*/|\Z)", "", css).split("}")):
            selectors, _, body = rule.rpartition("{")
            values = _declarations(body)
            for selector in map(str.strip, selectors.split(",") if values else ()):
                if re.fullmatch(r"(\*|[.#]?[\w-]+)([.#][\w-]+)*", selector):
                    parts = re.findall(r"[.#]?[\w-]+|\*", selector)
                    rank = selector.count("#"), selector.count("."), selector[0].isalpha(), order
                    self._rules[parts[-1]].append((rank, set(parts), values))
                elif values.keys() & {"display", "visibility", "transform"}:
                    sheet.note(f"the style rule for {selector!r:.60} is ignored")

    def of(self, node: Node) -> dict[str, str]:
        own = node.attributes
        style = {key: own[key].strip() for key in _STYLES if key in own}
        keys = {"*", node.tag, "#" + own.get("id", "")}
        keys.update("." + name for name in own.get("class", "").split())
        rules = [rule for key in keys for rule in self._rules.get(key, ()) if rule[1] <= keys]
        for _, _, values in sorted(rules, key=lambda rule: rule[0]):
            style.update(values)
        style.update(_declarations(own.get("style", "")))
        return {key: value.lower() for key, value in style.items() if value != "inherit"}


def _declarations(text: str) -> dict[str, str]:
    pairs = (item.lower().replace("!important", "").partition(":") for item in text.split(";"))
    return {key.strip(): value.strip() for key, _, value in pairs if key.strip() in _STYLES}
