"""A floating conductor: its charge is given, and its one potential is an unknown."""

from __future__ import annotations

from collections.abc import Iterable

from ..._types import Array
from ...geometry.curves.curve import Curve
from ...validation import as_number
from .condition import Condition


class Floating(Condition):
    """One conductor of one curve or several, on which u is constant and ∫ k ∂u/∂n = `charge`."""

    _unknown, _data_are_potentials = "flux", True

    def __init__(self, curves: Curve | Iterable[Curve], charge: float = 0.0) -> None:
        super().__init__(curves, 0.0)
        self.charge = as_number(charge, "the charge of a floating conductor")

    @staticmethod
    def _potential(data: Array) -> Array:
        return data
