"""Which pieces pass close to which points."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ...._types import Indices, Points, Reals
from ....geometry.curves import bezier
from ....geometry.noding.extraction import decompose
from ....geometry.noding.projection import feet, points_near_curves
from ..piece import Piece, xy


class Hits(NamedTuple):
    """Pairs of a point and a piece, with the piece's nearest point and unit tangent there."""

    point: Indices
    piece: Indices
    foot: Points
    tangent: Points


def point_tree(z: Points) -> Any:
    """A k-d tree, for the nearest neighbours among points."""
    from scipy.spatial import cKDTree

    return cKDTree(xy(z))


def near(pieces: Sequence[Piece], points: Points, reach: Reals | float) -> Hits:
    """All pieces within `reach` (a number, or one for each point) of the points, piece by piece."""
    reach = np.broadcast_to(reach, points.shape)
    degrees = np.array([piece.degree for piece in pieces])
    found = [Hits(np.zeros(0, int), np.zeros(0, int), np.zeros(0, complex), np.zeros(0, complex))]
    # Degree by degree, so that one spline does not make thousands of lines as costly as itself.
    for degree in np.unique(degrees):
        members = np.flatnonzero(degrees == degree)
        chosen = [pieces[k] for k in members.tolist()]
        spans = decompose(
            degrees=degrees[members],
            knots=[piece.knots for piece in chosen],
            points=[piece.z for piece in chosen],
            weights=[piece.weights for piece in chosen],
        )
        for point, span in points_near_curves(points, reach, spans.points, np.zeros(len(spans))):
            hit, t = feet(spans.points[span], spans.weights[span], points[point], reach[point])
            point, span = point[hit], span[hit]
            foot, velocity, _ = bezier.evaluate(spans.points[span], spans.weights[span], t)
            tangent = np.exp(1j * np.angle(velocity))
            found.append(Hits(point, members[spans.curve[span]], foot, tangent))
    hits = Hits._make(map(np.concatenate, zip(*found, strict=True)))
    closest_first = np.argsort(np.abs(hits.foot - points[hits.point]), kind="stable")
    pair = hits.piece * len(points) + hits.point
    best = closest_first[np.unique(pair[closest_first], return_index=True)[1]]
    return Hits._make(field[best] for field in hits)


def feet_on(pieces: Sequence[Piece], host: Indices, points: Points, reach: Reals | float) -> Points:
    """For each point, the nearest point of its own `host` piece; NaN if that is out of `reach`."""
    hosts, host = np.unique(host, return_inverse=True)
    hits = near([pieces[k] for k in hosts], points, reach)
    wanted = hits.piece == host[hits.point]
    foot = np.full(len(points), np.nan, complex)
    foot[hits.point[wanted]] = hits.foot[wanted]
    return foot
