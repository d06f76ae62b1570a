"""The rate at which the energy form changes when the boundary moves, for any velocity v.

The form ∫ k ∇uᵢ·∇uⱼ, written in the densities of each face, is stationary at the solution. So its
derivative needs no change of the densities: they stay fixed as functions of each cell's τ, and only
the kernel moves. `Pde.variation` gives the result; for Laplace's equation, with ρ = σ - i dμ/dτ,

    δEᵢⱼ = Σ k Re ∬ ρᵢ(x) ρⱼ(y) (v(x) - v(y)) / 2π(x - y).

The quotient is bounded, also at corners, tips and junctions. The error is the product of that of
the solution and that of its derivative, so it is of second order.

The two halves of the quotient are forces on x and y. They are summed apart, in a way that keeps
their cancellation: a velocity is measured from the vertex that two cells share, and else from the
nearer end of the cell's span, its *anchor*. The result is linear in v at the vertices and in the
slope of v along the spans, both of which keep their digits on cells of any size.

In an anisotropic face all this holds in its mapped plane, where the velocity is A v.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np

from .._types import Array, Indices, Mask, Points, Reals
from ..errors import InputError
from ..geometry.arrangement.arrangement import Arrangement
from ..kernels.pde import LOG_FACTOR, Variation
from ..problem.incident import incident, particular
from ..quadrature.gauss import gauss
from ..quadrature.panels import Panels
from ..spaces.cells import Cells
from ..spaces.mesh import unsigned
from ..system.nodes import BoundaryNodes
from .closed_vertices import extrapolate_to_closed_vertices
from .fields import CellFields, FieldRule, fine_rule
from .rings import ring_fields

_SLOPE_NODES = 16  # interpolate a rational function on a resolved cell to rounding
# Where the exponent is below ½, the forces within a crowd of tiny cells grow without bound and
# cancel. From this many times those of the whole span, their rounding would cost digits.
_CROWDED = 1e2


@dataclass(frozen=True, eq=False)
class VelocityWeights:
    """P rates, each Re(Σ `at_vertices` v + Σ `slope_weights` dv/dp), with p the position in a span.

    Attributes:
        cells: the C cells, in the plane of the velocity.
        at_vertices: (V, P) for the `joined_vertices` of the boundary.
        slope_weights: (C, m, P) for the `slope_positions`.
        absolute_sum: (C, P) the sum of the sizes of each cell's forces on its anchor.
    """

    cells: Cells
    at_vertices: Points
    slope_weights: Points
    absolute_sum: Reals


def slope_positions(cells: Cells) -> Reals:
    """(C, m) the p in [0, 1] at which the slope of a velocity is needed: Gauss nodes in p."""
    pieces = cells.pieces
    rule = gauss(max(_SLOPE_NODES, pieces.boundary.points.shape[1] + 1))
    return unsigned(pieces.start)[:, None] + pieces.width[:, None] * (1 + rule.nodes) / 2


def on_slope_nodes(stress: VelocityWeights, cell: Indices) -> tuple[Points, Points]:
    """z and dz/dp (K, m) at the places of the `slope_weights` on some cells (K,)."""
    arcs = stress.cells.arcs[cell]
    arcs = replace(arcs, power=np.ones_like(arcs.power))
    places = gauss(stress.slope_weights.shape[1]).nodes
    tangents = arcs.tangents(places) * (2 / stress.cells.pieces.width[cell, None])
    return np.add(*arcs.points(places)), tangents.astype(complex)


def variation(nodes: BoundaryNodes, charge: Reals, dipole: Reals, what: str) -> Variation:
    """That of the blocks σ and μ (k, C, n). Raises InputError, naming `what`, if there is none."""
    pde, *others = nodes.domain.equations
    pde = nodes.domain.laplace if nodes.domain.axisymmetric else pde  # the P of `rings`
    found = pde.variation(charge, np.array([nodes.slope(one) for one in dipole]))
    if others or found is None:
        raise InputError(f"{what} needs Laplace's equation in every material")
    return found


def refined(
    nodes: BoundaryNodes, cells: Cells, block: Array, per_tau: bool
) -> tuple[BoundaryNodes, Array]:
    """The nodes of `cells`, which are parts of those of `nodes`, and a `block` (k, C, n) there.

    `per_tau` says that it holds densities per unit of τ, and not values.
    """
    finer = BoundaryNodes(nodes.domain, Panels(cells, nodes.rule.n, most=1))
    if cells is nodes.cells:
        return finer, block
    old = nodes.cells.pieces
    new = cells.pieces
    fresh = ~np.isin(new.span + 1j * _keys(new.start), old.span + 1j * _keys(old.start))
    parent = np.cumsum(~fresh) - 1
    first = old.fraction(parent, new.start)
    last = np.where(np.append(fresh[1:], False), np.roll(first, -1), 1)
    share = last - first
    mapped = old.power[parent] > 1
    # Next to the far end of a parent, a difference of fractions would lose its digits.
    share[~mapped] = (new.width / old.width[parent])[~mapped]
    share[mapped] = np.diff(new.roots[mapped])[:, 0] / np.diff(old.roots[parent[mapped]])[:, 0]
    tau = 2 * first[:, None] - 1 + share[:, None] * (1 + nodes.rule.nodes)
    lagrange = share[:, None, None] ** per_tau * nodes.rule.interpolation(tau)
    return finer, np.einsum("cij,...cj->...ci", lagrange, block[..., parent, :])


def _keys(positions: Reals) -> Reals:
    """Signed positions as numbers that tell the two ends of a span apart."""
    return np.where(np.signbit(positions) & (positions == 0), 1.0, positions)


def joined_vertices(boundary: Arrangement) -> Indices:
    """(S, 2) the boundary's vertices, with one number for all those of a face at one point.

    Where a face is pinched, each of its wedges has a vertex of its own, but their layers meet.
    """
    ends = boundary.points[:, [0, -1]].ravel()
    place = np.unique(ends, return_inverse=True)[1].ravel()
    keys = boundary.face.repeat(2) * len(ends) + place
    _, first, inverse = np.unique(keys, return_index=True, return_inverse=True)
    return boundary.vertices.ravel()[first][inverse].reshape(-1, 2)


def _cell_vertices(cells: Cells) -> Indices:
    """(C, 2) likewise for the ends of the cells."""
    pieces = cells.pieces
    vertices = pieces.vertices.copy()
    vertices[pieces.span_ends, [0, 1]] = joined_vertices(pieces.boundary)
    return vertices


def halve_cells_sharing_both_ends(cells: Cells) -> Cells:
    """The cells, with those halved that share both their ends with another."""
    ends = np.sort(_cell_vertices(cells), axis=1)
    _, pair, counts = np.unique(
        ends[:, 0] * (ends.max() + 1) + ends[:, 1], return_inverse=True, return_counts=True
    )
    return cells.divided(np.minimum(counts[pair], 2))[0] if counts.max() > 1 else cells


class StressSums:
    """Collects P rates on `nodes` that `refined` has made, where no two cells share both ends.

    Its terms are those of the mapped planes. Terms that depend on the drawn curves go to `drawn`.
    """

    def __init__(self, nodes: BoundaryNodes, count: int) -> None:
        pieces = nodes.cells.pieces
        self._nodes = nodes
        self._rule = gauss(slope_positions(nodes.cells).shape[1])
        self._end = (unsigned(pieces.start) + pieces.width / 2 > 0.5).astype(int)
        self._anchor = joined_vertices(pieces.boundary)[pieces.span, self._end]
        # The moments of the forces that act on v less its value at one end of their own cell.
        self._from_ends = np.zeros((len(pieces), 2, self._rule.n, count), complex)
        # What acts on dv/dp directly.
        self._slope_weights = np.zeros((len(pieces), self._rule.n, count), complex)
        # Each cell's net force, which acts on dv/dp of the cells between it and its anchor.
        self._carried = np.zeros((len(pieces), count), complex)
        # The part of that which acts on v at the anchor, and the sum of its terms' sizes.
        self._anchored = np.zeros((len(pieces), count), complex)
        self._absolute_sum = np.zeros((len(pieces), count))

    @cached_property
    def drawn(self) -> StressSums:
        """The sums for the terms that depend on lengths and places in the drawing."""
        return StressSums(self._nodes.drawn, self._carried.shape[1])

    def add_form(
        self, form: Variation, pairs: Indices, moving: Mask | None = None, rigid: Mask | None = None
    ) -> None:
        """Add the rates of the energy form, for the `pairs` (2, P) of the densities (k, C, n).

        If only some cells move, `moving` (C,) spares the work on the others. Pairs of cells that
        are both flagged `rigid` (C,) are left out; see `self_interaction`.
        """
        nodes = self._nodes
        cells = nodes.cells
        moving = ~cells.negligible if moving is None else moving & ~cells.negligible
        rigid = np.zeros(len(cells), bool) if rigid is None else rigid
        densities = form.density * ~cells.negligible[:, None]
        crowd = self._crowds(densities)
        i, j = pairs
        products = [(i, j), (j, i)]  # of a density and a field
        if nodes.domain.axisymmetric:
            rest = ring_fields(nodes, densities, moving, rigid)
            found = nodes.coefficient * (densities[i] * rest[j] + densities[j] * rest[i])
            self._add_whole_forces(found.transpose(1, 2, 0))
            # P holds the mean of two girths, so each product is summed twice: with half the girth
            # on its density, and on its field's source. Those densities follow the plain ones.
            i_girth, j_girth = pairs + len(densities)
            products = [(i_girth, j), (j_girth, i), (i, j_girth), (j, i_girth)]
            densities = np.concatenate([densities, nodes.times_girth(densities) / 2])
        fields = CellFields(nodes.panels, form.kernel, densities, pairs.shape[1])

        def forces(rules: FieldRule) -> Points:
            weights = nodes.coefficient[rules.cell] * rules.weights
            density = fields.densities(rules) * weights[..., None]
            first, *others = (density[..., a] * rules.field[..., b] for a, b in products)
            return sum(others, first)

        for targets, sources in ((moving & ~rigid, np.ones_like(rigid)), (moving & rigid, ~rigid)):
            for rules in fields.of_distant_cells(np.flatnonzero(targets), sources):
                found = forces(rules)
                self._add_relative(rules.cell, rules.tau, found)
                self._add_to_anchors(rules.cell, found, crowd[rules.cell] < 0)
            for number in np.unique(crowd[targets & (crowd >= 0)]):
                inside = crowd == number
                others = sources & ~inside
                for rules in fields.of_distant_cells(np.flatnonzero(targets & inside), others):
                    self._add_to_anchors(rules.cell, forces(rules))

        for rules in fields.of_own_cells(np.flatnonzero(moving & ~rigid)):
            self._add_within(rules.cell, rules.tau, forces(rules), self._end[rules.cell])

        target, source = fields.near
        kept = moving[target] & ~(rigid[target] & rigid[source]) & ~cells.negligible[source]
        target, source = fields.near[:, kept]
        vertices = _cell_vertices(cells)
        touching = (vertices[target, :, None] == vertices[source, None]).any(axis=2)
        shared = np.where(touching.any(axis=1), touching.argmax(axis=1), -1)
        apart = self._anchor[target] != self._anchor[source]  # else they push it both ways alike
        for pair, rules in fields.of_near_cells(target, source, shared):
            found = forces(rules)
            free = shared[pair] < 0
            origin = np.where(free, self._end[rules.cell], shared[pair])
            self._add_within(rules.cell, rules.tau, found, origin)
            np.add.at(self._carried, rules.cell[free], found[free].sum(axis=1))
            self._add_to_anchors(rules.cell, found, free & apart[pair])

    def add_sources(self, density: Points) -> None:
        """Add what sources and an applied gradient add to the one rate of `add_form`.

        `density` (C, n) is that of the layers alone. The closed forms of `problem.incident` act on
        it as a smooth field. On a wall, the particular solution also has a stress of its own.
        """
        nodes = self._nodes
        rule = fine_rule(nodes.panels)
        arcs = nodes.cells.arcs
        high, low = arcs.points(rule.nodes)
        applied = incident(nodes.domain, high, nodes.face, low)[1].conj()
        own = particular(nodes.domain, high, nodes.face, low)[1].conj()
        forces = 1j * nodes.side * own**2 * arcs.tangents(rule.nodes)
        forces -= 2 * (density @ nodes.rule.interpolation(rule.nodes).T) * (applied + own)
        self.add_forces((nodes.coefficient * forces)[..., None])

    def add_forces(self, forces: Points) -> None:
        """Add Re ∫ f v dτ, for f (C, N, P) at the nodes of any Gauss rule.

        About an axis f is per unit of girth, as are the terms that the other methods take.
        """
        self._add_whole_forces(forces * self._girth(forces.shape[1]))

    def _girth(self, count: int) -> Reals | float:
        """(C, N, 1) the girth at the nodes of the Gauss rule of this `count`."""
        nodes = self._nodes
        if not nodes.domain.axisymmetric:
            return 1.0
        return (nodes.girth @ nodes.rule.interpolation(gauss(count).nodes).T)[..., None]

    def _add_whole_forces(self, forces: Points) -> None:
        """As `add_forces`, for those on whole rings."""
        rule = gauss(forces.shape[1])
        cell = np.arange(len(forces))
        weighted = forces * rule.weights[:, None]
        self._add_relative(cell, np.tile(rule.nodes, (len(cell), 1)), weighted)
        self._add_to_anchors(cell, weighted)

    def add_stretching(self, energies: Reals) -> None:
        """Add the rate of ∫ e dτ, where e (C, N, P) at a Gauss rule's nodes goes as the speed."""
        rule = gauss(energies.shape[1])
        if self._nodes.domain.axisymmetric:  # a ring also grows with its radius
            self._add_whole_forces(2 * np.pi * energies.astype(complex))
            energies = energies * self._girth(rule.n)
        cells = self._nodes.cells
        cell = np.arange(len(cells))
        tau = np.tile(rule.nodes, (len(cell), 1))
        places = _steps(cells, cell, tau, np.zeros(len(cell), int)) - 1
        unmapped = replace(cells.arcs, power=np.ones_like(cells.arcs.power))
        tangents = unmapped.tangents(places)
        factors = np.divide(rule.weights, tangents, out=0 * tangents, where=tangents != 0)
        lagrange = self._rule.interpolation(places).swapaxes(1, 2)
        self._slope_weights += lagrange @ (energies * factors[..., None])

    def stress(self) -> VelocityWeights:
        """The sum of all that was added, here and to `drawn`, for velocities in the drawing."""
        stress = self.in_own_plane()
        boundary = self._nodes.domain.boundary
        if maps := boundary.maps:
            face = self._nodes.face
            vertex_face = np.zeros(len(stress.at_vertices), int)
            vertex_face[boundary.vertices] = boundary.face[:, None]
            stress = VelocityWeights(
                cells=stress.cells.drawn,
                at_vertices=maps.drawn_gradient(stress.at_vertices.conj(), vertex_face).conj(),
                slope_weights=maps.drawn_gradient(stress.slope_weights.conj(), face).conj(),
                absolute_sum=stress.absolute_sum * maps.stretch[face, None],
            )
        if "drawn" not in vars(self):
            return stress
        more = self.drawn.in_own_plane()
        return VelocityWeights(
            cells=stress.cells,
            at_vertices=stress.at_vertices + more.at_vertices,
            slope_weights=stress.slope_weights + more.slope_weights,
            absolute_sum=stress.absolute_sum + more.absolute_sum,
        )

    def in_own_plane(self) -> VelocityWeights:
        """The sum of what was added here alone, for velocities in the plane of its nodes."""
        cells = self._nodes.cells
        weights = self._rule.weights[:, None]
        sign = (1 - 2 * self._end)[:, None, None]
        slope_weights = self._slope_weights + sign * weights * self._beyond(self._carried)[:, None]
        for end, means in enumerate(_means_from_ends(self._rule.n)):
            slope_weights += means @ self._from_ends[:, end]
        slope_weights *= cells.pieces.width[:, None, None] / 2
        extrapolate_to_closed_vertices(self._nodes.domain, cells, slope_weights)
        count = cells.pieces.boundary.vertices.max() + 1
        at_vertices = np.zeros((count, slope_weights.shape[2]), complex)
        np.add.at(at_vertices, self._anchor, self._anchored)
        return VelocityWeights(cells, at_vertices, slope_weights, self._absolute_sum)

    def _add_within(self, cell: Indices, tau: Reals, forces: Points, origin: Indices) -> None:
        """Add `forces` (I, N, P) at `tau` (I, N), against v less its value at an end (I,)."""
        steps = _steps(self._nodes.cells, cell, tau, origin)
        lagrange = self._rule.interpolation(steps + (2 * origin[:, None] - 1)).swapaxes(1, 2)
        moments = lagrange @ np.ascontiguousarray(steps[..., None] * forces).view(float)
        np.add.at(self._from_ends, (cell, origin), moments.view(complex))

    def _add_relative(self, cell: Indices, tau: Reals, forces: Points) -> None:
        """Likewise against v less its value at the anchor."""
        self._add_within(cell, tau, forces, self._end[cell])
        np.add.at(self._carried, cell, forces.sum(axis=1))

    def _add_to_anchors(self, cell: Indices, forces: Points, rows: Mask | None = None) -> None:
        """Add the flagged `rows` of `forces` (I, N, P) against v at the anchors."""
        chosen = slice(None) if rows is None else rows
        np.add.at(self._anchored, cell[chosen], forces[chosen].sum(axis=1))
        np.add.at(self._absolute_sum, cell[chosen], np.abs(forces[chosen]).sum(axis=1))

    def _beyond(self, values: Points) -> Points:
        """(C, P) the sum of the `values` on the cells that each cell parts from their anchor.

        Sums of unlike sizes must not meet, so this doubles its reach within each half of a span.
        """
        half = 2 * self._nodes.cells.span + self._end
        index = np.arange(len(half))
        way = 1 - 2 * self._end

        def shifted(array: Points, step: int) -> Points:
            other = np.clip(index + way * step, 0, len(half) - 1)
            valid = (other == index + way * step) & (half[other] == half)
            return np.where(valid[:, None], array[other], 0)

        sums = shifted(values, 1)
        for level in range(int(np.bincount(half).max()).bit_length()):
            sums += shifted(sums, 1 << level)
        return sums

    def _crowds(self, densities: Points) -> Indices:
        """(C,) for the cells of an anchor with a crowd, its number within the face; else -1."""
        nodes = self._nodes
        cells = nodes.cells
        charges = nodes.integrals(np.abs(densities)).max(axis=0)
        of_spans = np.bincount(cells.span, charges) ** 2 / np.bincount(cells.span, cells.size)
        crowded = charges**2 > _CROWDED * of_spans[cells.span] * cells.size
        anchors, first = np.unique(self._anchor[crowded & ~nodes.remote], return_index=True)
        face = nodes.face[crowded & ~nodes.remote][first]
        order = np.argsort(face, kind="stable")
        number = np.full(self._anchor.max() + 1, -1)
        number[anchors[order]] = np.arange(len(face)) - np.searchsorted(face[order], face[order])
        return number[self._anchor]


