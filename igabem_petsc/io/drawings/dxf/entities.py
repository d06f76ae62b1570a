"""DXF entities as exact pieces, each in its own frame."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from ...._types import Array
from ....errors import InputError
from ....geometry.curves.shapes import elliptic_arc
from ..fills import chained
from ..piece import Piece, bezier, chord_arc
from ..sheet import Sheet, cad_library
from .spline import spline_piece

_WORLD = np.eye(4)
_CURVES = ("LINE", "ARC", "CIRCLE", "ELLIPSE", "SPLINE", "LWPOLYLINE")
_WHOLE_TURN = 2e-5  # radians; a whole turn is often written with few digits, as 6.28319
_NO_TURN = 1e-13  # radians, below which an arc is a point
FILLS = ("HATCH", "SOLID", "TRACE")


class SpacePiece(NamedTuple):
    """A piece, the heights (n,) of its control points, and the map (4, 4) to its layout."""

    piece: Piece
    heights: Array
    frame: Array


def is_curve(entity: Any) -> bool:
    if entity.dxftype() == "POLYLINE":
        return bool(entity.is_2d_polyline or entity.is_3d_polyline)
    return entity.dxftype() in _CURVES + FILLS


def piece_count(entity: Any) -> int:
    """About how many edges or spans an entity has."""
    if not is_curve(entity):
        return 0
    if entity.dxftype() == "HATCH":
        return sum(
            len(getattr(path, "edges", None) or getattr(path, "vertices", ()))
            for path in entity.paths
        )
    if entity.dxftype() == "SPLINE":
        return max(1, entity.control_point_count() - 3, entity.fit_point_count() - 1)
    return max(1, len(entity) - 1) if entity.dxftype().endswith("POLYLINE") else 1


def entity_pieces(entity: Any, sheet: Sheet) -> list[SpacePiece]:
    kind, dxf = entity.dxftype(), entity.dxf
    if kind == "LINE":
        return [_line(dxf.start, dxf.end)]
    if kind == "HATCH":
        return _hatch(entity, sheet)
    if kind in FILLS:
        corners = list(entity.wcs_vertices())
        return [_line(a, b) for a, b in _edges(corners, True) if a != b]
    if kind == "SPLINE":
        return [SpacePiece(*spline_piece(entity, sheet), _WORLD)]
    if kind == "ELLIPSE":
        # Unlike a circle's, its centre and axis are in world coordinates.
        normal = dxf.extrusion.normalize()
        frame = _frame(dxf.major_axis, normal.cross(dxf.major_axis) * dxf.ratio, normal, dxf.center)
        turn = dxf.end_param - dxf.start_param or math.tau  # equal ends mean a whole ellipse
        return [_flat(_unit_arc(dxf.start_param, turn), frame)]
    if kind in ("CIRCLE", "ARC"):
        ocs, radius = entity.ocs(), abs(dxf.radius)
        frame = _frame(ocs.ux * radius, ocs.uy * radius, ocs.uz, ocs.to_wcs(dxf.center))
        angles = (dxf.start_angle, dxf.end_angle) if kind == "ARC" else (0, 360)
        if radius and 0 <= angles[1] - angles[0] < math.degrees(_NO_TURN):
            sheet.note(
                f"the ARC with handle {dxf.handle} has equal angles, so it has no length; if a "
                "circle is meant, draw a CIRCLE"
            )
        start = math.radians(angles[0])
        return [_flat(_unit_arc(start, math.radians(angles[1] - angles[0])), frame)]
    return _polyline(entity, sheet)


def _hatch(entity: Any, sheet: Sheet) -> list[SpacePiece]:
    """Its boundary, with the edges of each loop turned and moved to meet."""
    ocs, pieces = entity.ocs(), []
    for path in entity.paths:
        if hasattr(path, "edges"):
            loop = [_hatch_edge(edge, sheet) for edge in path.edges]
        else:
            edges = _edges(list(path.vertices), True)
            loop = [chord_arc(complex(*a[:2]), complex(*b[:2]), a[2]) for a, b in edges]
        pieces += chained([piece for piece in loop if piece.extent])
    frame = _frame(ocs.ux, ocs.uy, ocs.uz, ocs.uz * entity.dxf.elevation.z)
    return [_flat(piece, frame) for piece in pieces]


def _hatch_edge(edge: Any, sheet: Sheet) -> Piece:
    """ezdxf holds the angles of every arc anticlockwise."""
    if hasattr(edge, "start"):
        return bezier(complex(*edge.start), complex(*edge.end))
    if hasattr(edge, "knot_values"):
        spline = cad_library("ezdxf.entities").Spline()
        spline.dxf.degree, spline.knots, spline.weights = (
            edge.degree,
            edge.knot_values,
            edge.weights,
        )
        spline.control_points, spline.fit_points = edge.control_points, edge.fit_points
        return spline_piece(spline, sheet)[0]
    if hasattr(edge, "radius"):
        axis, ratio = complex(edge.radius), 1
        ends = np.radians([edge.start_angle, edge.end_angle])
    else:
        axis, ratio = complex(*edge.major_axis), edge.ratio
        ends = np.array([edge.start_param, edge.end_param])
    whole = abs(abs(edge.end_angle - edge.start_angle) - 360) < 1e-3
    columns = np.array([axis, 1j * ratio * axis, complex(*edge.center)])
    arc = _unit_arc(ends[0], math.tau if whole else ends[1] - ends[0])
    return arc.placed(np.array([columns.real, columns.imag]), arc.source)


def polyline_widths(entity: Any) -> list[tuple[float, float]] | None:
    """At both ends of each edge, if it is a flat polyline with any."""
    kind, dxf = entity.dxftype(), entity.dxf
    if (
        not kind.endswith("POLYLINE")
        or not entity.has_width
        or (kind == "POLYLINE" and entity.is_3d_polyline)
    ):
        return None
    if kind == "LWPOLYLINE":
        rows = [(a, b) if a or b else (dxf.const_width,) * 2 for a, b in entity.get_points("se")]
    else:
        vertices = (vertex.dxf for vertex in entity.vertices if not vertex.dxf.flags & 16)
        defaults = {"start_width": dxf.default_start_width, "end_width": dxf.default_end_width}
        rows = [tuple(vertex.get(*item) for item in defaults.items()) for vertex in vertices]
    return [(abs(a), abs(b)) for (a, b), _ in _edges(rows, entity.is_closed)]


def _unit_arc(start: float, turn: float) -> Piece:
    """The arc of the unit circle from the angle `start` to `start + turn`, in radians."""
    if not math.isfinite(start + turn):
        raise InputError("its angles are not finite")
    if 0 <= turn < _NO_TURN:
        return bezier(*[complex(math.cos(start), math.sin(start))] * 2)
    whole = abs(turn) > math.pi and abs(math.remainder(turn, math.tau)) < _WHOLE_TURN
    # Arcs run anticlockwise, so one that ends a hair before its start goes all the way round.
    sweep = math.tau if whole else turn % math.tau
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
    if not np.isfinite(rows).all():
        raise InputError("a vertex is not finite")
    ocs = entity.ocs()
    frame = _frame(ocs.ux, ocs.uy, ocs.uz, ocs.uz * height)
    return [
        _flat(chord_arc(complex(*a[:2]), complex(*b[:2]), a[2]), frame)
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
