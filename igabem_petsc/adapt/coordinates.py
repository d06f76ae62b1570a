"""The error that a result has because the coordinates of its curves are rounded.

By Hadamard's formula, moving a wall by δ along its normal changes the potential by δ ∂u/∂n, and the
energy by ∫ δ k |∇u|². Far from the origin, δ is no longer small beside a shape.
"""

from __future__ import annotations

import numpy as np

from .._types import Array
from ..system.nodes import BoundaryNodes

_ROUND_BITS = (
    12  # a coordinate that ends in this many zero bits, such as 1e8 + 1, is taken as exact
)
_TYPICAL = 0.35  # of the spacing of doubles: at most a half, and rarely so everywhere


def relative_shifts(nodes: BoundaryNodes) -> tuple[Array, Array]:
    """(C,) δ across each cell over its size, and δ along it over the length of its chain."""
    boundary, cells = nodes.domain.boundary, nodes.cells
    xy = np.stack([boundary.points.real, boundary.points.imag])
    spacing = np.spacing(np.abs(xy))
    blur = _TYPICAL * (spacing * (xy / spacing % 2**_ROUND_BITS != 0)).max(axis=2)[:, cells.span]
    heading = cells.arcs.taylor[:, 0] / (np.abs(cells.arcs.taylor[:, 0]) + 1e-300)
    parts = np.abs([heading.real, heading.imag]) * ~nodes.remote
    parts[:, boundary.on_disc[cells.span]] = 0  # the closure's own error counts their rounding
    chain = boundary.chain[cells.span]
    return (blur * parts[::-1]).sum(axis=0) / cells.size, (blur * parts).sum(axis=0) / np.bincount(
        chain, cells.size
    )[chain]
