"""First meshes for the slivers that outlines of materials leave where they nearly meet other curves.

Seen from further away than a sliver's width d, the corners at its end are one corner, and all that
differs within d holds about the share d of the energy. Grading toward each of them down to d, as a
gap between two walls needs, would spend nine in ten unknowns there. Instead:

- a span that passes close to a corner gets a vertex opposite it, so that corners come in clusters;
- all long spans at a cluster take its strongest corner map, whose nodes reach far into the corner;
- the stubs within a cluster start with a low degree.

The residual at those nodes then shows where the tolerance needs more.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .._arrays import components
from .._types import Indices, Mask, Reals
from ..geometry.arrangement.arrangement import Arrangement
from ..geometry.curves import bezier
from ..geometry.noding.joining import positions
from ..geometry.noding.projection import feet, points_near_curves
from ..geometry.noding.proximity import close_points
from ..geometry.noding.split import split_boundary
from ..problem.domain import Domain
from .corners import Corners
import os
_WIDEST = 0.01  # of the shortest span as drawn: anything finer is no feature of the drawing
_STUB_DEGREE = int(os.environ.get("STUB",2))


def cluster_size(boundary: Arrangement) -> float:
    """The distance within which corners form a cluster; 0 without interfaces.

    It is twice the widest sliver, so a corner beside a span is in a cluster with one of its ends.
    """
    has_twins = (boundary.chain_twin != np.arange(len(boundary.chain_twin))).any()
    return 2 * _WIDEST * boundary.finest if has_twins else 0.0


def with_facing_vertices(domain: Domain) -> Domain:
    """The domain with a vertex wherever a span passes a corner at the distance of a sliver."""
    boundary = domain.boundary
    size = cluster_size(boundary)
    if not size:
        return domain
    span, t = _feet_of_corners(boundary, size)
    if not len(span):
        return domain
    foot = bezier.evaluate(boundary.points[span], boundary.weights[span], t)[0]
    first = np.append(True, (np.diff(span) != 0) | (np.abs(np.diff(foot)) > size / 2))
    twins = [span[first], boundary.twin[span[first]]]
    return replace(domain, boundary=split_boundary(boundary, twins, [t[first]] * 2))


def _feet_of_corners(boundary: Arrangement, size: float) -> tuple[Indices, Reals]:
    """The spans, of twins the first, and the parameters opposite corners; in order along them."""
    z = np.unique(positions(boundary)[boundary.corners])
    width = np.full(len(z), size / 2)
    found = [(np.zeros(0, int), np.zeros(0))]
    for point, span in points_near_curves(z, width, boundary.points, np.zeros(len(boundary))):
        inner = np.abs(boundary.points[span][:, [0, -1]] - z[point, None]).min(axis=1) > size
        point, span = point[inner], span[inner]
        hit, t = feet(boundary.points[span], boundary.weights[span], z[point], width[point])
        found.append((np.minimum(span, boundary.twin[span])[hit], t))
    span, t = map(np.concatenate, zip(*found, strict=True))
    order = np.lexsort((t, span))
    return span[order], t[order]


def clustered(corners: Corners, boundary: Arrangement) -> Corners:
    """The corners with the least exponent and the strongest map of their cluster."""
    size = cluster_size(boundary)
    if not size:
        return corners
    z, place = np.unique(boundary.points[:, [0, -1]].ravel(), return_inverse=True)
    pairs = close_points(z, np.full(len(z), size), np.zeros(len(z)))
    if not len(pairs[0]):
        return corners
    cluster = components(len(z), *pairs)
    alone = (np.bincount(cluster) == 1)[cluster[place]].reshape(-1, 2)
    cluster = cluster[place].reshape(-1, 2)
    strongest = np.ones(len(z), int)
    np.maximum.at(strongest, cluster, corners.power)
    least = np.full(len(z), np.inf)
    np.minimum.at(least, cluster, corners.exponent)
    rough = np.bincount(cluster.ravel(), corners.rough.ravel()) > 0
    power = np.where(alone, corners.power, strongest[cluster])
    return replace(
        corners,
        exponent=np.where(alone, corners.exponent, least[cluster]),
        rough=np.where(alone, corners.rough, rough[cluster]),
        power=np.where(_stubs(boundary)[:, None], 1, power),
        strong=np.maximum(corners.strong, power),
    )


def first_degrees(boundary: Arrangement, span: Indices, degrees: Indices) -> Indices:
    """The `degrees` (E,) of elements on the spans `span` (E,), lowered on stubs."""
    return np.where(_stubs(boundary)[span], np.minimum(degrees, _STUB_DEGREE), degrees)


def _stubs(boundary: Arrangement) -> Mask:
    """(S,) the spans that lie within a cluster."""
    return bezier.sizes(boundary.points) < cluster_size(boundary)
