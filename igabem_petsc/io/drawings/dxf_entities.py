"""DXF entities as exact pieces, each in its own frame."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from ..._types import Array
from ...errors import InputError
from ...geometry.shapes import elliptic_arc
from .dxf_spline import spline_piece
from .piece import Piece, bezier, chord_arc
from .sheet import Sheet

_WORLD = np.eye(4)
_CURVES = ("LINE", "ARC", "CIRCLE", "ELLIPSE", "SPLINE", "LWPOLYLINE")


class SpacePiece(NamedTuple):
    """A piece, the heights (n,) of its control points, and the map (4, 4) to its layout."""

    piece: Piece
    heights: Array
    frame: Array


def is_curve(entity: Any) -> bool:
    if entity.dxftype() == "POLYLINE":
        return bool(entity.is_2d_polyline or entity.is_3d_polyline)
    return entity.dxftype() in _CURVES


def piece_count(entity: Any) -> int:
    """About how many edges or spans an entity has."""
    if not is_curve(entity):
        return 0
    if entity.dxftype() == "SPLINE":
        return max(1, entity.control_point_count() - 3, entity.fit_point_count() - 1)
    return max(1, len(entity) - 1) if entity.dxftype().endswith("POLYLINE") else 1


def entity_pieces(entity: Any, sheet: Sheet) -> list[SpacePiece]:
    kind, dxf = entity.dxftype(), entity.dxf
    if kind == "LINE":
        return [_line(dxf.start, dxf.end)]
    if kind == "SPLINE":
        return [SpacePiece(*spline_piece(entity, sheet), _WORLD)]
    if kind == "ELLIPSE":
        # Unlike a circle's, its centre and axis are in world coordinates.
        normal = dxf.extrusion.normalize()
        frame = _frame(dxf.major_axis, normal.cross(dxf.major_axis) * dxf.ratio, normal, dxf.center)
        return [_flat(_unit_arc(dxf.start_param, dxf.end_param), frame)]
    if kind in ("CIRCLE", "ARC"):
        ocs, radius = entity.ocs(), abs(dxf.radius)
        frame = _frame(ocs.ux * radius, ocs.uy * radius, ocs.uz, ocs.to_wcs(dxf.center))
        angles = (dxf.start_angle, dxf.end_angle) if kind == "ARC" else (0, 360)
        return [_flat(_unit_arc(*np.radians(angles)), frame)]
    return _polyline(entity, sheet)


def _unit_arc(start: float, end: float) -> Piece:
    if not math.isfinite(end - start):
        raise InputError("its angles are not finite")
    # A whole turn is often written with few digits, as 6.28319.
    if abs(abs(end - start) - math.tau) < 2e-5:
        sweep = math.tau
    elif abs(end - start) < 1e-13 or not (sweep := (end - start) % math.tau):
        return bezier(*[complex(math.cos(start), math.sin(start))] * 2)
    return Piece.of(elliptic_arc((0, 0), (1, 0), (0, 1), start, start + sweep))


def _polyline(entity: Any, sheet: Sheet) -> list[SpacePiece]:
    if entity.dxftype() == "LWPOLYLINE":
        rows, height, closed = entity.get_points("xyb"), entity.dxf.elevation, entity.closed
    else:
        # Flag 16 marks the frame of a smoothed polyline, which is not on the curve.
        vertices = [vertex.dxf for vertex in entity.vertices if not vertex.dxf.flags & 16]
        if any(vertex.location is None for vertex in vertices):
            raise InputError("a vertex has no position")
        closed = entity.is_closed
        if len(vertices) < len(entity.vertices):
            sheet.note(
                "a spline-fit POLYLINE is read as its stored edges; a SPLINE would be smooth"
            )
        if entity.is_3d_polyline:
            return [_line(a.location, b.location) for a, b in _edges(vertices, closed)]
        rows = [(vertex.location.x, vertex.location.y, vertex.bulge) for vertex in vertices]
        height = entity.dxf.elevation.z
    if entity.has_width:
        sheet.note("the width of polylines is ignored: their centre lines are read")
    if not np.isfinite(rows).all():
        raise InputError("a vertex is not finite")
    ocs = entity.ocs()
    frame = _frame(ocs.ux, ocs.uy, ocs.uz, ocs.uz * height)
    return [
        _flat(chord_arc(complex(*a[:2]), complex(*b[:2]), 4 * math.atan(a[2])), frame)
        for a, b in _edges(list(rows), closed)
    ]


def _edges(vertices: list[Any], closed: bool) -> list[tuple[Any, Any]]:
    return list(zip(vertices, vertices[1:] + (vertices[:1] if closed else []), strict=False))


def _line(start: Any, end: Any) -> SpacePiece:
    piece = bezier(complex(start.x, start.y), complex(end.x, end.y))
    return SpacePiece(piece, np.array([start.z, end.z]), _WORLD)


def _flat(piece: Piece, frame: Array) -> SpacePiece:
    return SpacePiece(piece, np.zeros(len(piece.z)), frame)


def _frame(*columns: Any) -> Array:
    """The map with these three axes and this origin."""
    return np.vstack([np.array([column.xyz for column in columns]).T, [0, 0, 0, 1]])
