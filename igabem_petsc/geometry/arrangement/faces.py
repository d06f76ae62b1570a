"""The faces of a plane graph whose edges are Bézier spans that meet only at their ends.

Span e is left by dart 2e at its start and by dart 2e + 1 at its end. The *wedge* of a dart lies
anticlockwise from it, so that of 2e is on the span's left, and that of 2e + 1 on its right.
"""

from __future__ import annotations

import numpy as np

from ..._arrays import components, ragged, renumbered
from ..._types import Array, Indices, Points, Reals
from ...native import compiled
from ..curves import bezier
from ..noding.extraction import Scales
from ..noding.pieces import cut_pieces
from ..noding.spans import Spans
from .rays import surrounding

_TANGENT = 1e-3  # radians; darts that leave a vertex closer than this are ordered by how they bend
# Of the shorter chord: where two darts have parted most clearly, and before either turns back.
_BEARING_RADIUS = 0.4
_OPENING = 1e-12  # radians, well above the rounding of a direction
_NEWTON_STEPS = 6  # to reach that radius to rounding, from the guess of a straight span
_LEAST_RATE = 0.5  # of ln r against ln t; a lower one would let a step overshoot
_MOST_TANGENT = 6  # curves through one cusp, each of which may push the next


def wedges(points: Points, weights: Reals, vertices: Indices) -> tuple[Indices, Reals]:
    """For each dart (2S,), the next one anticlockwise around its vertex, and the angle up to it."""
    vertex = vertices.ravel()
    heading = np.angle(bezier.handles(points)).ravel()
    following, opening = _in_order(vertex, heading, heading)
    if points.shape[1] > 2 and len(cusps := np.flatnonzero(opening < _TANGENT)):
        bundle = components(len(vertex), cusps, following[cusps])
        following, opening = _in_order(
            vertex, heading[bundle], _order_in_bundle(points, weights, bundle)
        )
        swerve = (heading[bundle] - heading + np.pi) % (2 * np.pi) - np.pi
        opening = np.maximum(opening + swerve - swerve[following], 0)
    return following, opening


def with_cusps_opened(points: Array, weights: Array, vertices: Array) -> tuple[Array, Array]:
    """The control points with each cusp opened to a tiny angle, and `wedges`' first result.

    Close to the vertex, rounding would otherwise decide on which side of each other the curves lie.
    A handle moves by 1e-12 of its length or by a few roundings, which no estimate counts.
    """
    following, opening = wedges(points, weights, vertices)
    cusps, points = np.flatnonzero(opening < _TANGENT), points.copy()
    for _ in range(_MOST_TANGENT if len(cusps) else 0):
        handles = bezier.handles(points).ravel()
        lacking = _OPENING - np.angle(handles[following[cusps]] / handles[cusps])
        for dart, angle in zip(following[cusps][lacking > 0], lacking[lacking > 0], strict=True):
            row = points[dart // 2, :: 1 - 2 * (dart % 2)]
            handle = (row != row[0]).argmax()
            if handle < len(row) - 1:
                step = max((angle + _OPENING / 2) * abs(handles[dart]), 2 * np.spacing(abs(row[0])))
                row[handle] += 1j * step * handles[dart] / abs(handles[dart])
    return points, following


def _in_order(vertex: Indices, heading: Reals, ties: Array) -> tuple[Indices, Reals]:
    """`wedges` for darts with these headings, of which equal ones are ordered by `ties`."""
    return compiled.next_darts(np.lexsort((ties, heading, vertex)), vertex, heading)


def _order_in_bundle(points: Points, weights: Reals, bundle: Indices) -> Indices:
    """For each dart, how many of its `bundle` of nearly tangent darts lie clockwise from it.

    Spans do not cross, so any circle about the vertex shows their order. Each pair gets its own,
    since a circle that suits a short span is too small to part two long ones.
    """
    order = np.argsort(bundle, kind="stable")
    later = np.searchsorted(bundle[order], bundle[order], "right") - np.arange(len(order)) - 1
    first, step = ragged(later)
    darts = order[np.concatenate([first, first + step + 1])]
    back = darts[:, None] % 2 == 1
    points = np.where(back, points[darts // 2, ::-1], points[darts // 2])
    weights = np.where(back, weights[darts // 2, ::-1], weights[darts // 2])
    points = points - points[:, :1]
    radius = _BEARING_RADIUS * np.tile(np.abs(points[:, -1]).reshape(2, -1).min(axis=0), 2)
    t = radius / bezier.sizes(points)
    for _ in range(_NEWTON_STEPS):  # in logarithms, which also suits a start at zero speed
        z, slope, _ = bezier.evaluate(points, weights, t)
        rate = np.maximum((t * slope / z).real, _LEAST_RATE)
        t = np.minimum(t * (radius / np.abs(z)) ** (1 / rate), 1)
    one, other = bezier.evaluate(points, weights, t)[0].reshape(2, -1)
    ahead = np.where((other * one.conj()).imag > 0, *darts.reshape(2, -1)[::-1])
    return np.bincount(ahead, minlength=len(bundle))


def turning(spans: Spans, scales: Scales) -> Reals:
    """(S,) the angle by which the tangent turns along each span, anticlockwise."""
    if spans.points.shape[1] == 2:
        return np.zeros(len(spans))
    pieces = cut_pieces(spans, scales)
    handles = bezier.handles(pieces.points)
    return np.bincount(pieces.span, np.angle(-handles[:, 1] * handles[:, 0].conj())).astype(float)


def find_faces(points: Points, weights: Reals, vertices: Indices, turns: Reals) -> Indices:
    """The faces (S, 2) to the left and right of spans whose `turning` is `turns` (S,).

    A *walk* goes from wedge to wedge with one face on its left, and an *island* is a connected part
    of the graph. Face 0 is the unbounded one.
    """
    following, opening = wedges(points, weights, vertices)
    darts = np.arange(vertices.size)
    lowest = components(len(darts), darts, following ^ 1)
    first_dart = np.flatnonzero(lowest == darts)
    walk = renumbered(lowest)
    island = renumbered(components(len(first_dart), walk[::2], walk[1::2]))

    # The walk around the outside of an island turns by -2π, and all others by +2π. Unlike the sign
    # of an area, this stays certain on a sliver.
    bends = (np.pi - opening).reshape(-1, 2) + turns[:, None] * [1, -1]
    order = np.lexsort((np.bincount(walk, bends.ravel()), island))
    outer = order[np.searchsorted(island[order], np.arange(island.max() + 1))]
    face = 1 + np.arange(len(island))
    face[outer] = 0

    # That walk belongs to the face around the island.
    if 1 < len(outer) < len(face):
        inner = np.flatnonzero(face[walk])
        inner = inner[np.argsort(walk[inner], kind="stable")]
        loops = points[inner // 2], weights[inner // 2], walk[inner]
        z = points[first_dart[outer] // 2, 0]
        held, around = surrounding(*loops, z, np.arange(len(outer)), island)
        depth = np.bincount(held, minlength=len(outer))
        innermost = depth[island[around]] == depth[held] - 1
        face[outer[held[innermost]]] = 1 + around[innermost]
    return renumbered(face)[walk].reshape(-1, 2)
