"""The densities that solve a block of problems on one mesh, and their residuals."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._types import Array
from ..linalg.communicator import Communicator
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
            self.data[column] + level * ~grid.neumann[:, None],
            self.charge[column],
            self.dipole[column] + level * grid.side,
            float(self.constant[column]) + level * grid.domain.boundary.exterior,
        )

    def effect(self, communicator: Communicator) -> Effect:
        """Of the whole densities. Collective."""
        if self.known is None:
            return self.grid.effect(self.charge, self.dipole, communicator)
        charge, dipole, known = self.known
        return known + self.grid.effect(self.charge - charge, self.dipole - dipole, communicator)

    def residuals(self, effect: Effect) -> Array:
        """(k, C, n) by how much the conditions are broken, as potentials."""
        miss, constant = self.grid.miss(self.data, effect), self.constant[:, None, None]
        for kind, index, place in self.grid.places():
            stream = effect.of_dipole[:, index]
            miss[:, index] = kind._residual(miss[:, index], stream, constant, place)
        return np.asarray(miss)
