"""SVG files: the tree of groups and references, names and visibility.

The tree is walked here because svgelements' own walk has no limits, draws the content of
symbols and markers where it is defined, and drops shapes that it cannot parse.
"""

from __future__ import annotations

import re
from copy import copy
from dataclasses import dataclass, replace
from typing import Any
from urllib.parse import unquote

import numpy as np

from ...._types import Array
from ....errors import InputError
from ...limits import check_count, check_nesting
from ...text import decode
from ..piece import DrawnItem, Piece, bounds
from ..sheet import Sheet, cad_library
from . import values
from .page import read_page
from .paint import add_shape
from .shapes import SHAPES, Size, piece_count, shape_pieces
from .style import GEOMETRY, Style, Styles, is_zero
from .xml_tree import Node, parse_xml

_LABEL = "http://www.inkscape.org/namespaces/inkscape label"
_GROUPS = ("svg", "g", "a", "switch", "symbol")
_SKIPPED = ("text", "flowRoot", "image", "foreignObject")
_COVERED = np.array([0.002, 0.5, 0.998])  # fractions of the page that a background must reach
_AUTOMATIC = re.compile(rf"(?i)({'|'.join(SHAPES + _GROUPS)}|use|xmlid|surface)[-_]?\d[-\d_]*")
_NUMBERED_LAYER = re.compile(r"(?i)(layer|ebene|calque|capa|livello)[ _-]?\d+")


@dataclass(frozen=True)
class _Inherited:
    matrix: Array
    size: Size
    source: DrawnItem
    style: Style
    copied: bool = False  # inside a <use>


def read_svg(data: bytes, name: str, encoding: str | None, all_outlines: bool) -> Sheet:
    cad_library("svgelements")
    declared = re.match(rb"\s*<\?xml[^>]*encoding\s*=\s*[\"']([\w.-]+)", data)
    text, guessed = decode(data, name, encoding, declared[1].decode() if declared else None)
    nodes = parse_xml(text)
    if nodes[0].tag != "svg":
        raise InputError(f"the file is not SVG: its root element is <{nodes[0].tag.split()[-1]}>")
    try:
        sheet = _read(nodes, not all_outlines)
        if sheet.skipped["unpainted"] and not sheet.pieces:
            sheet = _read(nodes, False)
            sheet.note("no shape has a fill or a stroke, so all outlines are read")
    except RecursionError:
        raise InputError("its styles are nested too deeply; save it as plain SVG") from None
    if guessed:
        sheet.note_guessed_names()
    return sheet


def _read(nodes: list[Node], painted: bool) -> Sheet:
    reader = _SvgReader(nodes, painted)
    reader.count(nodes[0], ())
    matrix, size = read_page(reader.styled_root(), nodes, reader.sheet)
    if size[0] is not None:
        left, top = (values.view_box(nodes[0]) or [0, 0])[:2]
        x, y = np.meshgrid(
            *(start + whole * _COVERED for start, whole in zip((left, top), size, strict=True))
        )
        reader.page = (x + 1j * matrix[1, 1] * y).ravel()
    reader.read(nodes[0], _Inherited(matrix, size, DrawnItem(), {}))
    return reader.sheet


