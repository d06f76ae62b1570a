"""A piece of a drawing: a light NURBS with complex control points, and where it came from."""

from __future__ import annotations

import cmath
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..._types import Array
from ...geometry.curves.curve import Curve
from ...geometry.measures import extent


@dataclass(frozen=True, eq=False)
class DrawnItem:
    """One placed entity or element; its pieces share this very object."""

    names: tuple[str, ...] = ()  # chosen by a person, outermost first
    fallback: str | None = None  # given by a program, such as layer "0" or id "path12"
    layers: tuple[str, ...] = ()  # what `layer=` selects it by
    ids: tuple[str, ...] = ()  # what `id=` selects it by
    solid: bool = False  # whether its pieces are one body, even if they do not touch

    @property
    def name(self) -> str | None:
        return self.names[-1] if self.names else self.fallback


@dataclass(frozen=True, eq=False)
class Piece:
    """A curve with clamped knots, unless it is closed. Pieces that are closed never move."""

    degree: int
    knots: Array
    z: Array  # (n,) complex control points
    weights: Array
    closed: bool = False
    source: DrawnItem = DrawnItem()
    moved: float = 0.0  # how far joining has shifted its ends

    @classmethod
    def of(cls, curve: Curve, source: DrawnItem = DrawnItem()) -> Piece:
        z = curve.control_points @ np.array([1, 1j])
        return cls(curve.degree, curve.knots, z, curve.weights, curve.closed, source)

    @cached_property
    def curve(self) -> Curve:
        return Curve(self.degree, self.knots, xy(self.z), self.weights, self.closed)

    @cached_property
    def extent(self) -> float:
        return abs(self.z[1] - self.z[0]) if len(self.z) == 2 else extent(self.z)

    @cached_property
    def ends(self) -> tuple[complex, complex]:
        if self.closed and self.knots[0] < self.knots[self.degree]:
            return (complex(self.at(self.knots[self.degree])),) * 2
        return complex(self.z[0]), complex(self.z[-1])

    def outward(self, side: int) -> complex:
        """The unit tangent that points out of the start (side 0) or the end (side 1)."""
        z = self.z[::-1] if side else self.z
        steps = (complex(z[0] - point) for point in z[1:])
        step = next((step for step in steps if abs(step) > 1e-9 * self.extent), 1)
        return step / abs(step)

    def at(self, s: Array | float, order: int = 0) -> Array:
        return np.asarray(self.curve.derivative(s, order) @ np.array([1, 1j]))

    def parameters(self, per_span: int) -> Array:
        """Evenly spaced parameters in each span, and the last one."""
        breaks = np.unique(self.knots[self.degree : len(self.z) + 1])
        inner = breaks[:-1, None] + np.diff(breaks)[:, None] * np.arange(per_span) / per_span
        return np.append(inner, breaks[-1])

    def placed(self, matrix: Array, source: DrawnItem) -> Piece:
        """The image under an affine map (3, 3)."""
        x, y, shift = matrix[0] + 1j * matrix[1]
        z = self.z.real * x + self.z.imag * y + shift
        return Piece(self.degree, self.knots, z, self.weights, self.closed, source)

    def reversed(self) -> Piece:
        return replace(self, knots=-self.knots[::-1], z=self.z[::-1], weights=self.weights[::-1])

    def with_ends(self, start: complex, end: complex) -> Piece:
        """The piece with its end control points, and any that coincide with them, moved."""
        if self.closed or (start, end) == self.ends:
            return self
        z = self.z.copy()
        z[np.logical_and.accumulate(self.z == self.z[0])] = start
        z[np.logical_and.accumulate(self.z[::-1] == self.z[-1])[::-1]] = end
        return replace(self, z=z, moved=self.moved + float(np.abs(z - self.z).max()))


def xy(z: Array) -> Array:
    """Complex points (...) as pairs (..., 2)."""
    return np.stack([z.real, z.imag], axis=-1)


def crossing(a: complex, a_heading: complex, b: complex, b_heading: complex) -> complex:
    """Where the line through a meets the line through b. Their headings must not be parallel."""
    return a + a_heading * ((b - a) / b_heading).imag / (a_heading / b_heading).imag


def bounds(pieces: Sequence[Piece]) -> tuple[float, float, float, float]:
    """The corner and the size of the least box around them."""
    found = [p.z if p.degree == 1 else np.array(p.ends) for p in pieces] or [np.zeros(1, complex)]
    for piece in (piece for piece in pieces if piece.degree > 1 and piece.extent):
        s = piece.parameters(16)
        found.append(piece.at(s))  # among which are any corners
        for part in (np.real, np.imag):
            turns = np.flatnonzero(np.diff(part(piece.at(s, 1)) > 0))
            low, high, rising = s[turns], s[turns + 1], part(piece.at(s[turns], 1)) > 0
            for _ in range(28):  # halvings, and the extreme's error is the square of theirs
                before = (part(piece.at(middle := (low + high) / 2, 1)) > 0) == rising
                low, high = np.where(before, middle, low), np.where(before, high, middle)
            found.append(piece.at(low))
    z = np.concatenate(found)
    return float(z.real.min()), float(z.imag.min()), float(np.ptp(z.real)), float(np.ptp(z.imag))


def bezier(*points: complex) -> Piece:
    """A Bézier curve; a line if it runs straight from its first point to its last."""
    if len(points) > 2 and (chord := points[-1] - points[0]):
        local = [(point - points[0]) / chord for point in points[1:-1]]
        if all(abs(w.imag) < 1e-13 and -1e-13 < w.real < 1 + 1e-13 for w in local):
            points = points[0], points[-1]
    n = len(points)
    return Piece(n - 1, np.array([0.0] * n + [1.0] * n), np.array(points, complex), np.ones(n))


def chord_arc(start: complex, end: complex, bulge: float) -> Piece:
    """The circular arc between two points that turns left by the angle 4 arctan(`bulge`).

    It is built without its centre, which is ill-conditioned for a nearly straight arc; and the
    radius comes from the bulge, since the angle has lost it in a nearly whole turn.
    """
    sweep = 4 * math.atan(bulge)
    if abs(sweep) < 1e-13:
        return bezier(start, end)
    count = max(1, math.ceil(abs(sweep) / (math.pi / 2) - 1e-9))
    half, share = sweep / 2, np.arange(count + 1) / count
    z = np.empty(2 * count + 1, complex)
    scale = (end - start) * cmath.exp(-1j * half) * (bulge + 1 / bulge) / 2
    z[::2] = start + scale * np.sin(share * half) * np.exp(1j * share * half)
    z[-1] = end
    z[1::2] = z[:-1:2] + np.diff(z[::2]) * (1 - 1j * math.tan(half / count)) / 2
    weights = np.ones(len(z))
    weights[1::2] = math.cos(half / count)
    return Piece(2, np.concatenate([[0], np.repeat(share, 2), [1]]), z, weights)
