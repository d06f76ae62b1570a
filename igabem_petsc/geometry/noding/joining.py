"""Weld curves end to end, and move vertices together."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..._arrays import components
from ..._types import Indices, Points, Reals
from ...errors import InputError
from .. import measures
from .extraction import Scales, end_spans, label, locate
from .proximity import close_points
from .spans import Spans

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


def positions(spans: Spans) -> Points:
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
