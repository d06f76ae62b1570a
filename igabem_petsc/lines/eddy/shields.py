"""The outer face of a shield that is given by its inner face and a thickness.

A curve of straight lines and circular arcs has a parallel of the same kind, with mitred corners,
and the shield then becomes a tube. Any other shield stays a sheet, whose curvature is neglected.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..._types import Indices, Points, Reals
from ...geometry.arrangement.subdivision import Subdivision
from ...geometry.curves import bezier
from ...geometry.curves.curve import Curve
from .metal import Metal

_EXACT = 1e-9  # relative; the rounding in a drawn line, arc or tangent
_SAMPLES = np.array([0.0, 0.2, 0.5, 0.9, 1.0])


def outer_face(
    plane: Subdivision, metals: Sequence[Metal], metres: float
) -> tuple[Indices, list[Curve]]:
    """The curves of a lossy shield with a thickness that encloses all else, and its outer face.

    The subdivision's first curves have the `metals`. If there is no such shield, or if it has no
    exact parallel, both are empty.
    """
    none: tuple[Indices, list[Curve]] = np.zeros(0, int), []
    spans = plane.spans
    edges = plane.edges[(plane.faces[plane.edges] == 0).any(axis=1)]
    curves = np.unique(spans.curve[edges])
    if curves[-1] >= len(metals) or not plane.faces[edges].any(axis=1).all():
        return none
    metal = metals[curves[0]]
    if metal.perfect or not metal.thickness or any(metals[k] != metal for k in curves):
        return none
    # With the outside on the right of every edge, they must form one loop.
    turned = plane.faces[edges, :1] == 0
    points, weights, vertices = (
        np.where(turned, array[edges, ::-1], array[edges])
        for array in (spans.points, spans.weights, spans.vertices)
    )
    if len(set(vertices[:, 0].tolist())) < len(edges) or len(set(plane.loop[curves])) > 1:
        return none
    by_start = np.argsort(vertices[:, 0])
    following = by_start[vertices[by_start, 0].searchsorted(vertices[:, 1])]
    moved = _parallel(points, weights, following, metal.thickness / metres)
    if moved is None:
        return none
    degree = points.shape[1] - 1
    knots = np.repeat([0.0, 1.0], degree + 1)
    return curves, [
        Curve(degree, knots, np.column_stack([z.real, z.imag]), own)
        for z, own in zip(moved, weights, strict=True)
    ]


def _parallel(points: Points, weights: Reals, following: Indices, gap: float) -> Points | None:
    """The control points of a loop's spans when it moves to its right by `gap`, or None.

    `following` is the span after each.
    """
    rows = np.arange(len(points)).repeat(len(_SAMPLES))
    z, velocity, _ = bezier.evaluate(points[rows], weights[rows], np.tile(_SAMPLES, len(points)))
    if not velocity.all():
        return None
    z, normal = (part.reshape(len(points), -1) for part in (z, -1j * velocity / np.abs(velocity)))
    # On a line or a circle the normal is an affine function of the point.
    curvature = ((normal[:, -1] - normal[:, 0]) / (z[:, -1] - z[:, 0])).real[:, None]
    misfit = np.abs(normal - normal[:, :1] - curvature * (z - z[:, :1])).max()
    moved = points + gap * (normal[:, :1] + curvature * (points - points[:, :1]))

    before, after = normal[:, -1], normal[following, 0]
    straight = np.abs(normal - normal[:, :1]).max(axis=1) < _EXACT
    joined = (np.abs(before - after) < _EXACT) | (straight & straight[following])
    mitres = points[:, -1] + gap * (before + after) / (1 + (before * after.conj()).real)
    moved[:, -1] = moved[following, 0] = mitres
    along = np.linspace(0, 1, points.shape[1])[1:-1]
    moved[straight, 1:-1] = (moved[:, :1] + (moved[:, -1:] - moved[:, :1]) * along)[straight]
    forward = ((moved[:, -1] - moved[:, 0]) / (points[:, -1] - points[:, 0])).real > 0
    return moved if misfit < _EXACT and joined.all() and forward.all() else None
