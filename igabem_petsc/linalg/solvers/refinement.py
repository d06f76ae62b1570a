"""Iterative refinement of a factorised solution, judged by its backward error.

With factors F ≈ A, each step adds F⁻¹ (b − A x) to x. The residual b − A x cannot be computed to
less than about ε (|A| |x| + |b|), however small the tolerance. So once the backward error

    ‖b − A x‖ / ‖ |A| |x| + |b| ‖

is a few ε, x solves a system that differs from this one by rounding, and no method can do better.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..._types import Mask, Reals
from .system import Factors, System

# The rounding errors of a sum of N terms grow like √N; the factor covers sums of a few terms.
_ROUNDING = 2 * np.finfo(float).eps
# A step that gains less shows factors too poor to go on with.
_LEAST_GAIN = 2


@dataclass(frozen=True)
class Refined:
    """The solutions for k right-hand sides.

    Attributes:
        x: this rank's rows (n, k).
        residuals: (k,) ‖b − A x‖ / ‖b‖, or NaN where b is zero or x is not finite.
        unfinished: (k,) where better factors would give a smaller residual, and one is wanted.
    """

    x: Reals
    residuals: Reals
    unfinished: Mask


def solve_refined(system: System, factors: Factors, b: Reals, rtol: float) -> Refined:
    """Solve for this rank's rows b (n, k), which lie in the matrix's range. Collective.

    Each column is refined until its relative residual is `rtol`, its backward error is that of
    rounding, or a step no longer gains.
    """
    count = b.shape[1]
    x = np.zeros(b.shape)
    residuals = np.full(count, np.inf)
    unfinished = np.ones(count, bool)
    sizes = system.norm(b)
    active = np.arange(count)
    defect = b
    while len(active):
        x[:, active] += system.project(factors.solve(defect))
        defect = system.compatible(b[:, active] - system.apply(x[:, active]))
        norms = system.norm(defect)
        gaining = _LEAST_GAIN * norms < residuals[active] * sizes[active]
        residuals[active] = norms / sizes[active]
        wanting = residuals[active] > rtol
        if wanting.any():
            wanting &= norms > _rounding_level(system, x[:, active], b[:, active])
        unfinished[active] = wanting
        active = active[wanting & gaining]
        defect = defect[:, wanting & gaining]
    return Refined(x, residuals, unfinished)


def _rounding_level(system: System, x: Reals, b: Reals) -> Reals:
    """(k,) the norm of the residual that rounding alone may leave in each column. Collective."""
    bound = np.abs(b) + system.apply_absolute(x)
    return _ROUNDING * system.operator.shape[0] ** 0.5 * system.norm(bound)
