"""The potential and gradient of two densities at points inside, on the boundary, or outside."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from .._types import Array
from ..kernels.laplace import Laplace
from ..operators.potentials import Points, Potential
from ..problem.data.boundary_data import EPSILON
from ..problem.exponents import tied_vertices, vertex_exponents
from ..problem.incident import incident, particular
from ..quadrature.panels import Panels
from ..spaces.mesh import unsigned
from ..system.densities import Densities
from .sides import other_side

GRADIENT_SLACK = 100  # a gradient may be this many error estimates off
_FURTHER = 1e-3  # of a span: a gradient twice as large at its end as here is taken as infinite
_RISING = 1.02  # and so is one this much larger, where the wedge has a singular exponent
# Of a cell. Rounding in u adds ε/r to the gradient at the distance r from a mapped corner, and a
# smooth gradient changes by r; the corner's own value is taken where the two balance.
_BESIDE = 1e-8
_QUIET = 1e-10  # of a cell, where a logarithm has still doubled
_STEADY = 3e-6  # of a cell, where the change of a smooth gradient about equals that error


class Evaluator:
    """Keeps what repeated evaluations of one solution share."""

    def __init__(self, densities: Densities) -> None:
        self._densities, self._grid = densities, densities.grid
        self._domain, panels = self._grid.domain, self._grid.panels
        boundary = self._domain.boundary
        finite = boundary.points[~boundary.far.any(axis=1)]
        self._contact = 8 * EPSILON * max(np.abs(finite).max(initial=0), boundary.diameter)
        # Not the solver's panels, so that a loaded solution gives the same bits.
        self._panels = Panels(panels.cells, panels.rule.n)

    def potential(self, points: Array) -> Array:
        """u at complex points (M,)."""
        values, face, cell, place = self._in_domain(self._potential, points)
        grid, on = self._grid, np.flatnonzero(cell >= 0)
        cell, place = cell[on], place[on]
        slit = grid.traced[cell] & (grid.side[cell, 0] == 0)
        values[on[slit]] = self._limits(self._potential, cell[slit], place[slit]).mean(axis=1)
        values = values.real + self._densities.constant * (face == self._domain.boundary.outside)
        if self._domain.driven:
            values += (
                incident(self._domain, points, face)[0] + particular(self._domain, points, face)[0]
            )

        def traces(cell: Array, place: Array) -> Array:
            lagrange = grid.panels.rule.interpolation(place)
            return np.einsum("kn,kn->k", lagrange, self._densities.trace[cell])

        cell, place = cell[~slit], place[~slit]
        values[on[~slit]] = (traces(cell, place) + traces(*other_side(grid, cell, place))) / 2
        return values

    def gradient(self, points: Array) -> Array:
        """∂u/∂x + i ∂u/∂y at complex points (M,)."""
        values, face, cell, place = self._in_domain(self._derivative, points)
        values = self._with_sources(values, points, face)
        on = np.flatnonzero(cell >= 0)
        cell, place, boundary = cell[on], place[on], self._domain.boundary
        ends = boundary.points[self._panels.cells.span[cell]][:, [0, -1]]
        at_vertex = np.abs(ends - points[on, None]) <= 2 * self._contact
        sides = [(cell, place)] + [other_side(self._grid, cell, place)] * (
            boundary.regions is not None
        )
        values[on] = np.mean([self._on_curve(at_vertex, *side) for side in sides], axis=0)
        return values

    def _on_curve(self, at_vertex: Array, cell: Array, place: Array) -> Array:
        beside = self._panels.cells.clear_of_corners(cell, place, _BESIDE)
        values = self.one_sided(cell, np.where(at_vertex.any(axis=1), beside, place)).mean(axis=1)
        values[self.singular(at_vertex, cell, place)] = complex(np.nan, np.nan)
        return values

    def steady(self, cell: Array, place: Array) -> Array:
        """Places on cells, moved off a mapped end at which the gradient is smooth.

        There the map's vanishing speed would only magnify the error of the charge.
        """
        cells = self._panels.cells
        moved = cells.clear_of_corners(cell, place, _STEADY)
        near = np.flatnonzero(moved != place)
        if not len(near):
            return place
        end = (place[near] > 0).astype(int)
        exponent = self.exponents[cells.span[cell[near]], end]
        rough = self.singular(end[:, None] == [0, 1], cell[near], 2.0 * end - 1)
        rough |= ~np.isclose(exponent, exponent.round()) | (exponent < 1 - 1e-9)
        moved[near[rough]] = place[near[rough]]
        return moved

    def one_sided(self, cell: Array, place: Array) -> Array:
        """The gradient (K, 2) at places on cells: on both sides of a slit, or twice on a wall's."""
        values = self._limits(self._derivative, cell, place)
        if not self._domain.driven:
            return -values.conj()
        points = np.add(*self._panels.cells.arcs[cell].points(place[:, None]))
        return self._with_sources(values, points, self._grid.face[cell])

    def _with_sources(self, derivative: Array, points: Array, face: Array) -> Array:
        gradient = -derivative.conj()
        if self._domain.driven:
            for closed_form in (incident, particular):
                gradient += closed_form(self._domain, points, face)[1]
        return gradient

    def cauchy(self, density: Array, points: Array, faces: Array) -> Array:
        """∫ density dτ / (z - x), over -2π, for a density (C, n), at points (M,) of faces."""
        layer = Potential(self._panels, [(Laplace().cauchy, density)])
        return self._at(points, 0 * points, faces).evaluate([layer])[0]

    def faces(self, points: Array) -> Array:
        """The face at each complex point, or -1 outside the domain."""
        return self._in_domain(None, points)[1]

    def singular(self, at_vertex: Array, cell: Array, place: Array) -> Array:
        """Which places on cells are `at_vertex` (K, 2) of their span, with no bounded gradient."""
        cells, pieces = self._panels.cells, self._panels.cells.pieces
        span, boundary = cells.span[cell], self._domain.boundary
        at_vertex = at_vertex & boundary.corners[boundary.vertices[span]]
        if not at_vertex.any():
            return at_vertex[:, 0]
        position = np.where(at_vertex[:, 0], _FURTHER, -_FURTHER)
        further = (
            np.searchsorted(cells.span + unsigned(pieces.start), span + unsigned(position)) - 1
        )
        there = np.clip(2 * pieces.fraction(further, position) - 1, -1, 1)
        usual = self._steepness(further, there) + self._densities.amplitude / (
            2 * boundary.diameter
        )
        factor = np.where((self.exponents[span] < 1 - 1e-9) & at_vertex, _RISING, 2).min(axis=1)
        # Where only the data can be singular, the very end would show a corner map's noise.
        place = np.where(factor == 2, cells.clear_of_corners(cell, place, _QUIET), place)
        return at_vertex.any(axis=1) & (self._steepness(cell, place) > factor * usual)

    @cached_property
    def exponents(self) -> Array:
        """(S, 2) the least λ at the ends of the spans."""
        at = tied_vertices(self._domain)[self._domain.boundary.vertices]
        ends, exponent = vertex_exponents(self._domain)
        least = np.full(at.max() + 1, np.inf)
        np.minimum.at(least, at.ravel()[ends[0]], exponent)
        return least[at]

    def _steepness(self, cell: Array, place: Array) -> Array:
        """The size of the gradient that the densities show at places on cells."""
        densities, rule = self._densities, self._panels.rule
        slope = (densities.trace[cell] - densities.trace[cell, :1]) @ rule.derivative
        return np.abs(self._grid.per_length(densities.charge[cell] + 1j * slope, cell, place))

    @cached_property
    def _potential(self) -> Potential:
        charge, dipole = self._densities.layered
        return Potential(self._panels, ((self._grid.single, charge), (Laplace().double, -dipole)))

    @cached_property
    def _derivative(self) -> Potential:
        """Integration by parts leaves one Cauchy integral, of σ and the slope of μ."""
        charge, dipole = self._densities.layered
        return Potential(self._panels, [(Laplace().cauchy, charge - 1j * self._grid.slope(dipole))])

    @cached_property
    def _winding(self) -> Potential:
        """One more than the number of the face, less the same for the unbounded one."""
        walls = -self._grid.side * (self._grid.face[:, None] + 1.0)
        return Potential(self._panels, [(Laplace().double, walls * np.ones(self._panels.rule.n))])

    def _at(self, high: Array, low: Array, faces: Array | None = None) -> Points:
        return Points(self._panels, self._grid.single, high, low, self._contact, faces)

    def _in_domain(self, layer: Potential | None, points: Array) -> tuple[Array, ...]:
        """A layer's values, NaN outside; the faces; the cell and place of points on a curve."""
        boundary, cutoff = self._domain.boundary, self._domain.cutoff
        values = np.full(len(points), complex(np.nan, np.nan))
        (face, cell), place = np.full((2, len(points)), -1), np.zeros(len(points))
        limit = (1e100 if boundary.outside >= 0 else 2) * boundary.diameter
        with np.errstate(all="ignore"):
            distance = np.abs(points - boundary.centre)
            index = np.flatnonzero(distance < (cutoff.trusted if cutoff else limit))
        if not len(index):
            return values, face, cell, place
        at, alone = self._at(points[index], 0 * points[index]), not self._grid.face[-1]
        *found, winding = at.evaluate(
            [layer, self._winding] if layer and alone else [self._winding]
        )
        cell[index], place[index] = at.contacts()
        number = (
            np.round(np.nan_to_num(winding.real)).clip(-1e9, 1e9).astype(int) + boundary.outside
        )
        face[index] = np.where(cell[index] < 0, number, self._grid.face[cell[index]])
        inside = (face[index] >= 0) & (cell[index] < 0)
        index = index[inside]
        if found:
            values[index] = found[0][inside]
        elif layer and len(index):
            values[index] = self._at(points[index], 0 * points[index], face[index]).evaluate(
                [layer]
            )[0]
        return values, face, cell, place

    def _limits(self, layer: Potential, cell: Array, place: Array) -> Array:
        """The limits (K, 2) at places on cells, from both sides of a slit or twice a wall's."""
        if not len(cell):
            return np.zeros((0, 2), complex)
        cells, side = self._panels.cells, self._grid.side[cell]
        place = np.clip(cells.clear_of_corners(cell, place), -1 + 1e-12, 1 - 1e-12)[:, None]
        arcs = cells.arcs[cell]
        high, low = arcs.points(place)
        low = low + 1e-13j * np.where(side != 0, side, [-1, 1]) * arcs.tangents(place)
        at = self._at(np.repeat(high, 2), low.ravel(), np.repeat(self._grid.face[cell], 2))
        return at.evaluate([layer])[0].reshape(-1, 2)
