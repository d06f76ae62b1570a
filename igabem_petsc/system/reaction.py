"""The part of a flux that follows the potential: k ∂u/∂n = given - r [u].

[u] is the jump across the curve: u itself on a wall, and u less its value on the twin where a
condition links two faces. Twins have their faces on opposite sides, so in terms of the dipole
density the jump is ±(μ + the twin's μ). The weak form gains ∫ r [u] [v] ds.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse

from .._types import Reals
from ..operators.functions import FormSpace
from ..spaces.ties import twin_traces
from .nodes import BoundaryNodes


def reaction_derivative(nodes: BoundaryNodes, dipole: Reals) -> Reals | float:
    """What the reaction adds to ∂u/∂ν, per unit of τ, for μ (..., C, n); 0 if there is none."""
    domain = nodes.domain
    if not domain.reaction.any():
        return 0.0
    paired = domain.paired[nodes.cells.span, None]
    jump = dipole + paired * dipole[..., nodes.cells.pieces.twin, :]
    return -jump * (nodes.speed * nodes.reaction / nodes.coefficient)


def reaction_matrix(nodes: BoundaryNodes, trace: FormSpace) -> sparse.csr_matrix | None:
    """The matrix of ∫ r [u] [v] ds on the `trace` functions, or None if it is zero.

    Those functions carry a factor √k; see `unknowns`. The products of functions on one side of a
    curve come first, and those with the functions on its twin are added.
    """
    if not nodes.domain.reaction.any():
        return None
    k = nodes.coefficient
    matrix = trace.products(trace, nodes.speed * nodes.reaction / k)
    across = nodes.reaction * nodes.domain.paired[nodes.cells.span, None]
    if across.any():
        space = trace.space
        mirrored = replace(space, constraints=space.constraints[twin_traces(space.basis)])
        weight = nodes.speed * across / np.sqrt(k * k[nodes.cells.pieces.twin])
        matrix += trace.products(FormSpace(trace.panels, mirrored, "value"), weight)
    return matrix
