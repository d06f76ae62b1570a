"""A symmetric matrix held as a sum of small dense blocks, as finite elements hold theirs."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .._types import Array, Reals
from ..native import compiled
from ..parallel.communicator import Communicator
from .operator import Operator


class BlockSum(Operator):
    """The sum of all ranks' `blocks`, of which any may touch any of the variables. Collective.

    Args:
        blocks: this rank's.
        rows: how many rows this rank owns.

    Attributes:
        mine: this rank's rows among the N.
    """

    symmetric = True

    def __init__(
        self, blocks: Sequence[compiled.Block], rows: int, communicator: Communicator
    ) -> None:
        self.blocks = list(blocks)
        self.communicator = communicator
        self.mine, size = communicator.place(rows)
        self.shape = size, size
        self.local_shape = rows, rows
        diagonal = np.zeros(self.shape[0])
        for block in self.blocks:
            diagonal[block.variables] += block.matrix.diagonal()
        self._diagonal: Reals = communicator.sum(diagonal)[self.mine]

    def fill(self, out: Array) -> None:
        raise TypeError("a sum of blocks has no rows to store")

    def whole(self, x: Array) -> Reals:
        """All rows (N, k), in C order, from this rank's (n,) or (n, k). Collective."""
        joined = self.communicator.concatenate(x)
        return np.ascontiguousarray(joined.reshape(len(joined), -1), float)

    def apply(self, x: Array) -> Array:
        whole = self.whole(x)
        product = np.zeros(whole.shape)
        compiled.add_block_products(self.blocks, whole, product)
        return self.communicator.sum(product)[self.mine].reshape(x.shape)

    def apply_transpose(self, y: Array) -> Array:
        return self.apply(y)

    def apply_absolute(self, x: Reals) -> Reals:
        """This rank's rows (n, k) of Σ |block| |x|, which bounds a product's rounding."""
        whole = np.abs(self.whole(x))
        product = np.zeros(whole.shape)
        compiled.add_absolute_products(self.blocks, whole, product)
        return self.communicator.sum(product)[self.mine]

    def diagonal(self) -> Array:
        return self._diagonal
