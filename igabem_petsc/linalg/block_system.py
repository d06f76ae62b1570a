"""The symmetric system of a mixed problem, as one operator."""

from __future__ import annotations

import numpy as np

from .._types import Array
from .communicator import Communicator
from .operator import Operator


class MixedOperator(Operator):
    """[[V, -K], [-K', -W]]. Each rank holds its fluxes, then its traces.

    Attributes:
        split: how many fluxes this rank holds.
    """

    symmetric = True

    def __init__(self, blocks: list[list[Operator]], communicator: Communicator) -> None:
        self._blocks = blocks
        self.split = blocks[0][0].local_shape[0]
        size, local = (
            sum(row[0].shape[0] for row in blocks),
            sum(row[0].local_shape[0] for row in blocks),
        )
        self.shape, self.local_shape = (size, size), (local, local)
        self._is_trace = communicator.concatenate(np.arange(local) >= self.split)

    def fill(self, out: Array) -> None:
        for i, rows in enumerate((out[: self.split], out[self.split :])):
            for j, block in enumerate(self._blocks[i]):
                entries = np.empty((len(rows), block.shape[1]), order="F")
                block.fill(entries)
                entries *= -1 if i or j else 1
                rows[:, self._is_trace == j] = entries

    def apply(self, x: Array) -> Array:
        (v, k), (adjoint, w) = self._blocks
        flux, trace = x[: self.split], x[self.split :]
        return np.append(v.apply(flux) - k.apply(trace), -adjoint.apply(flux) - w.apply(trace))

    def apply_transpose(self, y: Array) -> Array:
        return self.apply(y)

    def diagonal(self) -> Array:
        return np.append(self._blocks[0][0].diagonal(), -self._blocks[1][1].diagonal())

    def destroy(self) -> None:
        for row in self._blocks:
            for block in row:
                block.destroy()
