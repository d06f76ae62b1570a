"""The potential and gradient of two densities at points inside, on the boundary, or outside."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from .._types import Array
from ..kernels.laplace import CAUCHY, DOUBLE
from ..model.data import EPSILON
from ..model.densities import Densities
from ..operators.potentials import Points, Potential
from ..quadrature.panels import Panels
from ..spaces.mesh import unsigned

_FURTHER = 1e-3  # of a span: a gradient twice as large at its end as here is taken as infinite
# Of a cell. Rounding in u adds ε/r to the gradient at the distance r from a mapped corner, and a
# smooth gradient changes by r; the corner's own value is taken where the two balance.
_BESIDE = 1e-8


class Evaluator:
    """Keeps what repeated evaluations of one solution share."""

    def __init__(self, densities: Densities) -> None:
        self._densities, self._grid = densities, densities.grid
        boundary, panels = self._grid.domain.boundary, self._grid.panels
        self._contact = 8 * EPSILON * max(np.abs(boundary.points).max(), boundary.diameter)
        # Not the solver's panels, so that a loaded solution gives the same bits.
        self._panels = Panels(panels.cells, panels.rule.n)

    def potential(self, points: Array) -> Array:
        """u at complex points (M,)."""
        values, cell, place = self._in_domain(self._potential, points)
        values = self._densities.constant + values.real
        grid, on = self._grid, np.flatnonzero(cell >= 0)
        cell, place = cell[on], place[on]
        lagrange = grid.panels.rule.interpolation(place)
        values[on] = np.einsum("kn,kn->k", lagrange, self._densities.trace[cell])
        slit = grid.neumann[cell] & (grid.side[cell, 0] == 0)
        limits = self._limits(self._potential, cell[slit], place[slit])
        values[on[slit]] = self._densities.constant + limits.real
        return values

    def gradient(self, points: Array) -> Array:
        """∂u/∂x + i ∂u/∂y at complex points (M,)."""
        values, cell, place = self._in_domain(self._derivative, points)
        on = np.flatnonzero(cell >= 0)
        cell, place, cells = cell[on], place[on], self._panels.cells
        ends = self._grid.domain.boundary.points[cells.span[cell]][:, [0, -1]]
        at_vertex = np.abs(ends - points[on, None]) <= 2 * self._contact
        beside = np.where(
            at_vertex.any(axis=1), cells.clear_of_corners(cell, place, _BESIDE), place
        )
        values[on] = self._limits(self._derivative, cell, beside)
        values[on[self._singular(at_vertex, cell, place)]] = complex(np.nan, np.nan)
        return -values.conj()

    def conjugate_part(self, density: Array, points: Array) -> Array:
        """Im ∫ density dz / (z - x), over -2π, for a complex density (C, n) at points (M,)."""
        tangents = self._panels.cells.arcs.tangents(self._panels.rule.nodes)
        layer = Potential(self._panels, [(CAUCHY, density * tangents)])
        return self._at(points, 0 * points).evaluate([layer])[0].imag

    def _singular(self, at_vertex: Array, cell: Array, place: Array) -> Array:
        """Which places on cells are `at_vertex` (K, 2) where the gradient is unbounded."""
        cells, pieces = self._panels.cells, self._panels.cells.pieces
        span = cells.span[cell]
        if not at_vertex.any():
            return at_vertex[:, 0]
        position = np.where(at_vertex[:, 0], _FURTHER, -_FURTHER)
        further = (
            np.searchsorted(cells.span + unsigned(pieces.start), span + unsigned(position)) - 1
        )
        there = np.clip(2 * pieces.fraction(further, position) - 1, -1, 1)
        usual = (
            self._steepness(further, there) + self._densities.amplitude / self._grid.domain.scale
        )
        return at_vertex.any(axis=1) & (self._steepness(cell, place) > 2 * usual)

    def _steepness(self, cell: Array, place: Array) -> Array:
        """The size of the gradient that the densities show at places on cells."""
        densities, rule = self._densities, self._panels.rule
        slope = (densities.trace[cell] - densities.trace[cell, :1]) @ rule.derivative
        return np.abs(self._grid.per_length(densities.charge[cell] + 1j * slope, cell, place))

    @cached_property
    def _potential(self) -> Potential:
        layers = (self._grid.single, self._densities.charge), (DOUBLE, -self._densities.dipole)
        return Potential(self._panels, layers)

    @cached_property
    def _derivative(self) -> Potential:
        """Integration by parts leaves one Cauchy integral, of σ and the slope of μ."""
        density = self._densities.charge - 1j * self._grid.slope(self._densities.dipole)
        return Potential(self._panels, [(CAUCHY, density)])

    @cached_property
    def _winding(self) -> Potential:
        walls = -self._grid.side * np.ones(self._densities.data.shape)
        return Potential(self._panels, [(DOUBLE, walls)])

    def _at(self, high: Array, low: Array) -> Points:
        return Points(self._panels, self._grid.single, high, low, self._contact)

    def _in_domain(self, layer: Potential, points: Array) -> tuple[Array, Array, Array]:
        """A layer's values, NaN outside; and the cell and place of points on the boundary."""
        boundary = self._grid.domain.boundary
        values = np.full(len(points), complex(np.nan, np.nan))
        cell, place = np.full(len(points), -1), np.zeros(len(points))
        limit = 1e100 if boundary.exterior else 2
        with np.errstate(all="ignore"):
            index = np.flatnonzero(
                np.abs(points - boundary.points[0, 0]) < limit * boundary.diameter
            )
        if len(index):
            at = self._at(points[index], 0 * points[index])
            found, winding = at.evaluate([layer, self._winding])
            inside = winding.real + boundary.exterior > 0.5
            values[index[inside]] = found[inside]
            cell[index], place[index] = at.contacts()
        return values, cell, place

    def _limits(self, layer: Potential, cell: Array, place: Array) -> Array:
        """The limit from the domain at places on cells; on a slit, the mean of both faces."""
        if not len(cell):
            return np.zeros(0, complex)
        cells, side = self._panels.cells, self._grid.side[cell]
        place = np.clip(cells.clear_of_corners(cell, place), -1 + 1e-12, 1 - 1e-12)[:, None]
        arcs = cells.arcs[cell]
        high, low = arcs.points(place)
        low = low + 1e-13j * np.where(side != 0, side, [-1, 1]) * arcs.tangents(place)
        return self._at(np.repeat(high, 2), low.ravel()).evaluate([layer])[0].reshape(-1, 2).mean(1)