def self_interaction(nodes: BoundaryNodes, form: Variation, rigid: Mask) -> Points:
    """(k,) what the pairs of `rigid` cells (C,) add to each δEᵢᵢ = Re(b ·), if v = a + b z."""
    charges = np.zeros((nodes.face[-1] + 1, len(form.density)), complex)
    np.add.at(charges, nodes.face[rigid], nodes.integrals(form.density[:, rigid]).T)
    return -LOG_FACTOR * (nodes.domain.face_coefficient @ charges**2)


def _steps(cells: Cells, cell: Indices, tau: Reals, origin: Indices) -> Reals:
    """How far the places `tau` (I, N) lie from an end (I,) of their cells, without the corner map.

    A cell is 2 long. Differences of powers are factored, so that short steps keep their digits.
    """
    arcs = cells.arcs
    steps = tau - (2 * origin[:, None] - 1)
    for power in np.setdiff1d(arcs.power[cell], 1):
        rows = np.flatnonzero(arcs.power[cell] == power)
        roots = arcs.roots[cell[rows]]
        start = np.take_along_axis(roots, origin[rows, None], 1)
        t = start + steps[rows] / 2 * np.diff(roots)
        steps[rows] *= _quotient(t, start, power) / _quotient(roots[:, :1], roots[:, 1:], power)
    return steps


def _quotient(a: Reals, b: Reals, power: int) -> Reals:
    """(a^power - b^power) / (a - b)."""
    total = np.ones(a.shape)
    for k in range(1, power):
        total = total * a + b**k
    return total


@cache
def _means_from_ends(count: int) -> Reals:
    """(2, count, count): the mean of each Lagrange polynomial, from an end to each Gauss node."""
    rule = gauss(count)
    ends = np.array([-1.0, 1.0])[:, None, None]
    places = ends + (rule.nodes[:, None] - ends) * (1 + rule.nodes) / 2
    return np.einsum("q,ejqi->eij", rule.weights / 2, rule.interpolation(places))
