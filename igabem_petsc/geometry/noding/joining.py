"""Weld curves end to end, and their ends to the curves they lie on."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..._arrays import components
from ..._types import Array, Indices, Reals
from ...errors import InputError
from .. import measures
from .extraction import Scales, end_spans, label, locate
from .pieces import Pieces
from .projection import project
from .proximity import close_points, near_pairs
from .spans import Spans
from .split import split_boundary

_STRAIGHT = 1.001  # the length of a control polygon over its chord, if it turns by about 5°


def weld_ends(spans: Spans, scales: Scales) -> Spans:
    """Give ends that meet one vertex, and all spans at a vertex the same point."""
    first, last = end_spans(spans)
    rows = np.concatenate([first, last])
    ends = np.concatenate([spans.vertices[first, 0], spans.vertices[last, 1]])
    z = positions(spans)[ends]
    # Identical points are paired directly: there may be thousands at one place.
    _, distinct, same = np.unique(z, return_index=True, return_inverse=True)
    reach, noise = np.full(len(distinct), np.inf), np.zeros(len(distinct))
    np.minimum.at(reach, same, scales.reach(spans)[rows])
    np.maximum.at(noise, same, scales.noise[spans.curve[rows]])
    i, j = close_points(z[distinct], reach, noise)
    closed = np.flatnonzero(scales.closed)
    a = np.concatenate([ends, ends[distinct[i]], ends[closed]])
    b = np.concatenate([ends[distinct[same]], ends[distinct[j]], ends[closed + len(first)]])
    spans = merged(spans, scales.noise[spans.curve], components(len(spans) + len(first), a, b))
    collapsed = (spans.points == spans.points[:, :1]).all(axis=1)
    if collapsed.any():
        k = collapsed.argmax()
        raise InputError(
            f"{label(spans, k)} at {locate(spans, k, spans.points[k, 0])} is so short that the "
            "curves at its ends already meet; remove it"
        )
    return spans


def attach_ends(spans: Spans, scales: Scales, pieces: Pieces, thin: bool) -> Spans | None:
    """Make a junction wherever an open curve ends on a span; None if there is no such place.

    With `thin`, also where a closed curve has a knot on another closed curve.
    """
    first, last = end_spans(spans)
    starts, ends = spans.vertices[first, 0], spans.vertices[last, 1]
    closed = starts == ends
    touching = thin and closed.sum() > 1
    if len(pieces.span) == 1 or (closed.all() and not touching):
        return None
    position, reach, noise = positions(spans), scales.reach(spans), scales.noise[spans.curve]
    is_end = np.zeros(len(position), bool)
    is_end[starts[~closed]] = is_end[ends[~closed]] = True
    rows, end = np.nonzero(is_end[spans.vertices] | (touching & closed[spans.curve, None]))
    probes, once = np.unique(spans.vertices[rows, end], return_index=True)
    owner = np.concatenate([rows[once], pieces.span])  # the span of each probe, then each piece
    items = np.concatenate([position[probes, None].repeat(spans.points.shape[1], 1), pieces.points])
    curve, reach, noise = spans.curve[owner], reach[owner], noise[owner]

    # Where each probe lies, and how exactly. One place is enough: two would be a crossing.
    span, t, limit = np.full(len(probes), -1), np.zeros(len(probes)), np.zeros(len(probes))
    for i, j in near_pairs(items, reach + noise, len(probes)):
        wanted = is_end[probes[i]] | (closed[curve[j]] & (curve[i] != curve[j]))
        wanted &= (span[i] < 0) & (probes[i] != pieces.vertices[j - len(probes)].T).all(axis=0)
        if wanted.any():
            i, j = i[wanted], j[wanted]
            within = np.minimum(reach[i], reach[j]) + np.maximum(noise[i], noise[j])
            j = j - len(probes)
            k, local = project(pieces.points[j], pieces.weights[j], position[probes[i]], within)
            i, best = np.unique(i[k], return_index=True)
            j, limit[i] = j[k[best]], within[k[best]]
            low, high = pieces.interval[j].T
            span[i], t[i] = pieces.span[j], low + local[best] * (high - low)
    if (span < 0).all():
        return None
    vertex, span, t, limit = (array[span >= 0] for array in (probes, span, t, limit))

    nearer = spans.vertices[span, (t > 0.5).astype(int)]
    inside = np.abs(position[nearer] - position[vertex]) > 2 * limit
    cuts, which = np.unique(np.column_stack([span, t])[inside], axis=0, return_inverse=True)
    nearer[inside] = len(position) + which.ravel()
    spans = split_boundary(spans, *cuts.T)
    # The end moves onto the wall, so that the wall stays exact.
    group = components(len(position) + len(cuts), vertex, nearer)
    leader = np.arange(len(group))
    leader[group[nearer]] = nearer
    return merged(spans, scales.noise[spans.curve], leader[group])


def positions(spans: Spans) -> Array:
    """The point of each vertex."""
    position = np.zeros(spans.vertices.max() + 1, complex)
    position[spans.vertices[:, 1]] = spans.points[:, -1]
    position[spans.vertices[:, 0]] = spans.points[:, 0]
    return position


def merged(spans: Spans, rounding: Reals, leader: Indices) -> Spans:
    """Move each vertex to its `leader`. `rounding` (S,) is that of each span's coordinates.

    Handles that lie on a vertex move with it. A nearly straight span moves as a whole, so that a
    line stays a line; any other keeps its inner control points, and its tangent at the far end.
    """
    vertices = leader[spans.vertices]
    target = positions(spans)[vertices]
    old = spans.points
    if old.shape[1] == 2:
        return replace(spans, points=target, vertices=vertices)
    lengths = np.cumsum(np.abs(np.diff(old, prepend=old[:, :1])), axis=1)
    size = lengths[:, -1:]
    shift = target - old[:, [0, -1]]
    blended = shift[:, :1] + np.diff(shift) * (lengths / size)
    points = np.where(size < _STRAIGHT * np.abs(old[:, -1:] - old[:, :1]), old + blended, old)

    limit = measures.WELD * size + rounding[:, None]
    on_start = np.logical_and.accumulate(np.abs(old - old[:, :1]) <= limit, axis=1)
    on_end = np.logical_and.accumulate(np.abs(old - old[:, -1:])[:, ::-1] <= limit, axis=1)
    points = np.where(on_start, target[:, :1], np.where(on_end[:, ::-1], target[:, 1:], points))
    points[:, -1] = target[:, 1]
    return replace(spans, points=points, vertices=vertices)
