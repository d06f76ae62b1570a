"""The domain, filled with a pale colour for each material."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.patches import PathPatch
from matplotlib.path import Path

from ..._types import Array, Indices
from ...geometry.arrangement.arrangement import Arrangement
from ...geometry.arrangement.views import in_view
from ...geometry.curves import bezier
from ...problem.domain import Domain
from ..outline import Outline
from .names import material_labels
from .view import View, polylines

_BACKGROUND = "#e3eef7"
_MATERIALS = ("#f6e3b4", "#c9e7c4", "#f3cdd8", "#d9d0ee", "#bfe6e4", "#f7d3b8", "#dedede")


def shade(axes: Any, view: View, domain: Domain) -> dict[str, str]:
    """Fill the domain, but for what conductors shield. Returns the legend's colours by label."""
    boundary = in_view(domain.boundary)
    material = boundary.face_material
    labels = material_labels(domain.medium)
    outline = Outline.of(boundary, view.longest / 100)
    fills = {}
    side, outside = _shaded_sides(boundary)
    side = side[outline.mesh.span]
    face = boundary.face[outline.mesh.span]
    for number in np.unique(material):
        own = material[face] == number
        lines = polylines(outline, own & (side > 0))
        loops = closed_loops(lines + [line[::-1] for line in polylines(outline, own & (side < 0))])
        if outside and material[boundary.outside] == number:
            loops.append(view.low + 2 * view.longest * np.array([0, 1, 1 + 1j, 1j, 0]))
        colour = fills[labels[number]] = material_colour(labels, number)
        if loops:
            region = Path.make_compound_path(*(Path(view(loop), closed=True) for loop in loops))
            axes.add_artist(PathPatch(region, facecolor=colour, edgecolor="none"))
    return fills if len(fills) <= len(_MATERIALS) + 1 else {}


def _shaded_sides(boundary: Arrangement) -> tuple[Indices, bool]:
    """(S,) +1 where only the left of a span is shaded, -1 the right; and whether infinity is."""
    if not boundary.live.any():
        return boundary.side, boundary.outside >= 0
    side = boundary.live @ np.array([1, -1])
    spans = boundary.face == boundary.outside
    # With the shaded part on their left, the outlines of an unbounded one have a negative area.
    swept = bezier.swept(boundary.points[spans] - boundary.centre, boundary.weights[spans])
    return side, bool(boundary.live[spans].any() and swept @ side[spans] <= 0)


def material_colour(labels: list[str], number: int) -> str:
    """One for each distinct label; the background is -1."""
    distinct = list(dict.fromkeys(labels))
    return (
        _BACKGROUND if number < 0 else _MATERIALS[distinct.index(labels[number]) % len(_MATERIALS)]
    )


def closed_loops(lines: list[Array]) -> list[Array]:
    """Polylines joined end to start into loops."""
    leaving: dict[complex, list[Array]] = {}
    for line in lines:
        leaving.setdefault(line[0], []).append(line)
    loops = []
    for start, waiting in leaving.items():
        while waiting:
            loop = [waiting.pop()]
            while loop[-1][-1] != start and leaving.get(loop[-1][-1]):
                loop.append(leaving[loop[-1][-1]].pop())
            loops.append(np.concatenate(loop))
    return loops
