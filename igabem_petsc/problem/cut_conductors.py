"""Put the conductors that a periodic cell cuts back together.

A conductor that sticks out of the cell is given again on the other side, so the cell holds several
pieces of it. Each piece lies a translation d of the lattice from its place in the whole. With an
applied gradient g, a conductor at the potential c therefore has c + g·d on that piece.
"""

from __future__ import annotations

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from .._arrays import components
from .._types import Indices, Mask, Points
from ..geometry.arrangement.arrangement import Arrangement

# Of the cell's diameter. A sum of translations is either about that long, or zero but for the
# mismatch of the sides.
LEAST_PERIOD = 1e-5


class CutConductors(NamedTuple):
    """How the N curves of a boundary join across its periodic sides.

    Attributes:
        body: (N,) the lowest conducting curve that each is connected to, or else itself.
        offset: (N,) its translation d from its place beside that curve.
        endless: pairs of a body and a translation by which it runs on into its own copy.
    """

    body: Indices
    offset: Points
    endless: list[tuple[int, complex]]


def join_pieces(boundary: Arrangement, conducting: Mask) -> CutConductors:
    """Which curves are pieces of one conductor, given the `conducting` spans (S,).

    It is a breadth-first search that steps from each periodic side to the one that pairs with it,
    and sums the translations on the way.
    """
    count = len(boundary.names)
    pieces = CutConductors(np.arange(count), np.zeros(count, complex), [])
    if not boundary.chain_shift.any():
        return pieces
    # In a graph of the curves and then the vertices, a group is what touches within the cell.
    vertices = count + boundary.vertices
    twins = vertices[boundary.twin]
    later = boundary.shift != 0
    in_place = ~later & ~later[boundary.twin]
    group = components(
        vertices.max() + 1,
        np.append(vertices[conducting], vertices[in_place]),
        np.append(boundary.curve[conducting].repeat(2), twins[in_place]),
    )
    # For each group, the groups that it meets across a side, with the translations to them.
    steps: dict[int, list[tuple[int, complex]]] = defaultdict(list)
    rows = group[twins[later]].ravel(), group[vertices[later]].ravel()
    for start, end, shift in zip(*rows, boundary.shift[later].repeat(2), strict=True):
        steps[start].append((end, shift))
        steps[end].append((start, -shift))

    found: dict[int, tuple[int, complex]] = {}  # the body and the offset of each group
    for curve in np.unique(boundary.curve[conducting]).tolist():
        queue = [] if group[curve] in found else [group[curve]]
        found.setdefault(group[curve], (curve, 0j))
        for start in queue:
            for end, shift in steps[start]:
                offset = found[start][1] + shift
                if end not in found:
                    found[end] = curve, offset
                    queue.append(end)
                elif abs(offset - found[end][1]) > LEAST_PERIOD * boundary.diameter:
                    pieces.endless.append((curve, offset - found[end][1]))
        pieces.body[curve], pieces.offset[curve] = found[group[curve]]
    return pieces


def whole_conductors(pieces: CutConductors, conductor: Indices) -> Indices:
    """Renumber the conductors, so that those which are `pieces` of one body have one number.

    `conductor` (N,) is the number of each curve's conductor, or -1. So is the result, in which a
    body has the lowest number of its pieces.
    """
    curves = np.flatnonzero(conductor >= 0)
    lowest = components(conductor.max() + 2, conductor[curves], conductor[pieces.body[curves]])
    return np.where(conductor < 0, -1, lowest[conductor])
