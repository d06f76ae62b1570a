"""The force on a body, from Maxwell's stress T = k (∇u ∇u - ½ |∇u|² I).

A body exerts no force on itself. So by Blasius' theorem the force on one that touches nothing is
that of the rest of the field on its own densities, which is smooth even at corners and tips.
On any other the stress is integrated as it stands.
"""

from __future__ import annotations

import numpy as np

from .._types import Array
from ..problem.incident import incident
from ..system.densities import Densities
from .evaluation import GRADIENT_SLACK, Evaluator

_RATIO, _RADII = 0.25, 20  # the distances from a corner that are tried, down to 1e-12 of a span


def force(
    densities: Densities, evaluator: Evaluator, own: Array, error: float
) -> tuple[complex, float]:
    """On the flagged cells (C,), and its absolute error; NaN where the stress has no integral."""
    nodes, domain = densities.nodes, densities.nodes.domain
    domain.require_laplace("a force")
    vertices, k = nodes.cells.pieces.vertices, nodes.coefficient[own]
    density = densities.charge - 1j * nodes.slope(densities.dipole)
    if (
        not np.isin(vertices[own], vertices[~own]).any()
        and not domain.face_source[nodes.face[own]].any()
    ):
        points, faces = nodes.points[own], nodes.face[own]
        rest = evaluator.layers.cauchy(
            density * ~own[:, None], points.ravel(), faces.repeat(points.shape[1])
        )
        terms = (
            k
            * density[own]
            * (rest.reshape(points.shape) - incident(domain, points, faces)[1].conj())
        )
        gross = nodes.integrals(np.abs(terms)).sum()
        return complex(nodes.integrals(terms).sum().conj()), float(GRADIENT_SLACK * error * gross)

    pieces = nodes.cells.pieces
    spans = np.unique(pieces.span[own])
    exponents = evaluator.corners.vertices.exponents[spans]
    if (nodes.side[own] == 0).any() or exponents.min() <= 0.5 + 1e-9:
        return complex(np.nan, np.nan), np.nan
    whole = nodes.integrals(
        _stress(densities, density, np.arange(len(own)), np.array([[-1.0, 1.0]]))
    )
    total, missed = whole[own].sum(), GRADIENT_SLACK * error * np.abs(whole[own]).sum()
    for row, end in np.argwhere(exponents < 1):
        cells = np.arange(*pieces.first[spans[row] : spans[row] + 2])[:: 1 - 2 * end]
        change, doubt = _at_corner(densities, density, whole, cells, end, exponents[row, end])
        total, missed = total + change, missed + doubt
    return complex(total), float(missed)


def _stress(densities: Densities, density: Array, cell: Array, limits: Array) -> Array:
    """-T n (K, n) at the Gauss nodes between `limits` (K, 2) of cells, per unit of that rule."""
    nodes, half = densities.nodes, np.diff(limits) / 2
    tau = np.broadcast_to(
        limits.mean(axis=1)[:, None] + half * nodes.rule.nodes, density[cell].shape
    )
    values = (nodes.rule.interpolation(tau) @ density[cell, :, None])[..., 0]
    tangents = nodes.cells.arcs[cell].tangents(np.ascontiguousarray(tau))
    return 0.5j * half * (nodes.coefficient * nodes.side)[cell] * np.conj(values**2 / tangents)


def _at_corner(
    densities: Densities, density: Array, whole: Array, cells: Array, end: int, exponent: float
) -> tuple[complex, float]:
    """What the `whole` cells of a span, listed from its singular `end`, miss; and the doubt in it.

    The integral from the distance r on tends to its limit like r^(2λ - 1), far too slowly for any
    mesh. So it is extrapolated, from the r at which that is steadiest.
    """
    pieces, radii = densities.nodes.cells.pieces, _RATIO ** np.arange(1.0, _RADII + 1)
    inner = (pieces.end if end else pieces.start)[cells]
    place = (
        np.searchsorted(np.where(np.signbit(inner) == end, np.abs(inner), 1), radii, "right") - 1
    )
    cell = cells[place]
    tau = 2 * pieces.fraction(cell, radii * (1 - 2 * end)) - 1
    limits = np.sort(np.column_stack([tau, np.full(len(tau), 1 - 2 * end)]), axis=1)
    changes = (
        densities.nodes.integrals(_stress(densities, density, cell, limits))
        - np.cumsum(whole[cells])[place]
    )
    limit = changes[1:] + np.diff(changes) / (_RATIO ** (1 - 2 * exponent) - 1)
    steps = np.abs(np.diff(limit))
    doubts = steps[:-2] + steps[1:-1] + steps[2:]
    return limit[doubts.argmin() + 2], float(doubts.min())
