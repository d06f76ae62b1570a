"""A section's metals at one frequency."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..._types import Array, Reals
from .section import MetalSection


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
        """About |κ tanh(κt)| / μ, for a layer of that part's metal."""
        square = abs(self.kappa2[part])
        return float(min(square**0.5, square * thickness) / self.permeability[part])
