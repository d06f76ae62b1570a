"""The part of a flux that follows the potential: k ∂u/∂n = given - r [u].

[u] is the jump across the curve: u itself on a wall, and u less its value on the twin where a
condition links two faces. Twins have their faces on opposite sides, so in terms of the dipole
density the jump is ±(μ + the twin's μ). The weak form gains ∫ r [u] [v] ds.

On the arcs around a closed vertex the flux follows the potential too, by the map of `discs`.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse

from .._types import Reals
from ..operators.functions import FormSpace
from ..spaces.ties import twin_traces
from .nodes import BoundaryNodes


def condition_derivative(nodes: BoundaryNodes, data: Reals, dipole: Reals) -> Reals:
    """∂u/∂ν per unit of τ as the conditions give it, for the blocks (k, C, n) of data and of μ."""
    derivative = nodes.given_derivative(data) + reaction_derivative(nodes, dipole)
    for disc in nodes.disc_maps:
        derivative[:, disc.cells] += disc.derivative(disc.series(data, dipole))
    return derivative


def reaction_derivative(nodes: BoundaryNodes, dipole: Reals) -> Reals | float:
    """What the reaction adds to ∂u/∂ν, per unit of τ, for μ (..., C, n); 0 if there is none."""
    domain = nodes.domain
    if not domain.reaction.any():
        return 0.0
    paired = domain.paired[nodes.cells.span, None]
    jump = dipole + paired * dipole[..., nodes.cells.pieces.twin, :]
    return -jump * (nodes.drawn.speed * nodes.reaction / nodes.coefficient)


def reaction_matrix(nodes: BoundaryNodes, trace: FormSpace) -> sparse.csr_matrix | None:
    """The matrix of ∫ r [u] [v] ds and of the discs' energy, or None if it is zero.

    It acts on the `trace` functions, which carry a factor √k; see `unknowns`.
    """
    terms = [_matrix_of_curves(nodes, trace)] if nodes.domain.reaction.any() else []
    if nodes.disc_maps:
        moments = sparse.vstack([disc.moments(trace) for disc in nodes.disc_maps], "csr")
        moments = moments @ trace.space.constraints
        terms.append((moments.T @ moments).tocsr())
    return sum(terms[1:], terms[0]) if terms else None


def _matrix_of_curves(nodes: BoundaryNodes, trace: FormSpace) -> sparse.csr_matrix:
    """The matrix of ∫ r [u] [v] ds: the products on one side of a curve, then with its twin."""
    k = nodes.coefficient
    matrix = trace.products(trace, nodes.times_girth(nodes.drawn.speed) * nodes.reaction / k)
    across = nodes.reaction * nodes.domain.paired[nodes.cells.span, None]
    if across.any():
        space = trace.space
        mirrored = replace(space, constraints=space.constraints[twin_traces(space.basis)])
        weight = (
            nodes.times_girth(nodes.drawn.speed) * across / np.sqrt(k * k[nodes.cells.pieces.twin])
        )
        matrix += trace.products(FormSpace(trace.panels, mirrored, "value"), weight)
    return matrix
