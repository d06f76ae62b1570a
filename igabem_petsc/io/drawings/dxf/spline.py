"""The SPLINE entity, whose flags often contradict its knots."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from ...._types import Array
from ....errors import InputError
from ....geometry.curves.curve import Curve
from ....geometry.curves.shapes import through
from ....geometry.measures import extent
from ..piece import Piece, bezier
from ..sheet import Sheet


def spline_piece(entity: Any, sheet: Sheet) -> tuple[Piece, Array]:
    """A spline, and heights for its control points.

    Knots and control points define the curve. The closed flag adds to it only where they are
    incomplete; a spline that is flagged closed and is not stays open, and its gap is reported.
    """
    from_controls = bool(entity.control_point_count())
    points = np.array(
        [tuple(p) for p in (entity.control_points if from_controls else entity.fit_points)]
    )
    if len(points) < 2:
        raise InputError("it has fewer than two points")
    if not np.isfinite(points).all():
        raise InputError("a point is not finite")
    z = points[:, 0] + 1j * points[:, 1]
    if not extent(z):
        piece = bezier(z[0], z[0])
    else:
        curve = (
            _from_controls(entity, points[:, :2])
            if from_controls
            else _fitted(entity, points[:, :2])
        )
        start, end = curve(curve.interval)
        gap = np.hypot(*(end - start)) / extent(z)
        if entity.closed and gap > 1e-4:
            sheet.note(f"SPLINE {entity.dxf.handle} is flagged closed but its knots leave it open")
        periodic = gap < 1e-12 and curve.knots[0] < curve.interval[0]
        piece = replace(Piece.of(curve), closed=True) if periodic else Piece.of(_clamped(curve))
    # Only the range of the heights matters: it shows whether the spline is level.
    return piece, np.linspace(points[:, 2].min(), points[:, 2].max(), len(piece.z))


def _from_controls(entity: Any, points: Array) -> Curve:
    # Not ezdxf's construction tool: that rounds the knots, and ignores the closed flag.
    p, n, knots = entity.dxf.degree, len(points), np.array(entity.knots, float)
    weights = np.array(entity.weights, float) if len(entity.weights) else np.ones(n)
    if not 1 <= p <= n or len(weights) != n:
        raise InputError(f"it has degree {p}, {n} control points and {len(weights)} weights")
    wrapped = n > p and np.array_equal(points[:p], points[-p:])
    periodic = bool(entity.dxf.flags & (entity.CLOSED | entity.PERIODIC))
    if not len(knots):
        if periodic and (wrapped or not np.array_equal(points[0], points[-1])):
            knots = np.arange(n + (p + 1 if wrapped else 1), dtype=float)
        else:
            knots = np.clip(np.arange(-p, n + 1.0), 0, n - p)
    if periodic and len(knots) == n + 1:  # one period only
        index = np.arange(-p, n + p + 1)
        knots = knots[index % n] + index // n * (knots[-1] - knots[0])
    if periodic and len(knots) == n + 2 * p + 1:  # the first points are not repeated
        points, weights = np.vstack([points, points[:p]]), np.append(weights, weights[:p])
    return Curve(p, knots, points, weights)


def _fitted(entity: Any, points: Array) -> Curve:
    """The cubic that CAD programs draw through fit points: by chord length, natural at its ends."""
    from scipy.interpolate import make_interp_spline

    tangents = [entity.dxf.get(key) for key in ("start_tangent", "end_tangent")]
    if entity.closed and (not any(tangents) or not np.array_equal(points[0], points[-1])):
        return through(points, closed=True)
    points = points[np.append(True, np.diff(points, axis=0).any(axis=1))]
    sites = np.append(0, np.cumsum(np.hypot(*np.diff(points, axis=0).T)))
    ends = [[(1, t.normalize().xyz[:2]) if t else (2, (0.0, 0.0))] for t in tangents]
    spline = make_interp_spline(sites, points - points[0], k=3, bc_type=ends)
    return Curve(3, spline.t, spline.c + points[0])


def _clamped(curve: Curve) -> Curve:
    """The same curve with its ends as control points, so that joining can move them."""
    p, t, (a, b) = curve.degree, curve.knots, curve.interval
    if t[0] == a < t[p + 1] and t[-1] == b > t[-p - 2]:
        return curve
    # Padding makes both ends interior knots, where they can be inserted.
    pad = (b - a) * np.arange(1, p + 2)
    index = np.clip(np.arange(-p - 1, len(curve.weights) + p + 1), 0, len(curve.weights) - 1)
    points, weights = curve.control_points[index], curve.weights[index]
    padded = Curve(p, np.concatenate([t[0] - pad[::-1], t, t[-1] + pad]), points, weights)
    padded = padded.insert_knots([end for end in (a, b) for _ in range(p - np.sum(t == end))])
    t = padded.knots
    kept = slice(np.searchsorted(t, a, "right") - p - 1, np.searchsorted(t, b, "left"))
    knots = np.concatenate([[a] * (p + 1), t[(t > a) & (t < b)], [b] * (p + 1)])
    return Curve(p, knots, padded.control_points[kept], padded.weights[kept])
