"""An operator behind a PETSc Mat of type python. The method names are petsc4py's."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from ..._types import Array
from ...errors import InputError
from ...parallel.mpi import PetscCommunicator
from ..operator import Operator
from ..submatrix import Submatrix
from ..sums import NO_ENTRIES, Stored, Sum
from .c_interface import refuse_entries
from .handles import matrix_class
from .shutdown import Context


class Shell(Context):
    """The context of a matrix-free Mat; as `owner`, it destroys the operator with the Mat."""

    def __init__(self, operator: Operator, communicator: PetscCommunicator, owner: bool) -> None:
        self._sum = operator if isinstance(operator, Sum) else Sum(operator, owner)
        self._communicator = communicator

    def matrix(self, prefix: str = "") -> Any:
        """A new Mat with this context."""
        sizes = tuple(zip(self._sum.local_shape, self._sum.shape, strict=True))
        matrix = matrix_class(self._communicator.petsc)()
        matrix.createPython(sizes, self, comm=self._communicator.comm)
        matrix.setOptionsPrefix(prefix or None)
        matrix.setUp()
        refuse_entries(matrix)
        self._changed(matrix)
        return matrix

    def _changed(self, matrix: Any) -> None:
        matrix.assemble()  # tells a KSP to set its preconditioner up again
        if self._sum.symmetric or all(matrix.isSymmetricKnown()):
            matrix.setOption(self._communicator.petsc.Mat.Option.SYMMETRIC, self._sum.symmetric)

    def _become(self, matrix: Any, other: Sum) -> None:
        self._sum.destroy()
        self._sum = other
        self._changed(matrix)

    def mult(self, matrix: Any, x: Any, y: Any) -> None:
        map_vector(self._sum.apply, x, y)

    def multTranspose(self, matrix: Any, x: Any, y: Any) -> None:
        map_vector(self._sum.apply_transpose, x, y)

    def multAdd(self, matrix: Any, x: Any, y: Any, z: Any) -> None:
        map_vector(lambda v: self._sum.apply(v) + y.array_r, x, z)

    def multTransposeAdd(self, matrix: Any, x: Any, y: Any, z: Any) -> None:
        map_vector(lambda v: self._sum.apply_transpose(v) + y.array_r, x, z)

    def productSetFromOptions(self, matrix: Any, kind: str, A: Any, B: Any, C: Any) -> bool:
        return kind in ("AB", "AtB") and matrix == A and B.getType() in ("seqdense", "mpidense")

    def productSymbolic(self, matrix: Any, product: Any, kind: str, A: Any, B: Any, C: Any) -> None:
        rows, inner = A.getSizes()[:: 1 if kind == "AB" else -1]
        self._check_layout((inner,), B.getSizes()[:1], "multiply")
        if product.getType() is None:
            product.setSizes((rows, B.getSizes()[1]))
            product.setType(B.getType())
            product.setUp()
            product.assemble()

    def productNumeric(self, matrix: Any, product: Any, kind: str, A: Any, B: Any, C: Any) -> None:
        apply = self._sum.apply if kind == "AB" else self._sum.apply_transpose
        product.getDenseArray()[:] = apply(np.array(B.getDenseArray(readonly=True), order="C"))
        product.assemble()

    def getDiagonal(self, matrix: Any, diagonal: Any) -> None:
        with self._communicator.together():
            diagonal.array_w[:] = self._sum.diagonal()

    def setDiagonal(self, matrix: Any, diagonal: Any, add: bool) -> None:
        with self._communicator.together():
            self._sum.add_diagonal(diagonal.array_r - (0 if add else self._sum.diagonal()))

    def scale(self, matrix: Any, factor: float) -> None:
        self._sum.scale(factor)

    def shift(self, matrix: Any, shift: float) -> None:
        self._sum.add_diagonal(shift)

    def diagonalScale(self, matrix: Any, left: Any, right: Any) -> None:
        self._sum.scale(*(side.array_r.copy() if side else 1.0 for side in (left, right)))
        self._sum.symmetric &= left == right
        self._changed(matrix)

    def zeroEntries(self, matrix: Any) -> None:
        self._sum.destroy()

    def add(self, matrix: Any, factor: float, other: Any) -> None:
        """Add a multiple of any Mat, as it is now."""
        self._check_layout(matrix.getSizes(), other.getSizes(), "add")
        term = shell._sum.copy() if (shell := _shell_of(other)) else Sum(Stored(other))
        self._sum.add(factor, term)
        term.destroy()
        self._changed(matrix)

    def _check_layout(self, one: Any, other: Any, action: str) -> None:
        with self._communicator.together():
            if one != other:
                raise InputError(
                    f"cannot {action} matrices of the (local, global) sizes {one} and {other}; "
                    "make the second with the first one's getSizes()"
                )

    def duplicate(self, matrix: Any, option: int) -> Any:
        values = option == self._communicator.petsc.Mat.DuplicateOption.COPY_VALUES
        return Shell(self._sum.copy(values), self._communicator, owner=True).matrix()

    def copy(self, matrix: Any, target: Any, structure: int) -> None:
        if not (shell := _shell_of(target)):
            raise InputError(NO_ENTRIES)
        shell._become(target, self._sum.copy())

    def createSubMatrix(self, matrix: Any, rows: Any, columns: Any, reused: Any = None) -> Any:
        indices = rows.getIndices(), (columns or rows).getIndices()
        block = Sum(Submatrix(self._sum.copy(), self._communicator, *indices))
        if not reused:
            return Shell(block, self._communicator, owner=True).matrix()
        reused.getPythonContext()._become(reused, block)
        return reused

    def view(self, matrix: Any, viewer: Any) -> None:
        describe(viewer, f"matrix-free boundary operator ({self._sum.name})")

    def destroy(self, matrix: Any) -> None:
        super().destroy(matrix)
        self._sum.destroy()


def _shell_of(matrix: Any) -> Shell | None:
    context = matrix.getPythonContext() if matrix.getType() == "python" else None
    return context if isinstance(context, Shell) else None


def map_vector(function: Callable[[Array], Array], x: Any, y: Any) -> None:
    """Set the Vec y to function(x), which gets a copy that it may change or keep."""
    values = function(x.array_r.copy())
    y.array_w[:] = values


def describe(viewer: Any, line: str) -> None:
    """Add a line to the output of -ksp_view."""
    if viewer.getType() == "ascii":
        viewer.printfASCII(f"  {line}\n")
