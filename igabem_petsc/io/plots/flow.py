"""The flux -w k∇u of a solution through the sides of triangles, conserved in each of them.

The weight w is 1 in the plane and the radius for a body of revolution, and k may be a tensor.

The gradient of u's linear interpolant does not conserve flux, so lines along it would drift, and
end on insulated walls. It is corrected by the Crouzeix-Raviart method: a function δ, linear in each
triangle and continuous at the middles of the sides, is chosen so that the flux of u + δ is the same
from both sides of every side. The *rim* is here all sides beyond which the flux is not followed:
walls, slits and the edge of the triangles. δ is 0 there, but for insulated walls and the axis,
where the flux is 0 instead. In each triangle the flux is constant, and is the curl of a linear
stream function: the conjugate function in the plane, and Stokes' for a body of revolution.

No linear function can pass flux through a single point. That happens at a point source, and nearly
so at a vertex whose exponent is small, as where good conductors touch corner to corner. Such points
are cut out with the triangles around them, so that u is given on a small rim there instead.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu
from scipy.spatial import KDTree

from ..._arrays import renumbered
from ..._types import Indices, Mask, Points, Reals
from ...problem.domain import Domain
from ...results.harmonic import Harmonic, densities_of, evaluator_of
from ...system.densities import Densities
from ..outline import as_pairs
from ..regions import has_given_flux
from ..triangulation import Triangulation

_CUT_OUT = 0.25  # steps: the radius of the hole around a point that passes flux
_LEAST_EXPONENT = 0.45  # that graded triangles resolve; a slit's tip has 1/2
_CANCELLED = 1e-6  # relative: a wall whose data cancel the background this well is insulated
_SHIFT = 1e-13  # of the diagonal, which keeps it regular in a region with insulated walls alone


@dataclass(frozen=True, eq=False)
class ConservedFlow:
    """The flux on the T triangles of a `mesh`, which has no sources.

    Attributes:
        inflow: (3T,) the flux that enters through each side. It is exactly 0 on insulated ones.
        onward: (3T,) the neighbour's side into which that flux goes on, or -1 on the rim.
        density: (T,) the size of the flux for a unit of length across it.
        apex: (3T,) on the rim of a hole, the point that was cut out; elsewhere NaN.
    """

    mesh: Triangulation
    inflow: Reals
    onward: Indices
    density: Reals
    apex: Points


def conserved_flow(
    mesh: Triangulation, u: Reals, solution: Harmonic, background: complex
) -> ConservedFlow | None:
    """The flow of the potential `u` (V,), which includes that of a `background` gradient.

    Materials with a volume source are left out, so None is returned if all have one.
    """
    domain = mesh.domain
    kept = ((domain.face_source == 0) & domain.face_has_constants)[mesh.face]
    holes = _holes(mesh, solution)
    kept &= np.isnan(holes)
    if not kept.any():
        return None
    apex = np.where((mesh.across >= 0) & (mesh.chord < 0), holes[mesh.across // 3], np.nan)
    apex = apex[kept.repeat(3)]
    u = u[mesh.uses(kept)]
    mesh = mesh.part(kept)

    # Flux passes interfaces and contacts. The jump of u across a contact stays in the interpolant.
    boundary = domain.boundary
    passable = (mesh.chord < 0) | mesh.along(domain.paired & boundary.two_sided)
    onward = np.where(passable, mesh.across, -1)
    closed = mesh.along(_insulated(densities_of(solution), background))
    if domain.axisymmetric:
        closed |= (mesh.points[mesh.ends].real == 0).all(axis=0)

    normals = -1j * mesh.edges  # outward, and as long as the sides
    weights = mesh.centres.real if domain.axisymmetric else np.ones(len(normals))
    conducted = weights[:, None] * _times_k(domain, mesh.face, normals)
    stiffness = (conducted[:, :, None] * normals[:, None].conj()).real / mesh.areas[:, None, None]
    inflow = (conducted * mesh.gradients(u)[:, None].conj()).real
    correction = _correction(stiffness, inflow, onward, free=closed | (onward >= 0))
    inflow += np.einsum("tij,tj->ti", stiffness, correction)
    inflow[closed.reshape(-1, 3)] = 0
    # A constant flux times the area is the sum of each side's outflow times the way to its middle.
    vector = (inflow * (mesh.corners + mesh.edges / 2 - mesh.centres[:, None])).sum(axis=1)
    return ConservedFlow(mesh, inflow.ravel(), onward, np.abs(vector) / mesh.areas, apex)


def _holes(mesh: Triangulation, solution: Harmonic) -> Points:
    """(T,) the point that passes flux for whose sake each triangle is cut out, or NaN."""
    boundary = mesh.domain.boundary
    sharp = evaluator_of(solution).corners.vertices.exponents < _LEAST_EXPONENT
    points = np.append(mesh.domain.excitation.points, boundary.points[:, [0, -1]][sharp])
    if not len(points):
        return np.full(len(mesh.centres), complex(np.nan))
    distance, nearest = KDTree(as_pairs(points)).query(as_pairs(mesh.centres))
    apex = points[nearest]
    inside = (distance < _CUT_OUT * mesh.step) | (mesh.corners == apex[:, None]).any(axis=1)
    return np.where(inside, apex, np.nan)


def _correction(stiffness: Reals, inflow: Reals, onward: Indices, free: Mask) -> Reals:
    """δ (T, 3) at the middles of the sides, which balances the `inflow` (T, 3) on the `free` ones.

    `stiffness` (T, 3, 3) is the inflow through each side for a unit δ on each.
    """
    sides = np.arange(len(onward))
    shared = np.where(onward >= 0, np.minimum(sides, onward), sides)
    unknown = np.full(inflow.shape, -1)
    unknown[free.reshape(-1, 3)] = renumbered(shared[free])
    count = unknown.max() + 1
    if not count:
        return np.zeros(inflow.shape)
    row, column = np.broadcast_arrays(unknown[:, :, None], unknown[:, None])
    both = (row >= 0) & (column >= 0)
    entries = (stiffness * (1 + _SHIFT * np.eye(3)))[both]
    matrix = sparse.csc_matrix((entries, (row[both], column[both])), (count, count))
    factors = splu(matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    imbalance = np.bincount(unknown.ravel()[free], inflow.ravel()[free])
    return np.append(factors.solve(-imbalance), 0)[unknown]


def _times_k(domain: Domain, face: Indices, vectors: Points) -> Points:
    """k times the `vectors` (K, n), with each row in its `face` (K,)."""
    if domain.medium.tensors is None:
        return domain.face_coefficient[face, None] * vectors
    columns = np.array([1, 1j]) @ domain.medium.tensors[domain.boundary.face_material[face]]
    return columns[:, :1] * vectors.real + columns[:, 1:] * vectors.imag


def _insulated(densities: Densities, background: complex) -> Mask:
    """(S,) the spans on which the given flux, with that of the `background` gradient, is zero."""
    nodes = densities.nodes
    domain = nodes.domain
    added = _times_k(domain, nodes.face, np.full((len(nodes.face), 1), complex(background)))
    flux = nodes.given_derivative(densities.data) * nodes.coefficient
    flux += nodes.drawn.along_normal(added)
    passes = (np.abs(flux) > _CANCELLED * np.abs(added) * nodes.drawn.speed).any(axis=1)
    return has_given_flux(domain) & (np.bincount(nodes.cells.span, passes) == 0)
