"""The error that a result has because the coordinates of its curves are rounded.

By Hadamard's formula, moving a wall by δ along its normal changes the potential by δ ∂u/∂n, and the
energy by ∫ δ k |∇u|². Far from the origin, δ is no longer small beside a shape.
"""

from __future__ import annotations

import numpy as np

from .._types import Reals
from ..system.nodes import BoundaryNodes

# A coordinate that ends in this many zero bits, such as 1e8 + 1, is taken as exact.
_ROUND_BITS = 12
_TYPICAL = 0.35  # of the spacing of doubles: at most a half, and rarely so everywhere
_CORNER_ZONE = 1e-3  # of a span; within it, the spans at a vertex all move as that vertex does


def relative_shifts(nodes: BoundaryNodes) -> tuple[Reals, Reals]:
    """(C,) δ across each cell over its size, and δ along it over the length of its chain."""
    boundary = nodes.domain.boundary
    cells = nodes.cells
    xy = np.stack([boundary.points.real, boundary.points.imag])
    spacing = np.spacing(np.abs(xy))
    blur = _TYPICAL * (spacing * (xy / spacing % 2**_ROUND_BITS != 0)).max(axis=2)[:, cells.span]
    heading = cells.arcs.taylor[:, 0] / (np.abs(cells.arcs.taylor[:, 0]) + 1e-300)
    parts = np.abs([heading.real, heading.imag]) * ~nodes.remote
    chain = boundary.chain[cells.span]
    across = (blur * parts[::-1]).sum(axis=0) / _lengths(nodes)
    along = (blur * parts).sum(axis=0) / np.bincount(chain, cells.size)[chain]
    return across, along


def _lengths(nodes: BoundaryNodes) -> Reals:
    """(C,) the length against which a shift of each cell changes the shape.

    That is its size, unless it is small only by grading toward a vertex. Moving a vertex with all
    that meets there changes nothing nearby, however much energy lies there.
    """
    cells = nodes.cells
    zone = _CORNER_ZONE * np.bincount(cells.span, cells.size)[cells.span]
    if (cells.size >= zone).all():
        return cells.size
    one, other, _ = nodes.panels.neighbours
    ends = nodes.domain.boundary.vertices[cells.span]
    foreign = (ends[one, :, None] != ends[other, None, :]).all(axis=(1, 2))
    beside_another = np.bincount(one, foreign, len(cells)) > 0
    return np.where(beside_another, cells.size, np.maximum(cells.size, zone))
