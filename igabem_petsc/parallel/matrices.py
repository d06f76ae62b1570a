"""Operators as PETSc matrices: dense, shell and sparse."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._types import Array
from ..errors import SetupError
from ..operators.operator import Operator
from ..operators.team import Team
from .memory import check_dense_fits
from .options import check_prefix
from .runtime import require_petsc
from .shell import Shell
from .sums import matrix_class
from .team import PetscTeam


def make_matrix(operator: Operator, team: Team, dense: bool, prefix: str = "") -> Any:
    """A `PETSc.Mat` that destroys `operator`: a dense one at once, a shell with itself."""
    team = _with_petsc(team, prefix)
    if dense:
        try:
            return dense_matrix(dense_rows(operator, team), operator, team, prefix)
        finally:
            operator.destroy()
    return Shell(operator, team, owner=True).matrix(prefix)


def dense_rows(operator: Operator, team: Team) -> Array:
    """This rank's rows (local_shape[0], shape[1]), in Fortran order. Collective."""
    check_dense_fits(operator.shape, team)
    with team.together():
        rows = np.empty((operator.local_shape[0], operator.shape[1]), order="F")
        operator.fill(rows)
    return rows


def dense_matrix(rows: Array, operator: Operator, team: PetscTeam, prefix: str) -> Any:
    """A Mat that keeps its entries in `rows`, with no copy."""
    sizes = tuple(zip(operator.local_shape, operator.shape, strict=True))
    matrix = matrix_class(team.petsc)().createDense(sizes, array=rows, comm=team.comm)
    matrix.setOptionsPrefix(prefix or None)
    matrix.assemble()
    if operator.symmetric:
        matrix.setOption(team.petsc.Mat.Option.SYMMETRIC, True)
    return matrix


def make_sparse(whole: Any, team: Team, rows: slice, columns: slice, prefix: str = "") -> Any:
    """An AIJ `PETSc.Mat` from a SciPy matrix that every rank holds.

    This rank owns `rows`, and the entries `columns` of a vector to multiply.
    """
    team = _with_petsc(team, prefix)
    mine = whole.tocsr()[rows].astype(np.float64)
    mine.sum_duplicates()
    height, width = whole.shape
    sizes = (mine.shape[0], height), (len(range(width)[columns]), width)
    index = team.petsc.IntType
    arrays = mine.indptr.astype(index), mine.indices.astype(index), mine.data
    matrix = matrix_class(team.petsc)().createAIJ(sizes, csr=arrays, comm=team.comm)
    matrix.setOptionsPrefix(prefix or None)
    matrix.assemble()
    if height == width and (whole != whole.T).nnz == 0:
        matrix.setOption(team.petsc.Mat.Option.SYMMETRIC, True)
    return matrix


def _with_petsc(team: Team, prefix: str) -> PetscTeam:
    check_prefix(prefix)
    if not isinstance(team, PetscTeam):
        require_petsc()
        raise SetupError("A PETSc matrix needs the team of a communicator, from get_team.")
    return team
