"""How far a solution is from conserving flux and energy. The Galerkin equations impose neither.

Three identities hold for the exact solution:

    in each bounded face     ∮ k ∂u/∂n + its sources = 0
    in each part             the same, with the flux that the conditions give on their curves
    in all                   Σ ∮ u k ∂u/∂n over the faces = the same over the conditions alone

The last says that the energy is the work of the boundary: potential times flux. A flux that the
mesh misses, as at a vertex with a tiny exponent, breaks them while all residuals may look small.
"""

from __future__ import annotations

import numpy as np

from .._arrays import add_rows
from .._types import Indices, Mask, Reals
from ..problem.data.boundary_data import EPSILON
from ..problem.domain import Domain
from ..problem.parts import linked_faces
from ..problem.revolution import open_spans
from .nodes import BoundaryNodes
from .reaction import condition_derivative
from .solved import Solved
from .wall_sources import singular_reaction

# A flux has the rounding of the potential times k. This allows for the sums that it goes through.
_ROUNDING = 100 * EPSILON


def conservation_defects(solved: Solved) -> Reals:
    """(k,) the largest relative defect of the identities, for each potential of a solution.

    A defect in a flux is relative to all the flux that the boundary and the sources exchange. One
    in the energy is relative to that times the range of u. What rounding explains is left out.
    """
    nodes = solved.nodes
    domain = nodes.domain
    faces = len(domain.face_source)
    flux = solved.charge * nodes.coefficient
    leak = _leak(solved)
    trace = np.where(nodes.trace_unknown[:, None], solved.dipole * nodes.side, solved.data)
    # The range of u. A source or a net flux makes one even where the finite curves show none.
    fluxes = np.abs(np.append(domain.excitation.strengths, face_sources(nodes)))
    net = np.abs(_sums(nodes.totals(flux), nodes.face, faces)).max(axis=1)
    of_sources = np.maximum(fluxes.max(), net) / (2 * np.pi * domain.depth)
    spread = np.ptp(trace[:, ~nodes.remote][..., [0, -1]], axis=(1, 2))
    if domain.zero_at_infinity:
        spread = np.maximum(spread, np.abs(trace[..., 0]).max(axis=1))
    spread = np.maximum(spread, of_sources / domain.face_coefficient.max())

    by_face = _sums(nodes.totals(flux), nodes.face, faces) + face_sources(nodes)
    part = linked_faces(domain)
    by_part = _sums(by_face - _sums(nodes.totals(leak), nodes.face, faces), part, part.max() + 1)
    exempt = open_faces(domain)
    by_face[:, exempt] = 0
    by_part[:, part[exempt]] = 0
    imbalance = np.abs(np.hstack([by_face, by_part])).max(axis=1)

    exchanged = nodes.totals(np.abs(flux - leak)).sum(axis=1)
    exchanged += np.abs(domain.face_source * nodes.face_volumes).sum()
    exchanged += np.abs(domain.excitation.strengths).sum()
    exchanged += np.pi * spread * domain.face_coefficient.min() * domain.depth
    rounding = _ROUNDING * np.abs(trace).max(axis=(1, 2)) * domain.face_coefficient.max()
    rounding *= domain.depth
    rounding += _ROUNDING * nodes.totals(np.abs(flux)).sum(axis=1)
    tiny = np.finfo(float).tiny
    if domain.coupled:
        # Less the given step across a periodic cell, against which the flux does real work.
        potential = trace - nodes.given_densities(solved.data)[1] * nodes.side
        if (far_away := _in_open_space(domain)[nodes.cells.span]).any():
            potential -= potential[:, far_away, :1].mean(axis=1, keepdims=True)
        elif not domain.zero_at_infinity:
            potential -= np.median(potential[:, nodes.trace_unknown, :1], axis=1, keepdims=True)
        work = np.abs(nodes.totals(potential * leak).sum(axis=1))
        imbalance = np.maximum(imbalance, work / np.maximum(spread, tiny))
    return np.maximum(imbalance - rounding, 0) / np.maximum(exchanged, tiny)


def face_sources(nodes: BoundaryNodes) -> Reals:
    """(F,) the flux that volume and point sources put into each face."""
    domain = nodes.domain
    points = domain.excitation
    at_points = np.bincount(points.faces, points.strengths, len(domain.face_source))
    return domain.face_source * nodes.face_volumes + at_points


def open_faces(domain: Domain) -> Mask:
    """(F,) the faces that lose flux through their equation or to infinity, and have no balance."""
    found = ~domain.face_has_constants
    if domain.logarithmic or domain.layers_alone:
        found[domain.boundary.outside] |= domain.boundary.outside >= 0
    if (opening := _in_open_space(domain)).any():
        # A flux that is missed at the distance r changes u by only 1/r of itself.
        boundary = domain.boundary
        part = linked_faces(domain)[boundary.face]
        found[boundary.face[boundary.far.any(axis=1) & np.isin(part, part[opening])]] = True
    return found


def _in_open_space(domain: Domain) -> Mask:
    """(S,) about an axis, the spans of the enclosure that fill a solid angle; none in the plane."""
    return open_spans(domain) if domain.axisymmetric else np.zeros(len(domain.boundary), bool)


def _leak(solved: Solved) -> Reals:
    """(k, C, n) the computed flux less the one that the condition gives, where both exist.

    An interface gives none, so the leaks of its two sides must cancel.
    """
    nodes = solved.nodes
    if not nodes.domain.coupled:
        return np.zeros((1, *nodes.speed.shape))
    given = condition_derivative(nodes, solved.data, solved.dipole) + singular_reaction(nodes)
    both = nodes.trace_unknown & nodes.flux_unknown
    return (solved.charge - nodes.side * given) * (nodes.coefficient * both[:, None])


def _sums(values: Reals, group: Indices, count: int) -> Reals:
    """The sums (k, count) of the columns of `values` (k, K) by their `group` (K,)."""
    return add_rows(group, values.T, count).T
