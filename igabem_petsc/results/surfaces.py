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

from .._types import Indices, Reals
from ..problem.exponents import vertex_exponents
from ..quadrature.gauss import gauss
from ..spaces.arcs import Arcs
from ..system.solved import Solved

_TERMS = 10  # of the series; more would follow the discretisation's error
_SAMPLES = 24  # of Q, evenly weighted in ρ
_SAME_EXPONENT = 1e-6  # λ this close to 1 is no corner, and this close to ½ is a sheet's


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
    points: Reals
    products: Reals


class Charges:
    """What is kept of a solve with a unit potential on each conductor, on their live cells.

    `conductor` numbers the user's curves by their conductor, with -1 for the others.
    """

    def __init__(self, solved: Solved, conductor: Indices) -> None:
        nodes = solved.nodes
        pieces = nodes.cells.pieces
        owner = np.append(conductor, -1).take(nodes.curve, mode="clip")
        live = nodes.domain.boundary.live[nodes.cells.span]
        kept = np.flatnonzero((owner >= 0) & live.any(axis=1) & ~nodes.cells.negligible)
        self._conductor = conductor
        self._domain = nodes.domain
        self._rule = nodes.rule
        self._curve = nodes.curve[kept]
        self._remote = nodes.remote[kept]
        self._arcs = nodes.cells.drawn.arcs[kept]
        self._metal_on_left = live[kept, 1] * 1 - live[kept, 0]
        self._charge = solved.charge  # which may be packed
        self._kept = kept
        self._coefficient = nodes.coefficient[kept]
        at_ends = np.column_stack([pieces.start[kept], pieces.end[kept]]) == 0
        self._darts = np.where(at_ends, 2 * pieces.span[kept, None] + np.arange(2), -1)

    @cached_property
    def _exponents(self) -> Reals:
        """(2 S + 1,) the least λ at each end of each span, up to 1; and last 1, for no end."""
        darts, exponent = vertex_exponents(self._domain)
        least = np.ones(2 * len(self._domain.boundary) + 1)
        np.minimum.at(least, darts.ravel(), np.tile(exponent.real, 2))
        return least

    def surface(self, number: int, factor: float) -> Surface:
        """The surface of the conductor of that number, with all charges times `factor`."""
        rule = self._rule
        cells = self._conductor[self._curve] == number
        arcs = self._arcs[cells]
        side = self._metal_on_left[cells]
        charge = factor * self._coefficient[cells] * self._charge[:, self._kept[cells]]
        points = np.add(*arcs.points(rule.nodes))
        tangents = arcs.tangents(rule.nodes)
        speed = np.abs(tangents)
        scaled = charge * np.sqrt(rule.weights / np.where(speed > 0, speed, np.inf))
        exponents = self._exponents[self._darts[cells]]
        least = exponents.min(axis=1)
        sheet = (side == 0) | (least < 0.5 + _SAME_EXPONENT)
        for cell in np.flatnonzero((least < 1 - _SAME_EXPONENT) & ~sheet):
            end = int(exponents[cell].argmin())
            scaled[:, cell] = _at_corner(charge[:, cell], arcs[cell : cell + 1], end, least[cell])

        curves = np.flatnonzero(self._conductor == number)
        products = np.full((len(curves), len(charge), len(charge)), np.inf)
        for row, curve in enumerate(curves):
            on_curve = self._curve[cells] == curve
            if not sheet[on_curve].any():
                part = scaled[:, on_curve].reshape(len(charge), -1)
                products[row] = part @ part.T
        area = float(side @ (((points - points[:1, :1]).conj() * tangents).imag @ rule.weights)) / 2
        if area <= 0 or self._remote[cells].any():
            area = np.inf
        return Surface(
            area=0.0 if sheet.any() else area,
            perimeter=float((speed @ rule.weights).sum()),
            points=points.reshape(-1, 1).view(float),
            products=products,
        )


def _at_corner(charge: Reals, arc: Arcs, end: int, exponent: float) -> Reals:
    """Values (k, n) whose products sum to ∫ σᵢ σⱼ, from the charges (k, n) on a corner's cell.

    That cell is `arc`, and has the corner at its `end`.
    """
    from scipy.special import roots_jacobi

    rule = gauss(charge.shape[1])
    samples = gauss(_SAMPLES)
    t = ((1 + samples.nodes) / 2) ** (1 / (arc.power[0] * exponent))
    # The arc length and the charge up to each sample and to the far end, each by a rule of its own.
    reach = np.append(t, 1)[:, None]
    places = (1 - 2 * end) * (reach * (1 + rule.nodes) - 1)
    r = reach[:, 0] * (np.abs(arc.tangents(places.ravel())).reshape(places.shape) @ rule.weights)
    enclosed = t * (charge @ np.einsum("j,ijn->ni", rule.weights, rule.interpolation(places[:-1])))
    series = legendre.legfit(
        2 * (r[:-1] / r[-1]) ** exponent - 1,
        enclosed.T,
        min(_TERMS, rule.n - 3),
        w=np.sqrt(samples.weights),
    )
    places, weights = roots_jacobi(rule.n, 0, 1 - 1 / exponent)
    weights *= exponent / r[-1] * 2 ** (1 / exponent)
    return legendre.legval(places, legendre.legder(series)) * np.sqrt(weights)
