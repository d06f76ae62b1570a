"""An operator behind a PETSc Mat of type python. The method names are petsc4py's."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from .._types import Array
from ..errors import InputError
from .mpi import PetscCommunicator
from .operator import Operator
from .shutdown import watch
from .sums import Sum, matrix_class


class Shell:
    """The context of a matrix-free Mat; as `owner`, it destroys the operator with the Mat."""

    def __init__(self, operator: Operator, communicator: PetscCommunicator, owner: bool) -> None:
        self._operator, self._communicator, self._owner = operator, communicator, owner
        watch(self)

    def matrix(self, prefix: str = "") -> Any:
        """A new Mat with this context."""
        operator, petsc = self._operator, self._communicator.petsc
        sizes = tuple(zip(operator.local_shape, operator.shape, strict=True))
        matrix = matrix_class(petsc)().createPython(sizes, self, comm=self._communicator.comm)
        matrix.setOptionsPrefix(prefix or None)
        matrix.setUp()
        if operator.symmetric:
            matrix.setOption(petsc.Mat.Option.SYMMETRIC, True)
        return matrix

    def mult(self, matrix: Any, x: Any, y: Any) -> None:
        map_vector(self._operator.apply, x, y)

    def multTranspose(self, matrix: Any, x: Any, y: Any) -> None:
        map_vector(self._operator.apply_transpose, x, y)

    def multAdd(self, matrix: Any, x: Any, y: Any, z: Any) -> None:
        map_vector(lambda v: self._operator.apply(v) + y.array_r, x, z)

    def multTransposeAdd(self, matrix: Any, x: Any, y: Any, z: Any) -> None:
        map_vector(lambda v: self._operator.apply_transpose(v) + y.array_r, x, z)

    def getDiagonal(self, matrix: Any, diagonal: Any) -> None:
        with self._communicator.together():
            diagonal.array_w[:] = self._operator.diagonal()

    def scale(self, matrix: Any, factor: float) -> None:
        self._operator = Sum(self._operator, factor=factor)

    def shift(self, matrix: Any, shift: float) -> None:
        self._operator = Sum(self._operator, shift=shift)

    def add(self, matrix: Any, stored: Any) -> None:
        """Add a stored Mat, which is destroyed with this one."""
        self._operator = Sum(self._operator, stored=stored)
        matrix.assemble()  # tells a KSP that the matrix has changed
        matrix.setOption(self._communicator.petsc.Mat.Option.SYMMETRIC, self._operator.symmetric)

    def createSubMatrix(self, matrix: Any, rows: Any, columns: Any, reused: Any = None) -> Any:
        if reused:
            return reused
        indices = rows.getIndices(), (columns or rows).getIndices()
        block = _Block(self._operator, matrix, self._communicator, *indices)
        return Shell(block, self._communicator, owner=True).matrix()

    def view(self, matrix: Any, viewer: Any) -> None:
        describe(viewer, f"matrix-free boundary operator ({self._operator.name})")

    def destroy(self, matrix: Any) -> None:
        if self._owner:
            self._operator.destroy()


def map_vector(function: Callable[[Array], Array], x: Any, y: Any) -> None:
    """Set the Vec y to function(x), which gets a copy that it may change or keep."""
    values = function(x.array_r.copy())
    y.array_w[:] = values


def describe(viewer: Any, line: str) -> None:
    """Add a line to the output of -ksp_view."""
    if viewer.getType() == "ascii":
        viewer.printfASCII(f"  {line}\n")


class _Block(Operator):
    """Some rows and columns of an operator, applied by padding with zeros and restricting."""

    def __init__(
        self,
        whole: Operator,
        matrix: Any,
        communicator: PetscCommunicator,
        rows: Array,
        columns: Array,
    ) -> None:
        self._whole = whole
        self._matrix = matrix  # a reference that keeps `whole` from being destroyed first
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
        raise InputError("A block of a shell has no entries; use -igabem_mat_type dense.")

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
        self._matrix.destroy()
