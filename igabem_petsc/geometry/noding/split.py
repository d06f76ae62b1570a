"""Add vertices inside spans, and remove spans that have no length."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from ..._types import Mask
from ..curves import bezier
from .spans import Spans

S = TypeVar("S", bound=Spans)


def split_boundary(boundary: S, spans: Any, t: Any) -> S:
    """The same boundary with vertices of continuity -1 at local parameters t (n,) of spans (n,).

    Spans may repeat and come in any order. The old vertices keep their numbers, and the new
    ones follow in the order of the boundary.
    """
    spans, t = np.broadcast_arrays(np.asarray(spans, int).ravel(), np.asarray(t, float).ravel())
    if not ((t > 0) & (t < 1) & (spans >= 0) & (spans < len(boundary))).all():
        raise ValueError("a split needs an existing span and a parameter strictly inside (0, 1)")
    if not len(t):
        return boundary
    cuts = np.unique(spans + 1j * t)  # complex numbers sort by their real parts first
    spans, t = cuts.real.astype(int), cuts.imag
    source = np.sort(np.concatenate([np.arange(len(boundary)), spans]))
    after = spans + np.arange(len(spans)) + 1  # the new span that starts at each cut
    before = after - 1
    low, high = np.zeros(len(source)), np.ones(len(source))
    low[after] = high[before] = t

    points, weights = boundary.points[source], boundary.weights[source]
    origin = points[:, :1].copy()  # local coordinates round once, however far the span is
    local = points - origin
    parts = bezier.subdivide(local[before], weights[before], t[:, None])
    local[before], weights[before] = (part[: len(t)] for part in parts)
    parts = bezier.subdivide(local[after], weights[after], (t / high[after])[:, None])
    local[after], weights[after] = (part[len(t) :] for part in parts)
    cut = np.union1d(before, after)
    # Control points on an old end stay exactly on it.
    on_end = local[cut] == points[cut, -1:] - origin[cut]
    points[cut] = np.where(on_end, points[cut, -1:], local[cut] + origin[cut])
    points[after, 0] = points[before, -1]

    vertices, continuity = boundary.vertices[source], boundary.continuity[source]
    vertices[after, 0] = vertices[before, 1] = boundary.vertices.max() + 1 + np.arange(len(t))
    continuity[after] = -1
    parameters = boundary.parameters[source]
    a, b = boundary.parameters[spans].T
    parameters[after, 0] = parameters[before, 1] = a + t * (b - a)
    return replace(
        boundary,
        points=points,
        weights=weights,
        vertices=vertices,
        continuity=continuity,
        curve=boundary.curve[source],
        parameters=parameters,
        chain=boundary.chain[source],
    )


def without(spans: Spans, void: Mask) -> Spans:
    """Remove the `void` spans, in the user's order, and give their parameters to their neighbours.

    Each curve must keep a span.
    """
    if not void.any():
        return spans
    kept = np.flatnonzero(~void)
    curve = spans.curve[kept]
    bounds = np.searchsorted(spans.curve, np.arange(curve[-1] + 2))
    follows = np.append(False, curve[1:] == curve[:-1])
    parameters = spans.parameters[kept]
    parameters[:, 0] = spans.parameters[np.where(follows, np.roll(kept, 1) + 1, bounds[curve]), 0]
    parameters[~np.roll(follows, -1), 1] = spans.parameters[bounds[1:] - 1, 1]
    return replace(
        spans,
        points=spans.points[kept],
        weights=spans.weights[kept],
        vertices=spans.vertices[kept],
        continuity=np.where(np.append(False, void[:-1]), 0, spans.continuity)[kept],
        curve=curve,
        parameters=parameters,
        chain=spans.chain[kept],
    )
