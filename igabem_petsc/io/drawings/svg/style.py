"""The CSS cascade of an SVG file, by tinycss2 and cssselect2, and the paint that results."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from functools import lru_cache
from typing import Any
from xml.etree import ElementTree

from ....errors import InputError
from ..sheet import Sheet, cad_library
from .values import split_length
from .xml_tree import Node

Style = dict[str, str]
GEOMETRY = ("x", "y", "width", "height", "cx", "cy", "r", "rx", "ry", "d")
_INHERITED = {
    "visibility": "visible",
    "color": "black",
    "fill": "",  # black, but not stated
    "fill-opacity": "1",
    "fill-rule": "nonzero",
    "stroke": "none",
    "stroke-opacity": "1",
    "stroke-width": "1",
    "stroke-linecap": "butt",
    "stroke-linejoin": "miter",
    "stroke-miterlimit": "4",
}
_OWN = ("display", "opacity", "clip-path", "mask", "vector-effect")
_ATTRIBUTES = (*_INHERITED, *_OWN, "transform", "transform-origin")
_PROPERTIES = (*_ATTRIBUTES, "transform-box", *GEOMETRY)
_VARIABLE = re.compile(r"var\(\s*(--[\w-]+)\s*(?:,([^()]*(?:\([^()]*\))?\s*))?\)")
_MOST_STEPS = 5_000_000  # that matching may take, where each combinator tries every ancestor


class Styles:
    """The properties that decide whether, where and how an element is drawn."""

    def __init__(self, nodes: list[Node], sheet: Sheet) -> None:
        self._css, self._sheet = cad_library("tinycss2"), sheet
        self._matched: dict[Node, list[Any]] = {}
        self._known: dict[Node, Style] = {}
        texts = [
            "".join(node.text)
            for node in nodes
            if node.tag == "style" and _on_screen(node.attributes.get("media", ""))
        ]
        rules = (self._css.parse_stylesheet(text, True, True) for text in texts)
        if found := [rule for own in rules for rule in self._rules(own)]:
            self._match(nodes, found)

    def _rules(self, rules: list[Any]) -> Iterator[Any]:
        for rule in rules:
            if rule.type == "qualified-rule":
                yield rule
            elif rule.type == "at-rule" and rule.lower_at_keyword == "import":
                self._sheet.note("an imported style sheet is not read; save the styles in the file")
            elif rule.type == "at-rule" and rule.lower_at_keyword == "media":
                applies = rule.content and _on_screen(self._css.serialize(rule.prelude))
                inner = self._css.parse_rule_list(rule.content, True, True) if applies else []
                yield from self._rules(inner)

    def _match(self, nodes: list[Node], rules: list[Any]) -> None:
        select = cad_library("cssselect2")
        elements = {node: ElementTree.Element(node.tag, node.attributes) for node in nodes}
        depths, matcher, steps = {nodes[0]: 1}, select.Matcher(), 0
        for node, element in elements.items():
            element.extend(elements[child] for child in node.children)
            depths.update(dict.fromkeys(node.children, depths[node] + 1))
        deepest = max(depths.values())
        for rule in rules:
            text = self._css.serialize(rule.prelude)
            if not (declared := self._declarations(rule.content)):
                continue
            try:
                selectors = select.compile_selector_list(rule.prelude)
            except (select.SelectorError, SyntaxError):  # a viewer drops the rule too
                continue
            links = max(len(part.split()) for part in text.split(",")) - 1
            steps = max(steps, len(nodes) * math.comb(deepest, min(links, deepest // 2)))
            for selector in selectors:
                matcher.add_selector(selector, declared)
        if steps > _MOST_STEPS:
            raise InputError("its style rules are too long to match; save it as plain SVG")
        wrappers = select.ElementWrapper.from_xml_root(elements[nodes[0]]).iter_subtree()
        for node, wrapper in zip(nodes, wrappers, strict=True):
            matches = matcher.match(wrapper)
            self._matched[node] = [d for _, _, pseudo, own in matches if not pseudo for d in own]

    def _declarations(self, source: Any) -> list[tuple[str, str, bool]]:
        """Each name that matters, its value, and whether that is important."""
        found = []
        for item in self._css.parse_declaration_list(source, True, True):
            if item.type == "declaration" and (
                item.lower_name in _PROPERTIES or item.name[:2] == "--"
            ):
                value = self._css.serialize(t for t in item.value if t.type != "comment").strip()
                if _is_valid(item.lower_name, value.lower()):
                    found.append((item.lower_name, value, item.important))
        return found

    def of(self, node: Node, outer: Style) -> Style:
        """The computed style, below an element with the style `outer`. Only `d` keeps its case."""
        if node not in self._known:
            given = (
                (key, node.attributes[key].strip()) for key in _ATTRIBUTES if key in node.attributes
            )
            own = {key: value for key, value in given if _is_valid(key, value.lower())}
            inline = (
                self._declarations(node.attributes["style"]) if "style" in node.attributes else []
            )
            ranked = sorted(self._matched.get(node, []) + inline, key=lambda item: item[2])
            own |= {name: value for name, value, _ in ranked}
            self._known[node] = {k: v if k == "d" else v.lower() for k, v in own.items()}
        inherited = _INHERITED | {
            k: v for k, v in outer.items() if k in _INHERITED or k[:2] == "--"
        }
        style = inherited | self._known[node]
        for key, value in self._known[node].items():
            value = _VARIABLE.sub(
                lambda found: style.get(found[1], found[2] or "unset"), value
            ).strip()
            source = {"inherit": _INHERITED | outer, "initial": _INHERITED, "unset": inherited}.get(
                value
            )
            if source is None or key in source:
                style[key] = value if source is None else source[key]
            else:
                del style[key]
        return style


def _on_screen(media: str) -> bool:
    return any(
        query.split()[-1:] in ([], ["all"], ["screen"]) for query in media.lower().split(",")
    )


def _is_valid(name: str, value: str) -> bool:
    """A viewer passes over a paint that it cannot read."""
    if name not in ("fill", "stroke"):
        return bool(value)
    words = ("none", "inherit", "initial", "unset", "context-")
    return value.startswith(words) or "(" in value or _colour(value) is not None


@lru_cache(maxsize=256)
def _colour(text: str) -> Any:
    return cad_library("tinycss2.color3").parse_color(text)


def is_zero(style: Style, key: str) -> bool:
    """Whether a number, a percentage or a length is."""
    amount = split_length(style.get(key, "1"))
    return bool(amount and amount[0] <= 0)


def paint(style: Style, key: str) -> tuple[float, ...] | None:
    """The red, green and blue of the "fill" or the "stroke", or None if it shows nothing."""
    text = style["color"] if style[key] == "currentcolor" else style[key]
    if (
        text == "none"
        or is_zero(style, f"{key}-opacity")
        or (key == "stroke" and is_zero(style, "stroke-width"))
    ):
        return None
    colour = _colour(text)
    if not isinstance(colour, tuple):  # a gradient, a pattern or a newer notation
        return None if re.search(r"/\s*0*\.?0*%?\s*\)$", text) else (0, 0, 0)
    return tuple(colour[:3]) if colour[3] > 0 else None
