"""Preconditioned conjugate gradients on a block of right-hand sides.

Each column has its own recurrence, but all share the products with the operator and the
preconditioner, and each sum over the ranks. A column that has converged drops out.
"""

from __future__ import annotations

import numpy as np

from ..._types import Array
from .system import System


def block_cg(system: System, b: Array, rtol: float) -> tuple[Array, Array]:
    """This rank's rows of x (n, k), and each column's iterations. Collective, and unchecked."""
    inverse = system.projected().preconditioner or system.jacobi()

    def dots(one: Array, other: Array) -> Array:
        return system.communicator.sum(np.einsum("ik,ik->k", one, other))

    x, iterations, live = np.zeros(b.shape), np.zeros(b.shape[1], int), np.arange(b.shape[1])
    residual, direction = np.array(b, order="C"), np.zeros(b.shape)
    energy, goal = np.ones(len(live)), rtol**2 * dots(b, b)
    for iteration in range(1, system.max_iterations + 1):
        going = (dots(residual, residual) > goal[live]) & (energy > 0)
        if not going.all():
            live, energy = live[going], energy[going]
            residual, direction = (np.ascontiguousarray(a[:, going]) for a in (residual, direction))
        if not len(live):
            break
        correction = system.project(inverse(residual))
        previous, energy = energy, dots(residual, correction)
        direction = correction + energy / previous * direction
        product = system.apply(direction)
        step = energy / dots(direction, product)
        x[:, live] += step * direction
        residual = system.compatible(residual - step * product)
        iterations[live] = iteration
        system.report(iteration)
    return x, iterations
