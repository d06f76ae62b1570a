"""The feet of points on the rational Bézier curves that pass close to them."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..._types import Indices, Points, Reals
from ...native import compiled
from .proximity import near_pairs


def feet(points: Points, weights: Reals, z: Points, limit: Reals) -> tuple[Indices, Reals]:
    """Find which of n curves pass within `limit` (n,) of their own point z (n,).

    Returns those curves' indices, the closest first, and the parameter of the foot on each.
    """
    distance, t = compiled.bezier_feet(points, weights, z, limit)
    closest = distance.argsort(kind="stable")[: np.count_nonzero(distance < np.inf)]
    return closest, t[closest]


def points_near_curves(
    z: Points, z_margins: Reals, points: Points, margins: Reals
) -> Iterator[tuple[Indices, Indices]]:
    """Batches of pairs of a point z and a curve, with all that are within their two margins."""
    items = np.concatenate([z[:, None].repeat(points.shape[1], 1), points])
    for point, curve in near_pairs(items, np.append(z_margins, margins), len(z)):
        if len(point):
            yield point, curve - len(z)
