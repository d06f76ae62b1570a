"""The rate of an energy form when a tensor changes its direction or its proportions.

In the mapped plane of its face, k/√det k then changes by a symmetric matrix S with no trace, which
acts on a complex number as ζ ↦ s ζ̄. The material is isotropic again once that plane has moved with
the velocity -S ζ / 2. So the rate is a shape derivative, in which each face moves by itself.
"""

from __future__ import annotations

import numpy as np

from .._types import Points, Reals
from ..geometry.arrangement.face_maps import FaceMaps
from ..problem.materials import Medium
from .stress import VelocityWeights, on_slope_nodes


def unit_tensors(medium: Medium) -> Reals:
    """(M + 1, 2, 2) k/√det k for each material."""
    if medium.tensors is None:
        return np.tile(np.eye(2), (len(medium.names), 1, 1))
    return medium.tensors / medium.coefficient[:, None, None]


def anisotropy_rates(medium: Medium, rates: Reals, errors: Reals) -> tuple[Points, Reals]:
    """Each material's s (M + 1,) and its error, from the `rates` and `errors` of `unit_tensors`."""
    maps = FaceMaps.of(unit_tensors(medium), np.ones(len(rates)))
    matrices = np.array([[maps.scale, maps.shear], [0 * maps.scale, 1 / maps.scale]])
    mapped = np.einsum("abm,mbc,dcm->adm", matrices, rates, matrices)
    bound = np.einsum("abm,mbc,dcm->m", np.abs(matrices), errors, np.abs(matrices))
    return (mapped[0, 0] - mapped[1, 1]) / 2 + 1j * mapped[0, 1], bound


def rate_by_anisotropy(stress: VelocityWeights, rates: Points) -> Reals:
    """The P rates of a `stress` in the mapped planes, when the faces have these s (F,)."""
    cells = stress.cells
    boundary = cells.mesh.boundary
    ends = boundary.mapped_points[:, [0, -1]]
    # A face's forces sum to zero, so its velocity may vanish amid the drawing, and keep its digits.
    ends = ends - boundary.mapped(np.full(ends.shape, boundary.centre), boundary.face)
    at_vertices = np.zeros(len(stress.at_vertices), complex)
    at_vertices[boundary.vertices] = rates[boundary.face, None] * ends.conj()
    slopes = rates[cells.face, None] * on_slope_nodes(stress, np.arange(len(cells)))[1].conj()
    total = at_vertices @ stress.at_vertices + np.tensordot(slopes, stress.slope_weights, 2)
    return -total.real / 2
