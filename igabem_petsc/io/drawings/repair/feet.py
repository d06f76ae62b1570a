"""The feet of a body of revolution: the ends of its outlines on the axis, which closes them."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...._types import Array
from ..piece import Piece
from .links import ACROSS
from .network import Network


def onto_axis(
    pieces: Sequence[Piece], weld: float, gap: float | None
) -> tuple[list[Piece], list[tuple[float, complex]]]:
    """The pieces with the ends that nearly reach the axis moved onto it; and each gap so closed.

    `gap` is the furthest that an end may move. By default that is tiny beside its piece.
    """
    net = Network(pieces, weld)
    reach = np.full(net.count, np.inf)
    np.minimum.at(reach, net.vertex, [[ACROSS * piece.extent] for piece in pieces])
    miss = np.abs(net.position.real)
    near = (miss <= np.maximum(reach if gap is None else gap, weld)) & ~net.fixed
    position = np.where(near, 1j * net.position.imag, net.position)
    closed = np.flatnonzero(near & (miss > weld))
    return net.placed(position), [(miss[k], position[k]) for k in closed]


def feet_of(net: Network) -> Array:
    """The vertices on the axis."""
    return np.flatnonzero(np.abs(net.position.real) <= net.weld)
