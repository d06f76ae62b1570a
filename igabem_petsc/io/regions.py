"""Which regions of the plane have a field, and which are at one potential, as metal is."""

from __future__ import annotations

import numpy as np

from .._arrays import components, renumbered
from .._types import Mask, Reals
from ..problem.conditions.condition import Unknown
from ..problem.domain import Domain
from ..results.sides import sides_with_field
from ..system.densities import Densities
from .extent import whole_window
from .triangulation import Triangulation, triangulate

_SAME_POTENTIAL = 1e-11  # relative; a function that is constant may differ by rounding
_FEW_POINTS = 100  # enough to tell regions apart


def shown_sides(densities: Densities, background: complex = 0) -> Mask:
    """(S, 2) the sides of the spans that have a field, or if there is none, that could have one.

    A uniform `background` gradient is a field everywhere.
    """
    driven = sides_with_field(densities) & ~_screened(densities)
    return driven if driven.any() and not background else open_sides(densities.nodes.domain)


def open_sides(domain: Domain) -> Mask:
    """(S, 2) the sides that no conductor shields, or all in the domain if that leaves none."""
    boundary = domain.boundary
    return boundary.live if boundary.live.any() else boundary.side[:, None] * [1, -1] >= 0


def _screened(densities: Densities) -> Mask:
    """(S, 2) the sides in a region of one potential that closed sheets cut off from their face.

    Such is the outside of a grounded can around a body of revolution.
    """
    domain = densities.nodes.domain
    boundary = domain.boundary
    screened = np.zeros(boundary.live.shape, bool)
    if domain.driven or domain.logarithmic or not _sheets_close(domain):
        return screened
    mesh = triangulate(domain, whole_window(domain, boundary.live), _FEW_POINTS)
    far = 0.0 if domain.zero_at_infinity and boundary.outside >= 0 else None
    still = metal(mesh, mesh.face < 0, solved_potentials(densities), far)
    screened.flat[mesh.beside[still]] = True
    return screened


def _sheets_close(domain: Domain) -> bool:
    """Whether conducting slits with a field on both sides form a loop, perhaps with the axis."""
    boundary = domain.boundary
    sheets = boundary.live.all(axis=1) & ~domain.trace_unknown
    if not sheets.any():
        return False
    ends = renumbered(np.where(boundary.at_axis, 0, boundary.vertices + 1)[sheets])
    count = ends.max() + 1
    trees = len(np.unique(components(count, *ends.T)))
    return bool(len(ends) > count - trees)  # a graph with no loop has just that many edges


def metal(
    mesh: Triangulation, with_field: Mask, potentials: Reals, far: float | None = None
) -> Mask:
    """(T,) the regions with no field whose walls are all at one potential.

    `with_field` (T,) flags the other regions, and `potentials` (S,) is NaN on the spans that have
    no constant one. A potential `far` away counts as a wall of the outermost region.
    """
    boundary = mesh.domain.boundary
    empty = ~with_field.repeat(3)
    wall = mesh.along(~(mesh.domain.tied & boundary.two_sided))
    joined = np.flatnonzero(empty & ~wall & (mesh.across >= 0) & empty[mesh.across])
    region = components(len(with_field), joined // 3, mesh.across[joined] // 3)
    sides = np.flatnonzero(empty & wall)
    owner, potential = region[sides // 3], potentials[mesh.span[mesh.chord[sides]]]
    if far is not None:
        owner = np.append(owner, region[mesh.centres.real.argmax()])
        potential = np.append(potential, far)
    one = np.full(len(region), np.nan)
    one[owner] = potential
    differs = ~np.isclose(potential, one[owner], rtol=_SAME_POTENTIAL, atol=0)
    found = np.isfinite(one) & (np.bincount(owner, differs, len(region)) == 0)
    return found[region] & ~with_field


def has_given_flux(domain: Domain) -> Mask:
    """(S,) the spans whose flux the user gives, so that it does not depend on the potential."""
    return (domain.flux_factor != 0) & (domain.reaction == 0)


def given_potentials(domain: Domain) -> Reals:
    """(S,) the constant potential of each conducting span as it is stated, and else NaN."""
    stated = [
        c.data if c.unknown is Unknown.FLUX and not callable(c.data) else np.nan
        for c in domain.conditions
    ]
    return np.array(stated, float)[domain.boundary.curve]


def solved_potentials(densities: Densities) -> Reals:
    """(S,) the potential of each conducting span in a solution if it is constant, and else NaN."""
    nodes = densities.nodes
    span = nodes.cells.span
    one = np.zeros(len(nodes.domain.boundary))
    one[span] = densities.data[:, 0]
    constant = np.isclose(densities.data, one[span, None], rtol=_SAME_POTENTIAL, atol=0).all(axis=1)
    return np.where(np.bincount(span, ~constant | nodes.trace_unknown) == 0, one, np.nan)


def is_constant(densities: Densities) -> bool:
    """Whether u is constant. The data decide, since computed values carry the solver's error."""
    domain = densities.nodes.domain
    given = densities.data[densities.nodes.potential_data[:, 0]]
    if domain.zero_at_infinity:
        given = np.append(given, 0)
    one_level = not given.size or np.ptp(given) <= _SAME_POTENTIAL * np.abs(given).max()
    no_flux = not densities.data[~densities.nodes.potential_data[:, 0]].any()
    charged = any(conductor.charge for conductor in domain.floating)
    sourceless = not (charged or domain.driven or domain.logarithmic)
    return bool(one_level and no_flux and sourceless and domain.face_has_constants.all())
