"""A floating conductor: its charge is given, and its one potential is an unknown."""

from __future__ import annotations

from collections.abc import Iterable

from ...geometry.curves.curve import Curve
from ...validation import as_number
from .condition import Condition, Unknown


class Floating(Condition):
    """One conductor, on which u is an unknown constant and ∫ k ∂u/∂n is given.

    Args:
        curves: the conductor's, one or a list.
        charge: that integral.
        sheet: True gives closed curves the domain on both sides, as a thin foil has.

    Example:
        >>> core, shield = ig.circle(), ig.circle(radius=4)
        >>> foil = ig.Floating(ig.circle(radius=2, name="foil"), sheet=True)
        >>> solution = ig.solve([ig.Dirichlet(core, 1), foil, ig.Dirichlet(shield, 0)])
        >>> print(f"{solution.floating_potential()['foil']:.6f}")
        0.500000
    """

    key = "floating"
    legend = "floating"
    unknown = Unknown.FLUX
    data_are_potentials = True
    data_argument = None
    parameters = ("charge",)

    def __init__(
        self, curves: Curve | Iterable[Curve], charge: float = 0.0, *, sheet: bool = False
    ) -> None:
        super().__init__(curves, 0.0, sheet=sheet)
        self.charge = as_number(charge, "the charge of a floating conductor")

    def potential(self, datum: float) -> float:
        """The conductor's potential, which the solver finds and then keeps as its datum."""
        return datum

    def net_flux(self) -> float:
        return self.charge
