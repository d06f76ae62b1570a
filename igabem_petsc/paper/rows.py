"""An assembly as an operator whose rows are shared among the ranks."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from .._types import Reals
from ..linalg.operator import Operator
from ..parallel.communicator import Communicator
from .assembly import Assembly


class RowOperator(Operator):
    """Each product computes this rank's rows anew, block by block, and keeps none of them.

    The constructor is collective: the ranks divide the assembly's rules between them.

    Attributes:
        rows: the slice of rows that this rank owns.
    """

    def __init__(self, assembly: Assembly, communicator: Communicator) -> None:
        self._assembly = assembly
        self._communicator = communicator
        with communicator.phase("weights"):
            assembly.share_rules(communicator)
        self.rows = communicator.share(assembly.size)
        owned = self.rows.stop - self.rows.start
        self.shape = (assembly.size, assembly.size)
        self.local_shape = (owned, owned)
        self.symmetric = False

    def fill(self, out: Reals) -> None:
        self._assembly.fill(self.rows.start, self.rows.stop, out)

    def apply(self, x: Reals) -> Reals:
        whole = self._communicator.concatenate(x)
        return np.concatenate([x[:0], *(block @ whole for _, block in self._blocks())])

    def apply_transpose(self, y: Reals) -> Reals:
        whole = np.zeros((self.shape[1], *y.shape[1:]))
        for mine, block in self._blocks():
            whole += block.T @ y[mine]
        return self._communicator.sum(whole)[self.rows]

    def diagonal(self) -> Reals:
        return self._assembly.diagonal(self.rows.start, self.rows.stop)

    def _blocks(self) -> Iterator[tuple[slice, Reals]]:
        offset = self.rows.start
        for start, stop in self._assembly.row_blocks(offset, self.rows.stop):
            yield slice(start - offset, stop - offset), self._assembly.block(start, stop)
