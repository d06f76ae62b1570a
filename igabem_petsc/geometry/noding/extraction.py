"""From the user's curves to rational Bézier spans of one degree."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..._arrays import ragged
from ..._types import Indices, Mask, Points, Reals
from ...errors import InputError
from .. import measures
from ..curves import bezier
from ..curves.curve import Curve
from ..curves.unbounded import Unbounded
from .spans import Spans
from .split import without

_LONGEST_REACH = 0.01  # of the shortest span nearby, whose shape a snap must not spoil


@dataclass(frozen=True)
class Scales:
    """For each of the user's curves, shape (K,)."""

    degree: Indices
    closed: Mask  # as declared
    size: Reals
    noise: Reals  # the rounding of its coordinates

    def reach(self, spans: Spans) -> Reals:
        """Within what distance, rounding apart, a point counts as on each span, shape (S,)."""
        return np.minimum(measures.WELD * self.size[spans.curve], longest_reach(spans))


def longest_reach(spans: Spans) -> Reals:
    """(S,) a reach with which no span gets past a short neighbour to the next one."""
    shortest = np.full(spans.vertices.max() + 1, np.inf)
    np.minimum.at(shortest, spans.vertices.ravel(), bezier.sizes(spans.points).repeat(2))
    return _LONGEST_REACH * shortest[spans.vertices].min(axis=1)


def label(spans: Spans, *indices: int) -> str:
    """The curves of one or two spans, for a message."""
    curves = sorted({int(spans.curve[i]) for i in indices})
    names = [spans.names[k] for k in curves]
    return " and ".join(
        repr(name) + (f" (curve {k + 1})" if spans.names.count(name) > 1 else "")
        for k, name in zip(curves, names, strict=True)
    )


def locate(spans: Spans, span: int, z: complex) -> str:
    """A point of a span, for a message."""
    return measures.place(z, measures.extent(spans.points[spans.curve == spans.curve[span]]))


def end_spans(spans: Spans) -> tuple[Indices, Indices]:
    """The first and the last span of each curve, while the spans are in the user's order."""
    bounds = spans.curve.searchsorted(np.arange(len(spans.names) + 1))
    return bounds[:-1], bounds[1:] - 1


def extract(curves: Sequence[Curve]) -> tuple[Spans, Scales]:
    """The spans in the user's order, each curve a chain that touches no other; and their scales.

    `continuity` is what the knots guarantee. Neighbours agree only to rounding so far.
    """
    if endless := [curve for curve in curves if isinstance(curve, Unbounded)]:
        raise InputError(
            f"{endless[0]!r} reaches infinity, which only `solve` and `capacitance` allow, with "
            "a tolerance; give it finite ends"
        )
    degrees = np.array([curve.degree for curve in curves])
    points = [measures.as_complex(curve.control_points) for curve in curves]
    spans = decompose(
        degrees=degrees,
        knots=[curve.knots for curve in curves],
        points=points,
        weights=[curve.weights for curve in curves],
        names=tuple(curve.name or f"curve {k + 1}" for k, curve in enumerate(curves)),
    )
    z = np.concatenate(points)
    starts = np.cumsum([0, *map(len, points[:-1])])
    low, high = measures.boxes(z[:, None], starts)
    scales = Scales(
        degree=degrees,
        closed=np.array([curve.closed for curve in curves]),
        size=np.hypot(*(high - low).T),
        noise=measures.ULPS * np.maximum.reduceat(np.abs(z), starts),
    )
    return _without_void_spans(spans, scales), scales


def decompose(
    degrees: Indices,
    knots: Sequence[Reals],
    points: Sequence[Points],
    weights: Sequence[Reals],
    names: tuple[str, ...] = (),
) -> Spans:
    """Cut K NURBS at their knots into rational Bézier spans of their highest degree."""
    counts = np.array([len(z) for z in points])
    all_knots = np.concatenate(knots)
    z = np.concatenate(points)
    w = np.concatenate(weights)

    # Control point i is the last of the span that starts at knot i, if there is such a span.
    owner, place = ragged(counts)
    knot = np.arange(len(z)) + ((degrees + 1).cumsum() - degrees - 1)[owner]
    last = np.flatnonzero((place >= degrees[owner]) & (all_knots[knot] < all_knots[knot + 1]))
    curve = owner[last]
    knot = knot[last]

    degree = int(degrees.max())
    span_points = np.empty((len(last), degree + 1), complex)
    span_weights = np.empty(span_points.shape)
    for p in set(degrees.tolist()):
        rows = degrees[curve] == p
        local = last[rows, None] + np.arange(-p, 1)
        around = all_knots[knot[rows, None] + np.arange(1 - p, p + 1)]
        clamped = _clamp(z[local], w[local], around)
        span_points[rows], span_weights[rows] = bezier.elevate(*clamped, degree)
    continuity = np.zeros(len(last), int)
    continuity[1:] = np.maximum(degrees[curve[1:]] - (last[1:] - last[:-1]), 0)
    return Spans(
        points=span_points,
        weights=span_weights,
        vertices=(np.arange(len(curve)) + curve)[:, None] + np.arange(2),
        continuity=continuity,
        curve=curve,
        parameters=all_knots[knot[:, None] + np.arange(2)],
        chain=curve,
        names=names,
    )


def _without_void_spans(spans: Spans, scales: Scales) -> Spans:
    """Remove the spans between knots that differ by rounding, and refuse a curve that stops."""
    void = bezier.sizes(spans.points) <= 4 * scales.noise[spans.curve]
    if not void.any():
        return spans
    widths = np.diff(spans.parameters)[:, 0]
    stops = void & (widths > measures.WELD * np.bincount(spans.curve, widths)[spans.curve])
    if stops.any():
        k = stops.argmax()
        curve = spans.curve[k]
        start, end = spans.parameters[k]
        raise InputError(
            f"{spans.names[curve]!r} has zero speed at "
            f"{measures.place(spans.points[k, 0], scales.size[curve])}: it stands still from "
            f"parameter {start:g} to {end:g}; remove the repeated control points, or if it is very "
            "small, move it to the origin"
        )
    spans = without(spans, void)
    return replace(spans, vertices=(np.arange(len(spans)) + spans.curve)[:, None] + np.arange(2))


def _clamp(points: Points, weights: Reals, knots: Reals) -> tuple[Points, Reals]:
    """Insert each span's ends up to the degree p, in place; knots (n, 2p) surround the span."""
    p = points.shape[1] - 1
    a, b = knots[:, p - 1 : p], knots[:, p : p + 1]
    for r in range(1, p):
        low, high = knots[:, r - 1 : p], knots[:, p : 2 * p - r + 1]
        points[:, :-r], weights[:, :-r] = bezier.blend(
            points[:, : p - r + 2], weights[:, : p - r + 2], (a - low) / (high - low)
        )
    for r in range(1, p):
        points[:, r:], weights[:, r:] = bezier.blend(
            points[:, r - 1 :], weights[:, r - 1 :], (b - a) / (knots[:, p : 2 * p - r + 1] - a)
        )
    return points, weights
