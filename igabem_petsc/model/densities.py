"""A harmonic function as two layers and a constant, u = S σ - D μ + c.

σ is the sum of the outward derivatives on a curve's two faces, and μ is u on its left less u on
its right, with u = 0 outside the domain. So walls and slits obey the same two equations.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._types import Array
from .boundary_quadrature import BoundaryQuadrature


@dataclass(frozen=True, eq=False)
class Densities:
    """A solution on a grid.

    Attributes:
        data: (C, n) the boundary data.
        charge: (C, n) σ per unit of the cells' parameter.
        dipole: (C, n) μ.
        constant: c, for the kernel of the domain's scale.
    """

    grid: BoundaryQuadrature
    data: Array
    charge: Array
    dipole: Array
    constant: float

    @cached_property
    def trace(self) -> Array:
        """(C, n) u on the boundary; on a slit whose flux is given, μ instead."""
        grid = self.grid
        sign = np.where(grid.side != 0, grid.side, 1)
        return np.where(grid.neumann[:, None], sign * self.dipole, self.data)

    @cached_property
    def amplitude(self) -> float:
        """What errors are relative to; if u grows like ln r, at least the factor of that."""
        growth = abs(self.grid.integrals(self.charge).sum()) / (2 * np.pi)
        return max(amplitude(self.trace), growth * self.grid.domain.logarithmic)

    @cached_property
    def work(self) -> float:
        """The boundary integral of u ∂u/∂n over all faces."""
        grid = self.grid
        slit = grid.neumann[:, None] & (grid.side == 0)
        # A constant does no work on a net flux of zero, and would only cost digits.
        level = 0 if slit.all() or grid.domain.logarithmic else self.trace[~slit[:, 0]].mean()
        terms = (self.trace - level) * self.charge
        if slit.any():
            terms = np.where(slit, self.dipole * grid.load(self.data[None])[0], terms)
        return float(grid.integrals(terms).sum())


def amplitude(potentials: Array) -> float:
    """Half their range; but rounding hides a range below 1e-5 of their size."""
    return float(max(np.ptp(potentials) / 2, 1e-5 * np.abs(potentials).max()))
