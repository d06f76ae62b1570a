"""XML, parsed within the limits on nesting, size and entity expansion."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from typing import Any
from xml.parsers import expat

from ....errors import InputError
from ...limits import MAX_FILE_BYTES, check_count, check_nesting

_SVG = "http://www.w3.org/2000/svg "


@dataclass(eq=False)
class Node:
    """An element. A tag or attribute outside SVG's namespace reads "namespace name"."""

    tag: str
    attributes: dict[str, str]
    line: int
    children: list[Node] = field(default_factory=list)
    text: list[str] = field(default_factory=list)


def parse_xml(text: str) -> list[Node]:
    """All elements in document order, so the root first."""
    parser = expat.ParserCreate(namespace_separator=" ")
    blank_lines = text[: len(text) - len(text.lstrip())].count("\n")
    nodes: list[Node] = []
    stack = [Node("", {}, 0)]
    references = text.count("&")

    def start(tag: str, attributes: dict[str, str]) -> None:
        node = Node(tag.removeprefix(_SVG), attributes, parser.CurrentLineNumber + blank_lines)
        stack[-1].children.append(node)
        check_nesting(len(stack), "elements")
        stack.append(node)
        nodes.append(node)
        check_count(0, len(nodes))

    def entity(name: str, _: bool, value: str | None, *__: Any) -> None:
        # Illustrator abbreviates namespaces and styles by entities, so plain ones are allowed.
        if value is None or re.search("[&<]", value) or references * len(value) > MAX_FILE_BYTES:
            raise InputError(
                f"the XML entity {name!r} is external, nested or too large; save as plain SVG"
            )

    parser.buffer_text = True
    parser.specified_attributes = True  # defaults from a DTD would be copied into every element
    parser.StartElementHandler = start
    parser.EndElementHandler = lambda _: stack.pop()
    parser.CharacterDataHandler = lambda data: stack[-1].text.append(data)
    parser.EntityDeclHandler = entity
    try:
        parser.Parse(text.strip(), True)
    except expat.ExpatError as error:
        raise InputError(
            f"line {error.lineno + blank_lines} is not valid XML "
            f"({expat.ErrorString(error.code)}); export the drawing again"
        ) from None
    return nodes
