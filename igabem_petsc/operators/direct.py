"""The Galerkin operator by direct summation: dense rows, or products that store none."""

from __future__ import annotations

import numpy as np

from .._types import Array
from ..kernels.pde import LOG_FACTOR, Kernel
from ..parallel.communicator import Communicator
from ..quadrature.tree import near_pairs
from .far import FarField
from .functions import FormSpace
from .galerkin import Galerkin
from .near import NearBlocks


class DirectOperator(Galerkin):
    """Weighted rules on both sides of the kernel at the panels' nodes, plus the near blocks."""

    def __init__(
        self,
        kernel: Kernel,
        test: FormSpace,
        trial: FormSpace,
        communicator: Communicator,
        accuracy: float,
    ) -> None:
        super().__init__(kernel, test, trial, communicator, accuracy)
        panels, sources = trial.panels, np.flatnonzero(trial.active)
        with communicator.phase("weights"):
            # Every rank needs the rules of all sources, and computes a share of them.
            with communicator.together():
                rules = trial.rules(sources[communicator.share(len(sources))], kernel.trial_dipole)
            self._trial_rules = communicator.concatenate(rules)
            if self.symmetric:
                self._test_rules = self._trial_rules[np.searchsorted(sources, self.targets)]
            else:
                self._test_rules = test.rules(self.targets, kernel.test_dipole)
        self._test_rules *= LOG_FACTOR
        self._gather = trial.on(sources)
        pairs = near_pairs(panels.tree, panels.tree, test.ownership(self.rows)[0], trial.active)
        self._near = NearBlocks(kernel, (test, trial), pairs, self.targets, sources)
        self._far = FarField.of(panels, kernel, self._near, accuracy)

    def _on_slots(self, x: Array) -> Array:
        slots = self._gather @ self.communicator.concatenate(x)
        slots = slots.reshape(-1, self.trial.slots, x.shape[1])
        values = self._far.apply(slots.transpose(0, 2, 1) @ self._trial_rules)
        out = np.matmul(self._test_rules, values.transpose(0, 2, 1), order="C")
        self._near.add_product(slots, out)
        return out

    def fill(self, out: Array) -> None:
        out[...] = 0
        if out.size:
            # Half the work on one rank. A fixed mesh keeps the paper's independent rows instead,
            # whose time is then the same on any number of ranks.
            whole = self.symmetric and self.communicator.size == 1
            mirrored = whole and self.test.space.basis.parametric
            rules = self._test_rules, self._trial_rules
            self._far.fill(rules, self._near.data, (self.spread, self._gather), out, mirrored)
