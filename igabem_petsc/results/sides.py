"""The two sides of a curve. Where it lies between two faces, it has a copy in each."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .._types import Array, Indices, Mask, Points, Reals
from ..errors import InputError
from ..geometry.curves import bezier
from ..problem.parts import Parts
from ..system.densities import Densities
from ..system.nodes import BoundaryNodes
from ..validation import as_choice, as_pair

# "left" or "right" of the user's curve; a direction, as a complex number; or None for the mean.
Side = str | complex | None
_SLACK = 1e-12  # of a span: a parameter this far beyond its end is still on it


class Copy(NamedTuple):
    """K parameters of a curve, located on its copy in the faces to one side.

    Attributes:
        cell, place: (K,) the cell of each, and its τ there.
        present: (K,) whether the domain borders that side of the curve there.
    """

    cell: Indices
    place: Reals
    present: Mask


def copies(nodes: BoundaryNodes, curve: int, s: Reals) -> list[Copy]:
    """Locate the parameters s (K,) of the curve with the index `curve` on each of its copies.

    There is one for each side that has a face, but a slit has only one.
    """
    boundary = nodes.domain.boundary
    pieces = nodes.cells.pieces
    on_curve = boundary.curve == curve
    face_on_right = boundary.side * np.diff(boundary.parameters)[:, 0] < 0
    found = []
    for spans in (on_curve & ~face_on_right, on_curve & face_on_right):
        if spans.any():
            cell, place = pieces.locate_among(spans, s)
            low, high = np.sort(boundary.parameters[pieces.span[cell]], axis=1).T
            # The spans of an infinite line are far longer than anything else.
            slack = _SLACK * np.minimum(high - low, boundary.diameter)
            found.append(Copy(cell, place, (low - slack <= s) & (s <= high + slack)))
    return found


def other_side(nodes: BoundaryNodes, cell: Indices, place: Reals) -> tuple[Indices, Reals]:
    """The cells and τ (K,) of the same points in the face across their curve.

    Where there is no such face, they are the `cell` and `place` that were given.
    """
    boundary = nodes.domain.boundary
    pieces = nodes.cells.pieces
    span = pieces.span[cell]
    between = boundary.two_sided[span] & (boundary.side[span] != 0)
    other = np.where(between, pieces.twin[cell], cell)
    there = place.copy()
    unpaired = between & (other == cell)  # each side of those has its own mesh
    if not unpaired.any():
        return other, there
    # Go through the curve's own parameter s. Positions count from the nearer end; see `mesh`.
    position = pieces.position_at(cell, place)
    low, high = boundary.parameters[span].T
    s = np.where(np.signbit(position), high, low) + (high - low) * position
    # The side of the user's curve, since a chain may run against it.
    hand = boundary.side * np.sign(np.diff(boundary.parameters)[:, 0])
    for curve, side in set(zip(boundary.curve[span[unpaired]], hand[span[unpaired]], strict=True)):
        rows = unpaired & (boundary.curve[span] == curve) & (hand[span] == side)
        opposite = (boundary.curve == curve) & (hand == -side)
        other[rows], there[rows] = pieces.locate_among(opposite, s[rows])
    return other, there


def summed_flux(density: Callable[[Indices, Reals], Reals], sides: list[Copy], count: int) -> Reals:
    """k ∂u/∂n at `count` parameters, summed over the `copies` of a curve; NaN where it has none.

    `density` gives it on cells, at their places τ.
    """
    total = np.zeros(count)
    bordering = np.zeros(count, bool)
    for cell, place, present in sides:
        total += np.where(present, density(cell, place), 0)
        bordering |= present
    return np.where(bordering, total, np.nan)


def as_side(side: Any) -> Side:
    """The user's argument `side` of `potential` and `gradient`, checked."""
    if side is None:
        return None
    if isinstance(side, str):
        return as_choice(side, "side", ("left", "right"))
    direction = complex(*as_pair(side, 'side, if it is not "left" or "right",'))
    if not direction:
        raise InputError("side must point to one side of the curve; got the zero vector")
    return direction


