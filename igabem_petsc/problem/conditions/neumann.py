"""Neumann's condition: the normal derivative is given, and the trace is the unknown."""

from __future__ import annotations

from ..._types import Array
from .condition import Condition


class Neumann(Condition):
    """The normal derivative ∂u/∂n on one curve or several.

    `data` is a number, or a function of arrays: f(x, y) or f(x, y, nx, ny). The unit normal n
    points out of the domain; on a slit it points to the right of the curve's direction, and
    both faces have that derivative.
    """

    _unknown, _data_are_potentials = "trace", False

    @staticmethod
    def _derivative(data: Array, coefficient: Array, film: Array) -> Array:
        return data
