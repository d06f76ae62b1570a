"""What the direct and the fast Galerkin operators share."""

from __future__ import annotations

from abc import abstractmethod
from functools import cached_property

import numpy as np

from .._types import Array
from ..kernels.pde import Kernel, Layer
from ..linalg.operator import Operator
from ..parallel.communicator import Communicator
from .functions import FormSpace
from .near import carriers, local_entries


class Galerkin(Operator):
    """The matrix of ∬ testᵢ(x) kernel(x, y) trialⱼ(y), its rows split evenly over the ranks.

    `accuracy` is the relative one of the far field.

    Attributes:
        targets: the panels that carry this rank's rows.
        spread: (len(targets) m, rows), whose transpose adds those panels' slots into the rows.
    """

    def __init__(
        self,
        kernel: Kernel,
        test: FormSpace,
        trial: FormSpace,
        communicator: Communicator,
        accuracy: float,
    ) -> None:
        self.kernel, self.test, self.trial = kernel, test, trial
        self.communicator, self.accuracy = communicator, accuracy
        self.rows, self.columns = communicator.share(test.size), communicator.share(trial.size)
        self.shape = (test.size, trial.size)
        self.local_shape = (
            self.rows.stop - self.rows.start,
            self.columns.stop - self.columns.start,
        )
        self.symmetric = kernel.layer == Layer.SINGLE and test is trial
        self.targets = np.flatnonzero(test.ownership(self.rows)[0])
        self.spread = test.on(self.targets)
        if communicator.size > 1:
            self.spread = self.spread[:, self.rows]
        self._transposed: Galerkin | None = None

    @abstractmethod
    def _on_slots(self, x: Array) -> Array:
        """The product with this rank's rows (n, k) of x, in the targets' slots (T, m, k)."""

    def apply(self, x: Array) -> Array:
        block = x if x.ndim == 2 else x[:, None]
        product = self._into_rows @ self._on_slots(block).reshape(-1, block.shape[1])
        return product if x.ndim == 2 else product[:, 0]

    @cached_property
    def _into_rows(self) -> Array:
        return self.spread.T

    def apply_transpose(self, y: Array) -> Array:
        return self.transposed().apply(y)

    def transposed(self) -> Galerkin:
        if self.symmetric:
            return self
        self._transposed = self._transposed or type(self)(
            self.kernel.transposed, self.trial, self.test, self.communicator, self.accuracy
        )
        return self._transposed

    def diagonal(self) -> Array:
        return self._diagonal

    def destroy(self) -> None:
        if self._transposed:
            self._transposed.destroy()

    @cached_property
    def _diagonal(self) -> Array:
        """From the pairs of panels that carry the same function, near or not."""
        if not self.local_shape[0]:
            return np.zeros(0)
        wanted = carriers(self.test)[:, self.rows] @ carriers(self.trial)[:, self.rows].T
        left, right = local_entries(self.kernel, self.test, self.trial, wanted)
        return np.asarray(left[:, self.rows].multiply(right[:, self.rows]).sum(axis=0)).ravel()