def facing(
    nodes: BoundaryNodes,
    where: tuple[Indices, Reals],
    points: Points,
    direction: complex,
    contact: float,
) -> tuple[Indices, Reals]:
    """The cells and τ of `points` (K,) on curves, chosen at a vertex to border a `direction`.

    `where` has them on any cell. A point within `contact` of a vertex is moved to the span that
    leaves that vertex closest to the direction, which therefore has it on one of its two sides.
    """
    cell, place = where
    boundary = nodes.domain.boundary
    ends = boundary.points[:, [0, -1]].ravel()
    vertex = np.unique(ends, return_inverse=True)[1]
    angle = np.abs(np.angle(bezier.handles(boundary.points).ravel() * np.conj(direction)))
    order = np.lexsort((angle, vertex))
    closest = order[np.searchsorted(vertex[order], vertex)]  # for each end of a span

    both_ends = 2 * nodes.cells.span[cell, None] + np.arange(2)
    distance = np.abs(ends[both_ends] - points[:, None])
    span, end = np.divmod(closest[both_ends[:, 0] + distance.argmin(axis=1)], 2)
    at_vertex = distance.min(axis=1) <= contact
    end_cell = nodes.cells.pieces.first[span + end] - end
    return np.where(at_vertex, end_cell, cell), np.where(at_vertex, 2.0 * end - 1, place)


def sides_with_field(densities: Densities) -> Mask:
    """(S, 2) whether each span's face has a field to its left, and to its right."""
    boundary = densities.nodes.domain.boundary
    return boundary.live & driven_faces(densities)[boundary.face, None]


def driven_faces(densities: Densities) -> Mask:
    """(F,) the faces in which the data and the sources make a field, so that u is not constant."""
    nodes = densities.nodes
    domain = nodes.domain
    parts = Parts(domain)
    part = parts.of_face[nodes.face]
    floating = np.isin(nodes.curve, [c for conductor in domain.floating for c in conductor.curves])
    # Given potentials make a field only if they differ from each other, and other data unless 0.
    held = nodes.potential_data[:, 0] & ~floating & (nodes.curve < len(domain.curves))
    one_potential = np.zeros(len(parts.free))
    one_potential[part[held]] = densities.data[held, 0]
    if domain.zero_at_infinity:  # which acts as one more conductor
        one_potential[parts.unbounded] = 0
    expected = np.where(held, one_potential[part], 0)[:, None]
    driving = (densities.data != expected).any(axis=1) & ~floating
    for conductor in domain.floating:
        driving |= np.isin(nodes.curve, conductor.curves) & (conductor.charge != 0)
    faces = (np.bincount(nodes.face, driving) > 0) | domain.face_loaded
    faces |= ~domain.face_has_constants
    faces[domain.excitation.faces] = True
    if domain.logarithmic or domain.excitation.gradient:
        faces |= parts.unbounded[parts.of_face]
    return (np.bincount(parts.of_face, faces) > 0)[parts.of_face]


def chosen_side(
    nodes: BoundaryNodes,
    where: tuple[Indices, Reals],
    limits: Array,
    has_field: Mask,
    side: Side,
) -> Array:
    """One value (K,) for each point on a curve, which `where` gives by its cell and its τ.

    `limits` (K, 2) are the values to the left and to the right of the cell's chain, and
    `has_field` (K, 2) says on which of those sides there is a field. With no `side`, the result is
    their mean over the sides with a field, or else over those in the domain. A side that is outside
    the domain gives NaN.
    """
    cell, place = where
    boundary = nodes.domain.boundary
    span = nodes.cells.span[cell]
    in_domain = (nodes.side[cell] * [1, -1] >= 0) | boundary.two_sided[span, None]
    if side is None:
        counted = np.where(has_field.any(axis=1, keepdims=True), has_field, in_domain)
        return np.where(counted, limits, 0).sum(axis=1) / counted.sum(axis=1)
    if isinstance(side, str):
        along = boundary.parameters[span, 1] > boundary.parameters[span, 0]
        right = along == (side == "right")
    else:
        place = nodes.cells.clear_of_corners(cell, place)
        tangent = nodes.cells.drawn.arcs[cell].tangents(place[:, None])[:, 0]
        right = (side * tangent.conj()).imag < 0
    rows = np.arange(len(cell)), right.astype(int)
    return np.where(in_domain[rows], limits[rows], np.nan * limits[rows])
