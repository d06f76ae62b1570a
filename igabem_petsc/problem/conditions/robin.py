"""Robin's condition, as for convection: the flux follows the potential, which is the unknown."""

from __future__ import annotations

from collections.abc import Iterable

from ..._types import Array
from ...errors import InputError
from ...geometry.curves.curve import Curve
from ...validation import as_number
from .condition import Condition, Data


class Robin(Condition):
    """k ∂u/∂n = h (a - u) on one curve or several, with n out of the domain.

    `coefficient` is the film coefficient h > 0. `ambient` is a: a number, or a function as for
    `Dirichlet`.
    """

    _unknown, _data_are_potentials = "trace", True

    def __init__(
        self, curves: Curve | Iterable[Curve], coefficient: float, ambient: Data = 0.0
    ) -> None:
        super().__init__(curves, ambient)
        self.coefficient = self._film = as_number(coefficient, "a Robin coefficient")
        if self.coefficient <= 0:
            raise InputError(
                f"a Robin coefficient must be positive, not {self.coefficient:g}; for an "
                "insulated wall, use a Neumann condition of 0"
            )

    @staticmethod
    def _derivative(data: Array, coefficient: Array, film: Array) -> Array:
        return data * (film / coefficient)
