"""Elements inside the boundary's spans.

A place in a span is a *signed position*: p ≥ 0 counts from the span's start and p ≤ -0.0 from
its end, in span lengths. Doubles are dense near zero, so a mesh can be graded toward either end
far below the spacing of doubles near 1.

An element may have a *corner map* of power q: its own parameter τ is then linear in t = |p|^(1/q)
instead of p. Such an element lies in one half of its span. A potential like r^λ at the corner
becomes t^(qλ), which polynomials in τ follow well.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._arrays import chunks
from .._types import Array
from ..geometry.arrangement.arrangement import Arrangement
from ..geometry.noding.spans import SMOOTH
from ..native import compiled

_BATCH = 16_384  # elements compared at once, which stay in cache


def between(start: Array, end: Array, fraction: Array | float, power: Array | int = 1) -> Array:
    """The signed position at a signed fraction of the way from `start` to `end`, under a map."""
    arrays = np.broadcast_arrays(start, end, np.asarray(power, int), np.asarray(fraction, float))
    return compiled.signed_positions(*(array.ravel() for array in arrays)).reshape(arrays[0].shape)


def unsigned(position: Array) -> Array:
    """A signed position as a number in [0, 1]."""
    return position + np.signbit(position)


@dataclass(frozen=True, eq=False)
class Mesh:
    """E intervals that tile the spans, in the boundary's order.

    Attributes:
        span: (E,) the span of each element.
        start, end: (E,) signed positions.
        continuity: (E,) the most derivatives that a density may keep at the element's start.
        power: (E,) of the corner map, or 1.
    """

    boundary: Arrangement
    span: Array
    start: Array
    end: Array
    continuity: Array
    power: Array

    @classmethod
    def of_spans(cls, boundary: Arrangement, continuity: Array) -> Mesh:
        """One element a span."""
        count = len(boundary)
        ends = np.zeros(count), np.full(count, -0.0)
        return cls(boundary, np.arange(count), *ends, continuity, np.ones(count, int))

    def __len__(self) -> int:
        return len(self.span)

    @cached_property
    def width(self) -> Array:
        """(E,) lengths as fractions of the span."""
        return compiled.signed_widths(self.start, self.end)

    def as_wide(self) -> Array:
        """(E - 1,) whether each element's width is that of the one before, but for rounding."""
        same = np.empty(len(self) - 1, bool)
        for part in chunks(len(same), _BATCH):
            start, end, wide = (a[1:][part] for a in (self.start, self.end, self.width))
            coarse = 16 * np.finfo(float).eps * np.maximum(np.abs(start), np.abs(end))
            rounding = np.minimum(np.maximum(coarse, 1e-15 * (wide > 1e-8)), 1e-7 * wide)
            same[part] = np.abs(wide - self.width[:-1][part]) <= rounding
        return same

    @cached_property
    def first(self) -> Array:
        """(S + 1,) each span's first element, then E."""
        return self.span.searchsorted(np.arange(len(self.boundary) + 1))

    @property
    def counts(self) -> Array:
        """(S,) the number of elements in each span."""
        return self.first[1:] - self.first[:-1]

    @cached_property
    def span_ends(self) -> Array:
        """(S, 2) the first and the last element of each span."""
        return np.array([self.first[:-1], self.first[1:] - 1]).T

    @cached_property
    def vertices(self) -> Array:
        """(E, 2) numbers of the elements' ends; the boundary's own vertices keep theirs."""
        of_spans = self.boundary.vertices
        numbers = of_spans.max() + 1 + np.arange(len(self))[:, None] + np.arange(2)
        numbers[self.first[:-1], 0] = of_spans[:, 0]
        numbers[self.first[1:] - 1, 1] = of_spans[:, 1]
        return numbers

    @cached_property
    def twin(self) -> Array:
        """(E,) each element's copy on the other side of an interface, or else itself."""
        return np.arange(len(self)) + (self.first[self.boundary.twin] - self.first[:-1])[self.span]

    def alike(self, values: Array) -> Array:
        """The larger of `values` (E,) on twins, which must be cut alike."""
        return np.maximum(values, values[self.twin]) if self.boundary.has_twins else values

    @cached_property
    def roots(self) -> Array:
        """(E, 2) t at the two ends; it has a meaning on mapped elements only."""
        return np.abs(np.stack([self.start, self.end], 1)) ** (1 / self.power[:, None])

    def position_at(self, element: Array, place: Array) -> Array:
        """The signed positions (K,) on elements (K,), where τ is `place` (K,)."""
        # At the end of an element, this gives the fraction -0.
        return self.position(element, np.where(place > 0, -(1 - place), 1 + place) / 2)

    def position(self, element: Array, fraction: Array) -> Array:
        """The signed positions at signed fractions of the elements' own parameter."""
        return between(self.start[element], self.end[element], fraction, self.power[element])

    def fraction(self, element: Array, position: Array) -> Array:
        """The inverse of `position`, as fractions from the elements' starts."""
        element, position = np.broadcast_arrays(element, np.asarray(position, float))
        before = compiled.signed_widths(self.start[element.ravel()], position.ravel())
        plain = before.reshape(element.shape) / self.width[element]
        power = self.power[element]
        if not (power > 1).any():
            return plain
        first, last = self.roots[element, 0], self.roots[element, 1]
        with np.errstate(all="ignore"):  # on unmapped elements
            mapped = (np.abs(position) ** (1 / power) - first) / (last - first)
        return np.where(power > 1, mapped, plain)

    def insert(self, element: Array, fraction: Array) -> tuple[Mesh, Array]:
        """Cut at signed fractions of elements, given in order along the boundary.

        Returns the finer mesh and the parent of each of its elements.
        """
        place = self.position(element, fraction)
        parent = np.insert(np.arange(len(self)), element, element)
        finer = Mesh(
            self.boundary,
            self.span[parent],
            np.insert(self.start, element + 1, place),
            np.insert(self.end, element, place),
            np.insert(self.continuity, element + 1, SMOOTH),
            self.power[parent],
        )
        return finer, parent

    def divide(self, pieces: Array) -> tuple[Mesh, Array]:
        """Cut each element into `pieces` (E,) equal parts; returns as `insert` does."""
        if pieces.max(initial=1) == 1:
            return self, np.arange(len(self))
        parent, place, start, end = compiled.equal_parts(
            self.start, self.end, self.power, np.asarray(pieces, int)
        )
        continuity = np.where(place, SMOOTH, self.continuity[parent])
        span, power = self.span[parent], self.power[parent]
        return Mesh(self.boundary, span, start, end, continuity, power), parent

    def locate(self, curve: int, parameter: Array) -> tuple[Array, Array]:
        """The elements at parameters (K,) of a user's curve, and the places in them, in [-1, 1]."""
        return self.locate_among(self.boundary.curve == curve, parameter)

    def locate_among(self, spans: Array, parameter: Array) -> tuple[Array, Array]:
        """Likewise on the flagged spans (S,) of one curve, which must not overlap."""
        boundary = self.boundary
        own = np.flatnonzero(spans[self.span])
        low, high = boundary.parameters[self.span[own]].T
        start = np.where(np.signbit(self.start[own]), high, low) + (high - low) * self.start[own]
        length = (high - low) * self.width[own]
        lower = np.minimum(start, start + length)
        order = np.argsort(lower, kind="stable")
        found = order[np.maximum(np.searchsorted(lower[order], parameter, "right") - 1, 0)]
        element, fraction = own[found], (parameter - start[found]) / length[found]
        if (mapped := self.power[element] > 1).any():
            corner = np.where(np.abs(self.start[own]) > np.abs(self.end[own]), high, low)[found]
            distance = (parameter - corner) / (high - low)[found]
            fraction = np.where(mapped, self.fraction(element, distance), fraction)
        return element, np.clip(2 * fraction - 1, -1, 1)
