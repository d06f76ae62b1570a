"""A posteriori errors, from the residual of the boundary conditions.

The layers are exactly harmonic, so by the maximum principle their error in the domain is at
most their miss of the Dirichlet data. On a Neumann curve the same holds for the conjugate
function, which is the integral of the flux.
"""

from __future__ import annotations

import numpy as np

from .._types import Array
from ..linalg.communicator import Communicator
from ..model.data import EPSILON
from ..model.densities import Densities
from ..model.domain import corners
from ..model.equations import Solved
from ..model.sampling import REACH

_GRADIENT_SLACK = 100  # gradients may be this many tolerances off
_CORNER_ZONE = 0.01  # of the diameter; gradients count less and less inside it


def residuals(solved: Solved, communicator: Communicator) -> Array:
    """(C,) the largest residual on each cell, as a potential. Collective."""
    layers, grid = solved.layers, solved.layers.grid
    rule, neumann = grid.panels.rule, grid.neumann
    charge, dipole, rest, second = solved.known or (0.0, 0.0, grid.given(layers.data), 0.0)
    more_first, more_second = grid.effect(
        layers.charge - charge, layers.dipole - dipole, communicator
    )
    rest = rest - more_first
    residual = rest - layers.constant
    if neumann.any():
        stream = rest[neumann] @ rule.antiderivative + (second + more_second)[neumann]
        stream -= grid.integrals(stream)[:, None] / 2
        residual[neumann] = 2 * grid.slenderness * stream  # the equation holds half the trace
    # Close cells give projections and the others point values; the top modes hold the mismatch.
    kept = rule.n - 2
    synthesis = np.column_stack([rule.legendre[:kept], (-1.0) ** np.arange(kept), np.ones(kept)])
    return np.abs(residual @ (rule.analysis[:, :kept] @ synthesis)).max(axis=1)


def pointwise_errors(layers: Densities, residual: Array, noise: Array, degree: int) -> Array:
    """(C,) errors of the potential, or of the gradient over 100, relative to their sizes.

    `noise` (C,) is the rounding in the data, which no mesh can mend.
    """
    if not layers.amplitude:
        return np.zeros(len(residual))
    grid, cells = layers.grid, layers.grid.panels.cells
    diameter = grid.domain.boundary.diameter
    potential = residual / layers.amplitude * np.minimum(cells.size / (REACH * diameter), 1)
    slope = np.abs(layers.charge).max(axis=1) + np.ptp(layers.trace, axis=1) / 2
    size = np.maximum(2 * slope / cells.size, 2 * layers.amplitude / diameter)
    excess = np.maximum(residual - rounding(layers, noise), 0)
    # Much shorter cells mean a singularity of the data, where the gradient may be infinite.
    chain = grid.domain.boundary.chain[cells.span]
    length = np.maximum(
        cells.size, 1e-4 * np.minimum(np.bincount(chain, cells.size), diameter)[chain]
    )
    length = np.minimum(length, 10 * grid.width)
    gradient = excess * 4 * (degree + 2) / (length * size * _GRADIENT_SLACK)
    fading = np.minimum(_corner_distance(layers) / (_CORNER_ZONE * diameter), 1) ** 2
    return np.maximum(potential, gradient * fading)


def energy_errors(residual: Array) -> Array:
    """(C,) each cell's part of the error in ∫|∇u|²; the H^(1/2) norm has no length in it."""
    return 4 * np.pi * residual**2


def rounding(layers: Densities, noise: Array) -> Array:
    """(C,) the residual that rounding alone would leave."""
    total = np.ptp(layers.trace) + np.abs(layers.grid.integrals(layers.charge)).sum()
    return 20 * EPSILON * total * np.where(layers.grid.neumann, layers.grid.slenderness, 1) + noise


def _corner_distance(layers: Densities) -> Array:
    """(C,) the arc length to the nearest corner, tip or change of curve."""
    cells, boundary = layers.grid.panels.cells, layers.grid.domain.boundary
    heads = cells.pieces.first[:-1]
    end = np.cumsum(cells.size)
    middle, (at_start, at_end) = end - cells.size / 2, corners(boundary)[boundary.vertices].T
    marks = np.append((end - cells.size)[heads][at_start], end[cells.pieces.first[1:] - 1][at_end])
    marks = np.sort(np.append(marks, [-np.inf, np.inf]))
    after = np.searchsorted(marks, middle)
    distance = np.minimum(middle - marks[after - 1], marks[after] - middle)
    cornered = np.bincount(boundary.chain, at_start) > 0
    return np.where(cornered[boundary.chain[cells.span]], distance, np.inf)
