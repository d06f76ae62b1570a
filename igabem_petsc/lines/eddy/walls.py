"""The rest of the walls, where they cut a body in half or to a quarter.

In a drawing of part of a symmetric line, the walls may end on a conductor, whose metal then lies
outside the domain. Walls are mirrors, so the metal reaches to where they would go on and meet.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..._arrays import components
from ..._types import Points
from ...geometry.arrangement.subdivision import Subdivision
from ...geometry.curves import bezier
from ...geometry.curves.curve import Curve
from ...geometry.curves.shapes import polyline
from .metal import Metal
from .regions import VOID, fillings

_ALIGNED = 1e-9  # radians; the rounding in the direction of a drawn wall


def missing_walls(plane: Subdivision, metals: Sequence[Metal]) -> tuple[list[int], list[Curve]]:
    """The curves of solid bodies that walls end on, and the walls that close those bodies.

    The subdivision's first curves have the `metals`.
    """
    spans = plane.spans
    walls = np.flatnonzero((spans.curve >= len(metals)) & ~plane.on_cell)
    walls = walls[spans.curve[walls] < len(plane.layout.curves)]
    if not len(walls) or plane.layout.exterior:
        return [], []
    bounding = (fillings(plane, metals)[0][plane.faces] == VOID).any(axis=1)
    outline = np.flatnonzero(bounding & (spans.curve < len(metals)))
    walls = walls[bounding[walls]]
    onward = -bezier.handles(spans.points[walls])
    ends = spans.points[walls][:, [0, -1]]
    body = components(spans.vertices.max() + 1, *spans.vertices[outline].T)
    cut: list[int] = []
    closing = []
    for own in set(body[spans.vertices[outline, 0]].tolist()):
        curves = set(spans.curve[outline[body[spans.vertices[outline, 0]] == own]].tolist())
        kinds = {metals[curve] for curve in curves}
        metal = kinds.pop()
        met = body[spans.vertices[walls]] == own
        if kinds or metal.perfect or metal.thickness or met.sum() != 2:
            continue
        if path := _meeting(ends[met], onward[met] / np.abs(onward[met])):
            cut += curves
            closing.append(polyline([(z.real, z.imag) for z in path]))
    return cut, closing


def _meeting(starts: Points, directions: Points) -> list[complex]:
    """The path between two points along rays from them in unit `directions`, if those meet."""
    apart = (starts[1] - starts[0]) / directions[0]
    turn = directions[1] / directions[0]
    if abs(turn.imag) < _ALIGNED:
        in_line = turn.real < 0 and abs(apart.imag) < _ALIGNED * apart.real
        return list(starts) if in_line else []
    second = -apart.imag / turn.imag
    first = (apart + second * turn).real
    corner = starts[0] + first * directions[0]
    return [starts[0], corner, starts[1]] if min(first, second) > _ALIGNED * abs(apart) else []
