"""A sparse term of a block system, such as a mass matrix."""

from __future__ import annotations

from scipy import sparse

from .._types import Array
from ..parallel.communicator import Communicator
from .operator import Operator


class SparseOperator(Operator):
    """A `matrix` that every rank knows, with its rows split evenly."""

    symmetric = False

    def __init__(self, matrix: sparse.spmatrix, communicator: Communicator) -> None:
        self._matrix, self._communicator, self.shape = matrix.tocsr(), communicator, matrix.shape
        self._share, columns = map(communicator.share, matrix.shape)
        self._rows = self._matrix if communicator.size == 1 else self._matrix[self._share]
        self.local_shape = self._rows.shape[0], columns.stop - columns.start
        self._transposed: SparseOperator | None = None

    def fill(self, out: Array) -> None:
        self._rows.T.toarray(out=out.T)

    def apply(self, x: Array) -> Array:
        return self._rows @ self._communicator.concatenate(x)

    def apply_transpose(self, y: Array) -> Array:
        return self.transposed().apply(y)

    def transposed(self) -> SparseOperator:
        self._transposed = self._transposed or SparseOperator(self._matrix.T, self._communicator)
        return self._transposed

    def diagonal(self) -> Array:
        return self._matrix.diagonal()[self._share]
