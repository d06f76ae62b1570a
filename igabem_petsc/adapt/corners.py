"""The singular exponents at the vertices, and the power of the corner map that suits each.

In a wedge of angle ω a potential is a sum of terms r^(kλ), with λ = π/ω between two conditions of
one kind and π/2ω between different ones. Varying data add whole powers of r, and rⁿ ln r where n is
one of the kλ; a bent edge adds r^(λ+1). Under the map r = t^q a term r^ν is harmless if qν is a
whole number, and otherwise costs an error of about p^(-2qν) at degree p.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._types import Array, Indices, Mask, Points, Reals
from ..geometry.arrangement.arrangement import Arrangement
from ..geometry.curves import bezier
from ..geometry.noding.spans import SMOOTH
from ..native.compiled import HIGHEST_POWER
from ..problem.domain import Domain
from ..problem.exponents import EXPONENT_ERROR, is_whole, tied_vertices, vertex_exponents
from ..system.accuracy import Accuracy

_SAME_CURVATURE = 1e-6  # a smaller jump leaves too little of r² ln r to grade a mesh for
_STRONG_POWER = 3  # serves unknown terms well, and hardly squeezes the smooth ones
# p^(-2qν) gains about two digits for each unit of qν. A term is harmless once qν exceeds half the
# digits that are wanted by this margin, and is at least the second number.
_RATE_MARGIN = 0.4
_LEAST_RATE = 1.9
# On the axis the forms hold the radius t^q, which under a stronger map spoils their condition.
_HIGHEST_ON_AXIS = 3
# A curve that meets the axis at a right angle and its mirror image have one curvature there, but
# their next terms differ.
_SMOOTH_EXPONENT_ON_AXIS = 3


@dataclass(frozen=True, eq=False)
class Corners:
    """What is known at both ends (S, 2) of each span.

    Attributes:
        exponent: the least λ; at a regular vertex, that of the roughest term; and where two
            polynomial pieces of a curve join, their order of contact.
        rough: False where the curve is analytic.
        power: the least q that leaves no harmful term.
        strong: the q to take where that proves too low.
        stall: the s of a curve whose speed vanishes there, so that r is like t^(qs).
        regular: where the gradient must hold up to the vertex. The element there has no map, whose
            vanishing speed would magnify the error of the charge; those around it may have one.
        analytic: where the exponents are whole, and neither the data nor a bend adds a rough term.
            Unless the data jump there, the potential continues across the vertex by reflection.
        curved: (S,) the spans that are not straight.
    """

    exponent: Reals
    rough: Mask
    power: Indices
    strong: Indices
    stall: Indices
    regular: Mask
    analytic: Mask
    curved: Mask

    @classmethod
    def of(cls, domain: Domain, plain: Mask, regular: Mask, accuracy: Accuracy) -> Corners:
        """The exponents and the maps at the vertices of a domain.

        Args:
            plain: (S,) the spans whose data add no singular terms.
            regular: (S, 2) the ends at which the gradient must hold.
            accuracy: gives the residual that is wanted, and the degree that limits the power.
        """
        boundary = domain.boundary
        ends, spectrum = vertex_exponents(domain)
        exponent = spectrum.real
        vertex_at = tied_vertices(domain)[boundary.vertices]
        vertex = vertex_at.ravel()[ends[0]]
        count = len(boundary.corners)

        powers = np.arange(1, min(max(accuracy.highest_degree // 2, 1), HIGHEST_POWER) + 1)
        curved = _curved(boundary, accuracy.residual)
        added = _added_exponents(domain, plain, curved, ends, exponent, accuracy.residual)
        harmful = np.zeros((count, len(powers)), bool)
        np.logical_or.at(harmful, vertex, _harmful(spectrum, added, powers, accuracy.residual))
        power = np.where(harmful.all(axis=1), powers[-1], powers[harmful.argmin(axis=1)])

        least = np.full(count, np.inf)
        np.minimum.at(least, vertex, exponent)
        # At a regular vertex the terms r^λ are polynomials, and only the added ones are rough.
        least_added = np.full(count, np.inf)
        np.minimum.at(
            least_added, vertex, np.where(is_whole(spectrum, accuracy.residual), added, exponent)
        )
        least[vertex_at[regular]] = least_added[vertex_at[regular]]
        if len(joints := np.flatnonzero(boundary.continuity >= 0)):
            least[vertex_at[joints, 0]] = _contact_orders(boundary, joints)
            power[vertex_at[joints, 0]] = 1
        if boundary.axisymmetric:
            tips = vertex_at[boundary.at_axis]
            power[tips] = np.minimum(power[tips], _HIGHEST_ON_AXIS)
            # A curve that meets the axis at a right angle joins its mirror image as at a knot.
            whole = np.bincount(vertex, ~is_whole(spectrum, accuracy.residual), count) == 0
            poles = tips[whole[tips]]
            least[poles] = _SMOOTH_EXPONENT_ON_AXIS
            power[poles] = 1
            least_added[poles] = np.inf
        cut_off = vertex_at[boundary.far | boundary.at_disc]
        least[cut_off] = SMOOTH + 1
        power[cut_off] = 1
        strong = np.maximum(power, min(_STRONG_POWER, powers[-1]))
        power[vertex_at[regular]] = 1
        stall = boundary.stalls
        return cls(
            exponent=np.minimum(least, SMOOTH)[vertex_at],
            rough=least[vertex_at] != SMOOTH + 1,
            power=-(-power[vertex_at] // stall),
            strong=-(-strong[vertex_at] // stall),
            stall=stall,
            regular=regular,
            analytic=np.isinf(least_added)[vertex_at] & ~boundary.at_disc,
            curved=curved,
        )

    def orders(self, span: Indices, end: Indices, power: Indices) -> Indices:
        """The m (K,) with which a charge vanishes like t^m at an `end` (0 or 1) of each `span`.

        `power` (K,) is that of the map there.
        """
        rate = power * self.stall[span, end] * np.minimum(self.exponent[span, end], 1)
        return np.maximum((rate + EXPONENT_ERROR).astype(int) - 1, 0)


def _curved(boundary: Arrangement, accuracy: float) -> Mask:
    """(S,) the spans whose control points leave their chord by more than this share of it."""
    points = boundary.points
    if points.shape[1] == 2:
        return np.zeros(len(points), bool)
    bulge = np.abs(bezier.along_chords(points, points).imag).max(axis=1)
    return bulge > accuracy * bezier.sizes(points)


def _added_exponents(
    domain: Domain, plain: Mask, curved: Mask, ends: Indices, exponent: Reals, accuracy: float
) -> Reals:
    """The least exponent (W,) of a rough term that the data or a bent edge add in each wedge.

    `ends` and `exponent` are the rows of `vertex_exponents`. It is inf where they add none.
    """
    curved = curved | (domain.reaction > 0)  # a reaction adds r^(λ+1) too
    one, other = ends // 2
    # Both faces of a slit have the same data, which a whole power of r can always meet.
    varying = ~(plain[one] & plain[other]) & (ends[0] != ends[1])
    misses_one = (exponent < 1) & ~is_whole(1 / exponent, accuracy)
    of_data = np.where(misses_one, 2, np.maximum(exponent, 1))
    bent = curved[one] | curved[other]
    if domain.axisymmetric:
        # The term uᵣ/r adds r^(λ+1) ln r to a whole λ, as a bend does. It does not between edges
        # along the axes, where u continues analytically across them.
        chords = np.diff(domain.boundary.points[:, [0, -1]])[:, 0]
        aligned = (chords.real == 0) | (chords.imag == 0)
        bent |= is_whole(exponent, accuracy) & ~(aligned[one] & aligned[other])
    of_bend = np.where(bent, exponent + 1, np.inf)
    # A source's own field sends a flux through a bent edge, or through any if it is a ring.
    leaks = (
        curved[one] | curved[other] | (domain.axisymmetric & ~domain.boundary.at_axis.flat[ends[0]])
    )
    of_bend[domain.at_source.flat[ends[0]] & leaks] = 1
    return np.minimum(np.where(varying, of_data, np.inf), of_bend)


def _harmful(exponent: Array, added: Reals, powers: Indices, accuracy: float) -> Mask:
    """(W, Q) whether a map of each power leaves a term in each wedge that converges too slowly."""
    mapped = exponent[:, None] * powers
    rate = np.where(is_whole(mapped, accuracy), added[:, None] * powers, mapped.real)
    return rate < max(-np.log10(accuracy) / 2 + _RATE_MARGIN, _LEAST_RATE)


def _contact_orders(boundary: Arrangement, joints: Indices) -> Indices:
    """The order of contact (K,) at the start of the spans `joints`, which continue their curves.

    It may exceed what the parameter's continuity shows, as at the knots of a circle.
    """
    arriving = np.zeros(len(boundary.corners), int)
    arriving[boundary.vertices[:, 1]] = np.arange(len(boundary))
    before = arriving[boundary.vertices[joints, 0]]
    left = -_curvatures(boundary.points[before, ::-1], boundary.weights[before, ::-1])
    right = _curvatures(boundary.points[joints], boundary.weights[joints])
    same = np.abs(left - right) <= _SAME_CURVATURE * np.abs(right)
    return np.maximum(boundary.continuity[joints] + 1, np.where(same, 3, 2))


def _curvatures(points: Points, weights: Reals) -> Reals:
    """The signed curvature (K,) at the start of rational Bézier spans (K, g + 1)."""
    degree = points.shape[1] - 1
    if degree < 2:
        return np.zeros(len(points))
    first, second = np.diff(points[:, :3]).T
    rational = weights[:, 0] * weights[:, 2] / weights[:, 1] ** 2
    return (1 - 1 / degree) * rational * (first.conj() * second).imag / np.abs(first) ** 3
