"""The closed forms that sources add to the layers of a face with Laplace's equation.

An applied gradient and a point source inside a face simply add their own field. Other sources add a
particular solution uₚ, less the layers of uₚ's own boundary values. For a volume source it is
-f w / k with Δw = 1, which by Green's identity gives the Newton potential. For a point source on a
wall, in a wedge of angle ω, it is q (2π/ω) G / k, which leaves bounded densities to the layers.
Gradients are complex, ∂u/∂x + i ∂u/∂y. Points and gradients are those in the mapped plane of each
face.

In a magnet the flux is k (∇u - g), which is k ∇w for w = u - g·(x - x₀). The trace μ stays that of
u, which faces share, but σ is ∂w/∂n, so that all conditions and balances hold for k σ as they do
elsewhere. The layers are those of w: they take μ less the trace of g·(x - x₀).
"""

from __future__ import annotations

import numpy as np

from .._types import Indices, Mask, Points, Reals
from ..kernels.rings import ring_potential
from .domain import Domain

ClosedForm = tuple[Reals, Points]  # a potential and its gradient


def incident(domain: Domain, z: Points, face: Indices, low: Points | None = None) -> ClosedForm:
    """The potential and the gradient that the applied gradient and sources inside the faces add.

    Both have the shape of the points z (K, ...), whose rows lie in the faces `face` (K,). `low`
    adds digits to the points, which matter close to a source.
    """
    excitation = domain.mapped_excitation
    value = np.zeros(z.shape)
    gradient = np.zeros(z.shape, complex)
    if excitation.gradient:
        outside = face == domain.boundary.outside
        whole = z if low is None else z + low
        value[outside] = (whole[outside] * np.conj(excitation.gradient)).real
        gradient[outside] = excitation.gradient
    return _with_sources((value, gradient), ~excitation.on_walls, domain, z, face, low)


def particular(domain: Domain, z: Points, face: Indices, low: Points | None = None) -> ClosedForm:
    """The particular solution uₚ and its gradient, with the arguments of `incident`."""
    of_volume = of_volume_source(domain, z if low is None else z + low, face)
    return _with_sources(of_volume, domain.excitation.on_walls, domain, z, face, low)


def of_volume_source(domain: Domain, z: Points, face: Indices) -> ClosedForm:
    """The part -f w / k of uₚ and its gradient, likewise."""
    rate = (domain.face_source / domain.face_coefficient)[face]
    value, gradient = unit_laplacian(domain, z, face)
    return (-rate * value.T).T, (-rate * gradient.T).T


def of_point_source(domain: Domain, index: int, z: Points, low: Points | float = 0) -> ClosedForm:
    """The field q G / (k × share) of the source `index`, at points z + `low` of its face."""
    sources = domain.mapped_excitation
    point = sources.points[index]
    k = domain.face_coefficient[sources.faces[index]]
    factor = sources.strengths[index] / (k * sources.shares[index])
    with np.errstate(all="ignore"):  # at the source itself
        if domain.axisymmetric:
            value, gradient = ring_potential(z, point, low)
            return factor * value, factor * gradient
        offset = (z - point) + low
        factor /= -2 * np.pi
        return factor * np.log(np.abs(offset) / domain.scale), factor / offset.conj()


def _with_sources(
    field: ClosedForm, chosen: Mask, domain: Domain, z: Points, face: Indices, low: Points | None
) -> ClosedForm:
    """The `field`, to which those of the `chosen` sources (Q,) are added in place."""
    for index in np.flatnonzero(chosen).tolist():
        rows = np.flatnonzero(face == domain.excitation.faces[index])
        added = of_point_source(domain, index, z[rows], 0 if low is None else low[rows])
        with np.errstate(invalid="ignore"):
            field[0][rows] += added[0]
            field[1][rows] += added[1]
    return field


def unit_laplacian(domain: Domain, z: Points, face: Indices) -> ClosedForm:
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


def remanent(domain: Domain, z: Points, face: Indices) -> ClosedForm:
    """A magnet's g·(x - x₀) and its gradient, with the arguments of `incident`."""
    gradient = domain.face_remanence[face]
    offset = z.T - domain.face_centre[face]
    return (offset * gradient.conj()).real.T, np.broadcast_to(gradient, offset.shape).T
