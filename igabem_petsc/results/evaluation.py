"""The potential and the gradient of a solution at points inside, on the boundary, or outside."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property, partial

import numpy as np

from .._types import Array, Indices, Mask, Points, Reals
from ..problem.incident import incident, particular, remanent
from ..system.densities import Densities
from ..system.reaction import reaction_derivative
from ..system.wall_sources import singular_slope, singular_trace
from .corner_limits import CornerLimits, cells_at
from .layers import LayerFields
from .sides import Side, chosen_side, facing, other_side, sides_with_field
from .vertex_series import VertexSeries

GRADIENT_SLACK = 100  # a gradient may be this many error estimates off


class Evaluator:
    """Evaluates one solution, and keeps what repeated evaluations share. Gradients are complex.

    Points and gradients are those of the drawing. The private methods work in the mapped planes.
    """

    def __init__(self, densities: Densities) -> None:
        self._densities = densities
        self._nodes = densities.nodes
        self._domain = densities.nodes.domain
        self.layers = LayerFields(densities)

    def potential(self, points: Points, side: Side = None) -> Reals:
        """u (M,) at points (M,); NaN outside the domain. On a curve, `chosen_side` takes a side."""
        found = self.layers.located(points, self.layers.potentials)
        mapped = self._mapped(points, found.face)
        values = self._completed_potential(found.values, mapped, found.face)
        on = found.cell >= 0
        if on.any():
            where = found.cell[on], found.place[on]
            limits = partial(self._potential_limits, points[on])
            values[on] = self._on_curve(points[on], where, limits, side)
        return values

    def gradient(self, points: Points, side: Side = None) -> Points:
        """∂u/∂x + i ∂u/∂y likewise. It is also NaN at a corner where it is infinite."""
        return self._vectors(points, side, lambda gradient, _: gradient)

    def flux(self, points: Points, side: Side = None) -> Points:
        """The vector k (∇u - g) likewise, where g is a magnet's `Domain.face_remanence`."""
        domain = self._domain
        boundary = domain.boundary

        def from_gradient(gradient: Points, face: Indices) -> Points:
            if boundary.maps:
                gradient = boundary.maps.mapped_gradient(gradient, face)
            flux = ((gradient.T - domain.face_remanence[face]) * domain.face_coefficient[face]).T
            return boundary.maps.drawn(flux, face) if boundary.maps else flux

        return self._vectors(points, side, from_gradient)

    def _vectors(
        self, points: Points, side: Side, convert: Callable[[Points, Indices], Points]
    ) -> Points:
        """What `convert` makes of the gradients (K, ...) in their faces (K,), at points (M,)."""
        found = self.layers.located(points, self.layers.derivatives)
        on = found.cell >= 0
        mapped = self._mapped(points, found.face)
        recovered = self._series.corrections(mapped, np.where(on, -1, found.face), found.values)
        values = self._completed_gradient(found.values + recovered, mapped, found.face)
        values = convert(self._domain.boundary.drawn_gradient(values, found.face), found.face)
        if not on.any():
            return values

        def limits(cell: Indices, place: Reals) -> Points:
            both = self.one_sided(*self.moved_off_corners(cell, place))[0]
            span, end, _ = self.nearer_ends(cell, place)
            distance = np.abs(self._domain.boundary.points[span, -end] - points[on])
            at_vertex = np.flatnonzero(distance <= 2 * self.layers.contact)
            infinite = self.corners.at(span[at_vertex], end[at_vertex]).infinite
            both[at_vertex[infinite]] = complex(np.nan, np.nan)
            return convert(both, self._nodes.face[cell])

        values[on] = self._on_curve(points[on], (found.cell[on], found.place[on]), limits, side)
        return values

    def faces(self, points: Points) -> Indices:
        """The face (M,) at each point, or -1 outside the domain."""
        return self.layers.located(points).face

    def one_sided(self, cell: Indices, place: Reals) -> tuple[Points, Reals]:
        """The gradient (K, 2) to the left and right of cells (K,), where τ is `place` (K,).

        A wall has only one side, which is given twice. Also returns a measure (K,) of the error.
        """
        gradient, error = self._on_elements(cell, place)
        gradient = gradient + self._recovered(cell, place, gradient)
        if maps := self._domain.boundary.maps:
            face = self._nodes.face[cell]
            return maps.drawn_gradient(gradient, face), error * maps.stretch[face]
        return gradient, error

    def density(self, cell: Indices, place: Reals) -> Reals:
        """k ∂u/∂n (K,) on cells (K,) at places (K,), summed over their sides in their own face."""
        nodes = self._nodes
        cell, place = self.moved_off_corners(cell, place)
        density = nodes.per_length(self._densities.charge[cell], cell, place)
        points = np.add(*nodes.cells.arcs[cell].points(place[:, None]))[:, 0]
        near = self._series.reaches(points, np.where(nodes.flux_unknown, nodes.face, -1)[cell])
        if near.any():
            where = cell[near], place[near]
            change = self._recovered(*where, self._on_elements(*where)[0])
            tangent = nodes.cells.arcs[cell[near]].tangents(place[near, None])
            outward = -1j * tangent / np.abs(tangent) * [1, -1]
            in_face = nodes.side[cell[near]] * [1, -1] >= 0
            density[near] += ((change / outward).real * in_face).sum(axis=1)
        if self._domain.boundary.maps:
            tau = nodes.cells.clear_of_corners(cell, place)[:, None]
            along = np.exp(1j * np.angle(nodes.cells.drawn.arcs[cell].tangents(tau)))[:, 0]
            density *= np.abs(self._mapped(along, nodes.face[cell]))
        return density * nodes.coefficient[cell, 0]

    def _mapped(self, points: Points, faces: Indices) -> Points:
        """The user's `points` (M,), which need not be finite, in the planes of their `faces`."""
        with np.errstate(invalid="ignore", over="ignore"):
            return self._domain.boundary.mapped(points, faces)

    @cached_property
    def _series(self) -> VertexSeries:
        return VertexSeries(self._nodes, self.layers, lambda *where: self._on_elements(*where)[1])

    def _recovered(self, cell: Indices, place: Reals, gradient: Points) -> Points:
        """(K, 2) what the series at regular vertices add to the `gradient` of `_on_elements`."""
        points = np.add(*self._nodes.cells.arcs[cell].points(place[:, None]))[:, 0].repeat(2)
        faces = self._nodes.face[cell].repeat(2)
        of_sources = self._completed_gradient(0 * points, points, faces)
        derivative = -(gradient.ravel() - of_sources).conj()
        return -self._series.corrections(points, faces, derivative).conj().reshape(-1, 2)

    def _on_elements(self, cell: Indices, place: Reals) -> tuple[Points, Reals]:
        """The results of `one_sided`, as the elements give them.

        Except on a crack, the components that the densities show are taken from those, since the
        layers' have a logarithm at elements' ends. The error is twice the layers' miss of those
        components, for a layer's limit holds half of its density's error.
        """
        nodes = self._nodes
        place = nodes.cells.clear_of_corners(cell, place)
        arcs = nodes.cells.arcs[cell]
        derivative = self.layers.limits(self.layers.derivatives, cell, place)
        high, low = arcs.points(place[:, None])
        along = np.exp(1j * np.angle(arcs.tangents(place[:, None])))
        local = self._completed_gradient(derivative, high, nodes.face[cell], low) / along
        shown = nodes.per_length(self._gradient_from_densities[cell], cell, place)[:, None]
        shown += singular_slope(nodes, cell, place)[:, None]
        crack = nodes.crack[cell, None]
        wall = nodes.side[cell] != 0
        miss = shown - local
        miss = miss.real * ~crack + 1j * miss.imag * (wall | crack)
        return (local + miss * ~crack) * along, 2 * np.abs(miss).max(axis=1)

    @cached_property
    def _gradient_from_densities(self) -> Points:
        """(C, n) ∂u/∂s - i ∂u/∂ν per unit of τ, from the densities and the data."""
        nodes = self._nodes
        densities = self._densities
        slope = (densities.trace - densities.trace[:, :1]) @ nodes.rule.derivative
        given = nodes.given_derivative(densities.data) + reaction_derivative(
            nodes, densities.dipole
        )
        normal = np.where(nodes.crack[:, None], given, nodes.side * densities.charge)
        return slope - 1j * (normal + nodes.remanent_derivative)

    @cached_property
    def corners(self) -> CornerLimits:
        """The gradient's limits at the ends of the spans."""
        return CornerLimits(self._densities, self._on_elements)

    def nearer_ends(self, cell: Indices, place: Reals) -> tuple[Indices, Indices, Reals]:
        """For places (K,) on cells: the span, its nearer end, and the distance in spans."""
        pieces = self._nodes.cells.pieces
        position = pieces.position_at(cell, place)
        return pieces.span[cell], np.signbit(position).astype(int), np.abs(position)

    def moved_off_corners(self, cell: Indices, place: Reals) -> tuple[Indices, Reals]:
        """The cells and places (K,), with those that are too close to a mapped corner moved out.

        They go to the distance at which the gradient is most accurate, the `radius` of `Limits`.
        """
        span, end, distance = self.nearer_ends(cell, place)
        radius = self.corners.at(span, end).radius
        within = distance < radius
        if not within.any():
            return cell, place
        outer_cell, outer_place = cells_at(self._nodes.cells.pieces, span, (1 - 2 * end) * radius)
        return np.where(within, outer_cell, cell), np.where(within, outer_place, place)

    def _potential_limits(self, drawn: Points, cell: Indices, place: Reals) -> Reals:
        """u (K, 2) at the points `drawn` (K,), as in `one_sided`. Only a crack needs the layers."""
        nodes = self._nodes
        trace = np.einsum("kn,kn->k", nodes.rule.interpolation(place), self._densities.trace[cell])
        exact = self._mapped(drawn, nodes.face[cell])[:, None]
        trace += singular_trace(nodes, cell, place[:, None], exact)[:, 0]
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
        self,
        points: Points,
        where: tuple[Indices, Reals],
        limits: Callable[[Indices, Reals], Array],
        side: Side,
    ) -> Array:
        """The value (K,) on one `side` of points on cells, from the `limits` within each face."""
        nodes = self._nodes
        if isinstance(side, complex):
            where = facing(nodes, where, points, side, 2 * self.layers.contact)
        cell = where[0]
        values = limits(*where)
        has_field = self.has_field[nodes.cells.span[cell]]
        other, there = other_side(nodes, *where)
        if (other != cell).any():
            beyond = (other != cell)[:, None] & (nodes.side[cell] * [1, -1] < 0)
            values = np.where(beyond, limits(other, there), values)
            field_beyond = self.has_field[nodes.cells.span[other]].any(axis=1, keepdims=True)
            has_field = np.where(beyond, field_beyond, has_field)
        return chosen_side(nodes, where, values, has_field, side)

    @cached_property
    def has_field(self) -> Mask:
        """(S, 2) whether each span's face has a field to its left, and to its right."""
        return sides_with_field(self._densities)

    def _completed_potential(self, layers: Points, points: Points, face: Indices) -> Reals:
        """u from the `layers`' values at points (K, ...), with the constant and the sources."""
        outside = face == self._domain.boundary.outside
        values = (layers.real.T + self._densities.constant * outside).T
        for closed_form in (incident, particular, remanent) if self._domain.driven else ():
            values += closed_form(self._domain, points, face)[0]
        return values

    def _completed_gradient(
        self, derivative: Points, points: Points, face: Indices, low: Points | None = None
    ) -> Points:
        """The gradient from the layers' complex `derivative`, likewise."""
        gradient = -derivative.conj()
        for closed_form in (incident, particular) if self._domain.driven else ():
            gradient += closed_form(self._domain, points, face, low)[1]
        if self._domain.driven:
            gradient += remanent(self._domain, points, face)[1]
        return gradient
