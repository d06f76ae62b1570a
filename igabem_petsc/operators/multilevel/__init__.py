"""An additive multilevel preconditioner for the single layer and the hypersingular operator.

The hypersingular form is the H^(1/2) inner product, in which hat functions of all sizes are
nearly orthogonal. The single layer is the same form on antiderivatives, so one set of hats on
the trace functions serves both. Three parts add up: a banded solve for what oscillates between
knots, a diagonal scaling of the hats of every size, and a small dense solve that knows where
the curves lie in the plane.
"""

from __future__ import annotations

import numpy as np

from ..._types import Array
from ...linalg.communicator import Communicator
from ..functions import Side
from .coarse import Coarse
from .finest import Finest
from .hats import Hats
from .nodes import Nodes


class Multilevel:
    """An approximate inverse of the form on `side`, at O(N) cost.

    `side` holds the traces, or the densities scaled to unit charge, of the flagged `runs`.
    """

    def __init__(self, side: Side, runs: Array, scale: float, communicator: Communicator) -> None:
        self._communicator, share = communicator, communicator.share(side.size)
        nodes = Nodes(side, runs)
        self._finest = Finest(nodes, share, communicator)
        self._hats = Hats(nodes, share, communicator.size)
        self._coarse = Coarse(nodes, self._hats.survivors, share, scale)
        # Where runs meet, a trace belongs to no hat; its own energy is of order one.
        self._loose = np.diff(nodes.transfer[share].indptr) == 0 if side.trace else 0.0

    def __call__(self, residual: Array) -> Array:
        """This rank's entries of the correction. Collective."""
        records, shared = self._hats.restrict(residual)
        sums = self._communicator.sum(np.concatenate([shared, self._coarse.restriction @ residual]))
        correction = self._hats.prolong(records, sums[: len(shared)])
        correction += self._coarse.prolong(sums[len(shared) :])
        return correction + self._finest(residual) + self._loose * residual

    def destroy(self) -> None:
        """Release the communication plan. Collective."""
        self._finest.scatter.destroy()
