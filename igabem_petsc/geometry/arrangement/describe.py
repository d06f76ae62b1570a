"""An arrangement as plain data, for people who want to see how their curves were understood."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from ..._arrays import renumbered
from ..._types import Indices, Mask, Reals
from .. import measures
from ..curves import bezier
from ..noding.spans import Spans
from .arrangement import Arrangement
from .chains import rearranged, trace_outlines
from .layout import Layout
from .nesting import nest
from .subdivision import subdivide
from .views import folded

_STRAIGHT = 1e-9  # radians; a smaller turn is no corner
_LENGTH_NODES = 24  # of Gauss's rule on each span, which then has a conic's length to rounding


def describe(arrangement: Arrangement, layout: Layout, exterior: bool | None) -> dict[str, Any]:
    """Lists, numbers and text only, ready for JSON. Angles are in degrees.

    Args:
        arrangement: that of the layout.
        layout: what the user gave.
        exterior: the domain that the user stated, if any. Without one, closed conductors are read
            as a part with its holes, else as bodies in the plane, else as thin sheets.

    Keys:
        spans: their number, with each curve counted once.
        bounds: [[x, y], [x, y]], the corners of a box around the finite control points.
        loops, holes, slits: the outlines with the domain inside, outside and on both sides. Each
            has `chain` (its index), `curves` (indices, in its order), `names`, `spans`, `start`,
            `end`, `closed`, `length`, `inside` (the `chain` of the innermost loop around it, or
            None) and `corners`. A corner has `position` and `angle`, which is measured through
            the domain; on a slit, on its left.
        junctions: where three or more spans meet, each with `position`, `names` and `branches`.
    """
    drawn, source = folded(arrangement)
    low, high = arrangement.box
    far = arrangement.far[source]
    result: dict[str, Any] = {
        "spans": len(drawn),
        "bounds": [_pair(low), _pair(high)],
        "loops": [],
        "holes": [],
        "slits": [],
        "junctions": _junctions(drawn, far),
    }
    given = np.flatnonzero(drawn.curve < len(layout.curves))
    if not len(given):
        return result

    plane = subdivide(layout)
    nesting = nest(plane)
    spans = rearranged(drawn, given, np.zeros(len(given), bool), drawn.chain[given])
    spans = replace(spans, vertices=renumbered(spans.vertices))
    outlines, order, backwards = trace_outlines(spans, plane.loop[spans.curve])
    heads = np.flatnonzero(np.diff(outlines.chain, prepend=-1))
    tails = np.append(heads[1:], len(outlines)) - 1
    closed = outlines.vertices[heads, 0] == outlines.vertices[tails, 1]
    loop = plane.loop[outlines.curve[heads]]
    holder = nesting.innermost(
        plane.faces[np.searchsorted(plane.spans.curve, outlines.curve[heads])]
    )
    depth = np.where(holder < 0, 0, nesting.depth[holder] + 1)
    depth = np.where(loop < 0, depth, nesting.depth[loop])
    chain_of_loop = dict(
        zip(plane.loop[outlines.curve].tolist(), outlines.chain.tolist(), strict=True)
    )

    encloses = _encloses_domain(layout, exterior, loop >= 0, depth)
    local = outlines.points - outlines.points[heads[outlines.chain], :1]
    sense = np.sign(np.add.reduceat(bezier.swept(local, outlines.weights), heads))
    drawn_side = np.where(backwards, -1, 1) * drawn.side[given[order]]
    sides = np.where(closed, sense * encloses, drawn_side[heads])
    corners = _corners(outlines, heads, tails, sides)
    lengths = np.where(far[given[order]].any(axis=1), np.inf, _lengths(outlines))
    lengths = np.add.reduceat(lengths, heads)
    for k, (head, tail) in enumerate(zip(heads.tolist(), tails.tolist(), strict=True)):
        curves = list(dict.fromkeys(outlines.curve[head : tail + 1].tolist()))
        result[{1: "loops", -1: "holes", 0: "slits"}[encloses[k]]].append(
            {
                "chain": k,
                "curves": curves,
                "names": [outlines.names[curve] for curve in curves],
                "spans": tail + 1 - head,
                "start": _pair(outlines.points[head, 0]),
                "end": _pair(outlines.points[tail, -1]),
                "closed": bool(closed[k]),
                "length": float(lengths[k]),
                "inside": chain_of_loop.get(holder[k]) if holder[k] >= 0 else None,
                "corners": corners[k],
            }
        )
    return result


def _pair(z: complex) -> list[float]:
    return [float(z.real), float(z.imag)]


def _encloses_domain(
    layout: Layout, exterior: bool | None, is_loop: Mask, depth: Indices
) -> Indices:
    """For each outline at its depth: +1 for the domain inside, -1 outside, and 0 on both sides."""
    only_conductors = layout.is_capacitance and layout.conducting.all()
    if only_conductors and exterior is None:
        if is_loop.any() and (depth[~is_loop] % 2 == 1).all():
            exterior = False
        elif not depth.any():
            return -is_loop.astype(int)
    if only_conductors and exterior is not False:
        return np.zeros(len(depth), int)
    if exterior is None:
        exterior = bool(layout.exterior)
    return np.where((depth + exterior) % 2, -1, 1) * is_loop


def _lengths(spans: Spans) -> Reals:
    """(S,) the spans' lengths, by Gauss's rule."""
    local = spans.points - spans.points[:, :1]
    total = np.zeros(len(spans))
    for node, weight in zip(*np.polynomial.legendre.leggauss(_LENGTH_NODES), strict=True):
        t = np.full(len(spans), (node + 1) / 2)
        total += weight / 2 * np.abs(bezier.evaluate(local, spans.weights, t)[1])
    return total


def _corners(
    spans: Spans, heads: Indices, tails: Indices, sides: Reals
) -> list[list[dict[str, Any]]]:
    """For each chain, from its first and last span and its side: where its tangent turns."""
    previous = np.arange(len(spans)) - 1
    previous[heads] = tails
    z = spans.points[:, 0]
    handles = bezier.handles(spans.points)
    leaving = handles[:, 0]
    arriving = -handles[previous, 1]
    turn = np.angle(leaving * arriving.conj())
    rounding = 2 * measures.ULPS * np.abs(z) / np.minimum(np.abs(leaving), np.abs(arriving))
    joined = spans.vertices[:, 0] == spans.vertices[previous, 1]
    angle = 180 - np.degrees(np.where(sides[spans.chain] < 0, -turn, turn))
    corners: list[list[dict[str, Any]]] = [[] for _ in heads]
    for i in np.flatnonzero(joined & (spans.continuity < 0) & (abs(turn) > _STRAIGHT + rounding)):
        corners[spans.chain[i]].append({"position": _pair(z[i]), "angle": float(angle[i])})
    return corners


def _junctions(drawn: Spans, far: Mask) -> list[dict[str, Any]]:
    """Where three or more spans meet, apart from the ends flagged `far` (S, 2)."""
    valence = np.bincount(drawn.vertices.ravel())
    found: dict[int, dict[str, Any]] = {}
    for span, end in np.argwhere((valence[drawn.vertices] > 2) & ~far):
        vertex = drawn.vertices[span, end]
        position = _pair(drawn.points[span, -end])
        junction = found.setdefault(
            vertex, {"position": position, "names": [], "branches": int(valence[vertex])}
        )
        name = drawn.names[drawn.curve[span]]
        if name not in junction["names"]:
            junction["names"].append(name)
    return list(found.values())
