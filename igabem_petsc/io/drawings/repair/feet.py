"""The feet of a body of revolution: the ends of its outlines on the axis, which closes them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ...._types import Array
from ..piece import Piece, bezier
from .links import ACROSS, LOOP
from .network import Network

_ACROSS_AXIS = 1e-3  # of a piece; an end at x < 0 can only be meant for the axis


def onto_axis(
    pieces: Sequence[Piece], weld: float, gap: float | None
) -> tuple[list[Piece], list[tuple[float, complex]]]:
    """The pieces, with the ends and corners that nearly reach the axis moved onto it.

    `gap` is the furthest that one may move. By default that is as for a gap in a loop, and small
    beside the pieces there, so that a thin wire keeps its radius. Also returns the distance and
    the new position of each that moves by more than the `weld`.
    """
    pieces = [part for piece in pieces for part in _sides(piece)]
    net = Network(pieces, weld)
    shortest, widest = np.full(net.count, np.inf), np.zeros(net.count)
    np.minimum.at(shortest, net.vertex, [[piece.extent] for piece in pieces])
    np.maximum.at(widest, net.vertex, [[np.ptp(piece.z.real)] for piece in pieces])
    reach = np.maximum(LOOP * np.minimum(shortest, widest), ACROSS * shortest)
    reach = np.where(net.position.real < 0, _ACROSS_AXIS * shortest, reach)
    miss = np.abs(net.position.real)
    near = (miss <= np.maximum(reach if gap is None else gap, weld)) & ~net.fixed
    position = np.where(near, 1j * net.position.imag, net.position)
    closed = np.flatnonzero(near & (miss > weld))
    return net.placed(position), [(miss[k], position[k]) for k in closed]


def _sides(piece: Piece) -> list[Piece]:
    """A polygon or a polyline as its straight sides; any other piece as it is."""
    if piece.degree > 1 or len(piece.z) == 2:
        return [piece]
    return [replace(bezier(a, b), source=piece.source) for a, b in pairwise(piece.z.tolist())]


def off_axis(pieces: Sequence[Piece]) -> list[Piece]:
    """The pieces less those along the axis, which would join bodies that do not touch."""
    return [piece for piece in pieces if piece.z.real.any()]


def feet_of(net: Network) -> Array:
    """The vertices on the axis."""
    return np.flatnonzero(np.abs(net.position.real) <= net.weld)
