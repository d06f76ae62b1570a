"""The exponents λ of the terms r^λ φ(θ) that make up a potential at a vertex, or at infinity.

This module finds the wedges, and joins them into the fans whose modes `fan` computes. Span s is
left by the *dart* 2s at its start and by 2s + 1 at its end. A wedge has the number of the dart from
which it opens anticlockwise. Its angle is that in the mapped plane of its face. Where anisotropic
materials meet, exponents may be complex; their real parts then order them.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from .._arrays import components
from .._types import Array, Indices, Mask, Reals
from ..geometry.arrangement.arrangement import Arrangement
from ..geometry.arrangement.faces import wedges
from ..geometry.arrangement.views import with_enclosure_at
from ..geometry.curves import bezier
from .cones import cone_exponents
from .domain import Domain
from .fan import Fan, exponents

EXPONENT_ERROR = 1e-9  # the exponents of a fan are computed to about ten digits
_NARROWEST = 1e-3  # wedge on its own, in radians; in a narrower one the field is no smoother
CUSP = 1e-9  # radians; a narrower wedge lies between tangent curves, and is no part of a fan
_FAR = 1e9  # diameters, from where all finite shapes look like one point
_ANGLE_DIGITS = 14  # to which angles are rounded, so that equal fans are computed once
LEAST_TWIST = 1e-12  # of a fan; a smaller one is what rounding leaves of none


@dataclass(frozen=True, eq=False)
class Wedges:
    """N wedges; all arrays are (N,).

    Attributes:
        opening: the angle of each.
        coefficient: its k.
        onward: the wedge across the interface at which it ends, or -1.
        given_at_start, given_at_end: whether the potential is given on its two edges.
        twist: ln of how much more its map lengthens its last edge than its first; None for no maps.
    """

    opening: Reals
    coefficient: Reals
    onward: Indices
    given_at_start: Mask
    given_at_end: Mask
    twist: Reals | None = None

    def fans(self, wanted: Indices) -> Iterator[tuple[list[int], Fan]]:
        """The fans that the `wanted` wedges form, each with the numbers of its wedges.

        Cusps are among those numbers, but not in the `Fan`.
        """
        todo = set(wanted.tolist())
        onward = self.onward.tolist()
        angles = self.opening.round(_ANGLE_DIGITS).tolist()
        k = self.coefficient.tolist()
        starts_of_rows = np.setdiff1d(wanted, self.onward[wanted])
        for wedge in [*starts_of_rows.tolist(), *wanted.tolist()]:
            row = []
            while wedge in todo:
                todo.remove(wedge)
                row.append(wedge)
                wedge = onward[wedge]
            if not row:
                continue
            given = bool(self.given_at_start[row[0]]), bool(self.given_at_end[row[-1]])
            wide = [w for w in row if angles[w] > CUSP]
            closed = wedge == row[0]
            twist = float(self.twist[row].sum()) if closed and self.twist is not None else 0.0
            fan = Fan(
                angles=tuple(angles[w] for w in wide) or (_NARROWEST,),
                coefficients=tuple(k[w] for w in wide) or (1.0,),
                given=None if closed else given,
                twist=round(twist, _ANGLE_DIGITS) if abs(twist) > LEAST_TWIST else 0.0,
            )
            yield row, fan


def vertex_wedges(domain: Domain) -> tuple[Wedges, Indices]:
    """The wedges of all 2S darts, in a face or not, and the dart (2S,) at which each ends."""
    boundary = domain.boundary
    following, opening = wedges(boundary.points, boundary.weights, boundary.vertices)
    twist = None
    if boundary.maps is not None:
        opening, twist = _mapped_angles(boundary, following, opening)
    given = np.repeat(~domain.trace_unknown, 2)
    across = 2 * boundary.twin[following // 2] + following % 2
    found = Wedges(
        opening=opening,
        coefficient=np.repeat(domain.face_coefficient[boundary.face], 2),
        onward=np.where(domain.tied[following // 2], across, -1),
        given_at_start=given,
        given_at_end=given[following],
        twist=twist,
    )
    return found, following


def _mapped_angles(
    boundary: Arrangement, following: Indices, opening: Reals
) -> tuple[Reals, Reals]:
    """The `opening` and the `twist` (2S,) of the wedges that have this `opening` as drawn.

    The maps turn no line by half a turn, so each angle changes by the difference of two turns.
    """
    along = np.exp(1j * np.angle(bezier.handles(boundary.points)))
    change = np.log(boundary.mapped(along, boundary.face) / along).ravel()
    change = change[following] - change
    return np.maximum(opening + change.imag, 0), change.real


def vertex_exponents(domain: Domain) -> tuple[Indices, Array]:
    """The exponents λ of the terms r^λ at the domain's vertices, in the wedges that have a field.

    Returns:
        R pairs of a wedge and a λ: the two darts (2, R) that bound the wedge, and the λ (R,). A
        wedge between two walls comes once, with its least λ. One that interfaces join to others,
        into a fan, comes once for each λ of that fan. A dart on the axis of a body of revolution is
        its own wedge, with the exponents of `cones`.
    """
    boundary = domain.boundary
    found, following = vertex_wedges(domain)
    # Anticlockwise from a span's start lies its left side, and from its end its right one.
    darts = np.flatnonzero((boundary.live & ~boundary.at_axis).ravel())
    joined = domain.tied[darts // 2] | domain.tied[following[darts] // 2]
    alone = darts[~joined]
    mixed = found.given_at_start[alone] != found.given_at_end[alone]
    rows = [alone]
    values = [np.pi / np.maximum(found.opening[alone], _NARROWEST) / (1 + mixed)]
    if joined.any():
        at_corner = boundary.corners[boundary.vertices.ravel()[darts]]
        for row, fan in found.fans(darts[joined & at_corner]):
            rows.append(np.repeat(row, len(exponents(fan))))
            values.append(np.tile(exponents(fan), len(row)))
    if boundary.axisymmetric:
        on_axis, of_cones = cone_exponents(domain)
        rows.append(on_axis)
        values.append(of_cones)
    darts = np.concatenate(rows)
    return np.stack([darts, following[darts]]), np.concatenate(values)


def fans_below(domain: Domain, limit: float) -> list[tuple[list[int], Fan]]:
    """The `Wedges.fans` with a field, several materials, and an exponent below `limit`."""
    boundary = domain.boundary
    if not domain.tied.any() or (domain.contrast == 1 and boundary.maps is None):
        return []
    found, following = vertex_wedges(domain)
    joined = np.repeat(domain.tied, 2)
    wanted = (joined | joined[following]) & (
        boundary.live & ~boundary.far & ~boundary.at_axis
    ).ravel()
    wanted &= boundary.corners[boundary.vertices.ravel()]
    return [
        (row, fan)
        for row, fan in found.fans(np.flatnonzero(wanted))
        if (len(set(fan.coefficients)) > 1 or fan.twist) and exponents(fan)[0].real < limit
    ]


def tied_vertices(domain: Domain) -> Indices:
    """For each vertex, the lowest of its copies in the faces that twins join there."""
    vertices = domain.boundary.vertices
    return components(vertices.max() + 1, vertices.ravel(), vertices[domain.boundary.twin].ravel())


def is_whole(values: Array, accuracy: float) -> Mask:
    """Which exponents are whole; a term's rough part is as small as their distance from that."""
    return np.abs(values - np.round(values.real)) < max(accuracy, EXPONENT_ERROR)


