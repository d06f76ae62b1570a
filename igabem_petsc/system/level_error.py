"""The error in the level of u, in faces that are only weakly held.

Behind a large contact resistance or a weak film, a face's level is its net flux over a small
conductance. That magnifies every error in fluxes that nearly cancel, and no residual shows it. But
conservation does. So the faces are taken as the nodes of a network of conductances G, and

    G δu = the flux that each face fails to conserve

gives the errors δu of their levels. The rounding of the fluxes is passed through it likewise.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from .._types import Mask, Reals
from ..problem.data.boundary_data import EPSILON
from ..problem.domain import Domain
from ..problem.parts import Parts
from .conservation import face_sources, open_faces
from .densities import Densities
from .reaction import condition_derivative
from .wall_sources import singular_reaction

_FLUX_ROUNDING = 4 * EPSILON  # of a sum of fluxes, relative to the sum of their sizes
_ABSORBED_ROUNDING = 20 * EPSILON  # the same where a face absorbs, and no balance can be measured
_LEAST_HOLD = 100 * EPSILON  # of a node's conductances; a weaker one would vanish in their sum


def level_error(densities: Densities) -> float:
    """The largest absolute error of a face's level; 0 with neither a reaction nor absorption."""
    nodes = densities.nodes
    domain = nodes.domain
    if not (domain.reaction.any() or nodes.absorption.any()):
        return 0.0
    from scipy.sparse.linalg import spsolve

    boundary = domain.boundary
    # A span conducts like the material beside it, or like its reaction if that is weaker.
    k = domain.face_coefficient[boundary.face]
    k = np.minimum(k, k[boundary.twin])
    reacting = domain.reaction * np.bincount(nodes.cells.span, nodes.cells.drawn.size)
    weak = domain.trace_unknown & ~domain.tied & (reacting < k)
    conductance = np.where(weak, reacting, k)
    if domain.axisymmetric:
        size = nodes.cells.size
        conductance *= np.bincount(nodes.cells.span, size * nodes.mean_girth) / np.bincount(
            nodes.cells.span, size
        )
    network = _network(domain, conductance, nodes.absorption)

    gross = nodes.surface_integrals(np.abs(densities.charge)) * nodes.coefficient[:, 0]
    rounding = np.where(nodes.absorption > 0, _ABSORBED_ROUNDING, _FLUX_ROUNDING)
    currents = np.zeros((network.shape[0], 2))
    currents[: len(rounding), 0] = rounding * np.bincount(nodes.face, gross)
    currents[: len(rounding), 1] = _imbalances(densities, weak)
    return float(np.abs(spsolve(network, currents)).reshape(-1, 2).sum(axis=1).max())


def _imbalances(densities: Densities, weak: Mask) -> Reals:
    """(F,) the net flux of each face and its sources, where the `weak` spans (S,) take their own.

    That is the flux which their condition gives for the computed u. Twins share one flux, so that
    its error only moves flux between their faces.
    """
    nodes = densities.nodes
    domain = nodes.domain
    boundary = domain.boundary
    span = nodes.cells.span
    given = condition_derivative(nodes, densities.data[None], densities.dipole[None])[0]
    given += singular_reaction(nodes)
    density = np.where(weak[span, None], nodes.side * given, densities.charge)
    flux = np.bincount(span, nodes.surface_integrals(density) * nodes.coefficient[:, 0])
    flux = np.where(domain.paired, (flux - flux[boundary.twin]) / 2, flux)
    return (np.bincount(boundary.face, flux) + face_sources(nodes)) * ~open_faces(domain)


def _network(domain: Domain, conductance: Reals, absorption: Reals) -> sparse.csc_matrix:
    """G, from the spans' `conductance` (S,) and the faces' `absorption` (F,).

    Its nodes are the faces, and after them the floating conductors.
    """
    boundary = domain.boundary
    faces = len(absorption)
    count = faces + len(domain.floating)
    face = boundary.face
    beyond = face[boundary.twin]
    for number, conductor in enumerate(domain.floating, faces):
        beyond[np.isin(boundary.curve, conductor.curves)] = number
    links = sparse.csr_matrix((conductance * (beyond != face), (face, beyond)), (count, count))
    links = links.maximum(links.T)

    to_ground = np.bincount(face, conductance * (domain.potential_data & (beyond == face)), count)
    # The level of a free part is chosen afterwards, and infinity may hold the unbounded face.
    parts = Parts(domain)
    held = parts.free[parts.of_face] | open_faces(domain) & (absorption == 0)
    to_ground[:faces] += absorption + domain.face_coefficient * domain.depth * held
    linked = np.ravel(links.sum(axis=1))
    return (sparse.diags(linked + np.maximum(to_ground, _LEAST_HOLD * linked)) - links).tocsc()
