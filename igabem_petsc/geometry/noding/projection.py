"""The feet of points on the rational Bézier curves that pass close to them."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..._types import Indices, Points, Reals
from ..curves import bezier
from .pieces import halves
from .proximity import near_pairs

# A 32nd of a span turns so little that Gauss-Newton from its middle finds its nearest point.
_HALVINGS = 5
_MOST_STEPS = 60  # convergence is only linear towards an end of zero speed


def project(points: Points, weights: Reals, z: Points, limit: Reals) -> tuple[Indices, Reals]:
    """Find which of n curves pass within `limit` (n,) of their own point z (n,).

    Returns those curves' indices, the closest first, and the parameter of the foot on each.
    A curve may be listed several times, and its first entry is then the best.
    """
    points = points - z[:, None]
    curve = np.arange(len(z))
    interval = np.zeros((len(z), 2)) + (0, 1)
    for depth in range(_HALVINGS + 1 if points.shape[1] > 2 else 1):
        if depth:
            points, weights = bezier.subdivide(points, weights)
            curve = np.tile(curve, 2)
            interval = halves(interval, interval.mean(axis=1))
        near = bezier.distance_bound(points, np.zeros(len(curve))) <= limit[curve]
        points, weights, curve, interval = points[near], weights[near], curve[near], interval[near]
        if not len(curve):
            return curve, np.zeros(0)
    t = np.full(len(curve), 0.5)
    for _ in range(_MOST_STEPS):
        offset, velocity, _ = bezier.evaluate(points, weights, t)
        step = np.divide(offset, velocity, out=np.zeros_like(offset), where=velocity != 0).real
        previous = t
        t = np.clip(t - step, 0, 1)
        if np.abs(t - previous).max() < 1e-13:
            break
    distance = np.abs(bezier.evaluate(points, weights, t)[0])
    best = np.argsort(distance, kind="stable")
    best = best[distance[best] <= limit[curve[best]]]
    return curve[best], (interval[:, 0] + t * (interval[:, 1] - interval[:, 0]))[best]


def feet(points: Points, weights: Reals, z: Points, limit: Reals) -> tuple[Indices, Reals]:
    """As `project`, with each curve listed once."""
    curve, t = project(points, weights, z, limit)
    best = np.sort(np.unique(curve, return_index=True)[1])
    return curve[best], t[best]


def points_near_curves(
    z: Points, z_margins: Reals, points: Points, margins: Reals
) -> Iterator[tuple[Indices, Indices]]:
    """Batches of pairs of a point z and a curve, with all that are within their two margins."""
    items = np.concatenate([z[:, None].repeat(points.shape[1], 1), points])
    for point, curve in near_pairs(items, np.append(z_margins, margins), len(z)):
        if len(point):
            yield point, curve - len(z)
