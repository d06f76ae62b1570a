"""Dirichlet's condition: the potential is given, and the flux is the unknown."""

from __future__ import annotations

from ..._types import Array
from .condition import Condition


class Dirichlet(Condition):
    """The potential u on one curve or several.

    `data` is a number, or a function of arrays: f(x, y) or f(x, y, nx, ny).
    """

    _unknown, _data_are_potentials = "flux", True

    @staticmethod
    def _potential(data: Array) -> Array:
        return data
