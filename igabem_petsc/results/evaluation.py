"""The potential and gradient of layers at any points: inside, on the boundary, or outside."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from .._types import Array
from ..model.data import EPSILON
from ..model.densities import Densities
from ..operators.potentials import Field, Layer
from ..spaces.mesh import unsigned


class Evaluator:
    """Keeps what repeated evaluations of one solution share."""

    def __init__(self, layers: Densities) -> None:
        self._layers, self._grid = layers, layers.grid
        boundary = self._grid.domain.boundary
        contact = 8 * EPSILON * max(np.abs(boundary.points).max(), boundary.diameter)
        self._field = Field(self._grid.panels, self._grid.domain.scale, contact)

    def potential(self, points: Array) -> Array:
        """u at complex points (M,)."""
        values, cell, place = self._in_domain(self._potential, points)
        values = self._layers.constant - values.real / (2 * np.pi)
        grid, on = self._grid, np.flatnonzero(cell >= 0)
        cell, place = cell[on], place[on]
        lagrange = grid.panels.rule.interpolation(place)
        values[on] = np.einsum("kn,kn->k", lagrange, self._layers.trace[cell])
        slit = grid.neumann[cell] & (grid.side[cell, 0] == 0)
        limits = self._limits(self._potential, cell[slit], place[slit])
        values[on[slit]] = self._layers.constant - limits.real / (2 * np.pi)
        return values

    def gradient(self, points: Array) -> Array:
        """∂u/∂x + i ∂u/∂y at complex points (M,)."""
        values, cell, place = self._in_domain(self._derivative, points)
        values[cell >= 0] = self._limits(self._derivative, cell[cell >= 0], place[cell >= 0])
        on = np.flatnonzero(cell >= 0)
        values[on[self._singular(points[on], cell[on])]] = complex(np.nan, np.nan)
        return values.conj() / (2 * np.pi)

    def _singular(self, points: Array, cell: Array) -> Array:
        """Which points on cells are at a vertex toward which the gradient grows without bound."""
        cells, layers = self._grid.panels.cells, self._layers
        span, ends = cells.span[cell], self._grid.domain.boundary.points[:, [0, -1]]
        at_vertex = np.abs(ends[span] - points[:, None]) <= 2 * self._field.contact
        if not at_vertex.any():
            return at_vertex[:, 0]
        places = cells.span + unsigned(cells.pieces.start)
        further = np.searchsorted(places, span + np.where(at_vertex[:, 0], 1e-3, 1 - 1e-3)) - 1
        steepness = (np.abs(layers.charge).max(axis=1) + np.ptp(layers.trace, axis=1)) / cells.size
        usual = steepness[further] + layers.amplitude / self._grid.domain.scale
        return at_vertex.any(axis=1) & (steepness[cell] > 2 * usual)

    @cached_property
    def _potential(self) -> Layer:
        return self._field.layer(self._layers.charge, 1j * self._layers.dipole)

    @cached_property
    def _derivative(self) -> Layer:
        """Integration by parts leaves one Cauchy integral, of σ and the slope of μ."""
        panels, layers = self._field.panels, self._layers
        tangents = panels.cells.tangents(np.arange(len(panels.cells)), panels.rule.nodes)
        return self._field.layer(
            None, (layers.charge - 1j * self._grid.slope(layers.dipole)) / tangents
        )

    @cached_property
    def _winding(self) -> Layer:
        return self._field.layer(None, self._grid.side * np.ones(self._layers.data.shape))

    def _in_domain(self, layer: Layer, points: Array) -> tuple[Array, Array, Array]:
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
            sight = self._field.evaluate([layer, self._winding], points[index], 0 * points[index])
            inside = sight.values[1].imag / (2 * np.pi) + boundary.exterior > 0.5
            values[index[inside]] = sight.values[0, inside]
            cell[index], place[index] = sight.cell, sight.place
        return values, cell, place

    def _limits(self, layer: Layer, cell: Array, place: Array) -> Array:
        """The limit from the domain at places on cells; on a slit, the mean of both faces."""
        if not len(cell):
            return np.zeros(0, complex)
        arcs = self._grid.panels.cells.arcs(cell)
        place = np.clip(place, -1 + 1e-12, 1 - 1e-12)[:, None]
        high, low = arcs.points((place - np.where(place > 0, 1, -1)) / 2)
        side = self._grid.side[cell]
        faces = np.where(side != 0, side, [-1, 1])
        low = low + 1e-13j * faces * arcs.slopes(place, place)
        sight = self._field.evaluate([layer], np.repeat(high, 2), low.ravel())
        return sight.values[0].reshape(-1, 2).mean(axis=1)
