"""The closed forms that sources add to the layers of a face with Laplace's equation.

Point sources and an applied gradient simply add their own field. A volume source adds its Newton
potential, which by Green's identity is the particular solution uₚ = -f w / k, with Δw = 1, less the
layers of uₚ's own boundary values. Gradients are complex, ∂u/∂x + i ∂u/∂y. Points and
gradients are those in the mapped plane of each face.

In a magnet the flux is k (∇u - g), which is k ∇w for w = u - g·(x - x₀). The trace μ stays that of
u, which faces share, but σ is ∂w/∂n, so that all conditions and balances hold for k σ as they do
elsewhere. The layers are those of w: they take μ less the trace of g·(x - x₀).
"""

from __future__ import annotations

import numpy as np

from .._types import Indices, Points, Reals
from ..kernels.rings import ring_potential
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
            if domain.axisymmetric:
                of_ring = ring_potential(z[rows], point)
                value[rows] -= 2 * np.pi * factor * of_ring[0]
                gradient[rows] -= 2 * np.pi * factor * of_ring[1]
            else:
                value[rows] += factor * np.log(np.abs(z[rows] - point) / domain.scale)
                gradient[rows] += factor / (z[rows] - point).conj()
    return value, gradient


def particular(domain: Domain, z: Points, face: Indices) -> tuple[Reals, Points]:
    """The particular solution uₚ and its gradient, with the arguments of `incident`."""
    rate = (domain.face_source / domain.face_coefficient)[face]
    value, gradient = unit_laplacian(domain, z, face)
    return (-rate * value.T).T, (-rate * gradient.T).T


def unit_laplacian(domain: Domain, z: Points, face: Indices) -> tuple[Reals, Points]:
    """A function w with Δw = 1 and its gradient, with the arguments of `incident`.

    In the plane it is |x - x₀|² / 4. About an axis it is r²/4 or (z - z₀)²/2, whichever is the
    smaller in each face.
    """
    offset = z.T - domain.face_centre[face]
    if not domain.axisymmetric:
        return (np.abs(offset) ** 2 / 4).T, (offset / 2).T
    rod = domain.face_is_rod[face]
    value = np.where(rod, z.T.real**2 / 4, offset.imag**2 / 2)
    return value.T, np.where(rod, z.T.real / 2, 1j * offset.imag).T


def remanent(domain: Domain, z: Points, face: Indices) -> tuple[Reals, Points]:
    """A magnet's g·(x - x₀) and its gradient, with the arguments of `incident`."""
    gradient = domain.face_remanence[face]
    offset = z.T - domain.face_centre[face]
    return (offset * gradient.conj()).real.T, np.broadcast_to(gradient, offset.shape).T
