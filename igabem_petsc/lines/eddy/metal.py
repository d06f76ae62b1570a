"""What a conductor is made of."""

from __future__ import annotations

import math
from dataclasses import dataclass

from ...constants import COPPER, MU_0
from ...errors import InputError
from ...validation import as_positive


class MissingThicknessError(InputError):
    """A lossy sheet has no thickness, so its resistance is infinite."""


@dataclass(frozen=True)
class Metal:
    """A conductor's material, in SI units.

    Attributes:
        conductivity: inf for a perfect conductor. In a superconductor it is that of the normal
            electrons, and either 0 or inf then means that there is no loss.
        permeability: relative.
        penetration_depth: London's, for a superconductor.
        thickness: of a sheet, of an infinite plane, or of a shield given by its inner face.
    """

    conductivity: float = COPPER
    permeability: float = 1.0
    penetration_depth: float | None = None
    thickness: float | None = None

    def __post_init__(self) -> None:
        for key, value in vars(self).items():
            if key == "conductivity":
                exempt = value == math.inf or (value == 0 and self.penetration_depth is not None)
            else:
                exempt = value is None and key != "permeability"
            if not exempt:
                object.__setattr__(self, key, as_positive(value, f"a metal's {key}"))

    @property
    def perfect(self) -> bool:
        """Whether no field enters it."""
        return self.conductivity == math.inf and self.penetration_depth is None

    @property
    def resistive(self) -> bool:
        """Whether it has a resistance at DC."""
        return self.conductivity < math.inf and self.penetration_depth is None

    def kappa2(self, frequency: float) -> complex:
        """κ² = 1/λ² + jωμσ in 1/m², for a metal that is not perfect."""
        london = 0.0 if self.penetration_depth is None else self.penetration_depth**-2
        conductivity = 0.0 if self.conductivity == math.inf else self.conductivity
        return complex(london, 2 * math.pi * frequency * MU_0 * self.permeability * conductivity)
