"""Spans cut into pieces that turn so little that none can stop or meet itself."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..._types import Array
from ...errors import InputError
from ..curves import bezier
from .extraction import Scales, label, locate
from .spans import Spans

_MAX_TURN = 2.5  # radians; below pi, a curve advances steadily in one direction
_MIN_SPEED = 1e-5  # of the span's size: the radius of curvature there is about its square


@dataclass(frozen=True)
class Pieces:
    """n rational Bézier curves in no particular order."""

    points: Array  # (n, g + 1)
    weights: Array  # (n, g + 1)
    vertices: Array  # (n, 2) the boundary's numbers, and higher ones inside spans
    span: Array  # (n,)
    interval: Array  # (n, 2) in the span's local parameter


def cut_pieces(spans: Spans, scales: Scales) -> Pieces:
    """Halve spans until their control polygons turn little; refuse zero speed inside a span."""
    points, weights, vertices = spans.points, spans.weights, spans.vertices
    span, interval = np.arange(len(spans)), np.zeros((len(spans), 2)) + (0, 1)
    if points.shape[1] == 2:
        return Pieces(points, weights, vertices, span, interval)
    fresh, done = vertices.max() + 1, []
    while True:
        chords = points[:, -1] - points[:, 0]
        turns = bezier.angles(points[:, 1:] - points[:, :-1], chords)
        bent = (turns.max(axis=1) - turns.min(axis=1) > _MAX_TURN) | (chords == 0)
        fields = (points, weights, vertices, span, interval)
        if not bent.any():
            done.append(fields)
            return Pieces(*(np.concatenate(parts) for parts in zip(*done, strict=True)))
        done.append(tuple(field[~bent] for field in fields))
        points, weights, vertices, span, interval = (field[bent] for field in fields)

        velocity = bezier.evaluate(points, weights, np.full(len(span), 0.5))[1]
        least = _MIN_SPEED * bezier.sizes(spans.points[span]) * (interval[:, 1] - interval[:, 0])
        stops = np.abs(velocity) <= least + scales.noise[spans.curve[span]]
        if stops.any():
            raise _stop(spans, span[stops][0], interval[stops][0])
        points, weights = bezier.subdivide(points, weights)
        vertices = halves(vertices, fresh + np.arange(len(span)))
        interval = halves(interval, interval.mean(axis=1))
        fresh += len(span)
        span = np.tile(span, 2)


def _stop(spans: Spans, span: int, interval: Array) -> InputError:
    """The error for the slowest point strictly inside this part of a span."""
    t = np.linspace(interval[0], interval[1], 1001)[1:-1]
    rows = np.full(len(t), span)
    z, velocity, _ = bezier.evaluate(spans.points[rows], spans.weights[rows], t)
    k = np.abs(velocity).argmin()
    return InputError(
        f"{label(spans, span)} has zero speed at {locate(spans, span, z[k])}, parameter "
        f"{np.interp(t[k], (0, 1), spans.parameters[span]):.5g}: it has a cusp or stops there; "
        "move the control points nearby"
    )


def halves(ends: Array, middles: Array) -> Array:
    """What is known at the ends (n, 2) and middles (n,), in the order of `bezier.subdivide`."""
    both = np.concatenate([ends, ends])
    both[: len(ends), 1] = both[len(ends) :, 0] = middles
    return both
