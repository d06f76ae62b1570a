"""The Galerkin operator in O(N): stored near blocks, and multipoles for the rest."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from .._types import Array
from ..kernels.pde import LOG_FACTOR, Kernel
from ..parallel.communicator import Communicator
from ..quadrature.tree import in_row_order
from .functions import FormSpace
from .galerkin import Galerkin
from .multipole import Multipole, Share
from .near import NearBlocks
from .skeletons import expansions_for


class FastOperator(Galerkin):
    """A rank stores the blocks of its rows, and fetches the entries and moments they need."""

    def __init__(
        self,
        kernel: Kernel,
        test: FormSpace,
        trial: FormSpace,
        communicator: Communicator,
        accuracy: float,
    ) -> None:
        super().__init__(kernel, test, trial, communicator, accuracy)
        expansions = expansions_for(kernel, trial.panels, accuracy, communicator)
        tree = trial.panels.tree
        down = Share(tree, test.active, *test.ownership(self.rows))
        up = Share(tree, trial.active, *trial.ownership(self.columns))
        self.multipole = Multipole(
            expansions, down, up, expansions.terms_for(accuracy), communicator
        )
        self._sources = np.flatnonzero(up.touched)
        self._own = self.spread if test is trial else trial.on(self._sources)[:, self.columns]

        pairs = in_row_order(tree, tree, self.multipole.near)
        neighbours = np.unique(pairs[1])
        self.near = NearBlocks(kernel, (test, trial), pairs, self.targets, neighbours)
        self._gather, self._scatter = trial.on(neighbours), None
        if communicator.size > 1:
            gather = self._gather
            needed, indices = np.unique(gather.indices, return_inverse=True)
            shape = (gather.shape[0], len(needed))
            self._gather = sparse.csr_matrix((gather.data, indices, gather.indptr), shape)
            self._scatter = communicator.scatter(self.local_shape[1], needed)
        with communicator.phase("weights"):
            self.trial_rules = self.test_rules = trial.rules(self._sources, kernel.trial_dipole)
            if not self.symmetric:
                self.test_rules = test.rules(self.targets, kernel.test_dipole)

    def fill(self, out: Array) -> None:
        raise TypeError("a fast operator has no rows to store")

    def _on_slots(self, x: Array) -> Array:
        kernel, panels, shape = self.kernel, self.trial.panels, (-1, self.trial.slots, x.shape[1])
        slots = (self._own @ x).reshape(shape)
        strengths = slots.transpose(0, 2, 1) @ self.trial_rules
        values = self.multipole.between_panels(
            panels, kernel.layer, self.targets, self._sources, strengths
        )
        values *= LOG_FACTOR
        out = np.matmul(self.test_rules, values.transpose(0, 2, 1), order="C")
        if self._gather is not self._own:
            fetched = self._scatter.gather(x) if self._scatter else x
            slots = (self._gather @ fetched).reshape(shape)
        self.near.add_product(slots, out)
        return out

    def destroy(self) -> None:
        super().destroy()
        self.multipole.destroy()
        if self._scatter:
            self._scatter.destroy()
