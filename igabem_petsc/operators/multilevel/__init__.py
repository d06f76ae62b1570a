"""An additive multilevel preconditioner for the single layer and the hypersingular operator.

The hypersingular form is the H^(1/2) inner product, in which hat functions of all sizes are
nearly orthogonal. The single layer is the same form on antiderivatives, so one set of hats on
the trace functions serves both. Three parts add up: local solves for what oscillates between
knots, a diagonal scaling of the hats of every size (as in Bramble, Pasciak and Xu's method), and
a small dense solve that knows where the curves lie in the plane.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from ..._types import Array
from ...kernels.laplace import Kernel
from ...linalg.communicator import Communicator
from ...spaces.hierarchical import HierarchicalBasis
from ..functions import FormSpace
from .coarse import Coarse
from .finest import Finest
from .hats import Hats
from .nodes import Nodes
from .patches import VertexPatches


class Multilevel:
    """An approximate inverse of the `kernel`'s form on `functions`, at O(N) cost.

    Those are the slopes of traces, or densities whose net charge is 1 or 0. A `mass` matrix may
    add to the form.
    """

    def __init__(
        self,
        functions: FormSpace,
        kernel: Kernel,
        communicator: Communicator,
        mass: sparse.csr_matrix | None = None,
    ) -> None:
        space, share = functions.space, communicator.share(functions.size)
        self._communicator, self._loose = communicator, np.zeros(0, int)
        self._finest: Finest | VertexPatches
        if isinstance(space.basis, HierarchicalBasis):
            lowest, embedding = space.basis.lowest_order(space)
            nodes = Nodes(lowest, functions.panels, embedding)
            self._finest = VertexPatches(functions, kernel, share, communicator, mass)
        else:
            nodes = Nodes(space, functions.panels)
            self._finest = Finest(nodes, share, communicator)
            if space.trace:  # where patches meet, it belongs to no hat; its energy is about 1
                self._loose = np.flatnonzero(np.diff(nodes.transfer[share].indptr) == 0)
        self._hats = Hats(nodes, share, communicator.size, mass)
        self._coarse = Coarse(nodes, self._hats.survivors, share, kernel.scale, mass)

    def __call__(self, residual: Array) -> Array:
        """This rank's rows of the correction, for a residual (n,) or (n, k). Collective."""
        block = residual if residual.ndim == 2 else residual[:, None]
        records, shared = self._hats.restrict(block)
        sums = self._communicator.sum(np.concatenate([shared, self._coarse.restriction @ block]))
        correction = self._hats.prolong(records, sums[: len(shared)])
        correction += self._coarse.prolong(sums[len(shared) :])
        correction += self._finest(block)
        correction[self._loose] += block[self._loose]
        return correction.reshape(residual.shape)

    def destroy(self) -> None:
        """Release the communication plan. Collective."""
        self._finest.scatter.destroy()
