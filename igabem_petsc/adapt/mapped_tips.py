"""Vertices at the tips into which a strong anisotropy turns the bends of a curve.

A map shortens the major axis of its tensor. Where a curve runs along that axis, its image turns
sharply and slowly. Amid a span, the tangent there is a small difference of the control points, and
its rounding would drown the gradient's error. Beside a vertex, cells keep their relative accuracy.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .._types import Indices, Reals
from ..geometry.curves import bezier
from ..geometry.noding.spans import SMOOTH
from ..geometry.noding.split import split_boundary
from ..problem.domain import Domain

_HARMLESS_STRETCH = 1.5  # up to it, the speed at a tip is at least about half of that elsewhere
_SAMPLES = 32  # intervals of a span, of which each is taken to hold at most one tip
_HALVINGS = 16  # of such an interval, which places a tip well within its own length
_CLOSEST = 1e-3  # of a span; a vertex this close to a tip serves it
_LEAST_BEND = 1e-3  # radians; a span that turns less counts as straight


def with_vertices_at_tips(domain: Domain) -> Domain:
    """The domain with a knot at each such tip, on both copies of its curve."""
    boundary = domain.boundary
    maps = boundary.maps
    if maps is None or boundary.points.shape[1] == 2:  # straight spans have no tips
        return domain
    span = np.flatnonzero(maps.stretch[boundary.face] > _HARMLESS_STRETCH)
    if not len(span):
        return domain

    def across(span: Indices, t: Reals) -> Reals:
        """The sine of the angle from the major axis to the tangent, times the speed."""
        tangent = bezier.evaluate(boundary.points[span], boundary.weights[span], t)[1]
        return (tangent * maps.major_axis[boundary.face[span]].conj()).imag

    grid = np.linspace(_CLOSEST, 1 - _CLOSEST, _SAMPLES + 1)
    values = across(span.repeat(len(grid)), np.tile(grid, len(span))).reshape(len(span), -1)
    bent = np.ptp(values, axis=1) > _LEAST_BEND * bezier.sizes(boundary.points[span])
    row, step = np.nonzero(np.diff(values > 0) & bent[:, None])
    if not len(row):
        return domain
    span, t, positive = span[row], grid[step], values[row, step] > 0
    for width in (grid[1] - grid[0]) * 0.5 ** np.arange(1, _HALVINGS + 1):
        t = t + width * ((across(span, t + width) > 0) == positive)
    span = np.minimum(span, boundary.twin[span])
    order = np.lexsort((t, span))
    span, t = span[order], t[order]
    first = np.append(True, (np.diff(span) > 0) | (np.diff(t) > _CLOSEST))
    twins = [span[first], boundary.twin[span[first]]]
    split = split_boundary(boundary, twins, [t[first]] * 2)
    continuity = np.where(split.vertices[:, 0] > boundary.vertices.max(), SMOOTH, split.continuity)
    return replace(domain, boundary=replace(split, continuity=continuity))
