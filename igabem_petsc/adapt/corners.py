"""The singular exponents at the vertices, and the power of the corner map that suits each.

In a wedge of angle ω a potential is a sum of terms r^(kλ), with λ = π/ω between two conditions of
one kind and π/2ω between different ones. Varying data add whole powers of r, and rⁿ ln r where n is
one of the kλ; a bent edge adds r^(λ+1). Under the map r = t^q a term r^ν is harmless if qν is a
whole number, and otherwise costs an error of about p^(-2qν) at degree p.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._types import Array
from ..geometry.curves import bezier
from ..geometry.noding.spans import SMOOTH
from ..native.compiled import HIGHEST_POWER
from ..problem.domain import Domain
from ..problem.exponents import tied_vertices, vertex_exponents


@dataclass(frozen=True, eq=False)
class Corners:
    """What is known at both ends (S, 2) of each span.

    Attributes:
        exponent: the least λ; where two polynomial pieces of a curve join, their order of contact.
        rough: False where the curve is analytic.
        power: the least q that leaves no harmful term.
        strong: the q to take where that proves too low.
        stall: the s of a curve whose speed vanishes there, so that r is like t^(qs).
    """

    exponent: Array
    rough: Array
    power: Array
    strong: Array
    stall: Array

    @classmethod
    def of(cls, domain: Domain, plain: Array, degree: int, accuracy: float) -> Corners:
        """For elements of this degree. `plain` (S,) flags the spans whose data add no terms."""
        boundary = domain.boundary
        ends, exponent = vertex_exponents(domain)
        at = tied_vertices(domain)[boundary.vertices]
        vertex = at.ravel()[ends[0]]
        curved = np.abs(bezier.along_chords(boundary.points, boundary.points).imag).max(axis=1)
        curved = curved > accuracy * bezier.sizes(boundary.points)
        curved |= domain.reaction > 0  # a reaction adds r^(λ+1) too
        one, other = ends // 2
        # Both faces of a slit have the same data, which a whole power of r can always meet.
        varying = ~(plain[one] & plain[other]) & (ends[0] != ends[1])
        logarithm = np.where(varying, np.maximum(exponent, 1), np.inf)
        logarithm = np.where(
            varying & (exponent < 1) & ~_whole(1 / exponent, accuracy), 2, logarithm
        )
        logarithm = np.minimum(
            logarithm, np.where(curved[one] | curved[other], exponent + 1, np.inf)
        )

        count, order = len(boundary.corners), _order(accuracy)
        powers = np.arange(1, min(max(degree // 2, 1), HIGHEST_POWER) + 1)
        mapped = exponent[:, None] * powers
        harm = np.where(_whole(mapped, accuracy), logarithm[:, None] * powers, mapped)
        harmful = np.zeros((count, len(powers)), bool)
        np.logical_or.at(harmful, vertex, harm < order)
        power = np.where(harmful.all(axis=1), powers[-1], powers[harmful.argmin(axis=1)])

        least = np.full(count, np.inf)
        np.minimum.at(least, vertex, exponent)
        joints = np.flatnonzero(boundary.continuity >= 0)
        least[at[joints, 0]] = boundary.continuity[joints] + 1
        power[at[joints, 0]] = 1
        least[at[boundary.far]], power[at[boundary.far]] = SMOOTH + 1, 1
        strong = np.maximum(power, min(3, powers[-1]))
        stall = boundary.stalls
        maps = -(-power[at] // stall), -(-strong[at] // stall)
        return cls(np.minimum(least, SMOOTH)[at], least[at] != SMOOTH + 1, *maps, stall)

    def orders(self, span: Array, end: Array, power: Array) -> Array:
        """The m with which a charge vanishes, like t^m, under these maps at ends of spans."""
        rate = power * self.stall[span, end] * np.minimum(self.exponent[span, end], 1)
        return np.maximum((rate + 1e-9).astype(int) - 1, 0)


def _order(accuracy: float) -> float:
    """The least qν that does no harm, since p^(-2qν) gains about two digits for each unit of it."""
    return float(max(-np.log10(accuracy) / 2 + 0.4, 1.9))


def _whole(numbers: Array, accuracy: float) -> Array:
    """A term's rough part is as small as its exponent is close to a whole number."""
    return np.abs(numbers - np.round(numbers)) < np.maximum(accuracy, 1e-9)
