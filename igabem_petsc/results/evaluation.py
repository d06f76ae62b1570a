"""The potential and the gradient of a solution at points inside, on the boundary, or outside."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property

import numpy as np

from .._types import Array, Indices, Mask, Points, Reals
from ..problem.exponents import tied_vertices, vertex_exponents
from ..problem.incident import incident, particular
from ..spaces.mesh import unsigned
from ..system.densities import Densities
from .layers import LayerFields
from .sides import Side, chosen_side, driven_faces, other_side

GRADIENT_SLACK = 100  # a gradient may be this many error estimates off
_FURTHER = 1e-3  # of a span: a gradient twice as large at its end as here is taken as infinite
_RISING = 1.02  # and so is one this much larger, where the wedge has a singular exponent
# Of a cell. Rounding in u adds ε/r to the gradient at the distance r from a mapped corner, and a
# smooth gradient changes by r; the corner's own value is taken where the two balance.
_BESIDE = 1e-8
_QUIET = 1e-10  # of a cell, where a logarithm has still doubled
_STEADY = 3e-6  # of a cell, where the change of a smooth gradient about equals that error


class Evaluator:
    """Evaluates one solution, and keeps what repeated evaluations share. Gradients are complex."""

    def __init__(self, densities: Densities) -> None:
        self._densities = densities
        self._nodes = densities.nodes
        self._domain = densities.nodes.domain
        self.layers = LayerFields(densities)

    def potential(self, points: Points, side: Side = None) -> Reals:
        """u (M,) at points (M,); NaN outside the domain. On a curve, `chosen_side` takes a side."""
        found = self.layers.located(points, self.layers.potentials)
        values = self._completed_potential(found.values, points, found.face)
        on = found.cell >= 0
        if on.any():
            where = found.cell[on], found.place[on]
            values[on] = self._on_curve(where, self._potential_limits, side)
        return values

    def gradient(self, points: Points, side: Side = None) -> Points:
        """∂u/∂x + i ∂u/∂y likewise. It is also NaN at a corner where it is infinite."""
        found = self.layers.located(points, self.layers.derivatives)
        values = self._completed_gradient(found.values, points, found.face)
        on = found.cell >= 0
        if not on.any():
            return values

        def limits(cell: Indices, place: Reals) -> Points:
            ends = self._domain.boundary.points[self._nodes.cells.span[cell]][:, [0, -1]]
            at_vertex = np.abs(ends - points[on, None]) <= 2 * self.layers.contact
            beside = self._nodes.cells.clear_of_corners(cell, place, _BESIDE)
            both = self.one_sided(cell, np.where(at_vertex.any(axis=1), beside, place))
            both[self.singular(at_vertex, cell, place)] = complex(np.nan, np.nan)
            return both

        values[on] = self._on_curve((found.cell[on], found.place[on]), limits, side)
        return values

    def faces(self, points: Points) -> Indices:
        """The face (M,) at each point, or -1 outside the domain."""
        return self.layers.located(points).face

    def one_sided(self, cell: Indices, place: Reals) -> Points:
        """The gradient (K, 2) to the left and right of cells (K,), where τ is `place` (K,).

        A wall has only one side, which is given twice.
        """
        derivative = self.layers.limits(self.layers.derivatives, cell, place)
        points = np.add(*self._nodes.cells.arcs[cell].points(place[:, None]))
        return self._completed_gradient(derivative, points, self._nodes.face[cell])

    def _potential_limits(self, cell: Indices, place: Reals) -> Reals:
        """u (K, 2) as in `one_sided`. Only beside a crack does it need the layers."""
        nodes = self._nodes
        trace = np.einsum("kn,kn->k", nodes.rule.interpolation(place), self._densities.trace[cell])
        both = np.column_stack([trace, trace])
        crack = nodes.crack[cell]
        if crack.any():
            cell = cell[crack]
            place = place[crack]
            layers = self.layers.limits(self.layers.potentials, cell, place)
            points = np.add(*nodes.cells.arcs[cell].points(place[:, None]))
            both[crack] = self._completed_potential(layers, points, nodes.face[cell])
        return both

    def _on_curve(
        self, where: tuple[Indices, Reals], limits: Callable[[Indices, Reals], Array], side: Side
    ) -> Array:
        """The value (K,) on one `side` of points on cells, from the `limits` within each face."""
        nodes = self._nodes
        cell = where[0]
        values = limits(*where)
        has_field = self._has_field[nodes.cells.span[cell]]
        other, there = other_side(nodes, *where)
        if (other != cell).any():
            beyond = (other != cell)[:, None] & (nodes.side[cell] * [1, -1] < 0)
            values = np.where(beyond, limits(other, there), values)
            field_beyond = self._has_field[nodes.cells.span[other]].any(axis=1, keepdims=True)
            has_field = np.where(beyond, field_beyond, has_field)
        return chosen_side(nodes, where, values, has_field, side)

    @cached_property
    def _has_field(self) -> Mask:
        """(S, 2) whether each span's face has a field to its left, and to its right."""
        boundary = self._domain.boundary
        return boundary.live & driven_faces(self._densities)[boundary.face, None]

    def _completed_potential(self, layers: Points, points: Points, face: Indices) -> Reals:
        """u from the `layers`' values at points (K, ...), with the constant and the sources."""
        outside = face == self._domain.boundary.outside
        values = (layers.real.T + self._densities.constant * outside).T
        for closed_form in (incident, particular) if self._domain.driven else ():
            values += closed_form(self._domain, points, face)[0]
        return values

    def _completed_gradient(self, derivative: Points, points: Points, face: Indices) -> Points:
        """The gradient from the layers' complex `derivative`, likewise."""
        gradient = -derivative.conj()
        for closed_form in (incident, particular) if self._domain.driven else ():
            gradient += closed_form(self._domain, points, face)[1]
        return gradient

    def steady(self, cell: Array, place: Array) -> Array:
        """Places on cells, moved off a mapped end at which the gradient is smooth.

        There the map's vanishing speed would only magnify the error of the charge.
        """
        cells = self._nodes.cells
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

    def singular(self, at_vertex: Array, cell: Array, place: Array) -> Array:
        """Which places on cells are `at_vertex` (K, 2) of their span, with no bounded gradient."""
        cells, pieces = self._nodes.cells, self._nodes.cells.pieces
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
        densities, rule = self._densities, self._nodes.rule
        slope = (densities.trace[cell] - densities.trace[cell, :1]) @ rule.derivative
        return np.abs(self._nodes.per_length(densities.charge[cell] + 1j * slope, cell, place))
