"""From the user's curves to rational Bézier spans of one degree."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..._types import Array, Reals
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

    degree: Array
    closed: Array  # as declared
    size: Array
    noise: Array  # the rounding of its coordinates

    def reach(self, spans: Spans) -> Array:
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


def end_spans(spans: Spans) -> tuple[Array, Array]:
    """The first and the last span of each curve, while the spans are in the user's order."""
    bounds = np.searchsorted(spans.curve, np.arange(len(spans.names) + 1))
    return bounds[:-1], bounds[1:] - 1


def extract(curves: Sequence[Curve]) -> tuple[Spans, Scales]:
    """The spans in the user's order, each curve a chain that touches no other.

    `continuity` is what the knots guarantee. Neighbours agree only to rounding so far.
    """
    if endless := [curve for curve in curves if isinstance(curve, Unbounded)]:
        raise InputError(
            f"{endless[0]!r} reaches infinity, which only `solve` and `capacitance` allow, with "
            "a tolerance; give it finite ends"
        )
    degrees = np.array([curve.degree for curve in curves])
    counts = np.array([len(curve.weights) for curve in curves])
    knots = np.concatenate([curve.knots for curve in curves])
    z = measures.as_complex(np.concatenate([curve.control_points for curve in curves]))
    w = np.concatenate([curve.weights for curve in curves])

    # Control point i is the last of the span that starts at knot i, if there is such a span.
    starts = np.cumsum(counts) - counts
    owner = np.repeat(np.arange(len(curves)), counts)
    index = np.arange(len(z))
    knot = index + (np.cumsum(degrees + 1) - degrees - 1)[owner]
    last = np.flatnonzero(
        (index - starts[owner] >= degrees[owner]) & (knots[knot] < knots[knot + 1])
    )
    curve, knot = owner[last], knot[last]

    degree = int(degrees.max())
    points = np.empty((len(last), degree + 1), complex)
    weights = np.empty(points.shape)
    for p in set(degrees.tolist()):
        rows = degrees[curve] == p
        local = last[rows, None] + np.arange(-p, 1)
        around = knots[knot[rows, None] + np.arange(1 - p, p + 1)]
        points[rows], weights[rows] = bezier.elevate(*_clamp(z[local], w[local], around), degree)
    continuity = np.zeros(len(last), int)
    continuity[1:] = np.maximum(degrees[curve[1:]] - (last[1:] - last[:-1]), 0)
    parameters = np.column_stack([knots[knot], knots[knot + 1]])

    low, high = measures.boxes(z[:, None], starts)
    size = np.hypot(*(high - low).T)
    noise = measures.ULPS * np.maximum.reduceat(np.abs(z), starts)
    scales = Scales(degrees, np.array([curve.closed for curve in curves]), size, noise)
    names = tuple(curve.name or f"curve {k + 1}" for k, curve in enumerate(curves))

    void = bezier.sizes(points) <= 4 * noise[curve]
    if void.any():
        # Knots that differ by rounding leave a sliver, which is no stop of the curve.
        lengths = np.array([np.diff(curve.interval)[0] for curve in curves])
        stops = void & (parameters[:, 1] - parameters[:, 0] > measures.WELD * lengths[curve])
        if stops.any():
            i = stops.argmax()
            where = measures.place(points[i, 0], size[curve[i]])
            raise InputError(
                f"{names[curve[i]]!r} has zero speed at {where}"
                f": it stands still from parameter {parameters[i, 0]:g} to {parameters[i, 1]:g}; "
                "remove the repeated control points, or if it is very small, move it to the origin"
            )
    # A void span starts and ends at one vertex.
    ends = np.cumsum(~void) + curve
    vertices = np.column_stack([ends - ~void, ends])
    spans = Spans(points, weights, vertices, continuity, curve, parameters, curve, names)
    return without(spans, void), scales


def _clamp(points: Array, weights: Array, knots: Array) -> tuple[Array, Array]:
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
