"""The velocities of an arrangement's vertices, from those of the curves that meet there.

A vertex must stay on each curve: n·w = n·v for its velocity w, with the normal n and the velocity v
of every curve there. So a crossing slides along both curves.

A vertex on one smooth curve is free to slide. If it faces a corner across a sliver, it keeps
opposite that corner, since the mesh there is made for the corner's field.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from .._types import Array, Indices, Mask, Points, Reals
from ..geometry.curves import bezier
from .curves import SpanMotions
from .incidence import Incidence
from .partings import Mismatches

PARALLEL = 1e-6  # radians; curves that meet at a smaller angle are tangent
_STRAIGHT = 1e-6  # the weight of a straight span where curved ones decide how a vertex slides
_FACING = 0.1  # of its shortest span: a smooth vertex this close to a corner faces it


def vertex_velocities(
    incidence: Incidence, motions: SpanMotions, at_ends: sparse.csr_matrix, strain: Reals
) -> tuple[sparse.csr_matrix, Mismatches]:
    """The velocity (·, D) of each place, by least squares from its R conditions.

    `at_ends` (2 S, D) is that of the curves that govern the spans. Also returns by how much the
    result misses the conditions.
    """
    boundary = incidence.boundary
    count = len(incidence.places)
    steps = incidence.places - incidence.places[incidence.leader]
    across = sparse.csr_matrix(np.column_stack([steps.real, steps.imag]))
    across = across @ sparse.csr_matrix(strain[0] + 1j * strain[1])

    # Along tangent curves a vertex is free. It follows the most curved, and so stays in touch.
    handles = bezier.handles(boundary.points)
    turning = np.abs(np.angle(-handles[:, 0] / handles[:, 1])) / bezier.sizes(boundary.points)
    weights = (turning * boundary.diameter + _STRAIGHT)[:, None] * ~incidence.remote[:, None]
    weights = np.broadcast_to(weights, incidence.place.shape).ravel()
    leaders = incidence.leader[incidence.place.ravel()]
    totals = np.maximum(np.bincount(leaders, weights, count), _STRAIGHT)
    mean = _summing(leaders, weights / totals[leaders], count)
    guess = mean @ (at_ends - across[incidence.place.ravel()])

    place, normal, name, given = _conditions(incidence, motions)
    leader = incidence.leader[place]
    given = given - across[place]
    project = sparse.diags(normal.conj())
    mismatch = (project @ (given - guess[leader])).real
    n = np.column_stack([normal.real, normal.imag])
    gram = np.zeros((count, 2, 2))
    np.add.at(gram, leader, n[:, :, None] * n[:, None])
    inverse = np.linalg.pinv(gram, PARALLEL**2, hermitian=True)
    pinned = np.linalg.matrix_rank(gram, PARALLEL**2, hermitian=True) == 2
    factors = np.einsum("rij,rj->ri", inverse[leader], n) @ [1, 1j]
    found = guess + _summing(leader, factors, count) @ mismatch
    found += _slides_with_corners(incidence, found[incidence.leader] + across, pinned)

    live = np.bincount(leaders, np.any(boundary.live, axis=1).repeat(2), count) > 0
    mismatch = (sparse.diags(normal.conj() * live[leader]) @ (given - found[leader])).real
    least = np.full(count, len(incidence.names))
    most = np.zeros(count, int)
    np.minimum.at(least, leader, name)
    np.maximum.at(most, leader, name)
    other = np.where(name == least[leader], most[leader], least[leader])
    # An infinite line stays parallel to itself, up to where it is cut off.
    follows = np.arange(count)
    span, end = np.nonzero(boundary.far & ~boundary.far[:, ::-1])
    follows[incidence.place[span, end]] = incidence.place[span, 1 - end]
    found = (found[incidence.leader] + across).tocsr()[follows]
    return found, Mismatches(mismatch, name, other, incidence.places[place])


def _slides_with_corners(
    incidence: Incidence, velocities: sparse.csr_matrix, pinned: Mask
) -> sparse.csr_matrix:
    """What to add to the places' `velocities` (·, D), so that they keep facing corners.

    `pinned` flags the leaders that cannot slide. Where tangent curves branch is a corner too.
    """
    from scipy.spatial import KDTree

    boundary = incidence.boundary
    count = len(incidence.places)
    once = np.arange(len(boundary)) <= boundary.twin
    branching = np.bincount(incidence.leader[incidence.place[once]].ravel(), minlength=count) > 2
    sharp = (pinned | branching)[incidence.leader[incidence.place]]
    corners = np.unique(
        incidence.place[sharp & boundary.corners[boundary.vertices] & ~boundary.far]
    )
    smooth = np.flatnonzero(~np.isin(incidence.leader, incidence.leader[corners]))
    if not (len(corners) and len(smooth)):
        return sparse.csr_matrix(velocities.shape)
    xy = np.column_stack([incidence.places.real, incidence.places.imag])
    distance, nearest = KDTree(xy[corners]).query(xy[smooth])
    shortest = np.full(count, boundary.diameter)
    np.minimum.at(shortest, incidence.place, bezier.sizes(boundary.points)[:, None])
    rows = np.flatnonzero(distance < _FACING * shortest[smooth])
    rows = rows[np.unique(incidence.leader[smooth[rows]], return_index=True)[1]]
    place = smooth[rows]
    tangents = np.zeros(count, complex)
    tangents[incidence.place] = np.exp(1j * np.angle(bezier.handles(boundary.points)))
    lag = velocities[corners[nearest[rows]]] - velocities[place]
    along = (sparse.diags(tangents[place].conj(), shape=(len(place),) * 2) @ lag).real
    return _summing(incidence.leader[place], tangents[place], count) @ along


def _conditions(
    incidence: Incidence, motions: SpanMotions
) -> tuple[Indices, Points, Indices, sparse.csr_matrix]:
    """R conditions n·w = n·v: the place (R,), n (R,), the curve's name (R,) and v (R, D)."""
    boundary = incidence.boundary
    curves = incidence.curves
    place, span, t = incidence.at_vertices
    tangent = bezier.evaluate(curves.points[span], curves.weights[span], t)[1]
    end = (t > 0.5).astype(int)
    stalled = tangent == 0
    tangent[stalled] = bezier.handles(curves.points[span])[stalled, end[stalled]]
    # Nothing can slide along a curve beyond its end.
    pinned = np.flatnonzero(stalled | (curves.open_ends[span, end] & (t == end)))
    rows = np.append(np.arange(len(t)), pinned)
    normal = np.append(1j * tangent, tangent[pinned])
    given = curves.velocities(motions, span[rows], t[rows])

    still = np.flatnonzero((incidence.governing < 0) & ~incidence.remote)
    normal = np.append(normal, 1j * bezier.handles(boundary.points[still]))
    names = len(curves.curves) + boundary.curve[still].repeat(2)
    at_rest = sparse.csr_matrix((2 * len(still), given.shape[1]))
    return (
        np.append(place[rows], incidence.place[still]),
        normal / np.abs(normal),
        np.append(curves.curve[span[rows]], names),
        sparse.vstack([given, at_rest], "csr"),
    )


def _summing(group: Indices, factors: Array, count: int) -> sparse.csr_matrix:
    """The sparse matrix (count, N) that sums N rows, times their `factors`, by their `group`."""
    return sparse.csr_matrix((factors, (group, np.arange(len(group)))), shape=(count, len(group)))
