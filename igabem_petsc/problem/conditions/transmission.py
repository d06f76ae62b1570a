"""Curves across which the potential and the flux go on: interfaces, and periodic sides."""

from __future__ import annotations

from collections.abc import Iterable

from ..._types import Array
from ...geometry.curves.curve import Curve
from .condition import Condition


class Interface(Condition):
    """The outline of a material."""

    _unknown, _data_are_potentials = "trace", False

    def __init__(self, curves: Curve | Iterable[Curve]) -> None:
        super().__init__(curves, 0.0)


class Periodic(Interface):
    """The sides of a periodic cell, as a polygon or as curves; they are paired by translation.

    Across the cell u changes by the applied gradient times the translation.
    """

    @staticmethod
    def _potential(data: Array) -> Array:
        return data  # that change, on the later of two sides
