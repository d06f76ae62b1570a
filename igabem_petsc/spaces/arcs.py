"""Short pieces of the boundary as polynomials, with positions in twice the working precision.

A position is a pair (high, low) of complex numbers whose exact sum is meant. The difference of
two neighbours then keeps its relative accuracy, however small they are or far from the origin.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._types import Array
from ..geometry.arrangement.arrangement import Arrangement
from ..native import compiled

# An arc is *resolved* if its Taylor coefficients fall at least this fast. It is then so nearly
# straight that distances in the plane tell how well a Gauss rule converges on it.
RESOLVED = 0.11


@dataclass(frozen=True, eq=False)
class Discs:
    """Centres (high + low) and radii, all of one shape."""

    high: Array
    low: Array
    radius: Array

    def __len__(self) -> int:
        return len(self.radius)

    def __getitem__(self, index: object) -> Discs:
        return Discs(self.high[index], self.low[index], self.radius[index])  # type: ignore[call-overload]

    def __sub__(self, other: Discs) -> Array:
        return (self.high - other.high) + (self.low - other.low)


@dataclass(frozen=True, eq=False)
class Arcs:
    """A arcs z = centre + Σ taylor[:, k - 1] σᵏ, where σ(τ) maps [-1, 1] onto itself.

    Attributes:
        taylor: (A, K) complex coefficients.
        high, low: (A, 2) the start and end points.
        power: (A,) of the corner map; with 1, σ = τ.
        roots: (A, 2) the map's t at both ends, scaled so that the larger is 1.
    """

    taylor: Array
    high: Array
    low: Array
    power: Array
    roots: Array

    def __len__(self) -> int:
        return len(self.taylor)

    def __getitem__(self, index: Array | slice) -> Arcs:
        arrays = self.taylor, self.high, self.low, self.power, self.roots
        return Arcs(*(array[index] for array in arrays))

    @cached_property
    def table(self) -> compiled.ArcTable:
        """The same, for the compiled loops."""
        return compiled.ArcTable(self.taylor, self.high, self.low, self.power, self.roots)

    @cached_property
    def discs(self) -> Discs:
        """A disc about the centre that holds each arc."""
        return Discs(np.ascontiguousarray(self.high[:, 0]), *self.table.centres())

    def points(self, tau: Array) -> tuple[Array, Array]:
        """(high, low), both (A, k), at places (k,) or (A, k); high is the nearer end's."""
        high = np.where(tau > 0, self.high[:, 1:], self.high[:, :1])
        return high, self.table.sample(_rows(tau), False)

    def offsets(self, tau: Array) -> Array:
        """The same points (A, k), from the centres."""
        return self.table.sample(_rows(tau), False, True)

    def tangents(self, tau: Array) -> Array:
        """dz/dτ (A, k) there."""
        return self.table.sample(_rows(tau), True)


def _rows(tau: Array) -> Array:
    """Places (k,) that all arcs share as the one row (1, k); places (A, k) as they are."""
    return tau[None] if tau.ndim == 1 else tau


class Shape:
    """The geometry of pieces of a boundary's spans, given as signed positions (A,).

    It is that in the mapped plane of each span's face, or else that `as_drawn`.

    Attributes:
        drawn: the geometry as drawn, if that is another; else None.
    """

    def __init__(self, boundary: Arrangement, as_drawn: bool = False) -> None:
        mapped = boundary.maps is not None and not as_drawn
        points = boundary.mapped_points if mapped else boundary.points
        self._spans = compiled.Spans(*map(np.ascontiguousarray, (points, boundary.weights)))
        self.drawn = Shape(boundary, as_drawn=True) if mapped else None

    def measure(self, span: Array, start: Array, end: Array) -> tuple[Array, Array]:
        """The pieces' lengths, to about a percent, and their bends.

        The bend is the least b with |taylor[k]| ≤ bᵏ |taylor[0]|, here and as drawn.
        """
        size, bend, _ = self._spans.measure(span, start, end)
        if self.drawn:
            bend = np.maximum(bend, self.drawn.measure(span, start, end)[1])
        return size, bend

    def terms(self, span: Array, start: Array, end: Array) -> int:
        """How many Taylor coefficients the pieces need."""
        return int(self._spans.measure(span, start, end)[2].max(initial=1))

    def arcs(
        self, span: Array, start: Array, end: Array, power: Array | None = None, terms: int = 0
    ) -> Arcs:
        """The pieces, which must be resolved."""
        terms = terms or self.terms(span, start, end)
        taylor, high, low = self._spans.expand(span, start, end, terms)
        power = np.ones(len(span), int) if power is None else np.ascontiguousarray(power)
        return Arcs(taylor, high, low, power, compiled.map_roots(start, end, power))
