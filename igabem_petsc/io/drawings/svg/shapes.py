"""The drawable elements of SVG, in their own coordinates."""

from __future__ import annotations

import math
from itertools import pairwise

from ....errors import InputError
from ....geometry.curves.shapes import elliptic_arc
from ...limits import check_count
from ..piece import Piece, bezier
from ..sheet import Sheet
from .path import ellipse_arc, path_pieces
from .values import length, numbers
from .xml_tree import Node

SHAPES = ("path", "rect", "circle", "ellipse", "line", "polyline", "polygon")
Size = tuple[float, float] | tuple[None, None]


def shape_pieces(node: Node, size: Size, sheet: Sheet) -> list[Piece]:
    """The outline of a shape in a viewport of `size`, to which percentages refer."""

    def point(x: str, y: str) -> complex:
        return complex(length(node, x, size[0]), length(node, y, size[1]))

    def radii() -> complex:
        """Each of rx and ry stands in for the other."""
        given = [node.attributes.get(key, "auto").strip() != "auto" for key in ("rx", "ry")]
        r = _checked(point("rx", "ry"))
        return complex(r.real if given[0] else r.imag, r.imag if given[1] else r.real)

    if node.tag == "path":
        return path_pieces(node.attributes.get("d", ""), sheet)
    if node.tag == "line":
        return [bezier(point("x1", "y1"), point("x2", "y2"))]
    if node.tag == "rect":
        return _rectangle(point("x", "y"), _checked(point("width", "height")), radii())
    if node.tag in ("polyline", "polygon"):
        values = numbers(node.attributes.get("points", ""))
        check_count(len(values) // 2 - 1)
        if len(values) % 2:
            raise InputError("its points have an odd number of coordinates")
        z = [complex(x, y) for x, y in zip(values[::2], values[1::2], strict=True)]
        if node.tag == "polygon" and z[:1] != z[-1:]:
            z.append(z[0])
        return [bezier(*pair) for pair in pairwise(z)]
    diagonal = None if size[0] is None else math.hypot(*size) / math.sqrt(2)
    r = radii() if node.tag == "ellipse" else _checked(length(node, "r", diagonal) * (1 + 1j))
    centre = point("cx", "cy")
    if not (r.real and r.imag):
        return [bezier(centre, centre)]
    curve = elliptic_arc((centre.real, centre.imag), (r.real, 0), (0, r.imag), 0, math.tau)
    return [Piece.of(curve)]


def piece_count(node: Node) -> int:
    """A quick estimate, from below, of the number of edges in a shape."""
    data = node.attributes.get("d") or node.attributes.get("points") or ""
    commands = sum(map(data.count, "LlHhVvCcSsQqTtAa"))
    values = len(data.replace(",", " ").replace("-", " ").split(maxsplit=10**6))
    return max(
        4 if node.tag == "rect" else 1, commands, values // (7 if node.tag == "path" else 2) - 1
    )


def _checked(sizes: complex) -> complex:
    if min(sizes.real, sizes.imag) < 0:
        raise InputError("it has a negative size")
    return sizes


def _rectangle(corner: complex, size: complex, radii: complex) -> list[Piece]:
    if not (size.real and size.imag):
        return [bezier(corner, corner)]
    rx, ry = min(radii.real, size.real / 2), min(radii.imag, size.imag / 2)
    if not (rx and ry):
        rx = ry = 0
    (left, top), (right, bottom) = ((z.real, z.imag) for z in (corner, corner + size))
    xs = [left + rx, right - rx, right, right, right - rx, left + rx, left, left, left + rx]
    ys = [top, top, top + ry, bottom - ry, bottom, bottom, bottom - ry, top + ry, top]
    pieces = []
    for i, (start, end) in enumerate(pairwise(map(complex, xs, ys))):
        if start != end:
            rounded = ellipse_arc(start, end, rx, ry, 0, False, True) if i % 2 else None
            pieces.append(rounded or bezier(start, end))
    return pieces
