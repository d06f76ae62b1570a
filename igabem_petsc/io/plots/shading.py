"""The domain, filled with a pale colour for each material."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.patches import PathPatch
from matplotlib.path import Path

from ..._types import Array
from ...geometry.arrangement.arrangement import Arrangement
from ...geometry.arrangement.unfolding import in_view
from ...problem.domain import Domain
from ..outline import Outline
from .names import material_labels
from .view import View, polylines

_BACKGROUND = "#e3eef7"
_MATERIALS = ("#f6e3b4", "#c9e7c4", "#f3cdd8", "#d9d0ee", "#bfe6e4", "#f7d3b8", "#dedede")


def shade(axes: Any, view: View, subject: Arrangement | Domain) -> dict[str, str]:
    """Returns the colours by the legend's labels."""
    boundary, material, labels = subject, np.full(1, -1), ["domain"]
    if isinstance(subject, Domain):
        boundary, material, medium = (
            in_view(subject.boundary),
            subject.boundary.face_material,
            subject.medium,
        )
        labels = material_labels(medium)
    assert isinstance(boundary, Arrangement)
    outline, fills = Outline.of(boundary, view.longest / 100), {}
    side, face = boundary.side[outline.mesh.span], boundary.face[outline.mesh.span]
    for number in np.unique(material):
        own = material[face] == number
        lines = polylines(outline, own & (side > 0))
        loops = closed_loops(lines + [line[::-1] for line in polylines(outline, own & (side < 0))])
        if boundary.outside >= 0 and material[boundary.outside] == number:
            loops.append(view.low + 2 * view.longest * np.array([0, 1, 1 + 1j, 1j, 0]))
        colour = fills[labels[number]] = material_colour(labels, number)
        if loops:
            region = Path.make_compound_path(*(Path(view(loop), closed=True) for loop in loops))
            axes.add_artist(PathPatch(region, facecolor=colour, edgecolor="none"))
    return fills if len(fills) <= len(_MATERIALS) + 1 else {}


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
