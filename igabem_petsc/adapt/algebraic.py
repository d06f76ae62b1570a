"""The algebraic error: the part of a residual that the linear solve leaves, and not the mesh.

Galerkin's exact solution has a residual that is orthogonal to every test function. So the moments
that are left measure what an iteration and its rough matrix have missed. No finer mesh lessens
that part. On the contrary, the estimate of a gradient multiplies it by p²/h, so a loop that took it
for the mesh's error would refine for ever. The solver's tolerance cannot rule this out beforehand,
since it is relative to the norm of all loads, and the factor p²/h is known only from the solution.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._types import Reals
from ..system.residual import Defects, residuals
from ..system.solved import Solved
from .goal import resolved_modes

# The algebraic error may be this part of a cell's residual, or of the residual that would meet the
# target. The refiner aims at a third of that target, so it would hardly notice.
_HARMLESS = 0.1


class AlgebraicError(NamedTuple):
    """The algebraic error on the cells that it may have kept from their target.

    Attributes:
        size: its largest value there, relative to the potential; 0 if there are no such cells.
        gain: the factor by which it must fall to be harmless on all of them.
    """

    size: float
    gain: float


def algebraic_error(
    solved: Solved, defects: Defects, moments: Reals, ratio: Reals
) -> AlgebraicError:
    """The algebraic error in the `defects` of k potentials.

    Args:
        moments: (k, C) the potential that the defects' moments amount to on each cell.
        ratio: (C,) each cell's error over its target.
    """
    nodes = solved.nodes
    modes = [np.abs(resolved_modes(part, nodes.rule)) for part in residuals(nodes, defects)]
    # The potentials may differ in size by any factor, and each has a relative tolerance.
    sizes = (nodes.integrals(np.abs(solved.charge)) + np.ptp(solved.dipole, axis=2)).sum(axis=1)
    sizes = np.where(sizes > 0, sizes, np.inf)[:, None]
    residual = (np.sum(modes, axis=(0, 3)) / sizes).max(axis=0)
    moments = (moments / sizes).max(axis=0)
    spoilt = (ratio > 1) & (moments > _HARMLESS * residual)
    allowed = _HARMLESS * residual[spoilt] / ratio[spoilt]
    return AlgebraicError(
        size=float(moments[spoilt].max(initial=0)),
        gain=float((allowed / moments[spoilt]).min(initial=1)),
    )
