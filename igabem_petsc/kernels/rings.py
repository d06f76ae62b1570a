"""Laplace's equation about the axis x = 0, whose sources are rings: ∇·(r∇u) = 0 in the half-plane.

Let x = (r, z) and y = (s, z'), with d = |x - y| and R² = d² + 4 r s. G₀ and G₁ are the integrals
around the ring y of the kernel 1/4πρ of space, plain and times cos φ. They follow from the
arithmetic-geometric mean aₙ, bₙ that starts at a₀ = R and b₀ = d:

    G₀ = 1 / 2 AGM(R, d),    G₁ = T G₀,    T = Σ 2ⁿ cₙ² / c₀²  over n ≥ 1,

where c₀² = 4 r s and cₙ₊₁ = cₙ² / 4aₙ₊₁. No term cancels another, near the axis or far from it.
With h = (1 + T) / R², the complete elliptic integrals of the parameter 4 r s / R² have the ratio
E/K = 1 - 2 r s h, and the gradient by y is G₀ ((E/K) (x - y) / d² - r h eᵣ).

A density is per unit of length, as in the plane, so its layers hold the ring's radius:

    S σ = ∫ s G₀ σ,    D μ = ∫ s ∂G₀/∂ν(y) μ.

The Galerkin forms are integrals over the whole surface, so they also hold the *girth* 2πr of the
test point. The gradient of D μ is the magnetic field of ring currents μ', the slope of μ, and
Maue's form is their mutual inductance:

    ⟨V σ, τ⟩ = ∬ 2π r s G₀ σ τ,    ⟨W μ, v⟩ = ∬ 2π r s G₁ μ' v'.

A current on the axis has no field, so μ is free where a curve ends there.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._types import Array, Points, Reals
from ..native import compiled
from .pde import LOG_FACTOR, Kernel, Layer, MaueTerm, Pde, PointPairs

# The families of the compiled kernels, and the layers that each has; any other gives NaN.
#   FORMS        V, K and K', times the girth
#   CURRENTS     the single layer G₁ of W, times the girth
#   POTENTIALS   the single, double and Cauchy's layer at a point
#   LOOP_FIELDS  the stream function's double layer, and the field of a ring current
#   RATES        the four real kernels of `derivatives.rings`
FORMS, CURRENTS, POTENTIALS, LOOP_FIELDS, RATES = compiled.RING_FAMILIES
_LEAST_RADIUS = 1e-100  # far below the rounding of any coordinate, and its square is still normal


@dataclass(frozen=True)
class Rings(Pde):
    """The equation, with the kernels of one `family`. Outside a bounded boundary u falls like 1/d.

    A domain has those of its Galerkin forms, from which the others are reached.
    """

    family: int = FORMS
    has_constants = True
    radial_powers = 2

    @property
    def scale(self) -> float:
        """No length enters the kernels."""
        return 1.0

    @property
    def compiled_family(self) -> int:
        return self.family

    def values(self, layer: Layer, pairs: PointPairs) -> Array:
        target = pairs.target.real
        source = target + pairs.apart.real if pairs.source is None else pairs.source.real
        arrays = np.broadcast_arrays(
            target, source, pairs.apart, np.asarray(pairs.tangent, complex)
        )
        found = compiled.ring_values(self.family + layer, *(array.ravel() for array in arrays))
        return LOG_FACTOR * found.reshape(arrays[0].shape)

    @property
    def hypersingular(self) -> tuple[MaueTerm, ...]:
        return (MaueTerm(1.0, Rings(CURRENTS).single, "slope"),)

    def potential_layers(self, charge: Reals, dipole: Reals) -> list[tuple[Kernel, Array]]:
        at_points = Rings(POTENTIALS)
        return [(at_points.single, charge), (at_points.double, -dipole)]

    def gradient_layers(
        self, charge: Reals, dipole: Reals, slope: Reals, normals: Points
    ) -> list[tuple[Kernel, Array]]:
        return [(Rings(POTENTIALS).cauchy, charge), (Rings(LOOP_FIELDS).cauchy, slope)]


def ring_potential(points: Points, ring: complex, low: Points | float = 0) -> tuple[Reals, Points]:
    """The potential G₀ / 2π of a `ring` that sends out a unit flux, and its gradient, at `points`.

    On the axis the ring is a point source. The gradient is complex, ∂u/∂r + i ∂u/∂z.
    `low` adds digits to the points.
    """
    # Every kernel holds the source's radius, which for a point source would be zero.
    radius = max(ring.real, _LEAST_RADIUS)
    apart = (ring - points) - low
    pairs = PointPairs(points + low, apart, np.zeros(1, complex), np.array([radius + 0j]))
    value, cauchy = (
        Rings(POTENTIALS).values(layer, pairs) / (2 * np.pi * radius)
        for layer in (Layer.SINGLE, Layer.CAUCHY)
    )
    at_ring = apart == 0
    return np.where(at_ring, np.inf, value), np.where(at_ring, np.nan, -cauchy.conj())
