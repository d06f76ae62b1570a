"""The force on a body, from Maxwell's stress T = k (∇u ∇u - ½ |∇u|² I).

A body exerts no force on itself. So by Blasius' theorem the force on one that touches nothing is
that of the rest of the field on its own densities, which is smooth even at corners and tips.
On any other the stress is integrated as it stands.
"""

from __future__ import annotations

import numpy as np

from .._types import Indices, Mask, Points, Reals
from ..problem.incident import incident
from ..system.densities import Densities
from .evaluation import GRADIENT_SLACK, Evaluator

_RATIO, _RADII = 0.25, 20  # the distances from a corner that are tried, down to 1e-12 of a span
_INTEGRABLE = 0.5 + 1e-9  # the stress is like r^(2λ - 2), so λ must exceed this


def force(
    densities: Densities, evaluator: Evaluator, cells: Mask, error: float
) -> tuple[complex, float]:
    """The force on the flagged `cells` (C,), and its absolute error for the solution's `error`.

    Both are NaN where the stress has no integral.
    """
    nodes = densities.nodes
    domain = nodes.domain
    domain.require_laplace("a force")
    vertices = nodes.cells.pieces.vertices
    touching = np.isin(vertices[cells], vertices[~cells]).any()
    stress = _Stress(densities, evaluator)
    if touching or domain.face_source[nodes.face[cells]].any():
        return stress.integral(cells, error)
    points = nodes.points[cells]
    faces = nodes.face[cells]
    others = stress.density * ~cells[:, None]
    field = evaluator.layers.cauchy(others, points.ravel(), faces.repeat(nodes.rule.n))
    field = field.reshape(points.shape) - incident(domain, points, faces)[1].conj()
    terms = nodes.coefficient[cells] * stress.density[cells] * field
    return complex(nodes.integrals(terms).sum().conj()), error * stress.scale(cells, terms)


class _Stress:
    """The traction -T n of one solution on its curves, summed over their sides.

    Attributes:
        density: (C, n) σ - i dμ/dτ, which is the jump of the complex derivative across a curve.
    """

    def __init__(self, densities: Densities, evaluator: Evaluator) -> None:
        self._nodes = densities.nodes
        self._evaluator = evaluator
        self._least_gradient = 2 * densities.amplitude / densities.nodes.domain.boundary.diameter
        self.density: Points = densities.charge - 1j * densities.nodes.slope(densities.dipole)

    def scale(self, cells: Mask, terms: Points) -> float:
        """The error, for a unit error estimate, of the force with these `terms` (K, n) on `cells`.

        Each term is a density times a gradient. That is off in proportion to itself, or where it
        is weak, to the range of u over the diameter. The errors need not cancel as the terms do.
        """
        weak = self._least_gradient * self._nodes.coefficient[cells] * np.abs(self.density[cells])
        return GRADIENT_SLACK * float(self._nodes.integrals(np.maximum(np.abs(terms), weak)).sum())

    def integral(self, cells: Mask, error: float) -> tuple[complex, float]:
        """The traction summed over the flagged `cells`, with its error as in `force`."""
        nodes = self._nodes
        pieces = nodes.cells.pieces
        spans = np.unique(pieces.span[cells])
        exponents = self._evaluator.corners.vertices.exponents[spans]
        if exponents.min() <= _INTEGRABLE:
            return complex(np.nan, np.nan), np.nan
        whole = np.zeros(len(cells), complex)
        terms = self._between(np.flatnonzero(cells), np.array([[-1.0, 1.0]]))
        whole[cells] = nodes.integrals(terms)
        total = whole.sum()
        doubt = error * self.scale(cells, terms)
        for row, end in np.argwhere(exponents < 1):
            from_corner = np.arange(*pieces.first[spans[row] : spans[row] + 2])[:: 1 - 2 * end]
            change, uncertainty = self._at_corner(whole, from_corner, end, exponents[row, end])
            total += change
            doubt += uncertainty
        return complex(total), float(doubt)

    def _between(self, cell: Indices, limits: Reals) -> Points:
        """The traction (K, n) on cells (K,), for the Gauss rule between `limits` (K, 2) of τ."""
        nodes = self._nodes
        rule = nodes.rule
        half = np.diff(limits) / 2
        tau = (limits.mean(axis=1)[:, None] + half * rule.nodes) * np.ones((len(cell), 1))
        density = (rule.interpolation(tau) @ self.density[cell, :, None])[..., 0]
        tangents = nodes.cells.arcs[cell].tangents(tau)
        traction = 0.5j * nodes.side[cell] * np.conj(density**2 / tangents)
        slit = nodes.side[cell, 0] == 0
        if slit.any():
            # The two sides' squares differ by the jump times twice the mean.
            both = self._evaluator.one_sided(cell[slit].repeat(rule.n), tau[slit].ravel())[0]
            traction[slit] = -density[slit].conj() * both.mean(axis=1).reshape(-1, rule.n)
        return half * nodes.coefficient[cell] * traction

    def _at_corner(
        self, whole: Points, cells: Indices, end: int, exponent: float
    ) -> tuple[complex, float]:
        """What the integrals over `whole` cells (C,) miss at a singular `end`, and the doubt in it.

        `cells` are those of the span, listed from that end. The integral from the distance r on
        tends to its limit like r^(2λ - 1), far too slowly for any mesh. So it is extrapolated, from
        the r at which that is steadiest.
        """
        pieces = self._nodes.cells.pieces
        radii = _RATIO ** np.arange(1.0, _RADII + 1)
        inner = (pieces.end if end else pieces.start)[cells]
        distances = np.where(np.signbit(inner) == end, np.abs(inner), 1)
        place = np.searchsorted(distances, radii, "right") - 1
        cell = cells[place]
        tau = 2 * pieces.fraction(cell, radii * (1 - 2 * end)) - 1
        limits = np.sort(np.column_stack([tau, np.full(len(tau), 1 - 2 * end)]), axis=1)
        changes = (
            self._nodes.integrals(self._between(cell, limits)) - np.cumsum(whole[cells])[place]
        )
        limit = changes[1:] + np.diff(changes) / (_RATIO ** (1 - 2 * exponent) - 1)
        steps = np.abs(np.diff(limit))
        doubts = steps[:-2] + steps[1:-1] + steps[2:]
        return limit[doubts.argmin() + 2], float(doubts.min())
