"""Robin's condition, as for convection: the flux follows the potential, which is the unknown.

k ∂u/∂n = h (a - u) adds ∫ h u v to the traces' block of the matrix, and ∫ h a v to its load.
"""

from __future__ import annotations

from collections.abc import Iterable

from ...errors import InputError
from ...geometry.curves.curve import Curve
from ...validation import as_number
from .condition import Affine, Condition, Data, Unknown


class Robin(Condition):
    """k ∂u/∂n = h (a - u) on one curve or several, with n out of the domain.

    Args:
        curves: one curve or a list.
        coefficient: the film coefficient h, which must be positive.
        ambient: a, as a number or a function as for `Dirichlet`.
        sheet: True gives closed curves the domain on both sides, each with its own film.

    Example:
        >>> wall = ig.Robin(ig.circle(), 5, ambient=20)
        >>> solution = ig.solve(wall, materials=ig.Material(source=10))
        >>> print(f"{solution.potential((1, 0)):.6f}")  # a + f r / 2h
        21.000000
    """

    key = "robin"
    legend = "Robin"
    unknown = Unknown.TRACE
    data_are_potentials = True
    data_argument = "ambient"
    parameters = ("coefficient",)
    written_bare = False

    def __init__(
        self,
        curves: Curve | Iterable[Curve],
        coefficient: float,
        ambient: Data = 0.0,
        *,
        sheet: bool = False,
    ) -> None:
        super().__init__(curves, ambient, sheet=sheet)
        self.coefficient = as_number(coefficient, "a Robin coefficient")
        if self.coefficient <= 0:
            raise InputError(
                f"a Robin coefficient must be positive, not {self.coefficient:g}; for an "
                "insulated wall, use a Neumann condition of 0"
            )

    def flux(self, datum: float, coefficient: float) -> Affine:
        return Affine(given=self.coefficient * datum, reaction=self.coefficient)
