"""The reaction term: a mass matrix M that adds to the hypersingular form W of the traces.

A face with a reaction has both densities as unknowns, and its Dirichlet-to-Neumann map is close
to 2 W. So all levels model W + M / 2, half of the traces' Schur complement.

M may couple the traces of twin patches, as a term in their jump does. Where it is strong, a hat on
either twin alone has a large energy, but the pair of hats that has no jump has a small one, and no
diagonal scaling suits both. So the levels take their hats from the eigenvectors of M on each pair
of twins: one patch carries the jump and the other what is continuous. The model of W is the same
on both twins, so this rotation leaves it as it is.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse

from ..._types import Indices, Reals
from ...spaces.splines import SplineBasis, SplineSpace

MASS_SHARE = 0.5  # of M in the model W + M / 2


def twin_patches(basis: SplineBasis) -> Indices:
    """(R,) each patch's copy across an interface or a periodic cell, or else the patch itself."""
    mesh = basis.mesh
    first_span = mesh.span[basis.heads[:-1]]
    return basis.patch[mesh.first[mesh.boundary.twin[first_span]]].astype(np.intp)


def decoupled(space: SplineSpace, mass: sparse.csr_matrix) -> SplineSpace:
    """The traces `space`, rotated on each pair of twins so that `mass` does not couple the two."""
    starts = space.basis.starts(True)
    twin = twin_patches(space.basis)
    earlier = np.flatnonzero(space.patches & (twin > np.arange(len(twin))))
    # The eigenvectors depend only on the materials of the two faces, so one function tells them.
    one = space.constraints[starts[earlier] + 1]
    other = space.constraints[starts[twin[earlier]] + 1]
    coupling = _entries(one, mass, other)
    if not coupling.any():
        return space
    difference = _entries(one, mass, one) - _entries(other, mass, other)
    angle = np.zeros(len(twin))
    angle[earlier] = np.where(coupling != 0, np.arctan2(2 * coupling, difference) / 2, 0)
    angle[twin[earlier]] = -angle[earlier]

    counts = np.diff(starts)
    angles = np.repeat(angle, counts)
    opposite = np.arange(starts[-1]) + np.repeat(starts[twin] - starts[:-1], counts)
    rotated = sparse.diags(np.cos(angles)) @ space.constraints
    rotated += sparse.diags(np.sin(angles)) @ space.constraints[opposite]
    return replace(space, constraints=rotated.tocsr())


def _entries(left: sparse.csr_matrix, mass: sparse.csr_matrix, right: sparse.csr_matrix) -> Reals:
    """(K,) the form `mass` between each row of `left` (K, N) and the same row of `right`."""
    return np.ravel((left @ mass).multiply(right).sum(axis=1))
