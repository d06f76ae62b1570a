"""Arcs that are whole circles or ellipses but for rounding.

Closing such an arc by moving its ends would dent it, so it is replaced by the exact closed curve.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ....geometry.curves.shapes import elliptic_arc
from ..piece import Piece, xy
from .links import LOOP
from .locate import point_tree

_QUADRANTS = 9  # control points of an arc of more than three quarters of a turn
_ON_ELLIPSE = 1e-9  # of its size, within which control points are those of one ellipse


def complete_circles(
    pieces: Sequence[Piece], weld: float, gap: float | None
) -> tuple[list[Piece], list[tuple[float, complex]]]:
    """The pieces with such arcs closed; and the size and the place of each gap above `weld`.

    An arc counts if joining would close its gap, and nothing ends there but an edge across the gap,
    which is dropped. So the two arcs of a ring with a narrow cut stay as they are.
    """
    reaches = {
        k: max(weld, min(LOOP * piece.extent, math.inf if gap is None else gap))
        for k, piece in enumerate(pieces)
        if not piece.closed and piece.degree == 2 and len(piece.z) == _QUADRANTS
    }
    result, bridges = list(pieces), set[int]()
    mended: list[tuple[float, complex]] = []
    if not reaches:
        return result, mended
    tree = point_tree(np.array([piece.ends for piece in pieces]).ravel())
    for k, reach in reaches.items():
        start, end = pieces[k].ends
        opening = abs(end - start)
        if opening > reach or (whole := _whole_ellipse(pieces[k], weld)) is None:
            continue
        # Its own two ends, those of an edge across the gap, and one more to tell if there are more.
        nearest = tree.query((start.real, start.imag), k=5, distance_upper_bound=2 * reach)[1]
        others = {int(index) // 2 for index in nearest} - {k, len(pieces)}
        if all(pieces[j].extent <= opening + weld for j in others):
            result[k] = whole
            bridges |= others
            if opening > weld and not others:
                mended.append((opening, start))
    return [piece for k, piece in enumerate(result) if k not in bridges], mended


def _whole_ellipse(arc: Piece, weld: float) -> Piece | None:
    """The closed ellipse that an arc of four equal spans lies on, or None if it is no such arc.

    A span over the angle θ has the middle weight w = cos(θ/2), and the middle of its chord lies at
    w² of the way from the centre to its middle control point.
    """
    weight = arc.weights[1]
    if not (0 < weight < 1 and (arc.weights == np.resize([1, weight], _QUADRANTS)).all()):
        return None
    angle = 2 * math.acos(weight)
    centre = ((arc.z[0] + arc.z[2]) / 2 - weight**2 * arc.z[1]) / (1 - weight**2)
    u = arc.z[0] - centre
    v = (arc.z[2] - centre - u * math.cos(angle)) / math.sin(angle)
    # The last point is left out, since closing a path may have moved it.
    steps = np.arange(_QUADRANTS - 1) * angle / 2
    expected = centre + (u * np.cos(steps) + v * np.sin(steps)) / arc.weights[:-1]
    if np.abs(arc.z[:-1] - expected).max() > _ON_ELLIPSE * arc.extent + weld:
        return None
    origin, first_axis, second_axis = xy(np.array([centre, u, v]))
    return Piece.of(elliptic_arc(origin, first_axis, second_axis, 0, math.tau), arc.source)
