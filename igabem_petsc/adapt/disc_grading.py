"""The mesh outside a small disc, where the potential varies on the scale of its radius."""

from __future__ import annotations

import numpy as np

from .._arrays import ragged
from .._types import Mask
from ..problem.discs import Closure
from ..problem.domain import Domain
from ..spaces.cells import Cells

_LAYER = 3.5  # the ratio of the elements outside a small disc, for a Bernstein ρ = 3.3


def on_small_discs(domain: Domain, share: float) -> Mask:
    """(S, 2) the ends of spans on the arcs of discs that are below that `share` of the diameter."""
    assert domain.closure
    boundary = domain.boundary
    drawn = domain.closure.drawn.boundary
    centres = np.zeros(len(boundary.names), complex)
    for disc in domain.closure.discs:
        centres[disc.arcs] = drawn.points[:, [0, -1]].ravel()[disc.darts[:, 0]]
    small = np.abs(boundary.points[:, 0] - centres[boundary.curve]) < share * boundary.diameter
    return np.isin(boundary.vertices, boundary.vertices[small & boundary.on_disc])


def graded_from_discs(closure: Closure, cells: Cells) -> Cells:
    """The `cells`, with those that start at a small disc cut in geometric steps."""
    first = cells.pieces.first
    for end in (0, 1):
        drawn = np.flatnonzero(closure.cut[:, end])
        cell = np.sort(first[closure.span[drawn] + end] - end)
        drawn = drawn[np.argsort(closure.span[drawn])]
        # In lengths of the cell: the distance from its end to the vertex.
        gap = closure.cut[drawn, end] / (1 - closure.cut[drawn].sum(axis=1))
        gap /= cells.pieces.width[cell]
        reach = np.log1p(1 / (2 * gap))  # to the cell's middle, since the other end has its own
        counts = np.ceil(reach / np.log(_LAYER)).astype(int) * (gap < 1 / (_LAYER - 1))
        row, place = ragged(counts)
        steps = counts[row] - place if end else place + 1
        fraction = gap[row] * np.expm1(reach[row] * steps / counts[row])
        cells = cells.inserted(cell[row], -fraction if end else fraction)
        first = cells.pieces.first
    return cells
