"""From motions of the user's curves to a continuous velocity on the arrangement's spans.

A span moves with a curve that it lies on. Where curves meet, the vertex must stay on each of them:
n·w = n·v for its velocity w, with the normal n and the velocity v of every curve there. So a
crossing slides along both curves, and the spans stretch to follow it. If no w meets all these
conditions, or curves that share an edge part, the motion changes which curves touch. The result
then has a kink, and no derivative.

Outlines of materials need not all be given. One that is not stays where it can be seen, and follows
any given curve with which it shares an edge.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from .._arrays import components
from .._types import Array, Indices, Mask, Points, Reals
from ..geometry import measures
from ..geometry.arrangement.arrangement import Arrangement
from ..geometry.curves import bezier
from ..geometry.noding.projection import feet, points_near_curves
from .curves import BezierCurves, SpanMotions, rational_basis

_PARALLEL = 1e-6  # radians; curves that meet at a smaller angle are tangent
_PARTING = 1e-6  # of a motion's speed: curves that part more slowly do so by rounding or welding
_STRAIGHT = 1e-6  # the weight of a straight span where curved ones decide how a vertex slides
_NEWTON_STEPS = 6  # from a linear guess to the foot on a span with another parameter


class Feet(NamedTuple):
    """N pairs of an `item` and a span of the curves that passes through it at `t`."""

    item: Indices
    span: Indices
    t: Reals

    def chosen(self, rows: Indices | Mask) -> Feet:
        """Some of the pairs."""
        return Feet(self.item[rows], self.span[rows], self.t[rows])


class Parting(NamedTuple):
    """Two curves, by their names, that a motion parts or makes cross at a `point`."""

    one: str
    other: str
    point: complex


class SpanVelocities(NamedTuple):
    """D motions of a boundary.

    Attributes:
        at_vertices: sparse (V, D).
        slopes: sparse (C m, D), dv/dp at the positions that were asked for.
        strain: (2, 2, D) the rate M at which each step d across a periodic cell changes, by M d.
        partings: by the number of a motion that has no derivative, the reason.
    """

    at_vertices: sparse.csr_matrix
    slopes: sparse.csr_matrix
    strain: Reals
    partings: dict[int, Parting]


class Incidence:
    """Where some `curves` pass through the vertices of a `boundary`, and along its spans.

    Args:
        names: (K,) of the curves, for messages.
        materials: (K,) the index of the material that each outlines, or -1 if none is known.
    """

    def __init__(
        self, boundary: Arrangement, curves: BezierCurves, names: Sequence[str], materials: Indices
    ) -> None:
        self._boundary = boundary
        self._curves = curves
        self._names = (*names, *boundary.names)
        self._remote = np.any(boundary.far, axis=1)
        self._places, place = np.unique(boundary.points[:, [0, -1]], return_inverse=True)
        self._place = place.reshape(-1, 2)
        # The copies of a vertex on the sides of a periodic cell move as one.
        twins = self._place[boundary.twin]
        self._leader = components(len(self._places), self._place.ravel(), twins.ravel())

        extents = [measures.extent(measures.as_complex(c.control_points)) for c in curves.curves]
        self._rounding = 4 * measures.ULPS * float(np.abs(curves.points).max())
        welded = measures.WELD * np.array(extents)[curves.curve] + boundary.moved.max()
        self._reach = 2 * welded + self._rounding

        near = np.unique(self._place[~boundary.far])
        spans = np.flatnonzero(~self._remote)
        self._middles, self._tangents, _ = bezier.evaluate(
            boundary.points, boundary.weights, np.full(len(boundary), 0.5)
        )
        found = self._feet(np.append(self._places[near], self._middles[spans]))
        is_vertex = found.item < len(near)
        item = np.append(near, spans)[found.item]
        # An outline counts for nothing where later materials cover all around it.
        material = materials[curves.curve[found.span]]
        own = boundary.face_material[boundary.face]
        lowest = np.full(len(self._places), own.max())
        np.minimum.at(lowest, self._place, own[:, None])
        beside = np.minimum(own, own[boundary.twin])
        around = np.append(lowest[near], beside[spans])[found.item]
        seen = (material < 0) | (material >= around)
        self._through = found._replace(item=item).chosen(seen & is_vertex)
        along = found._replace(item=item).chosen(seen & ~is_vertex)
        foreign = curves.curve[along.span] != boundary.curve[along.item]
        self._along = along.chosen(np.lexsort((foreign, along.item)))
        heads = np.flatnonzero(np.diff(self._along.item, prepend=-1))
        self._carrier = np.full(len(boundary), -1)  # the row of `_along` that each span moves with
        self._carrier[self._along.item[heads]] = heads

    def _feet(self, z: Points) -> Feet:
        """All pairs of a point z and a span of the curves that passes through it."""
        curves = self._curves
        found = [(np.zeros(0, int), np.zeros(0, int), np.zeros(0))]
        for point, span in points_near_curves(z, np.zeros(len(z)), curves.points, self._reach):
            on_end = np.abs(curves.points[span][:, [0, -1]] - z[point, None])
            on_end = on_end <= self._reach[span, None]
            row, end = np.nonzero(on_end)
            found.append((point[row], span[row], end.astype(float)))
            point = point[~on_end.any(axis=1)]
            span = span[~on_end.any(axis=1)]
            row, t = feet(curves.points[span], curves.weights[span], z[point], self._reach[span])
            found.append((point[row], span[row], t))
        return Feet._make(map(np.concatenate, zip(*found, strict=True)))

    @property
    def names_in_view(self) -> list[str]:
        """The names of the curves that the boundary's spans come from."""
        boundary = self._boundary
        return [boundary.names[k] for k in np.unique(boundary.curve) if k != boundary.enclosure]

    def touches(self, curve: int) -> bool:
        """Whether the curve with this number meets the boundary anywhere."""
        spans = np.append(self._through.span, self._along.span)
        return bool((self._curves.curve[spans] == curve).any())

    def ties(self, tied: Mask) -> Indices:
        """For each control point of the curves, the first that must move with it.

        Those are control points that coincide, on curves that touch within their influence, or at
        the ends of curves, be those hidden or not. Only the points flagged in `tied` take part.
        """
        from scipy.spatial import KDTree

        curves = self._curves
        through = self._through
        along = self._along
        span, end = np.nonzero(curves.ends)
        shares = curves.shares(
            np.concatenate([through.span, along.span, span]),
            np.concatenate([through.t, along.t, end]),
        ).tocoo()
        kept = (shares.data > _PARTING) & tied[shares.col]
        row = shares.row[kept]
        point = shares.col[kept]
        contact = np.concatenate(
            [self._leader[through.item], len(self._places) + along.item, 0 * end - 1]
        )[row]
        z = np.concatenate([self._places[through.item], self._middles[along.item], 0 * end])[row]
        offset = (curves.control_points[point] - z) / self._reach.min()
        keys = np.column_stack([offset.real, offset.imag, 4.0 * contact])
        pairs = KDTree(keys).query_pairs(2.0, output_type="ndarray")
        return components(len(tied), *point[pairs.T])

    def velocities(
        self, motions: SpanMotions, span: Indices, positions: Reals, noise: float = 0.0
    ) -> SpanVelocities:
        """The boundary's velocity, with its slopes at `positions` (C, m) in the spans `span` (C,).

        Curves that part no faster than `noise` count as moving together.
        """
        boundary = self._boundary
        ends = np.arange(len(boundary)).repeat(2)
        at_ends = self._carried(motions, ends, np.tile([0.0, 1.0], len(boundary)), 0)
        strain = self._strain(motions)
        at_places, misses, partings = self._vertex_velocities(motions, at_ends, strain)
        more, along_edges = self._edge_misses(motions)
        limits = _PARTING * abs(motions.points).max(axis=0).toarray().ravel() + noise
        misses = sparse.vstack([misses, more]).tocoo()
        misses_row = misses.row[wrong := np.abs(misses.data) > limits[misses.col]]
        table = np.concatenate([partings, along_edges], axis=1)
        found = {
            int(column): self._parting(table[:, row])
            for column, row in zip(misses.col[wrong], misses_row, strict=True)
        }

        # What the carrier leaves of a vertex's velocity is a slide, but for rounding and far ends.
        rest = at_places[self._place.ravel()] - at_ends
        tangents = _derivatives(boundary, ends, np.tile([0.0, 1.0], len(boundary)))[0]
        inverse = np.divide(1, tangents, out=0 * tangents, where=tangents != 0)
        slides = (sparse.diags(inverse) @ rest).real
        rest = rest - sparse.diags(tangents) @ slides
        spans = span.repeat(positions.shape[1])
        p = positions.ravel()
        first, second = _derivatives(boundary, spans, p)
        slopes = self._carried(motions, spans, p, 1)
        for values, factors in (
            (slides, (second * (1 - p) - first, second * p + first)),
            (rest, (-np.ones(len(p)), np.ones(len(p)))),
        ):
            entries = np.column_stack(factors).ravel(), (2 * spans[:, None] + [0, 1]).ravel()
            shape = len(p), len(ends)
            slopes += sparse.csr_matrix((*entries, 2 * np.arange(len(p) + 1)), shape) @ values
        place_of = np.zeros(boundary.vertices.max() + 1, int)
        place_of[boundary.vertices] = self._place
        return SpanVelocities(at_places[place_of], slopes.tocsr(), strain, found)

    def _parting(self, row: Array) -> Parting:
        """From the numbers of two names and a point."""
        return Parting(self._names[int(row[0].real)], self._names[int(row[1].real)], row[2])

    def _carried(
        self, motions: SpanMotions, span: Indices, p: Reals, order: int
    ) -> sparse.csr_matrix:
        """The velocity (N, D) of the curve that each span moves with, or its slope in p."""
        rows = np.flatnonzero(self._carrier[span] >= 0)
        along = self._carrier[span[rows]]
        t, rate = self._parameters(along, p[rows])
        values = self._curves.velocities(motions, self._along.span[along], t, order)
        spread = sparse.csr_matrix(
            (rate**order, (rows, np.arange(len(rows)))), shape=(len(span), len(rows))
        )
        return spread @ values

    def _parameters(self, along: Indices, p: Reals) -> tuple[Reals, Reals]:
        """t and dt/dp on the curves' spans at the boundary's positions p, by row of `_along`."""
        boundary = self._boundary
        item, span, middle = self._along
        points = self._curves.points[span]
        weights = self._curves.weights[span]
        tangents = bezier.evaluate(points, weights, middle)[1]
        rates = np.divide(
            self._tangents[item], tangents, out=0 * tangents, where=tangents != 0
        ).real
        t = np.clip(middle[along] + rates[along] * (p - 0.5), 0, 1)
        rate = rates[along]

        # One shape may be parametrised in two ways.
        start = bezier.evaluate(points, weights, middle - rates / 2)[0]
        other = np.abs(start - boundary.points[item, 0]) > self._reach[span]
        if len(rows := np.flatnonzero(other[along])):
            own = item[along[rows]]
            z, wanted, _ = bezier.evaluate(boundary.points[own], boundary.weights[own], p[rows])
            for _ in range(_NEWTON_STEPS):
                found, tangent, _ = bezier.evaluate(
                    points[along[rows]], weights[along[rows]], t[rows]
                )
                inverse = np.divide(1, tangent, out=0 * tangent, where=tangent != 0)
                t[rows] = np.clip(t[rows] - ((found - z) * inverse).real, 0, 1)
            rate[rows] = (wanted * inverse).real
        return t, rate

    def _strain(self, motions: SpanMotions) -> Reals:
        """`SpanVelocities.strain`, from the corners of the cell that are a step apart."""
        boundary = self._boundary
        strain = np.zeros((2, 2, motions.points.shape[1]))
        shifts = np.unique(boundary.shift[boundary.shift != 0])
        if not len(shifts):
            return strain
        curves = self._curves
        sides = np.isin(curves.curve, boundary.curve[(boundary.shift != 0)[boundary.twin]])
        sides |= np.isin(curves.curve, boundary.curve[boundary.shift != 0])
        width = curves.points.shape[1]
        index = (width * np.flatnonzero(sides)[:, None] + [0, width - 1]).ravel()
        z = curves.points.ravel()[index]
        apart = z[:, None, None] + shifts - z[:, None]
        one, other, step = np.nonzero(np.abs(apart) <= 100 * self._reach[sides].max())
        if len(step):
            steps = np.column_stack([shifts[step].real, shifts[step].imag])
            rates = np.linalg.pinv(steps, _PARALLEL) @ (
                motions.points[index[other]] - motions.points[index[one]]
            )
            strain[:] = rates.real, rates.imag
        return strain

    def _vertex_velocities(
        self, motions: SpanMotions, at_ends: sparse.csr_matrix, strain: Reals
    ) -> tuple[sparse.csr_matrix, sparse.csr_matrix, Points]:
        """The velocity (·, D) of each place, by least squares from its R conditions.

        `at_ends` (2 S, D) is that of the spans' carriers. Also returns by how much (R, D) it misses
        the conditions, and for each (3, R) the numbers of two names and the point.
        """
        boundary = self._boundary
        count = len(self._places)
        steps = self._places - self._places[self._leader]
        across = sparse.csr_matrix(np.column_stack([steps.real, steps.imag]))
        across = across @ sparse.csr_matrix(strain[0] + 1j * strain[1])

        # Along tangent curves a vertex is free. It follows the most curved, and so stays in touch.
        handles = bezier.handles(boundary.points)
        turning = np.abs(np.angle(-handles[:, 0] / handles[:, 1])) / bezier.sizes(boundary.points)
        weights = (turning * boundary.diameter + _STRAIGHT)[:, None] * ~self._remote[:, None]
        weights = np.broadcast_to(weights, self._place.shape).ravel()
        leaders = self._leader[self._place.ravel()]
        totals = np.maximum(np.bincount(leaders, weights, count), _STRAIGHT)
        mean = _summing(leaders, weights / totals[leaders], count)
        guess = mean @ (at_ends - across[self._place.ravel()])

        place, normal, name, given = self._conditions(motions)
        leader = self._leader[place]
        given = given - across[place]
        project = sparse.diags(normal.conj())
        misses = (project @ (given - guess[leader])).real
        n = np.column_stack([normal.real, normal.imag])
        gram = np.zeros((count, 2, 2))
        np.add.at(gram, leader, n[:, :, None] * n[:, None])
        inverse = np.linalg.pinv(gram, _PARALLEL**2, hermitian=True)
        factors = np.einsum("rij,rj->ri", inverse[leader], n) @ [1, 1j]
        found = guess + _summing(leader, factors, count) @ misses

        live = np.bincount(leaders, np.any(boundary.live, axis=1).repeat(2), count) > 0
        misses = (sparse.diags(normal.conj() * live[leader]) @ (given - found[leader])).real
        least = np.full(count, len(self._names))
        most = np.zeros(count, int)
        np.minimum.at(least, leader, name)
        np.maximum.at(most, leader, name)
        other = np.where(name == least[leader], most[leader], least[leader])
        # An infinite line stays parallel to itself, up to where it is cut off.
        follows = np.arange(count)
        span, end = np.nonzero(boundary.far & ~boundary.far[:, ::-1])
        follows[self._place[span, end]] = self._place[span, 1 - end]
        found = (found[self._leader] + across).tocsr()[follows]
        return found, misses, np.array([name, other, self._places[place]])

    def _conditions(
        self, motions: SpanMotions
    ) -> tuple[Indices, Points, Indices, sparse.csr_matrix]:
        """R conditions n·w = n·v: the place (R,), n (R,), the curve's name (R,) and v (R, D)."""
        boundary = self._boundary
        curves = self._curves
        place, span, t = self._through
        tangent = bezier.evaluate(curves.points[span], curves.weights[span], t)[1]
        end = (t > 0.5).astype(int)
        stalled = tangent == 0
        tangent[stalled] = bezier.handles(curves.points[span])[stalled, end[stalled]]
        # Nothing can slide along a curve beyond its end.
        pinned = np.flatnonzero(stalled | (curves.open_ends[span, end] & (t == end)))
        rows = np.append(np.arange(len(t)), pinned)
        normal = np.append(1j * tangent, tangent[pinned])
        given = curves.velocities(motions, span[rows], t[rows])

        still = np.flatnonzero((self._carrier < 0) & ~self._remote)
        normal = np.append(normal, 1j * bezier.handles(boundary.points[still]))
        names = len(curves.curves) + boundary.curve[still].repeat(2)
        at_rest = sparse.csr_matrix((2 * len(still), given.shape[1]))
        return (
            np.append(place[rows], self._place[still]),
            normal / np.abs(normal),
            np.append(curves.curve[span[rows]], names),
            sparse.vstack([given, at_rest], "csr"),
        )

    def _edge_misses(self, motions: SpanMotions) -> tuple[sparse.csr_matrix, Points]:
        """How fast (R, D) curves that share an edge part along it, and (3, R) which and where."""
        boundary = self._boundary
        curves = self._curves
        item, span, _ = self._along
        second = (self._carrier[item] != np.arange(len(item))) & boundary.live[item].any(axis=1)
        samples = 2 * curves.points.shape[1]  # more than a velocity has zeros
        rows = np.flatnonzero(second).repeat(samples)
        p = np.resize((np.arange(samples) + 0.5) / samples, len(rows))
        own = item[rows]
        z, tangent, _ = bezier.evaluate(boundary.points[own], boundary.weights[own], p)
        apart = curves.velocities(motions, span[rows], self._parameters(rows, p)[0])
        apart -= self._carried(motions, own, p, 0)
        misses = (sparse.diags(np.exp(-1j * np.angle(tangent))) @ apart).imag
        return misses, np.array([*curves.curve[span[[rows, self._carrier[own]]]], z])


def _derivatives(boundary: Arrangement, span: Indices, p: Reals) -> Points:
    """(2, N) dz/dp and d²z/dp² at N positions of the boundary's spans."""
    basis = rational_basis(boundary.weights[span], p, 2)[1:]
    return (basis * (boundary.points[span] - boundary.points[span, :1])).sum(axis=2)


def _summing(group: Indices, factors: Array, count: int) -> sparse.csr_matrix:
    """The sparse matrix (count, N) that sums N rows, times their `factors`, by their `group`."""
    return sparse.csr_matrix((factors, (group, np.arange(len(group)))), shape=(count, len(group)))
