"""A section's metals at one frequency."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..._types import Array, Reals
from .section import MetalSection

_FRACTION_TERMS = 10  # of tanh's continued fraction, which reach rounding for |γt| < 1


def admittance(gamma2: Array, thickness: float) -> Array:
    """γ tanh(γt), with an accurate real and imaginary part however small γ is."""
    gamma = np.sqrt(gamma2)
    if np.isinf(thickness):
        return gamma
    square = gamma2 * thickness**2
    small = np.abs(square) < 1
    fraction = np.ones_like(square)
    for k in range(_FRACTION_TERMS, -1, -1):
        fraction = 2 * k + 1 + np.where(small, square, 0) / fraction
    decayed = np.exp(-2 * gamma * thickness)
    return np.where(small, gamma2 * thickness / fraction, gamma * (1 - decayed) / (1 + decayed))


@dataclass(frozen=True, eq=False)
class Media:
    """By part, at one frequency and in the section's unit: κ², μ, and t or inf."""

    kappa2: Array
    permeability: Reals
    thickness: Reals

    @classmethod
    def of(cls, section: MetalSection, frequency: float, metres: float) -> Media:
        """Those of a section's metals; a perfect one has an infinite κ²."""
        metals = section.metals
        return cls(
            np.array(
                [np.inf if m.perfect else m.kappa2(frequency) * metres**2 for m in metals], complex
            ),
            np.array([m.permeability for m in metals]),
            np.array([(m.thickness or np.inf) / metres for m in metals]),
        )

    def admittance(self, part: int, thickness: float) -> float:
        """|κ tanh(κt)| / μ of a layer of that part's metal."""
        return float(abs(admittance(self.kappa2[[part]], thickness)[0]) / self.permeability[part])
