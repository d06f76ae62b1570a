"""The linear solver: PETSc's or SciPy's iteration, and the check of what it returns."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._types import Array
from ...parallel.communicator import Communicator
from ...parallel.mpi import PetscCommunicator
from ..operator import Operator
from ..petsc.ksp import KSP_TYPES, PetscSolver
from ..petsc.matrices import dense_rows
from ..petsc.options import Options
from ..petsc.preconditioners import check_choice, needs_entries
from .block_cg import block_cg
from .direct import Factorisation, lacks_memory
from .refinement import solve_refined
from .serial import ScipySolver
from .system import Factors, System

__all__ = ["LinearSolver", "Outcome", "is_customised", "method_is_chosen", "needs_entries"]

_BLOCKED_SPEEDUP = 10  # flop rate of a factorisation over that of a matrix-vector product
_BLOCK = 3  # columns from which iterating on all at once beats a KSP on each
_DRIFT = 1e-9  # the true relative residual that may remain when CG's recurrence has none left
# Rounding leaves a relative residual of ε |A| |x| / |b|. Beyond this one, ten digits of b have
# cancelled, and the matrix counts as singular: its backward error is small for any b.
_SINGULAR = 1e-6
# From this size on, and down to this tolerance, factors in single precision repay their refinement.
_SINGLE_FROM, _SINGLE_RTOL = 2500, 1e-9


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
        triangular: a block triangular form of that, which GMRES then takes instead.
        nullspace: this rank's entries of orthonormal null vectors. The solution has no part
            along them, and that of a symmetric system's right-hand side is dropped.
        split: how many of this rank's entries are the field "flux"; the rest are "trace".
        factors: of the operator, if the caller has them. `solve_many` then uses those.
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
        triangular: Callable[[Array], Array] | None = None,
        nullspace: Sequence[Array] = (),
        split: int | None = None,
        factors: Factors | None = None,
        progress: Callable[[str], None] | None = None,
    ) -> None:
        if kind not in KSP_TYPES:
            raise ValueError(f"kind must be one of {', '.join(KSP_TYPES)}, not {kind!r}")
        if isinstance(communicator, PetscCommunicator):
            check_choice(communicator, prefix, dense, kind)
        rows = dense_rows(operator, communicator) if dense else None
        null = np.array(nullspace, float).reshape(len(nullspace), operator.local_shape[0]).T
        self._system = System(
            operator,
            communicator,
            rows,
            kind,
            preconditioner,
            null,
            split,
            progress,
            triangular,
        )
        self._rtol = rtol
        self._factors = factors
        self._prefix, self._resources = prefix, ExitStack()
        if self._customised:  # so that a faulty option is refused before any solve
            self._backend  # noqa: B018

    @cached_property
    def _customised(self) -> bool:
        return is_customised(self._system.communicator, self._prefix)

    @cached_property
    def _backend(self) -> PetscSolver | ScipySolver:
        communicator = self._system.communicator.with_petsc()
        if not isinstance(communicator, PetscCommunicator):
            return ScipySolver(self._system)
        with ExitStack() as resources:
            backend = PetscSolver(self._system, communicator, self._prefix, resources)
            self._resources = resources.pop_all()
        return backend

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
        residual = float(system.norm(system.compatible(b - system.apply(x)))) / norm
        converged, reason = attempt.claimed and residual <= attempt.allowed, attempt.reason
        # On an ill-conditioned system CG breaks down once only rounding is left in the residual.
        converged |= attempt.broke_down and residual < _DRIFT
        if attempt.claimed and not converged:
            reason = f"stopped with a true relative residual of {residual:.1e}"
        return Outcome(x * scale, attempt.iterations, converged, reason, residual)

    def solve_many(
        self, columns: Array, rtol: float | None = None, factorise: bool = False
    ) -> list[Outcome]:
        """Solve for each column of (n, k).

        Under PETSc's solver options each column goes to the KSP. Otherwise a stored matrix is
        factorised if that is asked for or cheaper, and a definite one takes the block at once.
        """
        outcomes: list[Outcome] = []
        count, system = columns.shape[1], self._system
        rtol = self._rtol if rtol is None else rtol
        if not self._customised:
            stored = system.rows is not None
            while stored and not factorise and self._factors is None and len(outcomes) < count:
                outcomes.append(self.solve(columns[:, len(outcomes)], rtol=rtol))
                if outcomes[-1].iterations:
                    factorise = self._factorising_pays(
                        (count - len(outcomes)) * outcomes[-1].iterations
                    )
                    break
            if stored and factorise and self._factors is None and not lacks_memory(system):
                large = system.operator.shape[0] >= _SINGLE_FROM
                self._factors = Factorisation(system, large and rtol >= _SINGLE_RTOL)
            rest = columns[:, len(outcomes) :]
            if self._factors is not None and rest.shape[1]:
                return outcomes + self._substitute(rest, rtol)
            if system.kind == "definite" and rest.shape[1] >= _BLOCK:
                return outcomes + self._iterate_together(rest, rtol)
        return outcomes + [self.solve(b, rtol=rtol) for b in columns.T[len(outcomes) :]]

    def _factorising_pays(self, products: int) -> bool:
        """Whether one rank's factorisation beats this many products shared by all."""
        system = self._system
        flops_per_entry = system.operator.shape[0] * (1 if system.kind == "definite" else 2) / 3
        return flops_per_entry < 2 * products * _BLOCKED_SPEEDUP / system.communicator.size

    def _substitute(self, columns: Array, rtol: float) -> list[Outcome]:
        """Solve with the factors, and with more stable ones if refinement does not suffice."""
        system = self._system
        assert self._factors is not None
        with np.errstate(all="ignore"):
            b = system.compatible(columns)
            found = solve_refined(system, self._factors, b, rtol)
            while found.unfinished.any() and self._factors.strengthen():
                found = solve_refined(system, self._factors, b, rtol)
        outcomes = []
        for k, residual in enumerate(found.residuals):
            if not np.isfinite(residual):  # a zero pivot, or a column that is zero or not finite
                outcomes.append(self.solve(columns[:, k], rtol=rtol))
            elif found.unfinished[k] and system.rows is None and system.preconditioner:
                outcomes.append(self.solve(columns[:, k], rtol=rtol))  # the factors are not exact
            elif found.unfinished[k] or residual > max(rtol, _SINGULAR):
                reason = f"the matrix is singular to rounding: relative residual {residual:.1e}"
                outcomes.append(Outcome(found.x[:, k].copy(), 1, False, reason, float(residual)))
            else:
                outcomes.append(_met(found.x[:, k], 1, residual))
        return outcomes

    def _iterate_together(self, columns: Array, rtol: float) -> list[Outcome]:
        """Solve by block CG, and go on alone with each column whose true residual is too large."""
        system = self._system
        with np.errstate(all="ignore"):
            b = system.compatible(columns)
            x, iterations = block_cg(system, b, rtol)
            x = system.project(x)
            residuals = system.norm(system.compatible(b - system.apply(x))) / system.norm(b)
        return [
            _met(x[:, k], iterations[k], residual)
            if residual <= max(10 * rtol, _DRIFT)
            else self.solve(columns[:, k], x[:, k] if residual < 1 else None, rtol)
            for k, residual in enumerate(residuals)
        ]


def _met(x: Array, iterations: int, residual: float) -> Outcome:
    return Outcome(x.copy(), int(iterations), True, "CONVERGED_RTOL", float(residual))


def is_customised(communicator: Communicator, prefix: str) -> bool:
    """Whether PETSc's options steer the solver."""
    return isinstance(communicator, PetscCommunicator) and bool(
        Options(communicator, prefix).names("ksp_", "pc_")
    )


def method_is_chosen(communicator: Communicator, prefix: str) -> bool:
    """Whether those options choose the Krylov method or the preconditioner."""
    return isinstance(communicator, PetscCommunicator) and bool(
        Options(communicator, prefix).names("ksp_type", "pc_")
    )
