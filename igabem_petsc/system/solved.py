"""The densities that solve a block of problems on one mesh, and their residuals."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._types import Array
from ..parallel.communicator import Communicator
from .boundary_quadrature import BoundaryQuadrature, Effect
from .densities import Densities


@dataclass(frozen=True, eq=False)
class Solved:
    """k potentials, each less a constant `level` (k,) that would only cost digits.

    Attributes:
        data, charge, dipole: (k, C, n), as in `Densities`; `constant` is (k,).
        failure: why a linear solve did not converge, or "".
        response: in an exterior problem, the charge for a unit potential with no constant.
        known: the densities σ and μ that the data fix, and their effect, to spare work.
    """

    grid: BoundaryQuadrature
    data: Array
    level: Array
    charge: Array
    dipole: Array
    constant: Array
    dofs: int
    iterations: int
    failure: str
    response: float
    known: tuple[Array, Array, Effect] | None = None

    def densities(self, column: int = 0) -> Densities:
        """One of the potentials, with its level."""
        grid, level = self.grid, float(self.level[column])
        return Densities(
            grid,
            self.data[column] + level * grid.anchoring,
            self.charge[column],
            self.dipole[column] + level * grid.side,
            float(self.constant[column]) + level * (grid.domain.boundary.outside >= 0),
        )

    def superposed(self, weights: Array) -> Solved:
        """The first m potentials, each plus the others times its row of `weights` (m, k - m)."""
        count = len(weights)

        def summed(block: Array) -> Array:
            return block[:count] + np.tensordot(weights, block[count:], 1)

        names = "data", "level", "charge", "dipole", "constant"
        changes: dict[str, Any] = {name: summed(getattr(self, name)) for name in names}
        if self.known:
            charge, dipole, effect = self.known
            changes["known"] = summed(charge), summed(dipole), effect.mapped(summed)
        return replace(self, **changes)

    def effect(self, communicator: Communicator) -> Effect:
        """Of the whole densities. Collective."""
        if self.known is None:
            return self.grid.effect(self.charge, self.dipole, communicator)
        charge, dipole, known = self.known
        rest = self.charge - charge, self.dipole - dipole
        return known + self.grid.effect(*rest, communicator, sources=False)

    def residuals(self, effect: Effect) -> list[Array]:
        """By how much the fluxes' equations, and any traces', are broken: (k, C, n) potentials."""
        grid, rule = self.grid, self.grid.panels.rule
        of_flux, of_trace = grid.misses(self.data, self.charge, self.dipole, self.constant, effect)
        if of_trace is None:
            return [of_flux]
        # The flux is the slope of the conjugate function, whose miss counts as a potential's does.
        conjugate = of_trace @ rule.antiderivative + effect.stream
        conjugate -= grid.integrals(conjugate)[..., None] / 2
        if grid.domain.boundary.regions is not None:  # it is the jump of k ∂u/∂ν that must vanish
            k, twin = grid.coefficient, grid.panels.cells.pieces.twin
            paired = twin != np.arange(len(twin))
            jump = (k * conjugate - (k * conjugate)[:, twin]) / (k + k[twin])
            conjugate = np.where(paired[:, None], jump, conjugate)
            # A wave of number κ in the flux moves u by 1/(k κ + h), and Markov's bound gives κ.
            conjugate /= 1 + grid.film * grid.speed / (k * rule.n**2)
        return [of_flux, conjugate]
