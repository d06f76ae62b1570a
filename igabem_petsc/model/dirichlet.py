"""Dirichlet's condition: the potential is given, and the flux is the unknown."""

from __future__ import annotations

from .._types import Array
from .conditions import Condition, Place


class Dirichlet(Condition):
    """The potential u on one curve or several.

    `data` is a number, or a function of arrays: f(x, y) or f(x, y, nx, ny).
    """

    _unknown = "flux"

    @staticmethod
    def _densities(data: Array, place: Place) -> tuple[float, Array]:
        return 0.0, data * place.side

    @staticmethod
    def _load(data: Array, place: Place) -> Array:
        return data * place.share

    @staticmethod
    def _residual(miss: Array, stream: Array, constant: Array, place: Place) -> Array:
        return miss - constant
