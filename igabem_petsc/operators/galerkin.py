"""What the direct and the fast Galerkin operators share."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy import sparse

from .._types import Array
from ..kernels.laplace import Kernel
from ..linalg.communicator import Communicator
from ..linalg.operator import Operator
from .functions import Side
from .near import near_blocks


class Galerkin(Operator):
    """The matrix of ∬ testᵢ(x) kernel(x, y) trialⱼ(y), its rows split evenly over the communicator.

    Attributes:
        targets: the panels that carry this rank's rows.
        spread: (rows, len(targets) m), CSC, which adds those panels' functions into the rows.
    """

    def __init__(self, kernel: Kernel, test: Side, trial: Side, communicator: Communicator) -> None:
        self.kernel, self.test, self.trial, self.communicator = kernel, test, trial, communicator
        self.rows, self.columns = communicator.share(test.size), communicator.share(trial.size)
        self.shape = (test.size, trial.size)
        self.local_shape = (
            self.rows.stop - self.rows.start,
            self.columns.stop - self.columns.start,
        )
        self.symmetric = kernel.single and test is trial
        self.targets = test.active[test.ownership(self.rows)[0]]
        by_slot = test.on(self.targets)
        self.spread = (by_slot[:, self.rows] if communicator.size > 1 else by_slot).T
        self._transposed: Galerkin | None = None

    def _make_transposed(self) -> Galerkin:
        return type(self)(self.kernel.transposed, self.trial, self.test, self.communicator)

    def apply_transpose(self, y: Array) -> Array:
        if self.symmetric:
            return self.apply(y)
        self._transposed = self._transposed or self._make_transposed()
        return self._transposed.apply(y)

    def diagonal(self) -> Array:
        return self._diagonal

    def destroy(self) -> None:
        if self._transposed:
            self._transposed.destroy()

    def near_matrix(self, rows: Array, columns: Array, sources: Array) -> sparse.bsr_matrix:
        """The blocks between `targets[rows]` (ascending) and `sources[columns]`."""
        test, trial = self.test, self.trial
        blocks = near_blocks(self.kernel, test, trial, self.targets[rows], sources[columns])
        starts = np.searchsorted(rows, np.arange(len(self.targets) + 1))
        shape = (len(self.targets) * test.slots, len(sources) * trial.slots)
        return sparse.bsr_matrix((np.ascontiguousarray(blocks), columns, starts), shape)

    @cached_property
    def _diagonal(self) -> Array:
        """From the pairs of panels that carry the same spline, near or not."""
        if not self.local_shape[0]:
            return np.zeros(0)
        sources = self.trial.active[self.trial.ownership(self.rows)[0]]
        gather = self.trial.on(sources)[:, self.rows]
        test, trial = self.spread.tocoo(), gather.tocoo()
        carried = sparse.csr_matrix((np.ones(test.nnz), (test.col // self.test.slots, test.row)))
        carrying = (np.ones(trial.nnz), (trial.col, trial.row // self.trial.slots))
        rows, columns = (carried @ sparse.csr_matrix(carrying)).nonzero()
        products = self.near_matrix(rows, columns, sources).tocsr() @ gather
        return np.asarray(self.spread.multiply(products.T).sum(axis=1)).ravel()
