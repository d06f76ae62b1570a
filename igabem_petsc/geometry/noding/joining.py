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
    """Give ends that meet one vertex, and all spans at a vertex the same point.

    The seam of a closed curve is no end. It meets other curves like any vertex, in `node`.
    """
    first, last = end_spans(spans)
    ends = np.array([spans.vertices[first, 0], spans.vertices[last, 1]])
    links = [ends[:, scales.closed]]
    if not scales.closed.all():
        rows = np.array([first, last])[:, ~scales.closed].ravel()
        loose = ends[:, ~scales.closed].ravel()
        # Identical points are paired directly: there may be thousands at one place.
        z, distinct, same = np.unique(
            positions(spans)[loose], return_index=True, return_inverse=True
        )
        reach = np.full(len(z), np.inf)
        noise = np.zeros(len(z))
        np.minimum.at(reach, same, scales.reach(spans)[rows])
        np.maximum.at(noise, same, scales.noise[spans.curve[rows]])
        links.append(np.array([loose, loose[distinct[same]]]))
        links.append(loose[distinct[np.array(close_points(z, reach, noise))]])
    leader = components(len(spans) + len(first), *np.concatenate(links, axis=1))
    spans = merged(spans, scales.noise[spans.curve], leader)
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
