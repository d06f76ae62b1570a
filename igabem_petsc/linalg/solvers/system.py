"""A linear system as the solvers see it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from ..._arrays import chunks
from ..._types import Array
from ...parallel.communicator import Communicator
from ..block_sum import BlockSum
from ..operator import Operator

RESTART = 300  # of GMRES
# Entries of |A| that are held at a time, so that the matrix is never copied whole.
_BATCH = 1 << 18


class Factors(Protocol):
    """A factorisation of a system's matrix. Its methods are collective."""

    def solve(self, b: Array) -> Array:
        """This rank's entries of the solution for its entries b (n,) or (n, k)."""

    def strengthen(self) -> bool:
        """Factorise again by a more stable method; False if there is none."""


@dataclass(frozen=True)
class System:
    """The operator and what is known of it; `LinearSolver` explains the fields.

    Attributes:
        rows: this rank's rows (n, N) if the matrix is dense.
        nullspace: this rank's entries (n, k) of orthonormal null vectors.
    """

    operator: Operator
    communicator: Communicator
    rows: Array | None
    kind: str
    preconditioner: Callable[[Array], Array] | None
    nullspace: Array
    split: int | None
    progress: Callable[[str], None] | None
    triangular: Callable[[Array], Array] | None = None

    def apply(self, x: Array) -> Array:
        """This rank's rows of A x, for one vector or a block. Collective."""
        if self.rows is None:
            return self.operator.apply(x)
        return self.rows @ self.communicator.concatenate(x)

    def apply_absolute(self, x: Array) -> Array:
        """This rank's rows (n, k) of |A| |x|, or zeros if no entries are stored. Collective."""
        if isinstance(self.operator, BlockSum):
            return self.operator.apply_absolute(x)
        if self.rows is None:
            return np.zeros(x.shape)
        magnitudes = np.abs(self.communicator.concatenate(x))
        product = np.zeros(x.shape)
        for columns in chunks(len(magnitudes), _BATCH // max(len(self.rows), 1)):
            product += np.abs(self.rows[:, columns]) @ magnitudes[columns]
        return product

    def project(self, x: Array) -> Array:
        """x (n,) or (n, k) less its part in the null space. Collective."""
        if not self.nullspace.shape[1]:
            return x
        return x - self.nullspace @ self.communicator.sum(self.nullspace.T @ x)

    def compatible(self, b: Array) -> Array:
        """b less the part that a symmetric singular matrix cannot reach. Collective."""
        return b if self.kind == "general" else self.project(b)

    def norm(self, x: Array) -> Array:
        """The Euclidean norm of x (n,), or of each column of x (n, k). Collective."""
        return np.sqrt(self.communicator.sum(np.einsum("i...,i...->...", x, x)))

    def projected(self) -> System:
        """With a preconditioner that ignores the null space."""
        plain = self.preconditioner
        if plain is None or not self.nullspace.shape[1]:
            return self
        other = self.triangular
        triangular = (lambda x: other(self.project(x))) if other else None
        return replace(self, preconditioner=lambda x: plain(self.project(x)), triangular=triangular)

    def signed(self) -> System:
        """With the preconditioner of the traces negated, as their block of the matrix is.

        That puts the spectrum in one half plane, which halves the iterations, but rules out MINRES.
        A `triangular` one halves them again.
        """
        definite = self.preconditioner
        if definite is None or self.kind != "indefinite" or self.split is None:
            return self
        if self.triangular:
            return replace(self, preconditioner=self.triangular)
        signs = np.where(np.arange(self.operator.local_shape[0]) < self.split, 1.0, -1.0)
        return replace(self, preconditioner=lambda x: (signs * definite(x).T).T)

    def jacobi(self) -> Callable[[Array], Array]:
        """Division by the absolute diagonal, with 1 for a zero as in PETSc. Collective."""
        start = sum(
            self.communicator.allgather(self.operator.local_shape[0])[: self.communicator.rank]
        )
        with self.communicator.together():
            stored = None if self.rows is None else self.rows.diagonal(start)
            diagonal = np.abs(self.operator.diagonal() if stored is None else stored)
        diagonal[diagonal == 0] = 1
        return lambda x: (x.T / diagonal).T

    def report(self, iteration: int, residual: float | None = None) -> None:
        """Tell `progress` of every tenth iteration."""
        if self.progress is not None and iteration and iteration % 10 == 0:
            detail = "" if residual is None else f", residual {residual:.1e}"
            self.progress(f"solve: iteration {iteration}{detail}")

    @property
    def max_iterations(self) -> int:
        """Far more than Jacobi needs, which is about the square root of the size times 30."""
        return max(10_000, 100 * int(self.operator.shape[0] ** 0.5))


@dataclass(frozen=True)
class Attempt:
    """What a Krylov method returns, before it is checked.

    Attributes:
        claimed: whether the method says that it converged.
        allowed: the largest true residual, relative to b, that bears the claim out.
        broke_down: whether it stopped because the matrix or the preconditioner seemed indefinite.
    """

    x: Array
    iterations: int
    claimed: bool
    reason: str
    allowed: float
    broke_down: bool = False
