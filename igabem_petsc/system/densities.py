"""A harmonic function as two layers and a constant, u = S σ - D μ + c.

σ is the sum of the outward derivatives on a curve's two faces, and μ is u on its left less u on
its right, with u = 0 outside the domain. So walls and slits obey the same two equations.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._types import Array
from ..problem.data.boundary_data import amplitude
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
        return np.where(grid.traced[:, None], sign * self.dipole, self.data)

    @cached_property
    def amplitude(self) -> float:
        """What errors are relative to: half the range of u, or else the size of what drives it."""
        grid, domain = self.grid, self.grid.domain
        sizes = [amplitude(self.trace[~grid.remote] if domain.cutoff else self.trace)]
        if domain.logarithmic:
            ends = grid.curve == len(domain.kinds) - 1 if domain.cutoff else grid.outside[:, 0]
            sizes.append(abs(grid.integrals(self.charge[ends]).sum()) / (2 * np.pi))
        if domain.driven:
            given, k = domain.excitation, domain.face_coefficient
            widths = 2 * grid.face_areas / np.bincount(grid.face, grid.panels.cells.size)
            sizes.append((np.abs(given.strengths) / k[given.faces]).max(initial=0) / (2 * np.pi))
            sizes.append(abs(given.gradient) * domain.boundary.diameter / 2)
            sizes.append((np.abs(domain.face_source) * widths**2 / k).max() / 16)
        return float(max(sizes))

    @cached_property
    def layered(self) -> tuple[Array, Array]:
        """The σ and μ whose layers make up u, together with the closed forms of `incident`."""
        if not self.grid.domain.face_source.any():
            return self.charge, self.dipole
        charge, dipole = self.grid.particular_densities
        return self.charge - charge, self.dipole - dipole
