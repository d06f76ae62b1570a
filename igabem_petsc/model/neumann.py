"""Neumann's condition: the normal derivative is given, and the trace is the unknown."""

from __future__ import annotations

from .._types import Array
from .conditions import Condition, Place


class Neumann(Condition):
    """The normal derivative ∂u/∂n on one curve or several.

    `data` is a number, or a function of arrays: f(x, y) or f(x, y, nx, ny). The unit normal n
    points out of the domain; on a slit it points to the right of the curve's direction, and
    both faces have that derivative.
    """

    _unknown = "trace"

    @staticmethod
    def _densities(data: Array, place: Place) -> tuple[Array, float]:
        return data * (place.speed() * (place.side != 0)), 0.0

    @staticmethod
    def _load(data: Array, place: Place) -> Array:
        return data * (place.speed() * place.share * place.facing)

    @staticmethod
    def _residual(miss: Array, stream: Array, constant: Array, place: Place) -> Array:
        # The flux is the slope of the conjugate function, whose miss counts as a potential's does.
        conjugate = miss @ place.rule.antiderivative + stream
        return conjugate - (conjugate @ place.rule.weights)[..., None] / 2
