"""The overlay of boundary curves and materials: which faces are in the domain, and what fills them.

An interior domain is what lies inside an odd number of nested loops of the boundary, and an
exterior one is what lies outside them all. In a capacitance problem only insulators make holes.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..._arrays import components
from ..._types import Indices, Mask
from ...errors import InputError
from . import periodic
from .nesting import Nesting
from .subdivision import BOUNDARY, ENCLOSURE, Subdivision


@dataclass(frozen=True, eq=False)
class Overlay:
    """The E edges of a subdivision that bound the faces of a domain.

    A face of the domain may consist of several of the subdivision, and has the lowest's number.

    Attributes:
        edges: (E,) as indices of the subdivision's spans, ascending.
        faces: (E, 2) the faces to their left and right, or -1 outside the domain.
        live: (E, 2) whether there may be a field to their left and right.
        two_sided: (E,) whether the domain lies on both sides.
        material: by face, the index of its material, or -1 for the background.
        exterior: whether the domain lies outside the outermost loops.
    """

    edges: Indices
    faces: Indices
    live: Mask
    two_sided: Mask
    material: Indices
    exterior: bool

    def taken(self, kept: Mask) -> Overlay:
        """The same with only the edges that are flagged in `kept` (E,)."""
        names = "edges", "faces", "live", "two_sided"
        return replace(self, **{name: getattr(self, name)[kept] for name in names})


def overlay(plane: Subdivision, nesting: Nesting) -> Overlay:
    """Fill the faces, and keep the edges that are walls, slits or interfaces of the domain."""
    exterior = plane.layout.exterior
    if exterior is None:
        exterior = not nesting.holding(plane.given).any()
    innermost = nesting.innermost(np.arange(plane.face_count).repeat(2).reshape(-1, 2))
    level = np.where(innermost < 0, 0, nesting.depth[innermost] + 1)
    inside = _in_domain(plane, nesting, level, exterior)
    material = nesting.materials()

    edges = plane.edges
    faces = plane.faces[edges]
    curve = plane.spans.curve[edges]
    loop = plane.loop[curve]
    # The part of a loop that lies inside another of the same depth is lost in their union.
    in_union = (inside[faces] & (level[faces] == nesting.depth[loop, None] + 1)).all(axis=1)
    in_union &= (plane.role[curve] == BOUNDARY) & (loop >= 0)
    walls = ((plane.role[curve] < 0) & ~in_union) | plane.on_axis[edges]

    shielded = _shielded(plane, walls, inside)
    material[shielded] = -1
    if plane.enclosure >= 0 and not plane.far[plane.given].any():
        # Only materials are infinite. If no field reaches out along them, they need no enclosure.
        frame = curve == plane.enclosure
        if shielded[faces[frame].max(axis=1)].all():
            walls[frame] = plane.on_axis[edges[frame]]
            inside[0] = shielded[0] = True

    kept = walls | (material[faces[:, 0]] != material[faces[:, 1]])
    joined = components(plane.face_count, *faces[~kept].T)
    kept &= inside[faces].any(axis=1)
    faces = faces[kept]
    return Overlay(
        edges=edges[kept],
        faces=np.where(inside, joined, -1)[faces],
        live=(inside & ~shielded)[faces],
        two_sided=inside[faces].all(axis=1),
        material=material,
        exterior=bool(exterior),
    )


def _in_domain(plane: Subdivision, nesting: Nesting, level: Indices, exterior: bool) -> Mask:
    """(F,) the faces in the domain, from the number `level` (F,) of nested loops around each."""
    if plane.layout.is_capacitance:
        inside = ((level > 0) | exterior) & ~nesting.within(_holes(plane, nesting, exterior))
    else:
        inside = level == 0 if exterior else level % 2 == 1
    if plane.enclosure >= 0:
        inside &= nesting.within(plane.role == ENCLOSURE)
    if len(plane.shifts) and plane.cell.any():
        inside &= nesting.within(plane.cell)
    return inside


def _holes(plane: Subdivision, nesting: Nesting, exterior: bool) -> Mask:
    """(N,) the loops of a capacitance problem that have no domain inside them."""
    conducting = plane.layout.conducting
    insulates = plane.loops_with(~conducting)
    if exterior:
        return insulates
    # A loop that partly conducts is a shell, not a hole, if there are curves inside it.
    conducts = plane.loops_with(conducting)
    return insulates & (nesting.depth > 0) & ~(conducts & nesting.holding(plane.given))


def _shielded(plane: Subdivision, walls: Mask, inside: Mask) -> Mask:
    """(F,) the faces of a capacitance problem that fewer than two conductors reach.

    `walls` flags the edges of the subdivision that carry a condition, and `inside` the faces in
    the domain.
    """
    layout = plane.layout
    count = plane.face_count
    if not layout.is_capacitance:
        return np.zeros(count, bool)
    passable = ~walls | plane.by_span(layout.passes_flux)[plane.edges]
    off_axis = ~plane.on_axis[plane.edges]
    links = plane.faces[plane.edges[passable & off_axis]]
    if len(plane.shifts):
        face = np.where(inside, np.arange(count), -1)[plane.faces].max(axis=1)
        sides = plane.edges[(plane.on_cell & (face >= 0))[plane.edges]]
        one, other, _, _ = periodic.pair_sides(plane.spans, sides, plane.shifts)
        links = np.concatenate([links, np.column_stack([face[one], face[other]])])
    part = components(count, *links.T)
    metal = plane.edges[walls & off_axis & plane.by_span(layout.conducting)[plane.edges]]
    owner = layout.owner[plane.spans.curve[metal]]
    reached = np.unique(owner[:, None] * count + part[plane.faces[metal]]) % count
    conductors = np.bincount(reached, minlength=count)
    if layout.far_conductor:
        # Infinity counts where no conductor reaches it, whose potential it would share.
        endless = np.unique(part[plane.faces[plane.far.any(axis=1)]])
        held = part[plane.faces[metal[plane.far[metal].any(axis=1)]]]
        conductors[np.setdiff1d(np.append(endless, part[0]), held)] += 1
    return conductors[part] < 2


def joined_regions(plane: Subdivision, domain: Overlay) -> tuple[Indices, Indices]:
    """Group the subdivision's faces into regions, across the edges that the overlay has dropped.

    Returns the region (F,) of each face, as the lowest face in it; and those edges.
    """
    dropped = np.setdiff1d(plane.edges, domain.edges, assume_unique=True)
    return components(plane.face_count, *plane.faces[dropped].T), dropped


def without_axis(plane: Subdivision, domain: Overlay) -> Overlay:
    """The overlay without its edges along the axis of a body of revolution."""
    kept = ~plane.on_axis[domain.edges]
    if not kept.any():
        raise InputError("all curves lie on the axis, where they have no surface; give a radius")
    return domain.taken(kept)
