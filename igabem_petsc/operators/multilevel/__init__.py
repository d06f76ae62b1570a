"""An additive multilevel preconditioner for the single layer and the hypersingular operator.

The hypersingular form is the H^(1/2) inner product, in which hat functions of all sizes are
nearly orthogonal. The single layer is the same form on antiderivatives, so one set of hats on
the trace functions serves both. Three parts add up: local solves for what oscillates between
knots, a diagonal scaling of the hats of every size (as in Bramble, Pasciak and Xu's method), and
a small dense solve that knows where the curves lie in the plane.

A few thousand nodes are *pins*. A rank builds the hats between pins only in a window around its
own functions. All ranks build those on the pins, so the result does not depend on their number.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from ..._types import Array
from ...kernels.pde import Kernel
from ...parallel.communicator import Communicator
from ...spaces.hierarchical import HierarchicalBasis
from ..functions import FormSpace
from .coarse import Coarse, coarse_size
from .finest import OVERLAP, Finest
from .hats import Hats
from .lines import Lines
from .nodes import Nodes, Window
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
        self._communicator = communicator
        self._finest: Finest | None = None
        self._patches: VertexPatches | None = None
        if isinstance(space.basis, HierarchicalBasis):
            lines = Lines(*space.basis.lowest_order(space), functions.panels)
            self._patches = VertexPatches(functions, kernel, share, communicator, mass)
        else:
            lines = Lines(space, None, functions.panels)
        pins, least = lines.pins(), 2 * lines.length.min(where=lines.length > 0, initial=np.inf)
        whole = space.basis.mesh.boundary.regions is not None  # the skeleton needs all nodes
        margin = OVERLAP * (lines.basis.degree + 1)
        window = Window(lines, pins, slice(0, space.size) if whole else share, margin)
        if not self._patches:
            self._finest = Finest(lines, window)
        self._fine, self._between_pins = Hats(window, window.pinned, least), len(pins) < len(lines)
        needed, columns = np.unique(window.hats.indices, return_inverse=True)
        entries = window.hats.data, columns, window.hats.indptr
        self._to_window = sparse.csr_matrix(entries, (len(window), len(needed)))
        self._from_window = window.hats[:, share].T.tocsr()
        self._scatter = communicator.scatter(share.stop - share.start, needed)
        # Where patches meet, a trace belongs to no hat; its energy is about 1.
        loose = (np.diff(self._from_window.indptr) == 0) & space.trace & (not self._patches)
        self._loose = np.flatnonzero(loose)

        nodes = Nodes(lines, pins, window)
        own, film = nodes.hats[:, share], None
        if mass is not None:
            film = np.abs(nodes.hats @ (mass @ (nodes.hats.T @ np.ones(len(nodes)))))
        owners = nodes.owners(communicator.size) if communicator.size > 1 else None
        live = np.diff(own.indptr) > 0
        self._hats = Hats(nodes, nodes.head, least, coarse_size(nodes), live, owners, film)
        self._to_pins = own[self._hats.live]
        self._coarse = Coarse(nodes, self._hats.survivors, share, kernel.scale, mass)

    def __call__(self, residual: Array) -> Array:
        """This rank's rows of the correction, for a residual (n,) or (n, k). Collective."""
        block = residual if residual.ndim == 2 else residual[:, None]
        records, shared = self._hats.restrict(self._to_pins @ block)
        sums = self._communicator.sum(np.concatenate([shared, self._coarse.restriction @ block]))
        correction = self._to_pins.T @ self._hats.prolong(records, sums[: len(shared)])
        correction += self._coarse.prolong(sums[len(shared) :])
        if self._patches:
            correction += self._patches(block)
        if self._finest or self._between_pins:
            values = self._to_window @ self._scatter.gather(block)
            fine = self._fine.prolong(*self._fine.restrict(values.copy()))
            if self._finest:
                self._finest.add(values, fine)
            correction += self._from_window @ fine
        correction[self._loose] += block[self._loose]
        return correction.reshape(residual.shape)

    def destroy(self) -> None:
        """Release the communication plans. Collective."""
        self._scatter.destroy()
        if self._patches:
            self._patches.scatter.destroy()
