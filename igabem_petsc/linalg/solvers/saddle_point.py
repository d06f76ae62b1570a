"""Cholesky's method for a symmetric saddle point matrix, by its Schur complement.

    [ V   B ]      V = L L' is positive definite, and block diagonal by faces.
    [ B'  -W ]     So is S = W + Y'Y with Y = L⁻¹ B, but for its null space.

A face's rows of B reach only its own traces, so this takes a small part of the work of LU.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..._types import Array


class SaddlePoint:
    """Factors for the indices `blocks` of V's blocks and then of W. Raises LinAlgError.

    `nullspace` (N, k) holds null vectors, which are zero on V's indices.
    """

    def __init__(self, matrix: Array, blocks: Sequence[Array], nullspace: Array) -> None:
        from scipy.linalg import blas, cholesky

        def part(rows: Array, columns: Array) -> Array:
            """In Fortran order, since the matrix is symmetric."""
            return matrix[_compact(columns)][:, _compact(rows)].T

        self._last, self._faces = blocks[-1], []
        schur = -part(self._last, self._last)
        for own in blocks[:-1]:
            coupling = part(self._last, own)
            reached = np.flatnonzero(coupling.any(axis=1))
            factor = cholesky(part(own, own), lower=True, check_finite=False)
            solved = blas.dtrsm(1.0, factor, coupling[reached], side=1, lower=True, trans_a=True)
            schur[np.ix_(reached, reached)] += solved @ solved.T
            self._faces.append((own, reached, factor, solved))
        null = nullspace[self._last]
        self._factor = cholesky(schur + null @ null.T, lower=True, check_finite=False)

    def solve(self, b: Array) -> Array:
        """For right-hand sides (N, k)."""
        from scipy.linalg import lapack

        x, rest = np.empty(b.shape), -b[self._last]
        for own, reached, factor, solved in self._faces:
            x[own] = lapack.dtrtrs(factor, b[own], lower=True)[0]
            rest[reached] += solved @ x[own]
        x[self._last] = last = lapack.dpotrs(self._factor, rest, lower=True)[0]
        for own, reached, factor, solved in self._faces:
            x[own] = lapack.dtrtrs(factor, x[own] - solved.T @ last[reached], lower=True, trans=1)[
                0
            ]
        return x


def _compact(index: Array) -> Array | slice:
    """Ascending indices, as a slice if they are one."""
    return slice(index[0], index[-1] + 1) if index[-1] - index[0] == len(index) - 1 else index
