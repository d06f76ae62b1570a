"""The surfaces of conductors: their size, and the integrals of products of their charges.

At a corner σ grows like r^(λ - 1), and the polynomials that give the charge Q(r) to many digits
give ∫ σ² to few. But there Q is a series in ρ = r^λ. It is fitted as one, and integrated exactly:

    ∫ σ² dr = λ ∫ Q'(ρ)² ρ^(1 - 1/λ) dρ.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial import legendre

from .._types import Array
from ..problem.exponents import vertex_exponents
from ..quadrature.gauss import gauss
from ..spaces.arcs import Arcs
from ..system.solved import Solved

_TERMS = 10  # of the series; more would follow the discretisation's error
_SAMPLES = 24  # of Q, evenly weighted in ρ


@dataclass(frozen=True, eq=False)
class Surface:
    """The part of one conductor's outline that borders the field.

    Attributes:
        area: inside it. It is infinite if the conductor is, or if it encloses the field, and zero
            if any part is a sheet with the field on both sides.
        perimeter: its length, up to where an infinite conductor is cut off.
        points: (K, 2) along it.
        products: (curves, n, n) ∫ σᵢ σⱼ ds over each of the conductor's curves, where σᵢ is the
            charge density with conductor i at potential 1. They are infinite on a sheet.
    """

    area: float
    perimeter: float
    points: Array
    products: Array


class Charges:
    """What is kept of a solve for a unit potential on each `conductor`, numbered curve by curve."""

    def __init__(self, solved: Solved, conductor: Array) -> None:
        nodes = solved.nodes
        owner = np.append(conductor, -1).take(nodes.curve, mode="clip")
        live = nodes.domain.boundary.live[nodes.cells.span]
        own = np.flatnonzero((owner >= 0) & live.any(axis=1) & ~nodes.cells.negligible)
        self._conductor, self._curve, self._remote = conductor, nodes.curve[own], nodes.remote[own]
        self._metal_on_left = live[own, 1] * 1 - live[own, 0]
        self._charge = solved.charge[:, own] * nodes.coefficient[own]
        self._rule, self._domain, pieces = nodes.rule, nodes.domain, nodes.cells.pieces
        at_ends = np.column_stack([pieces.start[own], pieces.end[own]]) == 0
        self._span_ends = np.where(at_ends, 2 * pieces.span[own, None] + np.arange(2), -1)
        self._arcs = nodes.cells.arcs[own]

    @cached_property
    def _exponents(self) -> Array:
        """(2 S + 1,) λ at each end of each span, and last for no end."""
        ends, exponent = vertex_exponents(self._domain)
        least = np.ones(2 * len(self._domain.boundary) + 1)
        np.minimum.at(least, ends.ravel(), np.tile(exponent, 2))
        return least

    def surface(self, number: int, factor: float) -> Surface:
        """Of one conductor, with all charges times `factor`."""
        own, places, weights = (
            self._conductor[self._curve] == number,
            self._rule.nodes,
            self._rule.weights,
        )
        arcs, side = self._arcs[own], self._metal_on_left[own]
        points, tangents = np.add(*arcs.points(places)), arcs.tangents(places)
        speed, charge = np.abs(tangents), factor * self._charge[:, own]
        area = float(side @ (((points - points[:1, :1]).conj() * tangents).imag @ weights)) / 2
        area = 0.0 if not side.all() else np.inf if area <= 0 or self._remote[own].any() else area
        scaled = charge * np.sqrt(weights / np.where(speed > 0, speed, np.inf))
        exponents = self._exponents[self._span_ends[own]]
        for cell in np.flatnonzero((exponents.min(axis=1) < 1 - 1e-6) & (side != 0)):
            end = int(exponents[cell].argmin())
            if exponents[cell, end] < 0.5 + 1e-6:  # as sharp as a sheet
                side[cell], area = 0, 0.0
            else:
                corner = arcs[cell : cell + 1], end, exponents[cell, end]
                scaled[:, cell] = _at_corner(charge[:, cell], *corner)
        curves = np.flatnonzero(self._conductor == number)
        products = np.full((len(curves), len(charge), len(charge)), np.inf)
        for k, curve in enumerate(curves):
            if side[cells := self._curve[own] == curve].all():
                part = scaled[:, cells].reshape(len(charge), -1)
                products[k] = part @ part.T
        return Surface(
            area, float((speed @ weights).sum()), points.reshape(-1, 1).view(float), products
        )


def _at_corner(charge: Array, arc: Arcs, end: int, exponent: float) -> Array:
    """Values (k, n) whose products sum to ∫ σᵢ σⱼ, from the charges (k, n) on a corner's cell."""
    from scipy.special import roots_jacobi

    rule, samples, sign = gauss(charge.shape[1]), gauss(_SAMPLES), 1 - 2 * end
    t = ((1 + samples.nodes) / 2) ** (1 / (arc.power[0] * exponent))
    # The arc length up to each sample and to the far end, each by a rule of its own.
    reach = np.append(t, 1)[:, None]
    places = sign * (reach * (1 + rule.nodes) - 1)
    r = reach[:, 0] * (np.abs(arc.tangents(places.ravel())).reshape(places.shape) @ rule.weights)
    Q = t * (charge @ np.einsum("j,ijn->ni", rule.weights, rule.interpolation(places[:-1])))
    terms, weights = min(_TERMS, rule.n - 3), np.sqrt(samples.weights)
    series = legendre.legfit(2 * (r[:-1] / r[-1]) ** exponent - 1, Q.T, terms, w=weights)
    places, weights = roots_jacobi(rule.n, 0, 1 - 1 / exponent)
    weights *= exponent / r[-1] * 2 ** (1 / exponent)
    return legendre.legval(places, legendre.legder(series)) * np.sqrt(weights)
