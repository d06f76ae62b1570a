"""A problem's physics and its unit of length, which together relate the solver's numbers to SI."""

from __future__ import annotations

from dataclasses import dataclass

from ...errors import InputError
from .quantities import COEFFICIENT_UNITS, NAMINGS, SCALINGS

KINDS = tuple(COEFFICIENT_UNITS)
SAME_UNIT = 1e-3  # relative; a page of 100 mm may have a view box of 283.5 for its points


@dataclass(frozen=True)
class Physics:
    """What the numbers of a problem mean. The quantities are named as in `quantities`.

    Attributes:
        kind: one of `KINDS`; or None, if all numbers are to be taken as they stand.
        units: the name of the unit of length, if it is known.
        metres: the length of that unit if there is a `kind`, and else 1.
        axisymmetric: whether results are for a body of revolution, and not per unit of depth.
    """

    kind: str | None = None
    units: str | None = None
    metres: float = 1.0
    axisymmetric: bool = False

    def __post_init__(self) -> None:
        if self.magnetic and self.axisymmetric:
            raise InputError(
                "axisymmetric magnetostatics is not supported, because its vector potential obeys "
                "another equation; only planar magnetic problems can be solved"
            )

    @property
    def magnetic(self) -> bool:
        """Whether u is the vector potential A."""
        return self.kind == "magnetostatics"

    def length_power(self, quantity: str) -> int:
        """The power of the unit of length in a quantity; 0 if it does not depend on the scale."""
        scaling = SCALINGS[quantity]
        return scaling.length + (scaling.extensive and self.axisymmetric)

    def factor(self, quantity: str) -> float:
        """The SI value of a quantity for each unit of the solver's; 1 with no physics."""
        if self.kind is None:
            return 1.0
        constant = COEFFICIENT_UNITS[self.kind] ** SCALINGS[quantity].constant
        return self.metres ** self.length_power(quantity) * constant

    def has(self, quantity: str) -> bool:
        """Whether a quantity has a meaning in this physics."""
        return quantity in NAMINGS[self.kind]

    def require(self, quantity: str, what: str) -> None:
        """Raise InputError, saying that `what` has no meaning here, unless the quantity has one."""
        if not self.has(quantity):
            others = " or ".join(f'"{kind}"' for kind in KINDS if quantity in NAMINGS[kind])
            here = f'with physics = "{self.kind}"' if self.kind else "without `physics`"
            raise InputError(f"{what} has no meaning {here}; it needs physics = {others}")

    def name(self, quantity: str) -> str:
        """What a quantity is called, such as "heat flow"."""
        return NAMINGS[self.kind][quantity].name

    def symbol(self, quantity: str) -> str:
        """Its usual letter, such as "T"."""
        return NAMINGS[self.kind][quantity].symbol

    def unit(self, quantity: str) -> str:
        """Its SI unit, such as "W/m"; or "" if it is relative, or if there is no physics."""
        naming = NAMINGS[self.kind][quantity]
        return (self.axisymmetric and naming.unit_of_body) or naming.unit


NO_PHYSICS = Physics()
