"""Operators as PETSc matrices: dense, shell and sparse."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..._types import Array
from ...errors import SetupError
from ...parallel.communicator import Communicator
from ...parallel.memory import check_dense_fits
from ...parallel.mpi import PetscCommunicator
from ...parallel.runtime import require_petsc
from ..operator import Operator
from .handles import matrix_class
from .options import check_prefix
from .shell import Shell


def make_matrix(
    operator: Operator, communicator: Communicator, dense: bool, prefix: str = ""
) -> Any:
    """A `PETSc.Mat` that destroys `operator`: a dense one at once, a shell with itself."""
    communicator = _with_petsc(communicator, prefix)
    if dense:
        try:
            return dense_matrix(dense_rows(operator, communicator), operator, communicator, prefix)
        finally:
            operator.destroy()
    return Shell(operator, communicator, owner=True).matrix(prefix)


def dense_rows(operator: Operator, communicator: Communicator) -> Array:
    """This rank's rows (local_shape[0], shape[1]), in Fortran order. Collective."""
    check_dense_fits(operator.shape, communicator)
    with communicator.together():
        rows = np.empty((operator.local_shape[0], operator.shape[1]), order="F")
        operator.fill(rows)
    return rows


def dense_matrix(
    rows: Array, operator: Operator, communicator: PetscCommunicator, prefix: str
) -> Any:
    """A Mat that keeps its entries in `rows`, with no copy."""
    sizes = tuple(zip(operator.local_shape, operator.shape, strict=True))
    matrix = matrix_class(communicator.petsc)().createDense(
        sizes, array=rows, comm=communicator.comm
    )
    matrix.setOptionsPrefix(prefix or None)
    matrix.assemble()
    if operator.symmetric:
        matrix.setOption(communicator.petsc.Mat.Option.SYMMETRIC, True)
    return matrix


def make_sparse(
    whole: Any, communicator: Communicator, rows: slice, columns: slice, prefix: str = ""
) -> Any:
    """An AIJ `PETSc.Mat` from a SciPy matrix that every rank holds.

    This rank owns `rows`, and the entries `columns` of a vector to multiply.
    """
    communicator = _with_petsc(communicator, prefix)
    mine = whole.tocsr()[rows].astype(np.float64)
    mine.sum_duplicates()
    height, width = whole.shape
    sizes = (mine.shape[0], height), (len(range(width)[columns]), width)
    index = communicator.petsc.IntType
    arrays = mine.indptr.astype(index), mine.indices.astype(index), mine.data
    matrix = matrix_class(communicator.petsc)().createAIJ(sizes, csr=arrays, comm=communicator.comm)
    matrix.setOptionsPrefix(prefix or None)
    matrix.assemble()
    if height == width and (whole != whole.T).nnz == 0:
        matrix.setOption(communicator.petsc.Mat.Option.SYMMETRIC, True)
    return matrix


def _with_petsc(communicator: Communicator, prefix: str) -> PetscCommunicator:
    check_prefix(prefix)
    communicator = communicator.with_petsc()
    if not isinstance(communicator, PetscCommunicator):
        require_petsc()
        raise SetupError("A PETSc matrix needs a PETSc communicator, from get_communicator.")
    return communicator
