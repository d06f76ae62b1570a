"""Warnings about problems that can be solved as they stand, but are probably not what was meant."""

from __future__ import annotations

from enum import Enum, auto

import numpy as np

from .._arrays import components, renumbered
from .._types import Indices, Mask
from ..geometry.arrangement.rays import surrounding
from ..geometry.noding.extraction import label
from .domain import Domain
from .parts import Parts, linked_faces, rims


class Doubt(Enum):
    """The kinds of warning that depend on the conditions, and not on the curves alone."""

    POCKET = auto()
    SEPARATE_LOOPS = auto()
    NO_FIELD = auto()


def warning_texts(domain: Domain) -> list[str]:
    """All warnings about the curves and the conditions of a domain whose side the user stated."""
    return [*domain.boundary.warnings, *doubts(domain, side_stated=True).values()]


def doubts(domain: Domain, side_stated: bool) -> dict[Doubt, str]:
    """The warnings by their kind. `side_stated`: whether the user chose interior or exterior."""
    boundary = domain.boundary
    found: dict[Doubt, str] = {}
    if boundary.endless or not linked_faces(domain).any():
        return found
    pocket = _pocket_walls(domain)
    if len(pocket):
        found[Doubt.POCKET] = (
            f"insulating slits such as {label(boundary, pocket[0])} close off a pocket of the "
            "domain with no given potential, where u is normalised on its own; leave a gap in "
            "them if the two sides are to be connected"
        )
    if boundary.exterior:
        return found
    body, nested = _bodies(domain)
    if not side_stated and np.count_nonzero(~nested) > 1:
        found[Doubt.SEPARATE_LOOPS] = (
            "these curves are separate loops, so each was solved on its inside alone; for the "
            'field between them give domain="exterior", or else domain="interior"'
        )
    # A floating conductor carries the field from one body to another, so they form one group.
    part = linked_faces(domain, floating=True)[boundary.face]
    bodies = len(nested)
    group = renumbered(components(bodies + part.max() + 1, body, bodies + part)[body])
    idle = np.flatnonzero(nested[body] & _without_field(domain, group)[group])
    if len(idle):
        found[Doubt.NO_FIELD] = (
            f"the space inside {label(boundary, idle[0])} has no field, and the space around it is "
            "a hole: the domain is what lies inside an odd number of loops. If a loop around it "
            "is a thin foil with the field on both sides, give its condition sheet=True "
            "(`sheet = true` in a problem file)"
        )
    return found


def _pocket_walls(domain: Domain) -> Indices:
    """The spans of insulating slits that shut a part with no given potential off from the rest.

    Curves with `sheet=True` are left out, since the user means those to divide the domain.
    """
    boundary = domain.boundary
    parts = Parts(domain)
    part = parts.of_face[boundary.face]
    enclosed = (parts.free & ~parts.unbounded)[part]
    sheet = np.array([condition.sheet for condition in domain.conditions])[boundary.curve]
    insulating = domain.trace_unknown & ~domain.paired & (boundary.side != 0)
    shut = enclosed & insulating & boundary.two_sided & ~sheet
    # Both sides of a slit along an interface may lie in one part.
    last_part = np.zeros(len(domain.conditions), int)
    last_part[boundary.curve] = part
    dividing = np.bincount(boundary.curve, part != last_part[boundary.curve]) > 0
    return np.flatnonzero(shut & dividing[boundary.curve])


def _bodies(domain: Domain) -> tuple[Indices, Mask]:
    """The body (S,) of each span, and whether each body lies in a hole of another.

    A body is a set of faces that touch, whether or not flux passes between them.
    """
    boundary = domain.boundary
    faces = len(boundary.face_material)
    places = np.unique(boundary.points[:, [0, -1]].ravel(), return_inverse=True)[1]
    touching = components(faces + places.max() + 1, boundary.face.repeat(2), faces + places)
    body = renumbered(touching[boundary.face])
    rim, outer = rims(boundary)
    spans = np.flatnonzero((rim >= 0) & outer[rim])
    spans = spans[np.argsort(rim[spans], kind="stable")]
    body_of_rim = np.zeros(len(outer), int)
    body_of_rim[rim[spans]] = body[spans]
    bodies, first = np.unique(body, return_index=True)
    points, weights, spans = boundary.with_mirror_images(spans)
    outlines = points, weights, rim[spans]
    held = surrounding(*outlines, boundary.points[first, 0], bodies, body_of_rim)[0]
    return body, np.isin(bodies, held)


def _without_field(domain: Domain, group: Indices) -> Mask:
    """For each group of spans, whether its data leave u constant. `group` (S,) numbers them.

    Data that are functions are taken to make a field.
    """
    boundary = domain.boundary
    given = np.array([np.nan if callable(c.data) else c.data for c in domain.conditions], float)
    datum = given[boundary.curve]
    charges = np.array([condition.net_flux() for condition in domain.conditions], float)
    charge = charges[boundary.curve]  # NaN where the conductor does not float
    driving = np.where(domain.potential_data, np.isnan(datum) | (np.abs(charge) > 0), datum != 0)
    driving |= domain.face_loaded[boundary.face]
    driving |= ~domain.face_has_constants[boundary.face] & (datum != 0)
    driving |= np.isin(boundary.face, domain.excitation.faces)
    # Given potentials make a field only if they differ from each other.
    held = domain.potential_data & np.isnan(charge) & ~driving
    one_potential = np.zeros(group.max() + 1)
    one_potential[group[held]] = datum[held]
    driving |= held & (datum != one_potential[group])
    return np.bincount(group, driving) == 0
