"""Grading toward corners and small curves that lie close to another part of the boundary.

What happens within that distance falls between the nodes of a long element, where no residual
would show it: the fringe of two close plates, for instance.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._types import Indices, Mask, Points, Reals
from ..native import compiled
from ..problem.sources import Excitation
from ..quadrature.tree import Tree, near_pairs
from ..spaces.arcs import Discs
from ..spaces.cells import Cells
from .slivers import within_cluster

# The longest cell, in its distances from a feature. The feature then lies outside the Bernstein
# ellipse ρ = 1.9, where the first degrees are about enough.
_LONGEST = 3.0
_MOST_HALVINGS = 45  # 2⁻⁴⁵ of a span is about the least gap that coordinates can hold
_FEW_PAIRS = 4000  # of a cell and a feature, which cost less to try than two trees to build
_SAME_SIZE = 0.99  # cells that are equal but for rounding must be cut alike


class _Features(NamedTuple):
    """The V vertices of the boundary, followed by the Q point sources. All arrays are (V + Q,).

    Attributes:
        points, faces: where each is.
        sharp: whether it is a singular corner or a source, where the field has no length scale.
        extent: 0 if it is sharp, and else the length of the longest span that ends there.
    """

    points: Points
    faces: Indices
    sharp: Mask
    extent: Reals


def graded_by_proximity(cells: Cells, sources: Excitation, smooth: Mask) -> Cells:
    """The `cells`, halved until none is long beside its distance from a feature.

    A feature is one of the point `sources`, or a vertex of another span of the cell's face. If it
    is a corner, the cells that end there are made as short as those that pass it. The ends
    (S, 2) of spans that are flagged in `smooth` do not count as corners. Distances, and the
    places of the sources, are those in the mapped planes.
    """
    boundary = cells.mesh.boundary
    features = _features(cells, sources, smooth)
    if _LONGEST * features.extent.min() >= cells.size.max():
        return cells
    shortest_passing = np.full(len(features.points), np.inf)
    cell, feature = _nearby(cells, features)
    for _ in range(_MOST_HALVINGS if len(cell) else 0):
        distance = compiled.chord_distances(cells.arcs.high, cell, features.points, feature)
        close = _LONGEST * (distance + features.extent[feature]) < cells.size[cell]
        cell, feature = cell[close], feature[close]
        np.minimum.at(
            shortest_passing, feature, np.where(features.sharp[feature], cells.size[cell], np.inf)
        )
        counts = np.ones(len(cells), int)
        counts[cell] = 2
        end_cells = cells.pieces.span_ends
        too_long = cells.size[end_cells] > _SAME_SIZE * shortest_passing[boundary.vertices]
        counts[end_cells[too_long]] = 2
        if counts.max() == 1:
            break
        counts = cells.pieces.alike(counts)
        cells = cells.divided(counts)[0]
        first_half = (counts.cumsum() - counts)[cell]
        cell = np.concatenate([first_half, first_half + 1])
        feature = np.concatenate([feature, feature])
    return cells


def _features(cells: Cells, sources: Excitation, smooth: Mask) -> _Features:
    """The features of the boundary on which the `cells` lie, and of its `sources`."""
    boundary = cells.mesh.boundary
    sharp = np.concatenate([boundary.corners, np.ones(len(sources.points), bool)])
    sharp[boundary.vertices[smooth]] = False
    of_sources = slice(len(boundary.corners), None)
    points = np.zeros(len(sharp), complex)
    points[boundary.vertices] = boundary.mapped_points[:, [0, -1]]
    points[of_sources] = sources.points
    faces = np.zeros(len(sharp), int)
    faces[boundary.vertices] = boundary.face[:, None]
    faces[of_sources] = sources.faces
    extent = np.zeros(len(sharp))
    np.maximum.at(extent, boundary.vertices, np.bincount(cells.span, cells.size)[:, None])
    extent[sharp] = 0
    return _Features(points, faces, sharp, extent)


def _nearby(cells: Cells, features: _Features) -> tuple[Indices, Indices]:
    """The pairs of a cell and a much smaller feature that may be near it, but for its span's ends.

    Corners just across a sliver from those ends are left to `slivers`.
    """
    boundary = cells.mesh.boundary
    points = features.points
    finite = ~np.logical_or(*boundary.far[cells.span].T)  # the others are graded already
    if len(cells) * len(points) <= _FEW_PAIRS:
        cell, feature = ((cells.face[:, None] == features.faces) & finite[:, None]).nonzero()
    else:
        tree = Tree(Discs(points, 0 * points, np.zeros(len(points))), groups=features.faces)
        cell, feature = near_pairs(Tree(cells.arcs.discs, groups=cells.face), tree, finite)
    span = cells.span[cell]
    to_ends = np.abs(points[boundary.vertices[span]] - points[feature, None]).min(axis=1)
    kept = (to_ends > 0) & (_LONGEST * features.extent[feature] < cells.size[cell])
    if boundary.has_twins:
        kept &= ~within_cluster(boundary, span, feature, to_ends)
    return cell[kept], feature[kept]
