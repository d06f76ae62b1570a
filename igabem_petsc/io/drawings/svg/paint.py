"""What a viewer shows of one SVG shape."""

from __future__ import annotations

import math
import re
from dataclasses import replace
from functools import partial

import numpy as np

from ...._types import Array
from ....geometry.measures import extent
from ..fills import as_bodies, is_flat, is_loop, points_along, runs, winding
from ..piece import DrawnItem, Piece, bezier
from ..sheet import Sheet, Wide
from ..strokes import Pen, stroked
from .shapes import Size
from .style import Style, paint
from .values import length, split_length
from .xml_tree import Node

_BACKDROP = re.compile(r"(?i)back|bg\b|page|canvas|paper|patch|hintergrund|fond")
_WHITE = 0.95  # of full brightness
_HAIRLINE = 0.005  # of a shape's size: a stroke this thin only draws the outline
_NEARLY_CLOSED = 1e-3  # of a path's size: the joiner closes such a gap, or the fill's edge does


def add_shape(
    sheet: Sheet,
    node: Node,
    pieces: list[Piece],
    style: Style,
    place: tuple[Array, Size, DrawnItem],
    page: Array | None,
) -> None:
    """Add the painted part of a shape's `pieces`. `page` holds points that a background covers."""
    matrix, size, source = place
    fill, stroke = paint(style, "fill") if node.tag != "line" else None, paint(style, "stroke")
    label = (
        f"{source.ids[-1]!r}"
        if "id" in node.attributes and source.ids
        else f"the <{node.tag}> on line {node.line}"
    )
    if not any(piece.extent for piece in pieces) or not all(np.isfinite(p.z).all() for p in pieces):
        sheet.pieces += [piece.placed(matrix, source) for piece in pieces]  # to be reported as such
        return
    loops, lines = [], []
    for run in runs(pieces):
        if fill is not None and (is_loop(run) or not is_flat(run)):
            loops.append(run if is_loop(run) else _closed(run, sheet, label))
        elif stroke is not None:
            lines += run
    if not (loops or lines):
        sheet.skip("unpainted", label, "has no visible fill or stroke", source)
        return
    loops = [[piece.placed(matrix, source) for piece in run] for run in loops]
    if fill is not None and stroke is None and len(loops) == 1 and page is not None:
        stated = style["fill"] and (not source.names or _BACKDROP.search(source.names[-1]))
        if (min(fill) > _WHITE or stated) and winding(points_along(loops[0]), page).all():
            sheet.skip("page background", label, "covers the whole page", source)
            return
    filled = as_bodies(loops, source, style["fill-rule"] == "evenodd")
    drawn = filled + [piece.placed(matrix, source) for piece in lines]
    sheet.pieces += drawn
    if stroke is not None and style.get("vector-effect") != "non-scaling-stroke":
        diagonal = None if size[0] is None else math.hypot(*size) / math.sqrt(2)
        width = length(replace(node, attributes=style), "stroke-width", diagonal)
        matters = width > _HAIRLINE * extent(np.concatenate([piece.z for piece in pieces]))
        if matters or not all(map(is_loop, runs(pieces))):
            limit = (split_length(style["stroke-miterlimit"]) or (4.0, ""))[0]
            pen = Pen(style["stroke-linecap"], style["stroke-linejoin"], limit)
            outline = partial(_outline, pieces, width, pen, matrix, filled, source)
            sheet.wide.append(Wide({piece.source for piece in drawn}, label, matters, outline))


def _closed(run: list[Piece], sheet: Sheet, label: str) -> list[Piece]:
    start, end = run[0].ends[0], run[-1].ends[1]
    if abs(end - start) > _NEARLY_CLOSED * extent(np.concatenate([piece.z for piece in run])):
        sheet.assume(label, "is open, and its fill closes it", "leaves it open")
        return [*run, bezier(end, start)]
    last = run[-1].with_ends(run[-1].ends[0], start)
    if abs(end - start) > 1e-11 * last.extent:
        sheet.note("closed paths whose last point misses their first by rounding")
    return (
        [*run[:-1], last] if abs(end - start) < 0.01 * last.extent else [*run, bezier(end, start)]
    )


def _outline(
    pieces: list[Piece],
    width: float,
    pen: Pen,
    matrix: Array,
    filled: list[Piece],
    source: DrawnItem,
) -> list[Piece]:
    """With a solid source for each body."""
    outline = []
    for run in runs(pieces):
        start = run[0].placed(matrix, source).ends[0]
        own = next((p.source for p in filled if p.ends[0] == start), replace(source, solid=True))
        outline += [p.placed(matrix, own) for p in stroked(run, [(width, width)] * len(run), pen)]
    # A fill's closing edge has no stroke.
    edges = {piece.placed(matrix, source).ends for piece in pieces}
    return outline + [piece for piece in filled if piece.ends not in edges]
