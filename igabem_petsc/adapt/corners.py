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
from ..geometry import bezier
from ..geometry.arrangement import SMOOTH
from ..kernels.compiled import HIGHEST_POWER
from ..model.domain import Domain

_NARROWEST = 1e-3  # wedge, in radians; in any narrower one the field is as smooth as it gets


@dataclass(frozen=True, eq=False)
class Corners:
    """What is known at both ends (S, 2) of each span.

    Attributes:
        exponent: the least λ; where two polynomial pieces of a curve join, their order of contact.
        rough: False where the curve is analytic.
        power: the least q that leaves no harmful term.
        strong: the q to take where that proves too low.
    """

    exponent: Array
    rough: Array
    power: Array
    strong: Array

    @classmethod
    def of(cls, domain: Domain, plain: Array, degree: int, accuracy: float) -> Corners:
        """For elements of this degree. `plain` (S,) flags the spans whose data add no terms."""
        boundary = domain.boundary
        vertex, ends, exponent = _wedges(domain)
        curved = np.abs(bezier.along_chords(boundary.points, boundary.points).imag).max(axis=1)
        curved = curved > accuracy * bezier.sizes(boundary.points)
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
        least[boundary.vertices[joints, 0]] = boundary.continuity[joints] + 1
        power[boundary.vertices[joints, 0]] = 1
        strong = np.maximum(power, min(3, powers[-1]))
        at = boundary.vertices
        return cls(np.minimum(least, SMOOTH)[at], least[at] != SMOOTH + 1, power[at], strong[at])

    def orders(self, span: Array, end: Array, power: Array) -> Array:
        """The m with which a charge vanishes, like t^m, under these maps at ends of spans."""
        return np.maximum(
            (power * np.minimum(self.exponent[span, end], 1) + 1e-9).astype(int) - 1, 0
        )


def _order(accuracy: float) -> float:
    """The least qν that does no harm, since p^(-2qν) gains about two digits for each unit of it."""
    return float(max(-np.log10(accuracy) / 2 + 0.4, 1.9))


def _whole(numbers: Array, accuracy: float) -> Array:
    """A term's rough part is as small as its exponent is close to a whole number."""
    return np.abs(numbers - np.round(numbers)) < np.maximum(accuracy, 1e-9)


def _wedges(domain: Domain) -> tuple[Array, Array, Array]:
    """For each wedge with a field: its vertex, its two span ends (2, W) as 2 s + e, and its λ."""
    boundary = domain.boundary
    vertex, angle = boundary.vertices.ravel(), np.angle(bezier.handles(boundary.points)).ravel()
    order = np.lexsort((angle, vertex))
    first = np.searchsorted(vertex[order], vertex[order])
    last = np.append(first[1:] != first[:-1], True)
    following = order[np.where(last, first, np.arange(1, len(order) + 1))]
    opening = angle[following] - angle[order] + 2 * np.pi * last
    mixed = domain.neumann[order // 2] != domain.neumann[following // 2]
    exponent = np.pi / np.maximum(opening, _NARROWEST) / (1 + mixed)
    # Anticlockwise from a span's start lies its left face, and from its end its right one.
    live = domain.live.ravel()[order]
    return vertex[order[live]], np.stack([order, following])[:, live], exponent[live]
