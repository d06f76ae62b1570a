"""How the faces of a domain hang together.

A *part* is a set of faces that exchange flux, across interfaces, contacts and periodic sides, or
through a floating conductor. A *rim* is a connected piece of the walls of one face: its outer
outline, or that of a hole in it.
"""

from __future__ import annotations

import numpy as np

from .._arrays import components, renumbered
from .._types import Indices, Mask
from ..geometry.arrangement.arrangement import Arrangement
from ..geometry.curves import bezier
from .domain import Domain


def linked_faces(domain: Domain, floating: bool = False) -> Indices:
    """(F,) the part of each face. Floating conductors link faces only if `floating` is true."""
    boundary = domain.boundary
    count = len(boundary.face_material)
    if count == 1:
        return np.zeros(1, int)
    one = [boundary.face]
    other = [boundary.face[boundary.twin]]
    for conductor in domain.floating if floating else ():
        faces = boundary.face[np.isin(boundary.curve, conductor.curves)]
        one.append(faces[1:])
        other.append(faces[:-1])
    return renumbered(components(count, np.concatenate(one), np.concatenate(other)))


class Parts:
    """The P parts of a domain, with floating conductors as links.

    Attributes:
        of_face: (F,) the part of each face.
        free: (P,) whether neither the user's data nor its equations fix the level of u in a part.
        unbounded: (P,) whether a part reaches infinity, where that level is then fixed.
    """

    def __init__(self, domain: Domain) -> None:
        boundary = domain.boundary
        self.of_face = linked_faces(domain, floating=True)
        part = self.of_face[boundary.face]
        fixes_level = np.array([condition.net_flux() is None for condition in domain.conditions])
        fixes_level[len(domain.curves) :] = False  # a grounded enclosure counts as infinity
        level_is_fixed = domain.potential_data & fixes_level[boundary.curve]
        level_is_fixed |= ~domain.face_has_constants[boundary.face]
        grounded = domain.potential_data & (boundary.curve == boundary.enclosure)
        at_infinity = grounded | (boundary.face == boundary.outside)
        if domain.zero_at_infinity:
            level_is_fixed |= at_infinity
        self.free = np.bincount(part, level_is_fixed) == 0
        self.unbounded = np.bincount(part, at_infinity) > 0


def rims(boundary: Arrangement) -> tuple[Indices, Mask]:
    """The rim (S,) of each span, or -1 on a slit; and whether each rim (R,) is an outer outline.

    With its face on the left, an outer outline runs anticlockwise and the others clockwise. So in
    a bounded face it is the rim with the greatest signed area.
    """
    walls = np.flatnonzero(boundary.side)
    rim = np.full(len(boundary), -1)
    if not len(walls):
        return rim, np.zeros(0, bool)
    vertices = boundary.vertices[walls]
    joined = components(vertices.max() + 1, vertices[:, 0], vertices[:, 1])[vertices[:, 0]]
    _, first, rim[walls] = np.unique(joined, return_index=True, return_inverse=True)
    origins = boundary.points[walls[first], :1][rim[walls]]
    if boundary.axisymmetric:  # the axis closes a rim, and sweeps nothing from a point on it
        origins = np.where(
            np.bincount(rim[walls], boundary.at_axis[walls].any(axis=1))[rim[walls], None],
            1j * origins.imag,
            origins,
        )
    swept = bezier.swept(boundary.points[walls] - origins, boundary.weights[walls])
    areas = np.bincount(rim[walls], swept * boundary.side[walls])
    face = boundary.face[walls[first]]
    largest = np.full(len(boundary.face_material), -np.inf)
    np.maximum.at(largest, face, areas)
    return rim, (areas == largest[face]) & (face != boundary.outside)
