"""The closed forms that sources add to the layers of a face with Laplace's equation.

Point sources and an applied gradient simply add their own field. A volume source adds its Newton
potential, which by Green's identity is the particular solution uₚ = -f |x - x₀|² / 4k less the
layers of uₚ's own boundary values. Gradients are complex, ∂u/∂x + i ∂u/∂y. Points and
gradients are those in the mapped plane of each face.
"""

from __future__ import annotations

import numpy as np

from .._types import Indices, Points, Reals
from .domain import Domain


def incident(domain: Domain, z: Points, face: Indices) -> tuple[Reals, Points]:
    """The potential and the gradient that point sources and the applied gradient add.

    Both have the shape of the points z (K, ...), whose rows lie in the faces `face` (K,).
    """
    excitation = domain.mapped_excitation
    value = np.zeros(z.shape)
    gradient = np.zeros(z.shape, complex)
    if excitation.gradient:
        outside = face == domain.boundary.outside
        value[outside] = (z[outside] * np.conj(excitation.gradient)).real
        gradient[outside] = excitation.gradient
    factors = -excitation.strengths / (2 * np.pi * domain.face_coefficient[excitation.faces])
    with np.errstate(all="ignore"):  # at a source itself
        for point, factor, home in zip(excitation.points, factors, excitation.faces, strict=True):
            rows = np.flatnonzero(face == home)
            value[rows] += factor * np.log(np.abs(z[rows] - point) / domain.scale)
            gradient[rows] += factor / (z[rows] - point).conj()
    return value, gradient


def particular(domain: Domain, z: Points, face: Indices) -> tuple[Reals, Points]:
    """The particular solution uₚ and its gradient, with the arguments of `incident`."""
    rate = (domain.face_source / domain.face_coefficient)[face]
    offset = z.T - domain.face_centre[face]
    return (-rate / 4 * np.abs(offset) ** 2).T, (-rate / 2 * offset).T
