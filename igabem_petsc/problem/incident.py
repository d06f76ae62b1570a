"""The closed forms that sources add to the layers of a face. Gradients are complex.

Point sources and an applied gradient simply add their own field. A volume source adds its Newton
potential, which by Green's identity is the particular solution uₚ = -f |x - x₀|² / 4k less the
layers of uₚ's own boundary values.
"""

from __future__ import annotations

import numpy as np

from .._types import Array
from .domain import Domain


def incident(domain: Domain, z: Array, face: Array) -> tuple[Array, Array]:
    """The potential and gradient of point sources and the applied gradient, at z (K, ...).

    `face` (K,) is that of each row.
    """
    given, value, gradient = domain.excitation, np.zeros(z.shape), np.zeros(z.shape, complex)
    if given.gradient:
        outside = face == domain.boundary.outside
        value[outside] = (z[outside] * np.conj(given.gradient)).real
        gradient[outside] = given.gradient
    factors = -given.strengths / (2 * np.pi * domain.face_coefficient[given.faces])
    with np.errstate(all="ignore"):  # at a source itself
        for point, factor, own in zip(given.points, factors, given.faces, strict=True):
            rows = np.flatnonzero(face == own)
            value[rows] += factor * np.log(np.abs(z[rows] - point) / domain.scale)
            gradient[rows] += factor / (z[rows] - point).conj()
    return value, gradient


def particular(domain: Domain, z: Array, face: Array) -> tuple[Array, Array]:
    """uₚ and its gradient at z (K, ...), for the faces (K,)."""
    rate = (domain.face_source / domain.face_coefficient)[face]
    offset = z.T - domain.face_centre[face]
    return (-rate / 4 * np.abs(offset) ** 2).T, (-rate / 2 * offset).T
