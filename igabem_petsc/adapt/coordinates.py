"""The error that a result has because the coordinates of its curves are rounded.

By Hadamard's formula, moving a wall by δ along its normal changes the potential by δ ∂u/∂n, and the
energy by ∫ δ k |∇u|². Far from the origin, δ is no longer small beside a shape.
"""

from __future__ import annotations

import numpy as np

from .._types import Reals
from ..geometry.arrangement.face_maps import FaceMaps
from ..system.nodes import BoundaryNodes

# A coordinate that ends in this many zero bits, such as 1e8 + 1, is taken as exact.
_ROUND_BITS = 12
_TYPICAL = 0.35  # of the spacing of doubles: at most a half, and rarely so everywhere
_TINY = 1e-300  # keeps the direction finite where a cell's speed vanishes


def relative_shifts(nodes: BoundaryNodes) -> tuple[Reals, Reals]:
    """How far the rounding of its span's control points may have moved each cell.

    Returns the shift δ (C,) across the cell, over the cell's length; and the shift (C,) along it,
    over the length of its chain. Both are 0 on the cells that run out to infinity.
    """
    boundary = nodes.domain.boundary
    cells = nodes.cells
    xy = np.stack([boundary.points.real, boundary.points.imag])
    spacing = np.spacing(np.abs(xy))
    rounded = xy / spacing % 2**_ROUND_BITS != 0
    if maps := boundary.maps:  # it carries their rounding along, and adds as much again
        sizes = FaceMaps(maps.scale, np.abs(maps.shear)).mapped(
            np.abs(xy[0]) + 1j * np.abs(xy[1]), boundary.face
        )
        mapped = maps.anisotropic[boundary.face, None]
        spacing = np.spacing([sizes.real, sizes.imag]) * (1 + mapped * rounded)
        rounded |= mapped
    shifts = _TYPICAL * (spacing * rounded).max(axis=2)[:, cells.span]  # (2, C), in x and in y
    tangent = cells.arcs.taylor[:, 0] / (np.abs(cells.arcs.taylor[:, 0]) + _TINY)
    cosines = np.abs([tangent.real, tangent.imag]) * ~nodes.remote
    cosines[:, boundary.on_disc[cells.span]] = 0  # the closure's own error counts their rounding
    across = (shifts * cosines[::-1]).sum(axis=0)
    along = (shifts * cosines).sum(axis=0)
    chain_length = np.bincount(nodes.chain, cells.size)[nodes.chain]
    return across / cells.size, along / chain_length
