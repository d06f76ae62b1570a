"""The modified Helmholtz equation Δu = κ²u, whose fundamental solution is G = K₀(κr) / 2π.

With z = κr, every derivative of G is Laplace's times z K₁(z). Both Bessel functions split into a
logarithm and a power series in r²:

    K₀(z)   = -I₀(z) ln r   + (K₀(z) + I₀(z) ln r)
    z K₁(z) =  z I₁(z) ln r + (z K₁(z) - z I₁(z) ln r)

Maue's identity gains a term from ΔG = κ²G, and so does the gradient of the double layer:

    ⟨W u, v⟩ = ⟨V uₛ, vₛ⟩ + κ² ⟨V νu, νv⟩
    -conj(∇(S σ - D μ)) = C (σ - i μₛ) - κ² S (conj(ν) μ),    C being Cauchy's layer.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

from .._types import Array, Points, Reals
from ..validation import as_positive
from .pde import LOG_FACTOR, Kernel, Layer, MaueTerm, Pde, PointPairs, Split, singularity

# In decay lengths 1/κ. The points of two close cells are up to three cells apart, where the two
# parts of the split cancel from I₀(6) = 67: two of the sixteen digits.
_LONGEST_CELL = 2.0
_LEAST_ARGUMENT = 1e-9  # below this z, a series in z² has its value at zero, to rounding


@dataclass(frozen=True)
class Yukawa(Pde):
    """Δu = κ²u for a real `kappa` > 0. Outside a bounded boundary, u decays like exp(-κr)."""

    kappa: float
    has_constants = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "kappa", as_positive(self.kappa, "kappa"))

    @property
    def scale(self) -> float:
        return float(2 * np.exp(-np.euler_gamma) / self.kappa)

    @property
    def longest_cell(self) -> float:
        return _LONGEST_CELL / self.kappa

    def values(self, layer: Layer, pairs: PointPairs) -> Array:
        z = self.kappa * np.abs(pairs.apart)
        if layer == Layer.SINGLE:
            return -LOG_FACTOR * special.k0(z)
        return LOG_FACTOR * z * special.k1(z) * singularity(layer, pairs)

    def split(self, layer: Layer, pairs: PointPairs) -> Split:
        z = np.maximum(self.kappa * np.abs(pairs.apart), _LEAST_ARGUMENT)
        log_distance = np.log(z / self.kappa)
        if layer == Layer.SINGLE:
            growing = special.i0(z)
            rest = special.k0(z) + growing * log_distance
            return Split(log=LOG_FACTOR * growing, pole=0.0, smooth=-LOG_FACTOR * rest)
        growing = special.i1(z)
        # The singularity is this smooth numerator over r², which z I₁(z) cancels.
        numerator: Array
        if layer == Layer.CAUCHY:
            numerator = pairs.apart.conj()
        else:
            numerator = (pairs.tangent * pairs.apart.conj()).imag
            numerator *= 1 if layer == Layer.DOUBLE else -1
        return Split(
            log=LOG_FACTOR * self.kappa**2 * growing / z * numerator,
            pole=LOG_FACTOR * z * (special.k1(z) - growing * log_distance),
            smooth=0.0,
        )

    @property
    def hypersingular(self) -> tuple[MaueTerm, ...]:
        return (
            MaueTerm(1.0, self.single, "slope"),
            MaueTerm(self.kappa**2, self.single, "normal_x"),
            MaueTerm(self.kappa**2, self.single, "normal_y"),
        )

    def gradient_layers(
        self, charge: Reals, dipole: Reals, slope: Reals, normals: Points
    ) -> list[tuple[Kernel, Array]]:
        return [
            (self.cauchy, charge - 1j * slope),
            (self.single, -(self.kappa**2) * normals.conj() * dipole),
        ]
