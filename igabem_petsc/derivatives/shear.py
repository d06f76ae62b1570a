"""How fast a motion shears the narrow parts of a domain: the largest |v(x) - v(y)| / |x - y|.

A mesh is graded toward what the field does in a gap, so x and y are taken among the ends of its
cells. The nearest of those to a corner may all lie on its own curves, so the ends of the spans are
also compared among themselves.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from .._types import Points, Reals
from ..quadrature.gauss import gauss
from ..spaces.cells import Cells
from .velocities import SpanVelocities

_NEIGHBOURS = 4  # of each point: two along its curve, and two across a gap
_COINCIDENT = 1e-12  # of the diameter; closer points differ in velocity by rounding alone


def steepest_shear(cells: Cells, velocities: SpanVelocities) -> Reals:
    """(D,) that quotient for each motion, whose slopes are at Gauss nodes of the `cells`."""
    pieces = cells.pieces
    boundary = pieces.boundary
    count = velocities.slopes.shape[0] // len(cells)
    # The velocity at a cell's start is that at its span's, plus the slopes of the cells between.
    weights = (pieces.width[:, None] * gauss(count).weights / 2).ravel()
    of_cells = weights, np.arange(len(weights)), count * np.arange(len(cells) + 1)
    changes = sparse.csr_matrix(of_cells) @ velocities.slopes
    first = pieces.first[cells.span]
    earlier = np.arange(len(cells)) - first
    heads = np.append(0, np.cumsum(earlier))
    columns = np.arange(heads[-1]) + np.repeat(first - heads[:-1], earlier)
    between = sparse.csr_matrix((np.ones(heads[-1]), columns, heads), shape=(len(cells),) * 2)
    at_starts = velocities.at_vertices[boundary.vertices[cells.span, 0]] + between @ changes

    finite = np.flatnonzero(~np.any(boundary.far, axis=1)[cells.span])
    starts = cells.drawn.arcs.high[finite, 0]
    ends = boundary.points[:, [0, -1]][~boundary.far]
    at_ends = velocities.at_vertices[boundary.vertices[~boundary.far]]
    least = _COINCIDENT * boundary.diameter
    return np.maximum(_steepest(starts, at_starts[finite], least), _steepest(ends, at_ends, least))


def _steepest(z: Points, velocities: sparse.csr_matrix, least: float) -> Reals:
    """(D,) the largest quotient between neighbours among points z (N,), further apart than `least`.

    `velocities` (N, D) are those of the points.
    """
    from scipy.spatial import KDTree

    distinct = np.unique(np.round((z - z[:1]) / least), return_index=True)[1]
    if len(distinct) < 2:
        return np.zeros(velocities.shape[1])
    xy = np.column_stack([z.real, z.imag])[distinct]
    distances, others = KDTree(xy).query(xy, min(_NEIGHBOURS + 1, len(xy)))
    one, rank = np.nonzero(distances > least)
    changes = abs(velocities[distinct[one]] - velocities[distinct[others[one, rank]]])
    return changes.multiply(1 / distances[one, rank, None]).tocsc().max(axis=0).toarray().ravel()
