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
from typing import TYPE_CHECKING

import numpy as np

from .._arrays import components
from .._types import Indices, Mask, Points, Reals
from ..geometry.arrangement.arrangement import Arrangement
from ..geometry.curves import bezier
from ..geometry.noding.joining import positions
from ..geometry.noding.projection import feet, points_near_curves
from ..geometry.noding.proximity import close_points
from ..geometry.noding.split import split_boundary
from ..problem.domain import Domain
from ..system.nodes import BoundaryNodes
from .corners import Corners
import os

if TYPE_CHECKING:  # refinement builds on the first mesh, which needs this module
    from .refinement import Indicators

_WIDEST = 0.01  # of the shortest span as drawn: anything finer is no feature of the drawing
_OPPOSITE = float(os.environ.get('OPP',30))  # widths of a sliver: a vertex this close along it will do for a corner across it
_CLOSEST = 1e-11  # of the diameter, between two vertices; there the solver still has digits to spare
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
    spans = np.flatnonzero(boundary.twin >= np.arange(len(boundary)))
    found = [(np.zeros(0, int), np.zeros(0, int), np.zeros(0))]
    for point, row in points_near_curves(z, widths, boundary.points[spans], np.zeros(len(spans))):
        foreign = (boundary.points[spans[row]][:, [0, -1]] != z[point, None]).all(axis=1)
        point, span = point[foreign], spans[row[foreign]]
        hit, t = feet(boundary.points[span], boundary.weights[span], z[point], widths[point])
        found.append((point[hit], span[hit], t))
    point, span, t = map(np.concatenate, zip(*found, strict=True))
    foot = bezier.evaluate(boundary.points[span], boundary.weights[span], t)[0]
    room = np.clip(_OPPOSITE * np.abs(foot - z[point]), _CLOSEST * boundary.diameter, 2 * width)
    inner = np.abs(boundary.points[span][:, [0, -1]] - foot[:, None]).min(axis=1) > room
    order = np.flatnonzero(inner)[np.lexsort((t[inner], span[inner]))]
    return span[order], t[order], foot[order], room[order]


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
    # Toward a smooth stretch of wall, a layer's corners hold only about d² of the energy.
    is_wall = boundary.twin == np.arange(len(boundary))
    of_walls = np.zeros(len(z), int)
    np.maximum.at(of_walls, cluster[is_wall], corners.power[is_wall])
    first = np.where(of_walls == 1, 1, strongest)
    least = np.full(len(z), np.inf)
    np.minimum.at(least, cluster, corners.exponent)
    rough = np.bincount(cluster.ravel(), corners.rough.ravel()) > 0
    power = np.where(alone, corners.power, first[cluster])
    return replace(
        corners,
        exponent=np.where(alone, corners.exponent, least[cluster]),
        rough=np.where(alone, corners.rough, rough[cluster]),
        power=np.where(_stubs(boundary)[:, None], 1, power),
        strong=np.where(alone, corners.strong, np.maximum(corners.strong, strongest[cluster])),
    )


def first_degrees(boundary: Arrangement, span: Indices, degrees: Indices) -> Indices:
    """The `degrees` (E,) of elements on the spans `span` (E,), lowered on stubs."""
    return np.where(_stubs(boundary)[span], np.minimum(degrees, _STUB_DEGREE), degrees)


def shared_across(indicators: Indicators, nodes: BoundaryNodes) -> Indicators:
    """The cells' indicators, with each side of a sliver refined where the other is.

    Their fluxes must cancel. If one side alone were refined, the next round would find the other.
    """
    cell, facing = nodes.across_slivers
    ratio = indicators.ratio.copy()
    residual = indicators.residual.copy()
    for values in (ratio, residual):
        for _ in range(2):  # also across a second sliver beside the first
            values[:] = nodes.cells.pieces.alike(values)
            np.maximum.at(values, cell, values[facing])
    return replace(indicators, ratio=ratio, residual=residual) if len(cell) else indicators


def _stubs(boundary: Arrangement) -> Mask:
    """(S,) the spans that lie within a cluster."""
    return bezier.sizes(boundary.points) < cluster_size(boundary)
