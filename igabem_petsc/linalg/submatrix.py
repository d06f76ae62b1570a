"""Some rows and columns of an operator, as PETSc's field splits ask for them."""

from __future__ import annotations

import numpy as np

from .._types import Array
from ..errors import InputError
from ..parallel.communicator import Communicator
from .operator import Operator
from .sums import NO_ENTRIES


class Submatrix(Operator):
    """Applied by padding with zeros and restricting. It destroys `whole` with itself."""

    def __init__(
        self, whole: Operator, communicator: Communicator, rows: Array, columns: Array
    ) -> None:
        self._whole = whole
        self._rows = communicator.scatter(whole.local_shape[0], rows)
        self._columns = communicator.scatter(whole.local_shape[1], columns)
        self.local_shape = len(rows), len(columns)
        self.shape = communicator.sum(len(rows)), communicator.sum(len(columns))
        on_diagonal = all(communicator.allgather(np.array_equal(rows, columns)))
        self.symmetric = whole.symmetric and on_diagonal
        self._diagonal = None
        if on_diagonal and whole.shape[0] == whole.shape[1]:
            with communicator.together():
                diagonal = whole.diagonal()
            self._diagonal = self._rows.gather(diagonal)

    def fill(self, out: Array) -> None:
        raise InputError(NO_ENTRIES)

    def apply(self, x: Array) -> Array:
        return self._rows.gather(self._whole.apply(self._columns.add(x)))

    def apply_transpose(self, y: Array) -> Array:
        return self._columns.gather(self._whole.apply_transpose(self._rows.add(y)))

    def diagonal(self) -> Array:
        if self._diagonal is None:
            raise InputError(
                "A shell's block off the diagonal has no entries; use -igabem_mat_type dense."
            )
        return self._diagonal

    def destroy(self) -> None:
        self._rows.destroy()
        self._columns.destroy()
        self._whole.destroy()
