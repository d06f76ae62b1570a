"""The conjugate function ψ, with ∂ψ/∂y = k ∂u/∂x and ∂ψ/∂x = -k ∂u/∂y. Its steps are fluxes.

In a face, u + iψ/k is analytic. So by the Cauchy–Riemann equations ψ/k is a sum of layers as u is,
with -dμ/ds in place of σ, and in place of μ the charge Q that has been passed along the boundary so
far. On each connected piece of a face's boundary, all charge is passed along a spanning tree to one
root, where the net charge q is left as a *pole*. Point sources are poles too, but one on a wall
passes its charge along that wall as σ does. Then

    ψ / k = -S dμ/ds - D Q - Σ q arg(z - pole) / 2π,

and only the poles make ψ many-valued. In an anisotropic face all that holds in its mapped plane.
About an axis ψ is Stokes' stream function, with the terms of `stream`.
"""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from .._arrays import components
from .._types import Indices, Points, Reals
from ..errors import InputError
from ..system.densities import Densities
from ..system.nodes import BoundaryNodes
from .crowded_vertices import Approaches, approaches
from .layers import Field, LayerFields
from .sides import other_side, sides_with_field
from .stream import beyond_plane_pole, stream_layers


class Poles(NamedTuple):
    """The `points` (P,) where ψ has many values, their `charges` over k, and their `faces`."""

    points: Points
    charges: Reals
    faces: Indices


