"""The linear solver: PETSc's or SciPy's iteration, and the check of what it returns."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass

import numpy as np

from .._types import Array
from .communicator import Communicator
from .direct import Factorisation, lacks_memory
from .ksp import KSP_TYPES, PetscSolver
from .matrices import dense_rows
from .mpi import PetscCommunicator
from .operator import Operator
from .preconditioners import check_choice, needs_entries
from .serial import ScipySolver
from .system import System

__all__ = ["LinearSolver", "Outcome", "needs_entries"]

_BLOCKED_SPEEDUP = 10  # flop rate of a factorisation over that of a matrix-vector product


@dataclass(frozen=True)
class Outcome:
    """The result of one solve; all but `x` is the same on every rank.

    Attributes:
        x: this rank's entries (n,) of the solution.
        reason: PETSc's name for why the iteration stopped, or why its result was refused.
        residual: the true ‖b − A x‖ / ‖b‖.
    """

    x: Array
    iterations: int
    converged: bool
    reason: str
    residual: float


class LinearSolver:
    """Solves with a square operator, which stays the caller's to destroy. All is collective.

    Args:
        dense: whether to store the entries, which is done here, or only to apply the operator.
        kind: "definite" (CG), "indefinite" (symmetric) or "general" (both GMRES).
        rtol: the relative tolerance, unless -ksp_rtol is given.
        prefix: of PETSc's options.
        preconditioner: a symmetric positive definite map of local arrays; None means Jacobi.
            With a `split`, GMRES takes it with the sign of each block.
        nullspace: this rank's entries of orthonormal null vectors. The solution has no part
            along them, and that of a symmetric system's right-hand side is dropped.
        split: how many of this rank's entries are the field "flux"; the rest are "trace".
        progress: gets a line of text every ten iterations.
    """

    def __init__(
        self,
        operator: Operator,
        communicator: Communicator,
        *,
        dense: bool,
        kind: str,
        rtol: float,
        prefix: str = "",
        preconditioner: Callable[[Array], Array] | None = None,
        nullspace: Sequence[Array] = (),
        split: int | None = None,
        progress: Callable[[str], None] | None = None,
    ) -> None:
        if kind not in KSP_TYPES:
            raise ValueError(f"kind must be one of {', '.join(KSP_TYPES)}, not {kind!r}")
        if isinstance(communicator, PetscCommunicator):
            check_choice(communicator, prefix, dense, kind)
        rows = dense_rows(operator, communicator) if dense else None
        null = np.array(nullspace, float).reshape(len(nullspace), operator.local_shape[0]).T
        self._system = System(
            operator, communicator, rows, kind, preconditioner, null, split, progress
        )
        self._rtol = rtol
        self._factors: Factorisation | None = None
        self._backend: PetscSolver | ScipySolver
        with ExitStack() as resources:
            if isinstance(communicator, PetscCommunicator):
                self._backend = PetscSolver(self._system, communicator, prefix, resources)
            else:
                self._backend = ScipySolver(self._system)
            self._resources = resources.pop_all()

    def __enter__(self) -> LinearSolver:
        return self

    def __exit__(self, *exception: object) -> None:
        self.destroy()

    def destroy(self) -> None:
        """Release the PETSc objects and the entries."""
        self._resources.close()
        for name in ("_system", "_backend", "_factors"):
            vars(self).pop(name, None)

    def apply(self, x: Array) -> Array:
        """This rank's entries of A x, from the stored entries if there are any."""
        return self._system.apply(x)

    def solve(self, b: Array, guess: Array | None = None, rtol: float | None = None) -> Outcome:
        """Solve for this rank's entries b (n,), from the first `guess` (n,) or from zero."""
        system = self._system
        b = np.asarray(b, float)
        largest = np.max(system.communicator.allgather(float(np.abs(b).max(initial=0))))
        if not math.isfinite(largest):
            return Outcome(np.full(len(b), np.nan), 0, False, "right-hand side not finite", np.nan)
        # Squares would leave the range of doubles, or fall under PETSc's absolute thresholds.
        scale = 1.0 if largest == 0 or 1e-6 < largest < 1e50 else largest
        b = system.compatible(system.compatible(b / scale))  # twice leaves no trace
        norm = float(system.norm(b))
        if norm <= 1e-15 * largest / scale:
            return Outcome(np.zeros(len(b)), 0, True, "CONVERGED_ATOL", 0.0)
        guess = None if guess is None else np.asarray(guess, float) / scale
        attempt = self._backend.solve(b, guess, self._rtol if rtol is None else rtol, norm)
        if system.communicator.sum(int(not np.isfinite(attempt.x).all())):
            reason = "solution not finite" if attempt.claimed else attempt.reason
            return Outcome(attempt.x, attempt.iterations, False, reason, np.nan)
        x = system.project(attempt.x)
        residual = float(system.norm(b - system.apply(x))) / norm
        converged, reason = attempt.claimed and residual <= attempt.allowed, attempt.reason
        if attempt.claimed and not converged:
            reason = f"stopped with a true relative residual of {residual:.1e}"
        return Outcome(x * scale, attempt.iterations, converged, reason, residual)

    def solve_many(self, columns: Array, rtol: float | None = None) -> list[Outcome]:
        """Solve for each column of (n, k); by one factorisation where that is cheaper."""
        outcomes: list[Outcome] = []
        count, considered = columns.shape[1], False
        while len(outcomes) < count and self._factors is None:
            outcomes.append(self.solve(columns[:, len(outcomes)], rtol=rtol))
            if outcomes[-1].iterations and not considered:
                considered = True
                if self._should_factorise((count - len(outcomes)) * outcomes[-1].iterations):
                    self._factors = Factorisation(self._system)
        if self._factors is not None and len(outcomes) < count:
            outcomes += self._substitute(self._factors, columns[:, len(outcomes) :])
        return outcomes

    def _should_factorise(self, products: int) -> bool:
        """Whether one rank's factorisation beats this many products shared by all."""
        system = self._system
        if system.rows is None or self._backend.customised:
            return False
        flops_per_entry = system.operator.shape[0] * (1 if system.kind == "definite" else 2) / 3
        cheaper = flops_per_entry < 2 * products * _BLOCKED_SPEEDUP / system.communicator.size
        return cheaper and not lacks_memory(system)

    def _substitute(self, factors: Factorisation, columns: Array) -> list[Outcome]:
        """Solve with the factors, and iterate on any column that misses the tolerance."""
        system = self._system
        with np.errstate(all="ignore"):  # zero and non-finite columns go on to `solve`
            b = system.compatible(columns)
            x = system.project(factors.solve(b))
            residuals = system.norm(b - system.apply(x)) / system.norm(b)
        return [
            Outcome(x[:, k].copy(), 1, True, "CONVERGED_RTOL", float(residual))
            if residual <= self._rtol
            else self.solve(columns[:, k], x[:, k] if residual < 1 else None)
            for k, residual in enumerate(residuals)
        ]
