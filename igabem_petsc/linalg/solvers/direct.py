"""A dense factorisation on rank 0.

PETSc has no parallel solver for a dense Mat, its PCREDUNDANT keeps two whole copies on every
rank, and neither takes a null space.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from ..._types import Array
from ...parallel.memory import shortage
from ...parallel.mpi import PetscCommunicator
from .system import System


def lacks_memory(system: System) -> str:
    """What is lacking for a copy of the whole matrix on rank 0, or "". Collective."""
    assert system.rows is not None
    communicator, whole = system.communicator, 8 * system.operator.shape[0] ** 2
    in_transit = system.rows.nbytes if communicator.size > 1 else 0
    return shortage(in_transit + (whole if communicator.rank == 0 else 0), whole, communicator)


class Factorisation:
    """Cholesky or LU factors of a dense system. A singular one solves to NaN or infinity.

    `single` asks for single precision, which halves the time but needs iterative refinement.
    """

    def __init__(self, system: System, single: bool = False) -> None:
        self._system = system
        communicator = system.communicator
        self._mine = communicator.place(system.operator.local_shape[0])[0]
        self._type = np.float32 if single else np.float64
        self.method = "Cholesky" if system.kind == "definite" else "LU"
        self._factorise_or_pivot()

    def strengthen(self) -> bool:
        """Factorise again in double precision, or else by LU; False if it is both. Collective."""
        if self._type is np.float32:
            self._type = np.float64
        elif self.method != "LU":
            self.method = "LU"
        else:
            return False
        self._factorise_or_pivot()
        return True

    def _factorise_or_pivot(self) -> None:
        self._factors: list[Any] = []
        with self._system.communicator.event("IgaBemFactor"):
            if not self._factorise() and self.method != "LU":
                self.method = "LU"
                self._factorise()

    def _factorise(self) -> bool:
        system, communicator = self._system, self._system.communicator
        assert system.rows is not None
        if isinstance(communicator, PetscCommunicator) and communicator.size > 1:
            matrix = communicator.collect(system.rows.astype(self._type, copy=False))
        else:  # the rows are in Fortran order, and a copy in the same order is the faster
            rows = system.rows.T if system.operator.symmetric else system.rows
            matrix = np.array(rows, self._type, order="C")
        nullspace = communicator.concatenate(system.nullspace)
        return communicator.on_root(lambda: self._factorise_whole(matrix, nullspace))

    def _factorise_whole(self, matrix: Array, nullspace: Array) -> bool:
        from scipy.linalg import blas, lapack

        # A unit diagonal evens out graded meshes and gives the null space's shift its scale.
        # Cholesky's method alone does not depend on it.
        self._scale = np.ones((len(matrix), 1))
        if self.method == "LU" or nullspace.shape[1]:
            diagonal = np.abs(matrix.diagonal())
            self._scale /= np.sqrt(np.where(diagonal > 0, diagonal, diagonal.max() or 1))[:, None]
            matrix *= self._scale
            matrix *= self._scale.T
        transpose = matrix.T  # in Fortran order, which LAPACK overwrites in place
        if nullspace.shape[1]:
            basis = np.linalg.qr(nullspace / self._scale)[0]
            gemm = blas.get_blas_funcs("gemm", dtype=self._type)
            transpose = gemm(1, basis, basis, 1, transpose, trans_b=True, overwrite_c=True)
        potrf, getrf = lapack.get_lapack_funcs(("potrf", "getrf"), dtype=self._type)
        if self.method == "Cholesky":
            *self._factors, info = potrf(transpose, lower=True, clean=False, overwrite_a=True)
        else:
            *self._factors, info = getrf(transpose, overwrite_a=True)
        return bool(info == 0)

    def solve(self, b: Array) -> Array:
        """This rank's entries of the solution for its entries b (n,) or (n, k). Collective."""
        communicator = self._system.communicator
        whole = communicator.concatenate(b)
        return communicator.on_root(lambda: self._solve_whole(whole))[self._mine]

    def _solve_whole(self, b: Array) -> Array:
        from scipy.linalg import lapack

        potrs, getrs = lapack.get_lapack_funcs(("potrs", "getrs"), dtype=self._type)
        scaled = b.reshape(len(b), -1) * self._scale
        size = np.abs(scaled).max(axis=0) + 1e-300  # single precision has little range
        scaled /= size
        if self.method == "Cholesky":
            x, _ = potrs(*self._factors, scaled, lower=True)
        else:
            x, _ = getrs(*self._factors, scaled, trans=1)
        return (x * self._scale * size).reshape(b.shape)