class Conjugate:
    """The conjugate function of the `layers` of some `densities`, and of their point sources.

    A volume source has none, so its particular solution is left out.

    Attributes:
        poles: of all faces. That of a piece of boundary lies at its leftmost vertex.
    """

    def __init__(self, densities: Densities, layers: LayerFields) -> None:
        nodes = densities.nodes
        self._nodes = nodes
        self._layers = layers
        domain = nodes.domain
        self._has_field = sides_with_field(densities)
        self._approaches = approaches(densities)
        passed, roots = _passed_charge(densities)
        excitation = domain.mapped_excitation
        sources = excitation.strengths / domain.face_coefficient[excitation.faces]
        inside = ~excitation.on_walls
        self.poles = Poles(
            points=np.append(roots.points, excitation.points[inside]),
            charges=np.append(roots.charges, sources[inside]),
            faces=np.append(roots.faces, excitation.faces[inside]),
        )
        laplace = domain.require_harmonic("the conjugate function")
        slope = nodes.slope(densities.layered[1])
        terms = [(laplace.single, -slope), (laplace.double, -passed)]
        if domain.axisymmetric:
            terms = stream_layers(slope, passed)
        self._field: Field = {laplace: layers.within(laplace, terms)}

    def regular(self, points: Points, faces: Indices, low: Points | None = None) -> Reals:
        """ψ/k (M,) without the poles, at `points` (M,) in the mapped planes of `faces` (M,).

        `low` adds digits to the points. At a vertex it gives the direction of the limit.
        """
        values = self._layers.at(self._field, points, faces, low).real
        if low is not None:
            rows, wedge = self._approaches.around(points, faces, low)
            bisector = self._approaches.bisector[wedge]
            turn = np.angle(self._approaches.offset[wedge] / bisector)
            values[rows] = self._at_vertices(wedge, turn - np.angle(low[rows] / bisector))
        values += self._of_rings(points, faces, 0 if low is None else low)
        return values + self._of_applied_gradient(points, faces)

    def values(self, points: Points) -> Reals:
        """ψ (M,) at any points, or NaN outside the domain.

        It is continuous across interfaces as far as it can be. It jumps by a pole's charge on the
        ray from that pole toward -x. On a curve it is the value on the side that has a field,
        or to the left of its chain if both have.
        """
        if self._nodes.domain.face_source.any():
            raise InputError(
                "a volume source leaves no conjugate function; flux_through still gives the flux "
                "across any curve"
            )
        found = self._layers.located(points, self._field)
        on = found.cell >= 0
        cell, place = self._toward_field(found.cell[on], found.place[on])
        found.face[on] = self._nodes.face[cell]
        points = self._nodes.domain.boundary.mapped(points, found.face)
        left, right = self._has_field[self._nodes.cells.span[cell]].T
        found.values[on] = self._on_cells(cell, place, side=1 * (right & ~left))
        rows, wedge = self._approaches.around(points, found.face, np.ones_like(points))
        found.values[rows] = self._at_vertices(wedge, np.angle(self._approaches.offset[wedge]))
        return self._completed(found.values.real, points, found.face) + self._offsets[found.face]

    def _toward_field(self, cell: Indices, place: Reals) -> tuple[Indices, Reals]:
        """The cells and τ (K,), moved across their curve if only the face there has a field."""
        other, there = other_side(self._nodes, cell, place)
        has_field = np.asarray(self._has_field[self._nodes.cells.span].any(axis=1))
        across = has_field[other] & ~has_field[cell]
        return np.where(across, other, cell), np.where(across, there, place)

    def _at_vertices(self, wedge: Indices, turn: Reals) -> Reals:
        """The layers' limits (K,) at the vertices of some wedges of `crowded_vertices`.

        `turn` (K,) is the angle from the direction of each limit to the wedge's point.
        """
        edge = Approaches._make(array[wedge] for array in self._approaches)
        values = self._on_cells(edge.cell, edge.place).real - edge.step
        values += self._of_applied_gradient(edge.offset, edge.face)
        row, pole = np.nonzero(edge.face[:, None] == self.poles.faces)
        seen = edge.vertex[row] - self.poles.points[pole]
        angles = np.where(seen == 0, turn[row], np.angle((seen + edge.offset[row]) * seen.conj()))
        return values - np.bincount(row, angles * self.poles.charges[pole], len(wedge)) / (
            2 * np.pi
        )

    def _on_cells(self, cell: Indices, place: Reals, side: Indices | int = 0) -> Points:
        """The layers' limits (K,) at places on cells, from the `side` 0, the left, or 1."""
        if not len(cell):
            return np.zeros(0, complex)
        return self._layers.limits(self._field, cell, place)[np.arange(len(cell)), side]

    def _of_applied_gradient(self, points: Points, faces: Indices) -> Reals:
        """(M,) the conjugate of g·x at `points` (M,) in the unbounded face, and 0 in the others."""
        domain = self._nodes.domain
        outside = faces == domain.boundary.outside
        if domain.axisymmetric:
            return -np.imag(domain.excitation.gradient) * np.pi * points.real**2 * outside
        return (np.conj(domain.mapped_excitation.gradient) * points).imag * outside

    def _of_rings(self, points: Points, faces: Indices, low: Points | float = 0) -> Reals:
        """(M,) what the poles add at `points` + `low` for being rings; 0 in the plane."""
        values = np.zeros(len(points))
        if self._nodes.domain.axisymmetric:
            for pole, charge, face in zip(*self.poles, strict=True):
                apart = ((points - pole) + low)[faces == face]
                values[faces == face] += charge * beyond_plane_pole(apart, pole.real)
        return values

    def _completed(self, layers: Reals, points: Points, faces: Indices) -> Reals:
        """ψ (M,) without `_offsets`, from the values of the `layers` at `points` in `faces`."""
        values = layers + self._of_applied_gradient(points, faces) + self._of_rings(points, faces)
        for pole, charge, face in zip(*self.poles, strict=True):
            inside = faces == face
            values[inside] -= charge * np.angle(points[inside] - pole) / (2 * np.pi)
        return values * self._nodes.domain.face_coefficient[faces]

    @cached_property
    def _offsets(self) -> Reals:
        """(F,) a constant for each face, which matches it to a neighbour on their interface."""
        nodes = self._nodes
        offsets = np.zeros(len(nodes.domain.face_source))
        span = nodes.cells.span
        shared = nodes.domain.paired[span] & nodes.domain.boundary.two_sided[span]
        # Each pair of neighbours is compared on the longest cell between them.
        cell = np.flatnonzero(shared & ~nodes.remote)
        cell = cell[np.argsort(-nodes.cells.size[cell], kind="stable")]
        beyond = nodes.face[nodes.cells.pieces.twin[cell]]
        cell = cell[np.unique(nodes.face[cell] * len(offsets) + beyond, return_index=True)[1]]
        place = np.full(len(cell), nodes.rule.nodes[nodes.rule.n // 3])  # off any line of symmetry
        points = np.add(*nodes.cells.drawn.arcs[cell].points(place[:, None]))[:, 0]
        mapped = nodes.domain.boundary.mapped
        other = other_side(nodes, cell, place)[0]
        here, there = (
            self._completed(self._on_cells(c, place).real, mapped(points, face), face)
            for c, face in ((cell, nodes.face[cell]), (other, nodes.face[other]))
        )
        order, link = _spanning_forest(len(offsets), nodes.face[cell], nodes.face[other])
        for face in order[link[order] >= 0]:
            k = link[face]
            if nodes.face[other[k]] == face:
                offsets[face] = offsets[nodes.face[cell[k]]] + (here[k] - there[k])
            else:
                offsets[face] = offsets[nodes.face[other[k]]] - (here[k] - there[k])
        return offsets


def _passed_charge(densities: Densities) -> tuple[Reals, Poles]:
    """The charge Q (C, n) that has been passed along the boundary, and the poles where it ends.

    Q is the antiderivative of σ along a spanning tree of the cells' vertices, from the leaves to
    the root. Each root is a pole, with the net charge of its piece of the boundary.
    """
    nodes = densities.nodes
    charge = nodes.times_girth(densities.layered[0])
    totals = nodes.integrals(charge)
    start, end = nodes.cells.pieces.vertices.T
    count = max(start.max(), end.max()) + 1
    places = np.full(count, complex(np.inf))
    faces = np.zeros(count, int)
    places[start], places[end] = nodes.cells.drawn.arcs.high.T
    faces[start] = nodes.face
    faces[end] = nodes.face
    order, link = _spanning_forest(count, start, end, priority=places.real)

    # A cell that closes a loop passes its charge to its end, and all others to the root.
    closing = np.ones(len(totals), bool)
    closing[link[link >= 0]] = False
    gathered = np.bincount(end[closing], totals[closing], count).astype(float)
    np.add.at(gathered, *_charges_on_walls(nodes))
    at_start = np.zeros(len(totals))
    for vertex in order[link[order] >= 0][::-1].tolist():
        cell = link[vertex]
        onward = gathered[vertex] + totals[cell]
        if start[cell] == vertex:
            at_start[cell] = gathered[vertex]
            gathered[end[cell]] += onward
        else:
            at_start[cell] = -onward
            gathered[start[cell]] += onward
    within = charge @ nodes.rule.antiderivative
    passed = at_start[:, None] + within - (within @ nodes.rule.ends)[:, :1]
    roots = np.flatnonzero((link < 0) & np.isfinite(places))
    poles = nodes.domain.boundary.mapped(places[roots], faces[roots])
    return passed, Poles(poles, gathered[roots], faces[roots])


def _charges_on_walls(nodes: BoundaryNodes) -> tuple[Indices, Reals]:
    """The cells' vertices at which sources lie, and the charges over k of their own fields."""
    domain = nodes.domain
    sources = domain.excitation
    source, span, end = domain.source_ends[:, np.unique(domain.source_ends[0], True)[1]]
    pieces = nodes.cells.pieces
    charges = sources.strengths / (sources.shares * domain.face_coefficient[sources.faces])
    return pieces.vertices[pieces.span_ends[span, end], end], charges[source]


def _spanning_forest(
    count: int, one: Indices, other: Indices, priority: Reals | None = None
) -> tuple[Indices, Indices]:
    """A spanning forest of the graph with `count` vertices and the edges `one`-`other`.

    Each tree has its root at the vertex of least `priority`. Returns the vertices with parents
    before their children, and for each vertex the edge to its parent, or -1 at a root.
    """
    from scipy.sparse.csgraph import breadth_first_order

    ranked = np.arange(count) if priority is None else np.argsort(priority, kind="stable")
    roots = ranked[np.unique(components(count, one, other)[ranked], return_index=True)[1]]
    ends = np.append(one, roots), np.append(other, np.full(len(roots), count))
    graph = sparse.csr_matrix((np.ones(len(ends[0])), ends), (count + 1, count + 1))
    order, parent = breadth_first_order(graph, count, directed=False)
    link = np.full(count, -1)
    for child, above in ((one, other), (other, one)):
        edges = np.flatnonzero(parent[child] == above)
        link[child[edges]] = edges
    return order[1:].astype(int), link
