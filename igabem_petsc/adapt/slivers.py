"""First meshes for the slivers that materials leave where they nearly meet other curves.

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
from .._types import Array, Indices, Mask, Points, Reals
from ..geometry.arrangement.arrangement import Arrangement
from ..geometry.curves import bezier
from ..geometry.noding.joining import positions
from ..geometry.noding.projection import feet, points_near_curves
from ..geometry.noding.proximity import close_points
from ..geometry.noding.split import split_boundary
from ..problem.domain import Domain
from .corners import Corners

_WIDEST = 0.01  # of the shortest span as drawn: anything finer is no feature of the drawing
_LARGEST_OFFSET = 1e-4  # of the diameter, that drawing programs are known to leave
_OPPOSITE = 30  # widths of a sliver: a vertex this close along it will do for a corner across it
_CLOSEST = (
    1e-11  # of the diameter, between two vertices; there the solver still has digits to spare
)
_STUB_DEGREE = 3  # from 2 to 4, rounded boards take the same time


def _cluster_size(boundary: Arrangement) -> float:
    """The distance within which corners form a cluster; 0 without interfaces.

    It is twice the widest sliver, so a corner beside a span is in a cluster with one of its ends.
    A knot in a cluster is treated as a corner, so it must lie within the 1% of the diameter in
    which nothing is promised of the gradient.
    """
    return _WIDEST * min(2 * boundary.finest, boundary.diameter) if boundary.has_twins else 0.0


def sliver_width(boundary: Arrangement) -> float:
    """The width up to which a face counts as left by errors in the coordinates, and not meant."""
    return min(_cluster_size(boundary) / 2, _LARGEST_OFFSET * boundary.diameter)


def with_facing_vertices(domain: Domain) -> Domain:
    """The domain with a vertex wherever a span passes a corner at the distance of a sliver."""
    boundary = domain.boundary
    size = _cluster_size(boundary)
    if not size:
        return domain
    span, t, foot, room = _feet_of_corners(boundary, size / 2)
    if not len(span):
        return domain
    apart = np.abs(np.diff(foot)) > np.minimum(room[1:], room[:-1])
    first = np.append(True, (np.diff(span) != 0) | apart)
    twins = [span[first], boundary.twin[span[first]]]
    return replace(domain, boundary=split_boundary(boundary, twins, [t[first]] * 2))


def _feet_of_corners(boundary: Arrangement, width: float) -> tuple[Indices, Reals, Points, Reals]:
    """Where spans pass corners within `width`, away from their ends; in order along the spans.

    Returns the span, of twins the first; the parameter; the point; and the distance within which
    a vertex counts as opposite that corner.
    """
    z = np.unique(positions(boundary)[boundary.corners])
    widths = np.full(len(z), width)
    found = [(np.zeros(0, int), np.zeros(0, int), np.zeros(0))]
    for point, span in points_near_curves(z, widths, boundary.points, np.zeros(len(boundary))):
        foreign = (boundary.points[span][:, [0, -1]] != z[point, None]).all(axis=1)
        if not foreign.any():
            continue
        point, span = point[foreign], span[foreign]
        hit, t = feet(boundary.points[span], boundary.weights[span], z[point], widths[point])
        found.append((point[hit], span[hit], t))
    point, span, t = map(np.concatenate, zip(*found, strict=True))
    foot = bezier.evaluate(boundary.points[span], boundary.weights[span], t)[0]
    room = np.clip(_OPPOSITE * np.abs(foot - z[point]), _CLOSEST * boundary.diameter, 2 * width)
    inner = np.abs(boundary.points[span][:, [0, -1]] - foot[:, None]).min(axis=1) > room
    foot -= boundary.shift[span] - boundary.shift[np.minimum(span, boundary.twin[span])]
    span = np.minimum(span, boundary.twin[span])
    order = np.flatnonzero(inner)[np.lexsort((t[inner], span[inner]))]
    return span[order], t[order], foot[order], room[order]


def clustered(corners: Corners, domain: Domain, residual: float) -> Corners:
    """The corners with the least exponent and the strongest map of their cluster.

    `residual` is the relative change of the potential that is too small to matter.
    """
    boundary = domain.boundary
    cluster, extent = _clusters(boundary)
    if not extent.any():
        return corners

    def largest(values: Array) -> Array:
        """(S, 2) for each end of a span, the largest of the values in its cluster."""
        found = np.zeros(cluster.max() + 1, values.dtype)
        np.maximum.at(found, cluster, values)
        return found[cluster]

    exponent = 1 / largest(1 / corners.exponent)
    strongest = largest(corners.power)
    # The map for a tip is exact but shallow. Its square is as exact, and reaches into the cluster.
    matters = (extent / boundary.finest) ** np.minimum(exponent, 1) > residual / domain.contrast
    strongest = np.where(matters & (strongest == 2), 4, strongest)
    # Where a layer ends at a smooth wall, the field is regular but for a change of about d |∇u|.
    # If that is too small to matter, a map would only cost degrees.
    is_wall = boundary.twin == np.arange(len(boundary))
    regular = largest(corners.power * is_wall[:, None]) == 1
    regular &= extent * np.sqrt(domain.contrast) < residual * boundary.finest
    power = np.where(regular | _stubs(boundary)[:, None], 1, strongest)
    alone = (extent == 0) | boundary.at_disc
    return replace(
        corners,
        exponent=np.where(alone, corners.exponent, exponent),
        rough=np.where(alone, corners.rough, largest(corners.rough)),
        power=np.where(alone, corners.power, power),
        strong=np.where(alone, corners.strong, largest(corners.strong)),
    )


def regular_clusters(boundary: Arrangement, regular: Mask) -> Mask:
    """The `regular` ends (S, 2), less those in a cluster with a corner.

    Even between right angles the gradient varies there within the width of a sliver.
    """
    cluster, extent = _clusters(boundary)
    if not extent.any():
        return regular
    at_sliver = extent <= 2 * sliver_width(boundary)  # a thin layer that is meant keeps its knots
    corner = boundary.corners[boundary.vertices] & at_sliver | ~regular
    return regular & ~((extent > 0) & np.isin(cluster, cluster[corner]))


def _clusters(boundary: Arrangement) -> tuple[Indices, Reals]:
    """For each end of a span (S, 2): its cluster, and the largest distance that links that."""
    size = _cluster_size(boundary)
    if not size:
        return boundary.vertices, np.zeros(boundary.vertices.shape)
    z, place = np.unique(boundary.points[:, [0, -1]].ravel(), return_inverse=True)
    one, other = close_points(z, np.full(len(z), size), np.zeros(len(z)))
    # Paired periodic sides lie apart, but must be meshed alike.
    twins = place.reshape(-1, 2)[boundary.twin].ravel()
    of_place = components(len(z), np.append(one, place), np.append(other, twins))
    extent = np.zeros(len(z))
    np.maximum.at(extent, of_place[one], np.abs(z[one] - z[other]))
    cluster = of_place[place].reshape(-1, 2)
    return cluster, extent[cluster]


def within_cluster(boundary: Arrangement, span: Indices, vertex: Indices, to_ends: Reals) -> Mask:
    """Whether each vertex, `to_ends` from the ends of a span, is in a cluster with one of them.

    It is not if a gap between two walls parts them, which holds much energy however narrow it is.
    Numbers beyond the boundary's vertices stand for other points, and are in no cluster.
    """
    within = (to_ends <= _cluster_size(boundary)) & (vertex < len(boundary.corners))
    rows = np.flatnonzero(within & (to_ends > 0))
    if not len(rows):
        return within
    z, place = np.unique(positions(boundary), return_inverse=True)
    ends = place[boundary.vertices]
    is_wall = boundary.twin == np.arange(len(boundary))
    wall = components(len(z), *ends[is_wall & _stubs(boundary)].T)
    at = place[vertex[rows]]
    parted = is_wall[span[rows]] & np.isin(at, ends[is_wall])
    within[rows] = ~parted | (wall[ends[span[rows]]] == wall[at, None]).any(axis=1)
    return within


def lowered_on_stubs(boundary: Arrangement, span: Indices, degrees: Indices) -> Indices:
    """The `degrees` (E,) of elements on the spans `span` (E,), lowered on stubs."""
    return np.where(_stubs(boundary)[span], np.minimum(degrees, _STUB_DEGREE), degrees)


def _stubs(boundary: Arrangement) -> Mask:
    """(S,) the spans that lie within a cluster."""
    return (bezier.sizes(boundary.points) < _cluster_size(boundary)) & ~boundary.on_disc
