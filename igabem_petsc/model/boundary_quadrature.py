"""A domain's cells with their Gauss nodes, and the terms of the equations at those nodes."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from .._types import Array
from ..kernels.laplace import ADJOINT, DOUBLE, Kernel
from ..linalg.communicator import Communicator
from ..operators.nodal import layer_on_cells
from ..quadrature.panels import Panels
from .conditions import Condition, Place
from .domain import Domain

FULL_ACCURACY = 1e-15
_STOUT = 75  # perimeters of this many widths do not yet amplify an error in the flux


@dataclass(frozen=True, eq=False)
class Effect:
    """What blocks of densities add to the equations at the nodes; each part is (k, C, n).

    Attributes:
        of_charge: V σ where the flux is unknown, and K' σ where the trace is.
        of_dipole: -K μ where the flux is unknown. Elsewhere V μ', whose slope is -W μ.
    """

    of_charge: Array
    of_dipole: Array

    def __add__(self, other: Effect) -> Effect:
        return Effect(self.of_charge + other.of_charge, self.of_dipole + other.of_dipole)


@dataclass(frozen=True, eq=False)
class BoundaryQuadrature:
    """C cells of n nodes. Layers on them are evaluated to the relative `accuracy`."""

    domain: Domain
    panels: Panels
    accuracy: float = FULL_ACCURACY

    @cached_property
    def neumann(self) -> Array:
        """(C,) cells whose unknown is the trace."""
        return self.domain.neumann[self.panels.cells.span]

    @cached_property
    def side(self) -> Array:
        """(C, 1) +1 or -1 on walls, by the side of the domain, and 0 on slits."""
        return self.domain.boundary.side[self.panels.cells.span, None]

    @property
    def speed(self) -> Array:
        """(C, n) arc length per unit of the cells' parameter."""
        return self.panels.speed

    @property
    def single(self) -> Kernel:
        """The single layer's kernel, with the domain's scale."""
        return Kernel(scale=self.domain.scale)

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
        return max(float(self.panels.cells.size.sum()) / (_STOUT * self.width), 1.0)

    def places(self) -> Iterator[tuple[type[Condition], Array | slice, Place]]:
        """Each kind of condition, with its cells as an index and as a `Place`."""
        domain, span = self.domain, self.panels.cells.span
        kinds = dict.fromkeys(domain.kinds)
        for kind in kinds:
            index: Array | slice = slice(None)
            if len(kinds) > 1:
                own = np.array([other is kind for other in domain.kinds])
                index = np.flatnonzero(own[domain.boundary.curve[span]])
            facing, speed = domain.facing[span[index], None], partial(self._speed_on, index)
            yield kind, index, Place(self.panels.rule, self.side[index], facing, speed)

    def _speed_on(self, index: Array | slice) -> Array:
        return self.speed[index]

    def integrals(self, values: Array) -> Array:
        """(..., C) the integrals over the cells' parameter of nodal values (..., C, n)."""
        return values @ self.panels.rule.weights

    def per_length(self, values: Array, cell: Array, place: Array) -> Array:
        """A density per unit length at places (K,) on cells, from values (K, n) per unit of τ."""
        cells = self.panels.cells
        place = cells.clear_of_corners(cell, place)
        speed = np.abs(cells.arcs[cell].tangents(place[:, None]))[:, 0]
        # Where a curve's own speed vanishes, the nearest node stands in.
        speed = np.where(speed > 0, speed, self.speed[cell].min(axis=1))
        return (self.panels.rule.interpolation(place) * values).sum(axis=1) / speed

    def imbalance(self, dipole: Array) -> Array:
        """At each vertex of the cells, the μ (C, n) that arrives less the μ that leaves."""
        ends = dipole @ self.panels.rule.ends * [-1, 1]
        return np.bincount(self.panels.cells.pieces.vertices.ravel(), ends.ravel())

    def slope(self, dipole: Array) -> Array:
        """dμ/dτ (C, n), with any jump of μ spread over the two cells beside it."""
        vertices = self.panels.cells.pieces.vertices
        carries = np.repeat((self.side[:, 0] != 0) | self.neumann, 2)
        shares = self.imbalance(dipole) / np.maximum(np.bincount(vertices.ravel(), carries), 1)
        ramp = shares[vertices].sum(axis=1) * carries[::2] / 2
        return (dipole - dipole[:, :1]) @ self.panels.rule.derivative - ramp[:, None]

    def load(self, data: Array) -> Array:
        """The right-hand sides (k, C, n) of the conditions' equations."""
        out = np.empty(data.shape)
        for kind, index, place in self.places():
            out[:, index] = kind._load(data[:, index], place)
        return out

    def mean_potential(
        self, charge: Array, dipole: Array, wanted: Array, communicator: Communicator
    ) -> Array:
        """V σ - K μ at the nodes (k, C, n) of the wanted cells. Collective."""
        single = self._layer(self.single, charge, wanted, communicator)
        return single - self._layer(DOUBLE, dipole, wanted, communicator)

    def effect(self, charge: Array, dipole: Array, communicator: Communicator) -> Effect:
        """Of blocks (k, C, n) of the two densities. Collective."""
        of_charge = self._layer(self.single, charge, ~self.neumann, communicator)
        of_dipole = -self._layer(DOUBLE, dipole, ~self.neumann, communicator)
        if self.neumann.any():
            of_charge += self._layer(ADJOINT, charge, self.neumann, communicator)
            slopes = np.array([self.slope(one) for one in dipole])
            of_dipole += self._layer(self.single, slopes, self.neumann, communicator)
        return Effect(of_charge, of_dipole)

    def miss(self, data: Array, effect: Effect) -> Array:
        """The loads less the effect, but for the constant and for W μ."""
        return self.load(data) - effect.of_charge - effect.of_dipole * ~self.neumann[:, None]

    def _layer(
        self, kernel: Kernel, densities: Array, wanted: Array, communicator: Communicator
    ) -> Array:
        return layer_on_cells(self.panels, kernel, densities, wanted, communicator, self.accuracy)
