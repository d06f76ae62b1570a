"""A domain's cells with their Gauss nodes, and the terms of the equations at those nodes.

In each face the potential is u = S σ - D μ + c, plus what sources add. On a *wall* the face lies on
one side, and u is taken as zero on the other; on a *slit* it lies on both. A density that is
unknown has an equation:

    for the flux σ:     V σ - K μ + c = the mean of u over the two sides
    for the trace μ:    K' σ + W μ    = the mean of ∂u/∂ν
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .._types import Array
from ..kernels.laplace import Laplace
from ..kernels.pde import Kernel
from ..operators.nodal import layer_on_cells
from ..parallel.communicator import Communicator
from ..problem.conditions.condition import Condition
from ..problem.domain import Domain
from ..problem.incident import incident, particular
from ..quadrature.panels import Panels

FULL_ACCURACY = 1e-15
_STOUT = 75  # perimeters of this many widths do not yet amplify an error in the flux


@dataclass(frozen=True, eq=False)
class Effect:
    """What blocks of densities add to the equations at the nodes: each (k, C, n), or just 0.

    Attributes:
        single, double: V σ and -K μ, where the flux is unknown.
        adjoint, stream: K' σ, and V μ' whose slope is -W μ, where the trace is unknown.
    """

    single: Any
    double: Any
    adjoint: Any
    stream: Any

    def __add__(self, other: Effect) -> Effect:
        return Effect(*(a + b for a, b in zip(self._parts, other._parts, strict=True)))

    def mapped(self, function: Callable[[Array], Array]) -> Effect:
        """With a linear function applied to each block."""
        return Effect(*(function(part) if np.ndim(part) else part for part in self._parts))

    @property
    def _parts(self) -> tuple[Any, ...]:
        return self.single, self.double, self.adjoint, self.stream


@dataclass(frozen=True, eq=False)
class BoundaryQuadrature:
    """C cells of n nodes. Layers on them are evaluated to the relative `accuracy`."""

    domain: Domain
    panels: Panels
    accuracy: float = FULL_ACCURACY

    @cached_property
    def traced(self) -> Array:
        """(C,) cells on which the trace is unknown."""
        return self.domain.traced[self.panels.cells.span]

    @cached_property
    def fluxed(self) -> Array:
        """(C,) cells on which the flux is unknown."""
        return self.domain.fluxed[self.panels.cells.span]

    @cached_property
    def anchoring(self) -> Array:
        """(C, 1) cells whose data are potentials."""
        return self.domain.anchoring[self.panels.cells.span, None]

    @cached_property
    def face(self) -> Array:
        """(C,) the face of each cell."""
        return self.panels.cells.face

    @cached_property
    def curve(self) -> Array:
        """(C,) its curve."""
        return self.domain.boundary.curve[self.panels.cells.span]

    @cached_property
    def outside(self) -> Array:
        """(C, 1) cells of the unbounded face, to which alone the constant c belongs."""
        return self.face[:, None] == self.domain.boundary.outside

    @cached_property
    def remote(self) -> Array:
        """(C,) cells on the way to where infinite shapes are cut off."""
        return self.domain.boundary.far.any(axis=1)[self.panels.cells.span]

    @cached_property
    def coefficient(self) -> Array:
        """(C, 1) k in the face of each cell."""
        return self.domain.face_coefficient[self.face, None]

    @cached_property
    def film(self) -> Array:
        """(C, 1) Robin's h."""
        return self.domain.film[self.panels.cells.span, None]

    @cached_property
    def points(self) -> Array:
        """(C, n) the nodes."""
        return np.add(*self.panels.cells.arcs.points(self.panels.rule.nodes))

    @cached_property
    def normals(self) -> Array:
        """(C, n) the right-hand normal ν times the speed."""
        return -1j * self.panels.cells.arcs.tangents(self.panels.rule.nodes)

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
        return Laplace(self.domain.scale).single

    @cached_property
    def width(self) -> Array:
        """(C,) twice the area of a bounded face over its perimeter: its width, if it is thin."""
        perimeters = np.bincount(self.face, self.panels.cells.size)
        endless = np.bincount(self.face, self.remote | self.outside[:, 0]) > 0
        walled = np.bincount(self.face, self.side[:, 0] != 0) > 0
        return np.where(walled & ~endless, 2 * np.abs(self.face_areas) / perimeters, np.inf)[
            self.face
        ]

    @cached_property
    def slenderness(self) -> Array:
        """(C,) how much a thin face amplifies an error in a flux that is given, or passed on."""
        if not self.traced.any():
            return np.ones(len(self.face))
        cells, k = self.panels.cells, self.coefficient[:, 0]
        ratio = np.bincount(self.face, cells.size)[self.face] / (_STOUT * self.width)
        twin = cells.pieces.twin  # the face on the other side lets the flux out
        ratio = np.where(twin != np.arange(len(k)), np.minimum(ratio, k / k[twin]), ratio)
        return np.maximum(ratio * self.traced, 1)

    @cached_property
    def face_areas(self) -> Array:
        """(F,) of the bounded faces."""
        arcs, rule, first = (
            self.panels.arcs,
            self.panels.far_rule,
            np.searchsorted(self.panels.face, self.panels.face),
        )
        z = (arcs.discs - arcs.discs[first])[:, None] + arcs.offsets(rule.nodes)
        swept = (z.conj() * arcs.tangents(rule.nodes)).imag @ rule.weights
        return (
            np.bincount(self.panels.face, swept * self.domain.boundary.side[self.panels.span]) / 2
        )

    def along_normal(self, vectors: Array) -> Array:
        """The parts (C, n) of complex vectors along ν, per unit of τ."""
        return (vectors * self.normals.conj()).real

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
        carries = np.repeat((self.side[:, 0] != 0) | self.traced, 2)
        shares = self.imbalance(dipole) / np.maximum(np.bincount(vertices.ravel(), carries), 1)
        ramp = shares[vertices].sum(axis=1) * carries[::2] / 2
        return (dipole - dipole[:, :1]) @ self.panels.rule.derivative - ramp[:, None]

    def known(self, data: Array) -> tuple[Array, Array]:
        """The parts (k, C, n) of σ, per unit of τ, and of μ that the data fix."""
        charge, dipole = np.zeros(data.shape), np.zeros(data.shape)
        for kind, index in self._kinds():
            dipole[:, index] = kind._potential(data[:, index]) * self.side[index]
        if not self.fluxed.all():
            charge = self.derivative(data) * (self.side * ~self.fluxed[:, None])
        return charge, dipole

    def derivative(self, data: Array) -> Array:
        """The part (k, C, n) of ∂u/∂ν that the data fix, per unit of τ."""
        out = np.zeros(data.shape)
        for kind, index in self._kinds():
            given = data[:, index], self.coefficient[index], self.film[index]
            out[:, index] = kind._derivative(*given)
        return out * (self.speed * self.domain.facing[self.panels.cells.span, None])

    def _kinds(self) -> Iterator[tuple[type[Condition], Array | slice]]:
        kinds = self.domain.kinds
        for kind in (distinct := dict.fromkeys(kinds)):
            own = np.array([other is kind for other in kinds])
            yield kind, np.flatnonzero(own[self.curve]) if len(distinct) > 1 else slice(None)

    def mean_trace(self, data: Array, dipole: Array) -> Array:
        """The mean (k, C, n) of u over both sides, where the flux is unknown."""
        return np.where(self.side != 0, dipole * (self.side / 2), data)

    def mean_potential(
        self, charge: Array, dipole: Array, wanted: Array, communicator: Communicator
    ) -> Array:
        """V σ - K μ at the nodes (k, C, n) of the wanted cells. Collective."""
        single = self._layer(self.single, charge, wanted, communicator)
        return single - self._layer(Laplace().double, dipole, wanted, communicator)

    def effect(
        self, charge: Array, dipole: Array, communicator: Communicator, sources: bool = True
    ) -> Effect:
        """Of blocks (k, C, n) of both densities, with the `sources` in the first. Collective."""
        if sources := sources and self.domain.driven:
            charge, dipole = charge.copy(), dipole.copy()
            charge[0] -= self.particular_densities[0]
            dipole[0] -= self.particular_densities[1]
        single = self._layer(self.single, charge, self.fluxed, communicator)
        double = (
            -self._layer(Laplace().double, dipole, self.fluxed, communicator)
            if dipole.any()
            else 0.0
        )
        adjoint: Any = 0.0
        stream: Any = 0.0
        if self.traced.any():
            adjoint = self._layer(Laplace().adjoint, charge, self.traced, communicator)
            slopes = np.array([self.slope(one) for one in dipole])
            stream = self._layer(self.single, slopes, self.traced, communicator)
        if sources:
            share = np.where(self.side != 0, 0.5, 1)
            for closed_form, part in ((incident, 1), (particular, share)):
                value, gradient = closed_form(self.domain, self.points, self.face)
                single[0] += part * value
                if self.traced.any():
                    adjoint[0] += part * self.along_normal(gradient)
        return Effect(single, double, adjoint, stream)

    @cached_property
    def particular_densities(self) -> tuple[Array, Array]:
        """σ and μ (C, n) of the volume sources' particular solution."""
        value, gradient = particular(self.domain, self.points, self.face)
        return self.side * self.along_normal(gradient), self.side * value

    def misses(
        self, data: Array, charge: Array, dipole: Array, constant: Array, effect: Effect
    ) -> tuple[Array, Array | None]:
        """The right-hand sides of both equations less their left ones, but for W μ."""
        of_flux = self.mean_trace(data, dipole)
        of_flux -= effect.single + effect.double
        if constant.any():
            of_flux -= constant[:, None, None] * self.outside
        if not self.traced.any():
            return of_flux, None
        of_trace = self.derivative(data) - charge * (self.side / 2) - effect.adjoint
        if self.domain.films is not None:
            of_trace -= dipole * (self.speed * self.film / self.coefficient)
        return of_flux * self.fluxed[:, None], of_trace * self.traced[:, None]

    def _layer(
        self, kernel: Kernel, densities: Array, wanted: Array, communicator: Communicator
    ) -> Array:
        return layer_on_cells(self.panels, kernel, densities, wanted, communicator, self.accuracy)
