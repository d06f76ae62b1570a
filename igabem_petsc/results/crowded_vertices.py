"""The conjugate function at a vertex with a tiny exponent, which no nearby point comes close to.

There ψ approaches its limit like r^λ. But along an interface it changes by the charge that is
passed, so its value at the vertex follows from that at any point of such an edge.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._types import Indices, Points, Reals
from ..geometry.curves import bezier
from ..problem.exponents import fans_below, vertex_wedges
from ..system.densities import Densities

_CROWDED_BELOW = 0.5  # from this exponent on, r^λ is negligible where `transects` ends a path
_RESOLVED = 1e-13  # of a span: from this far out, the layers give ψ to the tolerance


class Approaches(NamedTuple):
    """K wedges at such vertices, each with a point on an interface that bounds it; all are (K,).

    Attributes:
        vertex, face: where each wedge lies, in the mapped plane.
        bisector, opening: its middle direction, and its angle.
        cell, place: the point's cell and its τ there.
        offset: from the vertex to the point.
        step: by which ψ/k grows from the vertex to the point.
    """

    vertex: Points
    face: Indices
    bisector: Points
    opening: Reals
    cell: Indices
    place: Reals
    offset: Points
    step: Reals

    def around(self, points: Points, faces: Indices, directions: Points) -> tuple[Indices, Indices]:
        """Which of M `points` are a vertex here, and for each of those the wedge.

        That is the one of its face in `faces` (M,) that is nearest to its `directions` (M,).
        """
        rows = np.flatnonzero(np.isin(points, self.vertex))
        fits = (points[rows, None] == self.vertex) & (faces[rows, None] == self.face)
        outside = np.abs(np.angle(directions[rows, None] / self.bisector)) - self.opening / 2
        found = fits.any(axis=1)
        if not found.any():
            return rows[found], rows[found]
        return rows[found], np.where(fits, outside, np.inf)[found].argmin(axis=1)


def approaches(densities: Densities) -> Approaches:
    """For each wedge with λ < ½, a point of its interface where ψ is accurate, and ψ's step."""
    nodes = densities.nodes
    domain = nodes.domain
    boundary = domain.boundary
    pieces = nodes.cells.pieces
    darts = np.array([dart for row, _ in fans_below(domain, _CROWDED_BELOW) for dart in row], int)
    wedges, following = vertex_wedges(domain)
    span, end = np.divmod(np.where(domain.tied[darts // 2], darts, following[darts]), 2)
    charges = nodes.surface_integrals(densities.layered[0])
    cell = np.zeros(len(darts), int)
    passed = np.zeros(len(darts))
    for k, way in enumerate(1 - 2 * end):
        outward = np.arange(*pieces.first[span[k] : span[k] + 2])[::way]
        outward = outward[: 1 + np.searchsorted(np.cumsum(pieces.width[outward]), _RESOLVED)]
        cell[k] = outward[-1]
        passed[k] = way * charges[outward].sum()
    vertex = boundary.mapped_points[span, -end]
    arcs = nodes.cells.arcs
    heading = bezier.handles(boundary.mapped_points).ravel()[darts]
    return Approaches(
        vertex=vertex,
        face=boundary.face[span],
        bisector=heading * np.exp(0.5j * wedges.opening[darts]),
        opening=wedges.opening[darts],
        cell=cell,
        place=1.0 - 2 * end,
        offset=(arcs.high[cell, 1 - end] - vertex) + arcs.low[cell, 1 - end],
        step=boundary.side[span] * passed,
    )