def far_exponent(domain: Domain, faces: Mask) -> float:
    """The least λ with which the field falls like r^-λ in the enclosed ones of the `faces` (F,).

    Seen from the centre, each span of the enclosure is a wedge.
    """
    boundary = with_enclosure_at(domain.boundary, _FAR * domain.boundary.diameter)
    vertices = boundary.vertices
    framed = boundary.curve == boundary.enclosure
    frame = np.flatnonzero(framed & faces[boundary.face])
    rays = np.flatnonzero(~framed)
    across = np.arange(vertices.max() + 1)
    across[vertices[rays]] = vertices[boundary.twin[rays]]
    given = np.zeros(len(across), bool)
    given[vertices[rays[domain.potential_data[rays]]]] = True
    leaving = np.full(len(across), -1)
    leaving[vertices[frame, 0]] = frame
    leaving[vertices[rays[boundary.twin[rays] == rays]]] = -1
    ends = boundary.points[:, [0, -1]] - boundary.centre
    opening = np.abs(np.angle(ends[:, 1] * ends[:, 0].conj()))
    wide = opening > _NARROWEST  # a layer has no angle at infinity
    twist = None
    if boundary.maps is not None:
        mapped = boundary.mapped(ends[frame], boundary.face[frame])
        opening[frame] = np.abs(np.angle(mapped[:, 1] * mapped[:, 0].conj()))
        twist = np.zeros(len(opening))
        twist[frame] = np.diff(np.log(np.abs(mapped / ends[frame])))[:, 0]
    found = Wedges(
        opening=opening * wide,
        coefficient=domain.face_coefficient[boundary.face],
        onward=leaving[across[vertices[:, 1]]],
        given_at_start=given[vertices[:, 0]],
        given_at_end=given[vertices[:, 1]],
        twist=twist,
    )
    return min((float(exponents(fan)[0].real) for _, fan in found.fans(frame)), default=np.inf)
