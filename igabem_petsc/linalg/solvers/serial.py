"""Solving with SciPy, for one process without PETSc."""

from __future__ import annotations

import inspect
import logging
from functools import cache
from typing import Any

import numpy as np

from ..._types import Array
from ...parallel.runtime import find_petsc
from .system import RESTART, Attempt, System

_STEP = 1e-10  # SciPy insists on the true residual, so never ask it for one lost in rounding


@cache
def _announce() -> None:
    """Say once that PETSc is not in use. Unless logging is set up, this goes to stderr."""
    if problem := find_petsc()[1]:
        logging.getLogger("igabem_petsc").warning(
            "igabem_petsc: solving on one process with SciPy, without PETSc's options: %s.", problem
        )


class ScipySolver:
    """CG or GMRES, repeated on the residual until it meets the tolerance or stops falling."""

    def __init__(self, system: System) -> None:
        from scipy.sparse.linalg import LinearOperator, cg, gmres

        _announce()
        self._system = system
        shape, inverse = system.operator.shape, system.signed().preconditioner or system.jacobi()
        self._matrix = LinearOperator(shape, system.apply, dtype=float)
        self._method = cg if system.kind == "definite" else gmres
        self._rtol = "rtol" if "rtol" in inspect.signature(self._method).parameters else "tol"
        self._arguments: dict[str, Any] = {
            "M": LinearOperator(shape, lambda r: system.project(inverse(r)), dtype=float),
            "atol": 0.0,
            "maxiter": system.max_iterations,
        }
        if self._method is gmres:
            cycles = system.max_iterations // RESTART
            self._arguments.update(restart=RESTART, maxiter=cycles, callback_type="pr_norm")

    def solve(self, b: Array, guess: Array | None, rtol: float, norm: float) -> Attempt:
        """Solve for b (N,) of the given norm."""
        system, iterations = self._system, 0

        def count(_: Any) -> None:
            nonlocal iterations
            iterations += 1
            system.report(iterations)

        x = np.zeros(len(b)) if guess is None else guess
        previous, info = np.inf, 0
        while info == 0:
            residual = system.compatible(b - system.apply(x)) if x.any() else b
            size = float(np.linalg.norm(residual))
            if not rtol * norm < size < previous / 2:
                break
            previous, tolerance = size, {self._rtol: max(rtol * norm / size, _STEP)}
            with np.errstate(all="ignore"):  # a breakdown shows in the outcome
                step, info = self._method(
                    self._matrix, residual / size, callback=count, **self._arguments, **tolerance
                )
                x = x + size * step
        reason = "DIVERGED_ITS" if info > 0 else "DIVERGED_BREAKDOWN" if info else "CONVERGED_RTOL"
        return Attempt(x, iterations, info == 0, reason, max(rtol, _STEP))
