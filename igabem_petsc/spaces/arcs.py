"""Short pieces of the boundary as polynomials, with positions in twice the working precision.

A position is a pair (high, low) of complex numbers whose exact sum is meant. The difference of
two neighbours then keeps its relative accuracy, however small they are or far from the origin.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from math import comb

import numpy as np

from .._arrays import powers
from .._types import Array
from ..geometry.arrangement import Arrangement
from .mesh import between, width

# An arc is *tame* if its Taylor coefficients fall at least this fast: then it is so nearly
# straight that distances in the plane tell how well a Gauss rule converges on it.
TAME = 0.11
_TAYLOR_TERMS = 18  # TAME ** 17 is below rounding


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
    """A arcs z(τ) = centre + Σ taylor[:, k - 1] τᵏ, for τ in [-1, 1].

    Attributes:
        taylor: (A, K) complex coefficients.
        high, low: (A, 2) the start and end points.
    """

    taylor: Array
    high: Array
    low: Array

    def __len__(self) -> int:
        return len(self.taylor)

    def __getitem__(self, index: Array | slice) -> Arcs:
        return Arcs(self.taylor[index], self.high[index], self.low[index])

    @cached_property
    def discs(self) -> Discs:
        """A disc about z(0) that holds each arc."""
        ends = self.offsets(np.array([-1.0, 1.0]))
        return Discs(self.high[:, 0], self.low[:, 0] - ends[:, 0], np.maximum(*np.abs(ends).T))

    def offsets(self, nodes: Array) -> Array:
        """z(τ) - z(0) at common nodes (n,), shape (A, n)."""
        return self.taylor @ powers(nodes, self.taylor.shape[1] + 1)[:, 1:].T

    def tangents(self, nodes: Array) -> Array:
        """dz/dτ at common nodes (n,), shape (A, n)."""
        return tangents(self.taylor, nodes)

    def bends(self, nodes: Array) -> Array:
        """d²z/dτ² at common nodes (n,), shape (A, n)."""
        terms = self.taylor.shape[1]
        higher = np.pad(self.taylor[:, 1:], ((0, 0), (0, 1)))
        return tangents(higher * np.arange(2, terms + 2), nodes)

    def slopes(self, first: Array, second: Array) -> Array:
        """(z(second) - z(first)) / (second - first), free of cancellation; shapes (A, k)."""
        quotient = slope = self.taylor[:, -1:] + 0 * second
        for k in range(self.taylor.shape[1] - 2, -1, -1):
            quotient = quotient * first + self.taylor[:, k : k + 1]
            slope = slope * second + quotient
        return slope

    def points(self, position: Array) -> tuple[Array, Array]:
        """(high, low) at signed positions (A, k), measured from the nearer end."""
        back = np.signbit(position)
        corner = np.where(back, 1.0, -1.0)
        step = 2 * position * self.slopes(corner, corner + 2 * position)
        high = np.where(back, self.high[:, 1:], self.high[:, :1])
        return high, np.where(back, self.low[:, 1:], self.low[:, :1]) + step


class Shape:
    """The boundary's spans in powers of the signed position, about each of their ends."""

    def __init__(self, boundary: Arrangement) -> None:
        degree = boundary.points.shape[1] - 1
        order = range(degree + 1)
        to_powers = np.array(
            [[(-1) ** (k + j) * comb(degree, k) * comb(k, j) for k in order] for j in order]
        )
        points = np.stack([boundary.points, boundary.points[:, ::-1]], 1).astype(np.clongdouble)
        weights = boundary.weights / boundary.weights[:, :1]
        weights = np.stack([weights, weights[:, ::-1]], 1).astype(np.longdouble)
        signs = np.array([[1], [-1]]) ** np.arange(degree + 1)
        self._anchors = boundary.points[:, [0, -1]]
        self._rational = bool(np.any(weights != 1))
        self._numerator = (weights * (points - points[..., :1])) @ to_powers * signs
        self._denominator = weights @ to_powers * signs
        self._rounded = self._numerator.astype(complex), self._denominator.astype(float)

    def arcs(self, span: Array, start: Array, end: Array) -> Arcs:
        """The tame arcs between signed positions of spans, all of shape (A,)."""
        high, low = self._points(span[:, None], np.stack([start, end], 1))
        return Arcs(self.taylor(span, start, end), high, low)

    def taylor(self, span: Array, start: Array, end: Array) -> Array:
        """Taylor coefficients (A, K) from the first power up, without negligible columns."""
        middle, half = between(start, end, 0.5), width(start, end) / 2
        row = (span, np.signbit(middle).astype(int))
        series = _shifted(self._rounded[0][row], middle, half)
        if self._rational:
            divisor = _shifted(self._rounded[1][row], middle, half)
            series = np.concatenate([series, np.zeros((_TAYLOR_TERMS, len(span)))])
            series = series[: max(_TAYLOR_TERMS, len(divisor))]
            for k in range(len(series)):
                for j in range(1, min(k + 1, len(divisor))):
                    series[k] -= divisor[j] * series[k - j]
                series[k] /= divisor[0]
        sizes = np.abs(series[1:])
        needed = np.flatnonzero((sizes > 2e-17 * sizes[0]).any(axis=1))
        return np.ascontiguousarray(series[1 : 2 + needed.max(initial=0)].T)

    def _points(self, span: Array, position: Array) -> tuple[Array, Array]:
        row = (span, np.signbit(position).astype(int))
        place = position.astype(np.longdouble)
        step = _horner(self._numerator[row], place)
        if self._rational:
            step /= _horner(self._denominator[row], place)
        anchor = self._anchors[row]
        high = anchor + step.astype(complex)
        return high, ((anchor.astype(np.clongdouble) - high) + step).astype(complex)


def tangents(taylor: Array, nodes: Array) -> Array:
    """dz/dτ (A, n) at common nodes, for Taylor coefficients (A, K)."""
    terms = taylor.shape[1]
    return taylor @ (powers(nodes, terms) * np.arange(1, terms + 1)).T


def is_tame(taylor: Array) -> Array:
    """Which of the arcs with these coefficients (A, K) are tame."""
    sizes = np.abs(taylor)
    return (sizes <= sizes[:, :1] * TAME ** np.arange(taylor.shape[1])).all(axis=1)


def _horner(coefficients: Array, place: Array) -> Array:
    value = coefficients[..., -1].copy()
    for k in range(coefficients.shape[-1] - 2, -1, -1):
        value *= place
        value += coefficients[..., k]
    return value


def _shifted(coefficients: Array, middle: Array, half: Array) -> Array:
    """The coefficients (g + 1, A) of p(middle + half τ), from those (A, g + 1) of p."""
    shifted = np.ascontiguousarray(coefficients.T)
    for done in range(len(shifted) - 1):
        for k in range(len(shifted) - 2, done - 1, -1):
            shifted[k] += middle * shifted[k + 1]
    return shifted * powers(half, len(shifted)).T
