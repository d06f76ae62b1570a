"""Grading toward corners and tips that lie close to another part of the boundary.

What happens within that distance falls between the nodes of a long element, where no residual
would show it: the fringe of two close plates, for instance.
"""

from __future__ import annotations

from itertools import chain

import numpy as np

from .._types import Array
from ..model.domain import corners
from ..spaces.cells import Cells

_LONGEST = 8  # of a cell, in its distances from a corner of another span


def graded_by_proximity(cells: Cells) -> Cells:
    """Halve the cells that pass close to a corner, and the corner's own cells as often."""
    boundary = cells.mesh.boundary
    hard = np.flatnonzero(corners(boundary))
    if not len(hard) or len(boundary) == 1:
        return cells
    from scipy.spatial import cKDTree

    places = np.zeros(boundary.vertices.max() + 1, complex)
    places[boundary.vertices] = boundary.points[:, [0, -1]]
    tree, wanted = cKDTree(_pairs(places[hard])), np.full(len(places), np.inf)
    todo = np.arange(len(cells))
    for _ in range(45):
        ends = cells.arcs(todo).high
        found = tree.query_ball_point(_pairs(ends.mean(axis=1)), 0.7 * cells.size[todo])
        row = np.repeat(np.arange(len(todo)), [len(near) for near in found])
        cell, vertex = todo[row], hard[np.fromiter(chain.from_iterable(found), int)]
        chord, offset = (ends[:, 1] - ends[:, 0])[row], places[vertex] - ends[row, 0]
        along = (offset * chord.conj()).real / (np.abs(chord) ** 2 + 1e-300)
        close = _LONGEST * np.abs(offset - np.clip(along, 0, 1) * chord) < cells.size[cell]
        close &= (boundary.vertices[cells.span[cell]] != vertex[:, None]).all(axis=1)
        np.minimum.at(wanted, vertex[close], cells.size[cell[close]])
        counts = np.ones(len(cells), int)
        counts[cell[close]] = 2
        last = np.stack([cells.pieces.first[:-1], cells.pieces.first[1:] - 1], 1)
        counts[last[cells.size[last] > 0.99 * wanted[boundary.vertices]]] = 2
        if counts.max() == 1:
            break
        cells, parent = cells.divided(counts)
        todo = np.flatnonzero(counts[parent] == 2)
    return cells


def _pairs(z: Array) -> Array:
    return np.column_stack([z.real, z.imag])