class _SvgReader:
    def __init__(self, nodes: list[Node], painted: bool) -> None:
        self.sheet, self._painted, self._boxed = Sheet(), painted, 0
        self.page: Array | None = None
        self._root = nodes[0]
        self._styles = Styles(nodes, self.sheet)
        self._by_id = {node.attributes.get("id"): node for node in reversed(nodes)}
        self._counts: dict[Node, tuple[int, int, int]] = {}
        self._shapes: dict[tuple[Any, ...], list[Piece]] = {}
        self._one_layer = sum(node.tag == "g" for node in self._root.children) == 1

    def styled_root(self) -> Node:
        """The outermost element, with the width and the height that CSS gives it."""
        style = self._styles.of(self._root, {})
        sides = {
            key: style[key] for key in ("width", "height") if values.is_physical(style.get(key, ""))
        }
        return _with_geometry(self._root, sides)

    def count(self, node: Node, path: tuple[Node, ...]) -> tuple[int, int, int]:
        """Curves, items and depth of an element once expanded; limits are checked unexpanded."""
        if node in path:
            raise InputError(f"line {path[-1].line}: <use> refers to itself; remove the cycle")
        check_nesting(len(path), "groups and references")
        if node not in self._counts:
            curves, items, depth = piece_count(node) if node.tag in SHAPES else 0, 1, 0
            for child in self._content(node):
                inner = self.count(child, (*path, node))
                curves, items, depth = curves + inner[0], items + inner[1], max(depth, inner[2] + 1)
            check_count(curves, items)
            check_nesting(depth, "groups and references")
            self._counts[node] = curves, items, depth
        return self._counts[node]

    def read(self, node: Node, outer: _Inherited, use: Node | None = None) -> None:
        if node.tag in _SKIPPED:
            self.sheet.skipped[node.tag] += 1
        if node.tag not in (*SHAPES, *_GROUPS, "use"):
            return
        style = self._styles.of(node, outer.style)
        source = outer.source if node is self._root else self._source(node, outer)
        if _is_hidden(node, style):
            self.sheet.skipped["hidden"] += 1
            self.sheet.hidden.update(source.ids)
            return
        if any(style.get(key, "none") != "none" for key in ("clip-path", "mask")):
            self.sheet.note("clip paths and masks are ignored: whole outlines are read")
        try:
            matrix = outer.matrix @ values.transform(
                style, lambda: self._box(node, style, outer, use)
            )
            context = replace(outer, matrix=matrix, source=source, style=style)
            if node.tag in SHAPES:
                pieces = self._pieces(node, style, outer.size)
                if self._painted:
                    place = matrix, outer.size, source
                    add_shape(self.sheet, node, pieces, style, place, self.page)
                else:
                    self.sheet.pieces += [piece.placed(matrix, source) for piece in pieces]
            elif node.tag in ("use", "svg", "symbol") and node is not self._root:
                context = self._entered(node, context, use)
        except (ValueError, ArithmeticError) as error:  # InputError, or overflow in the geometry
            message = (
                f"line {node.line}: the <{node.tag}> cannot be read: {error}; mend or delete it"
            )
            self.sheet.faults.append((source, message))
            # What it holds may be selected under other names.
            if node.tag not in SHAPES and node.children:
                raise InputError(message) from None
            return
        check_count(len(self.sheet.pieces))
        for child in self._content(node):
            self.read(child, context, node if node.tag == "use" else None)

    def _pieces(self, node: Node, style: Style, size: Size) -> list[Piece]:
        if (key := (node, size, *map(style.get, GEOMETRY))) not in self._shapes:
            self._shapes[key] = shape_pieces(_with_geometry(node, style), size, self.sheet)
        return self._shapes[key]

    def _box(
        self, node: Node, style: Style, outer: _Inherited, use: Node | None
    ) -> tuple[Any, ...]:
        """The corner and the size of the box to which the element's transform refers."""
        if style.get("transform-box", "view-box") == "view-box":
            return 0, 0, *outer.size
        inner = copy(self)
        inner.sheet, inner._painted = Sheet(), False
        context = replace(outer, matrix=np.eye(3), style=style)
        if node.tag in SHAPES:
            inner.sheet.pieces = self._pieces(node, style, outer.size)
        elif node.tag != "g":
            context = self._entered(node, context, use)
        self._boxed += self.count(node, ())[1]
        check_count(0, self._boxed)
        for child in self._content(node):
            inner.read(child, context, node if node.tag == "use" else None)
        self._boxed = inner._boxed = max(self._boxed, inner._boxed)
        return bounds(inner.sheet.pieces)

    def _content(self, node: Node) -> list[Node]:
        """The elements that are drawn as part of this one."""
        if node.tag == "use":
            link = _link(node)
            target = self._by_id.get(unquote(link[1:])) if link.startswith("#") else None
            return [target] if target else []
        if node.tag == "switch":
            options = filter(_applies, node.children)
            return [
                child for child in options if child.tag in (*SHAPES, *_GROUPS, "use", *_SKIPPED)
            ][:1]
        return [child for child in node.children if child.tag != "symbol" and node.tag in _GROUPS]

    def _entered(self, node: Node, context: _Inherited, use: Node | None) -> _Inherited:
        """The coordinates inside a <use>, an inner <svg> or a <symbol>."""
        size = context.size
        x, y = (values.length(node, key, whole) for key, whole in zip("xy", size, strict=True))
        matrix = context.matrix @ values.translation(x, y)
        if node.tag == "use":
            if not self._content(node):
                raise InputError(f"{_link(node)!r:.60} is not an element of this file")
            return replace(context, matrix=matrix, copied=True)
        box = values.view_box(node)
        try:
            width, height = (
                values.length(use if use and key in use.attributes else node, key, whole, "100%")
                for key, whole in zip(("width", "height"), size, strict=True)
            )
        except InputError:
            if box:
                raise
            return replace(context, matrix=matrix, size=(None, None))
        if box:
            matrix, (width, height) = matrix @ values.viewport(node, box, width, height), box[2:]
        return replace(context, matrix=matrix, size=(width, height))

    def _source(self, node: Node, outer: _Inherited) -> DrawnItem:
        keys = (_LABEL, "data-name", "id")
        labels = [label for key in keys if (label := node.attributes.get(key, "").strip())]
        names, fallback = outer.source.names, outer.source.fallback
        if labels:
            label = labels[0]
            generic = _AUTOMATIC.fullmatch(label) or (
                self._one_layer and _NUMBERED_LAYER.fullmatch(label)
            )
            # The id of a definition names all its copies, so it cannot tell them apart.
            if not (generic or outer.copied):
                names = (*names, label)
            elif not (outer.copied and generic and fallback):
                fallback = label
        layers = outer.source.layers + (tuple(labels) if node.tag in _GROUPS else ())
        return DrawnItem(names, fallback, layers, (*outer.source.ids, *labels))


def _link(use: Node) -> str:
    attributes = use.attributes
    return attributes.get("href", attributes.get("http://www.w3.org/1999/xlink href", "")).strip()


def _is_hidden(node: Node, style: Style) -> bool:
    unseen = node.tag in SHAPES and style["visibility"] in ("hidden", "collapse")
    return (
        unseen or style.get("display") == "none" or is_zero(style, "opacity") or not _applies(node)
    )


def _applies(node: Node) -> bool:
    """Whether a viewer in English, with no extensions, meets the element's conditions."""
    languages = node.attributes.get("systemLanguage", "en").lower().split(",")
    english = any(language.strip().partition("-")[0] == "en" for language in languages)
    return english and "requiredExtensions" not in node.attributes


def _with_geometry(node: Node, style: Style) -> Node:
    """The element with the geometry that CSS gives it in place of its attributes."""
    given = {key: style[key] for key in GEOMETRY if key in style}
    if path := re.fullmatch(r"""(?is)path\(\s*["'](.*)["']\s*\)""", given.get("d", "")):
        given["d"] = path[1]
    return replace(node, attributes=node.attributes | given) if given else node
