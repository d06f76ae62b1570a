"""Flat colours: grey for metal, and before a solve a pale one for each material."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib import tri

from ..._types import Mask
from ..triangulation import Triangulation
from .view import View

METAL = "#b4b8bf"
_BACKGROUND = "#e3eef7"
_MATERIALS = ("#f6e3b4", "#c9e7c4", "#f3cdd8", "#d9d0ee", "#bfe6e4", "#f7d3b8", "#ece7c9")
COLOURED = len(_MATERIALS) + 1  # materials that a legend can tell apart


def fill(axes: Any, view: View, mesh: Triangulation, chosen: Mask, colour: str) -> Any:
    """Paint the `chosen` triangles (T,) as one shape, so that no seams show."""
    page = tri.Triangulation(*view(mesh.points).T, mesh.triangles[chosen])
    return axes.tricontourf(page, np.zeros(len(mesh.points)), [-1, 1], colors=[colour], zorder=0)


def material_colour(labels: list[str], number: int) -> str:
    """One for each distinct label; the background is -1."""
    distinct = list(dict.fromkeys(labels))
    return (
        _BACKGROUND if number < 0 else _MATERIALS[distinct.index(labels[number]) % len(_MATERIALS)]
    )
