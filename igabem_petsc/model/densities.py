"""A harmonic function as two layers and a constant, u = S σ - D μ + c.

σ is the sum of the outward derivatives on a curve's two faces, and μ is u on its left less u on
its right, with u = 0 outside the domain. So walls and slits obey the same two equations.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._types import Array
from ..kernels.laplace import ADJOINT, DOUBLE, Kernel
from ..linalg.communicator import Communicator
from ..operators.nodal import layer_on_cells
from ..quadrature.panels import Panels
from .domain import Domain


@dataclass(frozen=True, eq=False)
class BoundaryQuadrature:
    """A domain's cells, and what holds on each."""

    domain: Domain
    panels: Panels

    @cached_property
    def neumann(self) -> Array:
        """(C,) cells where the flux is given."""
        return self.domain.neumann[self.panels.cells.span]

    @cached_property
    def side(self) -> Array:
        """(C, 1) +1 or -1 on walls, by the side of the domain, and 0 on slits."""
        return self.domain.boundary.side[self.panels.cells.span, None]

    @cached_property
    def speed(self) -> Array:
        """(C, n) arc length per unit of the cells' parameter."""
        return self.panels.cells.speeds(np.arange(len(self.panels.cells)), self.panels.rule.nodes)

    @cached_property
    def width(self) -> float:
        """Twice the area over the perimeter, which is the width of a thin domain."""
        boundary, cells = self.domain.boundary, self.panels.cells
        if boundary.exterior or not self.side.any():
            return np.inf
        arcs, rule = self.panels.arcs, self.panels.far_rule
        z = (arcs.discs - arcs.discs[:1])[:, None] + arcs.offsets(rule.nodes)
        swept = (z.conj() * arcs.tangents(rule.nodes)).imag @ rule.weights
        return float(abs(swept @ boundary.side[self.panels.span]) / cells.size.sum())

    @cached_property
    def slenderness(self) -> float:
        """How much a thin domain amplifies an error in the flux; 1 for a stout or Dirichlet one."""
        if not self.neumann.any():
            return 1.0
        return max(float(self.panels.cells.size.sum()) / (75 * self.width), 1.0)

    def integrals(self, values: Array) -> Array:
        """(C,) the integrals over the cells' parameter of nodal values (C, n)."""
        return values @ self.panels.rule.weights

    def imbalance(self, dipole: Array) -> Array:
        """At each vertex of the cells, the μ that arrives less the μ that leaves."""
        ends = dipole @ self.panels.rule.ends * [-1, 1]
        return np.bincount(self.panels.cells.pieces.vertices.ravel(), ends.ravel())

    def slope(self, dipole: Array) -> Array:
        """dμ/dτ (C, n), with any jump of μ spread over the two cells beside it."""
        vertices = self.panels.cells.pieces.vertices
        carries = np.repeat((self.side[:, 0] != 0) | self.neumann, 2)
        shares = self.imbalance(dipole) / np.maximum(np.bincount(vertices.ravel(), carries), 1)
        ramp = shares[vertices].sum(axis=1) * carries[::2] / 2
        return (dipole - dipole[:, :1]) @ self.panels.rule.derivative - ramp[:, None]

    def given(self, data: Array) -> Array:
        """The data's own terms (C, n) in the two equations.

        Where u is given, its mean over the two faces; where the flux is, the mean of the
        derivative to the right, per unit of the cells' parameter.
        """
        halved = data * np.where(self.side != 0, 0.5, 1)
        if self.neumann.any():
            facing = self.domain.facing[self.panels.cells.span, None]
            halved = np.where(self.neumann[:, None], halved * facing * self.speed, halved)
        return halved

    def mean_potential(
        self, charge: Array, dipole: Array, wanted: Array, communicator: Communicator
    ) -> Array:
        """V σ - K μ at the nodes (C, n) of the wanted cells. Collective."""
        single = layer_on_cells(
            self.panels, Kernel(scale=self.domain.scale), charge, wanted, communicator
        )
        return single - layer_on_cells(self.panels, DOUBLE, dipole, wanted, communicator)

    def effect(
        self, charge: Array, dipole: Array, communicator: Communicator
    ) -> tuple[Array, Array]:
        """What two layers add to the equations at the nodes (C, n). Collective.

        First V σ - K μ where u is given and K' σ where the flux is; then V μ' there, whose
        derivative along the boundary is -W μ.
        """
        first = self.mean_potential(charge, dipole, ~self.neumann, communicator)
        if not self.neumann.any():
            return first, np.zeros((len(first), 1))
        first += layer_on_cells(self.panels, ADJOINT, charge, self.neumann, communicator)
        kernel = Kernel(scale=self.domain.scale)
        return first, layer_on_cells(
            self.panels, kernel, self.slope(dipole), self.neumann, communicator
        )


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
            terms = np.where(slit, self.dipole * grid.given(self.data), terms)
        return float(grid.integrals(terms).sum())


def amplitude(potentials: Array) -> float:
    """Half their range; but rounding hides a range below 1e-5 of their size."""
    return float(max(np.ptp(potentials) / 2, 1e-5 * np.abs(potentials).max()))
