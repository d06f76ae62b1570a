"""A given flux, such as a heat input or a surface charge; the trace is the unknown."""

from __future__ import annotations

from ..._types import Array
from .condition import Condition


class Flux(Condition):
    """The flux k ∂u/∂n on one curve or several; `data` and n are as for `Neumann`."""

    _unknown, _data_are_potentials = "trace", False

    @staticmethod
    def _derivative(data: Array, coefficient: Array, film: Array) -> Array:
        return data / coefficient
