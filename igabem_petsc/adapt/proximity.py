"""Grading toward corners and small curves that lie close to another part of the boundary.

What happens within that distance falls between the nodes of a long element, where no residual
would show it: the fringe of two close plates, for instance.
"""

from __future__ import annotations

import numpy as np

from .._types import Array, Indices, Mask
from ..geometry.arrangement.arrangement import Arrangement
from ..problem.sources import Excitation
from ..quadrature.tree import Tree, near_pairs
from ..spaces.arcs import Discs
from ..spaces.cells import Cells
from .slivers import cluster_size

# The longest cell, in its distances from a feature. The feature then lies outside the Bernstein
# ellipse ρ = 1.9, where the first degrees are about enough.
_LONGEST = 3.0
_MOST_HALVINGS = 45


def graded_by_proximity(cells: Cells, sources: Excitation) -> Cells:
    """Halve the cells that pass close to a feature, and the cells at a corner as often.

    A feature is a point source, or a vertex of another span of the face: a corner, or else a spot
    as large as its spans. Corners just across a sliver from the span's own are left to `slivers`.
    """
    boundary = cells.mesh.boundary
    sharp = np.append(boundary.corners, np.ones(len(sources.points), bool))
    count, own = len(sharp), slice(len(boundary.corners), None)
    places, extent, faces = np.zeros(count, complex), np.zeros(count), np.zeros(count, int)
    places[boundary.vertices], places[own] = boundary.points[:, [0, -1]], sources.points
    faces[boundary.vertices], faces[own] = boundary.face[:, None], sources.faces
    np.maximum.at(extent, boundary.vertices, np.bincount(cells.span, cells.size)[:, None])
    extent[sharp] = 0
    features = Tree(Discs(places, 0 * places, np.zeros(count)), groups=faces)
    near = ~np.logical_or(*boundary.far[cells.span].T)  # the others are graded already
    cell, vertex = near_pairs(Tree(cells.arcs.discs, groups=cells.face), features, near)
    to_ends = np.abs(places[boundary.vertices[cells.span[cell]]] - places[vertex, None]).min(axis=1)
    across_sliver = _across_slivers(boundary, cells.span[cell], vertex)
    foreign = to_ends > cluster_size(boundary) * across_sliver
    foreign &= _LONGEST * extent[vertex] < cells.size[cell]
    cell, vertex, wanted = cell[foreign], vertex[foreign], np.full(count, np.inf)
    for _ in range(_MOST_HALVINGS):
        distance = _distances(cells.arcs.high[cell], places[vertex]) + extent[vertex]
        close = _LONGEST * distance < cells.size[cell]
        corner = close & sharp[vertex]
        np.minimum.at(wanted, vertex[corner], cells.size[cell[corner]])
        counts = np.ones(len(cells), int)
        counts[cell[close]] = 2
        last = np.stack([cells.pieces.first[:-1], cells.pieces.first[1:] - 1], 1)
        counts[last[cells.size[last] > 0.99 * wanted[boundary.vertices]]] = 2
        if counts.max() == 1:
            break
        counts = cells.pieces.alike(counts)
        cells, _ = cells.divided(counts)
        heads = (np.cumsum(counts) - counts)[cell[close]]
        cell, vertex = np.append(heads, heads + 1), np.tile(vertex[close], 2)
    return cells


def _across_slivers(boundary: Arrangement, span: Indices, feature: Indices) -> Mask:
    """Whether each feature is a vertex, and no wall through it is on another curve than the span.

    A gap between two walls holds much of the energy, however narrow it is.
    """
    is_wall = boundary.twin == np.arange(len(boundary))
    count = max(len(boundary.corners), feature.max(initial=0) + 1)
    lowest = np.full(count, len(boundary.names))
    highest = np.full(count, -1)
    np.minimum.at(lowest, boundary.vertices[is_wall], boundary.curve[is_wall, None])
    np.maximum.at(highest, boundary.vertices[is_wall], boundary.curve[is_wall, None])
    curve = boundary.curve[span]
    other_wall = (lowest[feature] < curve) | (highest[feature] > curve)
    return (feature < len(boundary.corners)) & ~(is_wall[span] & other_wall)


def _distances(ends: Array, points: Array) -> Array:
    """From points (K,) to the chords between `ends` (K, 2)."""
    chord, offset = ends[:, 1] - ends[:, 0], points - ends[:, 0]
    along = (offset * chord.conj()).real / (np.abs(chord) ** 2 + 1e-300)
    return np.abs(offset - np.clip(along, 0, 1) * chord)
