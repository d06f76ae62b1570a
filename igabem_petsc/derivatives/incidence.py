"""Which of the user's curves pass through each vertex of an arrangement, and along each span."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from .._arrays import components
from .._types import Indices, Mask, Points, Reals
from ..geometry import measures
from ..geometry.curves import bezier
from ..geometry.noding.projection import feet, points_near_curves
from ..problem.domain import Domain
from .curves import BezierCurves, SpanMotions

_NEWTON_STEPS = 6  # from a linear guess to the foot on a span with another parameter
_LEAST_SHARE = 1e-6  # of a control point in a point of its curve; less is left by rounding
_TIED = 2.0  # reaches, within which control points coincide: welding may have moved both


class Feet(NamedTuple):
    """N pairs of an `item` and a span of the curves that passes through it at `t`."""

    item: Indices
    span: Indices
    t: Reals

    def chosen(self, rows: Indices | Mask) -> Feet:
        """Some of the pairs."""
        return Feet(self.item[rows], self.span[rows], self.t[rows])


class Incidence:
    """Where some `curves` pass through the vertices of a `domain`, and along its spans.

    Args:
        names: (K,) of the curves, for messages.
        materials: (K,) the index of the material that each outlines, or -1 if none is known.

    Attributes:
        walls: how many of the curves, which come first, are those of the conditions.
        jumping: (S,) the spans of cracks and contacts, across which u jumps.
        places: (V,) the distinct points at which spans end, and `place` (S, 2) that of each end.
        leader: (V,) the first of each place's copies on the sides of a periodic cell.
        remote: (S,) the spans that reach the far ends of infinite curves.
        reach: (B,) how close a point must be to a span of the `curves` to lie on it.
        at_vertices, on_spans: the curves' spans through the places, and along the boundary's spans.
        governing: (S,) the row of `on_spans` that each span moves with, or -1.
    """

    def __init__(
        self, domain: Domain, curves: BezierCurves, names: Sequence[str], materials: Indices
    ) -> None:
        boundary = self.boundary = domain.boundary
        self.walls = len(domain.curves)
        self.jumping = domain.trace_unknown & ((boundary.side == 0) | domain.paired) & ~domain.tied
        self.curves = curves
        self.names = (*names, *boundary.names)
        self.remote = np.any(boundary.far, axis=1)
        self.places, place = np.unique(boundary.points[:, [0, -1]], return_inverse=True)
        self.place = place.reshape(-1, 2)
        # The copies of a vertex on the sides of a periodic cell move as one.
        twins = self.place[boundary.twin]
        self.leader = components(len(self.places), self.place.ravel(), twins.ravel())

        extents = [measures.extent(measures.as_complex(c.control_points)) for c in curves.curves]
        self._rounding = 4 * measures.ULPS * float(np.abs(curves.points).max())
        welded = measures.WELD * np.array(extents)[curves.curve] + boundary.moved.max()
        self.reach = 2 * welded + self._rounding

        near = np.unique(self.place[~boundary.far])
        spans = np.flatnonzero(~self.remote)
        self._middles, self._tangents, _ = bezier.evaluate(
            boundary.points, boundary.weights, np.full(len(boundary), 0.5)
        )
        found = self._feet(np.append(self.places[near], self._middles[spans]))
        is_vertex = found.item < len(near)
        item = np.append(near, spans)[found.item]
        # An outline counts for nothing where later materials cover all around it.
        material = materials[curves.curve[found.span]]
        own = boundary.face_material[boundary.face]
        lowest = np.full(len(self.places), own.max())
        np.minimum.at(lowest, self.place, own[:, None])
        beside = np.minimum(own, own[boundary.twin])
        around = np.append(lowest[near], beside[spans])[found.item]
        seen = (material < 0) | (material >= around)
        self.at_vertices = found._replace(item=item).chosen(seen & is_vertex)
        along = found._replace(item=item).chosen(seen & ~is_vertex)
        foreign = curves.curve[along.span] != boundary.curve[along.item]
        self.on_spans = along.chosen(np.lexsort((foreign, along.item)))
        heads = np.flatnonzero(np.diff(self.on_spans.item, prepend=-1))
        self.governing = np.full(len(boundary), -1)
        self.governing[self.on_spans.item[heads]] = heads

    def _feet(self, z: Points) -> Feet:
        """All pairs of a point z and a span of the curves that passes through it."""
        curves = self.curves
        found = [(np.zeros(0, int), np.zeros(0, int), np.zeros(0))]
        for point, span in points_near_curves(z, np.zeros(len(z)), curves.points, self.reach):
            on_end = np.abs(curves.points[span][:, [0, -1]] - z[point, None])
            on_end = on_end <= self.reach[span, None]
            row, end = np.nonzero(on_end)
            found.append((point[row], span[row], end.astype(float)))
            point = point[~on_end.any(axis=1)]
            span = span[~on_end.any(axis=1)]
            row, t = feet(curves.points[span], curves.weights[span], z[point], self.reach[span])
            found.append((point[row], span[row], t))
        return Feet._make(map(np.concatenate, zip(*found, strict=True)))

    @property
    def names_in_view(self) -> list[str]:
        """The names of the curves that the boundary's spans come from."""
        boundary = self.boundary
        return [boundary.names[k] for k in np.unique(boundary.curve) if k != boundary.enclosure]

    def touches(self, curve: int, along: bool) -> bool:
        """Whether the curve with this number meets the boundary; if `along`, in a whole span."""
        spans = (
            self.on_spans.span if along else np.append(self.at_vertices.span, self.on_spans.span)
        )
        return bool((self.curves.curve[spans] == curve).any())

    def ties(self, tied: Mask) -> Indices:
        """For each control point of the curves, the first that must move with it.

        Those are control points that coincide, on curves that touch within their influence, or at
        the ends of curves, be those hidden or not. Only the points flagged in `tied` take part.
        """
        from scipy.spatial import KDTree

        curves = self.curves
        through = self.at_vertices
        along = self.on_spans
        span, end = np.nonzero(curves.ends)
        shares = curves.shares(
            np.concatenate([through.span, along.span, span]),
            np.concatenate([through.t, along.t, end]),
        ).tocoo()
        kept = (shares.data > _LEAST_SHARE) & tied[shares.col]
        row = shares.row[kept]
        point = shares.col[kept]
        contact = np.concatenate(
            [self.leader[through.item], len(self.places) + along.item, 0 * end - 1]
        )[row]
        z = np.concatenate([self.places[through.item], self._middles[along.item], 0 * end])[row]
        offset = (curves.control_points[point] - z) / self.reach.min()
        # The third coordinate keeps the points of different contacts out of each other's range.
        keys = np.column_stack([offset.real, offset.imag, 2 * _TIED * contact])
        pairs = KDTree(keys).query_pairs(_TIED, output_type="ndarray")
        return components(len(tied), *point[pairs.T])

    def carried(
        self, motions: SpanMotions, span: Indices, p: Reals, order: int
    ) -> sparse.csr_matrix:
        """The velocity (N, D) of the curve that each span moves with, or its slope in p."""
        rows = np.flatnonzero(self.governing[span] >= 0)
        along = self.governing[span[rows]]
        t, rate = self.parameters(along, p[rows])
        values = self.curves.velocities(motions, self.on_spans.span[along], t, order)
        spread = sparse.csr_matrix(
            (rate**order, (rows, np.arange(len(rows)))), shape=(len(span), len(rows))
        )
        return spread @ values

    def parameters(self, along: Indices, p: Reals) -> tuple[Reals, Reals]:
        """t and dt/dp on the curves' spans at the boundary's positions p, by row of `on_spans`."""
        boundary = self.boundary
        item, span, middle = self.on_spans
        points = self.curves.points[span]
        weights = self.curves.weights[span]
        tangents = bezier.evaluate(points, weights, middle)[1]
        rates = np.divide(
            self._tangents[item], tangents, out=0 * tangents, where=tangents != 0
        ).real
        t = np.clip(middle[along] + rates[along] * (p - 0.5), 0, 1)
        rate = rates[along]

        # One shape may be parametrised in two ways.
        start = bezier.evaluate(points, weights, middle - rates / 2)[0]
        other = np.abs(start - boundary.points[item, 0]) > self.reach[span]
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
