"""The terms by which Stokes' stream function differs from the plane's conjugate function.

About an axis ψ has ∂ψ/∂z = 2πr k ∂u/∂r and ∂ψ/∂r = -2πr k ∂u/∂z. So its steps are the fluxes
through whole surfaces of revolution, and it is the flux of -k∇u up through the disc inside each
point's ring. A charged ring sends Ω/4π of its flux through that disc, where Ω is the solid angle
that the disc fills. Close to the ring that is the plane's -arg(z - pole)/2π, so a pole keeps that
many-valued term, and gains the continuous rest.
"""

from __future__ import annotations

import numpy as np

from .._types import Array, Points, Reals
from ..kernels.pde import Kernel
from ..kernels.rings import CURRENTS, LOOP_FIELDS, Rings

_LEAST_STEP = 1e-17  # of the distance; at no radial step, two terms of Ω would be 0 × ∞


def stream_layers(slope: Reals, passed: Reals) -> list[tuple[Kernel, Array]]:
    """The layers of ψ/k, from dμ/dτ and the whole charge that has been `passed`; both (C, n)."""
    return [(Rings(CURRENTS).single, -slope), (Rings(LOOP_FIELDS).double, -passed)]


def beyond_plane_pole(apart: Points, radius: Reals) -> Reals:
    """What a unit pole on a ring of this `radius` adds to -arg(`apart`)/2π; `apart` is z - pole.

    The solid angle is Paxton's, here in Carlson's symmetric integrals. For the ring's radius a,
    ρ = (r - a)/(r + a), R² = (r + a)² + Δz², m = 4 r a / R² and the unit step H:

        Ω/4π = H(r - a)/2 - |Δz| (K(m) + ρ Π(1 - ρ², m)) / 2πR.
    """
    from scipy.special import elliprf, elliprj

    distance = np.abs(apart)
    apart = np.where(distance > 0, apart, 1)
    step = np.where(apart.real == 0, _LEAST_STEP * distance, apart.real)
    total = np.maximum(2 * radius + step, np.abs(step))
    height = np.abs(apart.imag)
    mirror = np.hypot(total, height)
    complement = (np.abs(apart) / mirror) ** 2
    ratio = step / total
    first = elliprf(0, complement, 1)
    third = first + (1 - ratio**2) / 3 * elliprj(0, complement, 1, ratio**2)
    share = (step > 0) / 2 - height / (2 * np.pi * mirror) * (first + ratio * third)
    angle = np.angle(apart)
    return (distance > 0) * (np.copysign(0.5 - share, -angle) + angle / (2 * np.pi))
