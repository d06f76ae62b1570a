"""Names written into the plane."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...results.harmonic import Harmonic, densities_of
from ..labels import printable
from ..triangulation import Triangulation
from .view import View

_MOST = 12  # materials, past which their names would hide the field
_BOX = {"boxstyle": "round,pad=0.15", "facecolor": "white", "edgecolor": "none", "alpha": 0.75}


def name_materials(axes: Any, view: View, mesh: Triangulation, solution: Harmonic) -> None:
    """Each material's name and k, at its point furthest from all curves and from the frame."""
    from scipy.spatial import KDTree

    domain = densities_of(solution).grid.domain
    if not 1 < len(used := np.unique(domain.face_material)) <= _MOST or not len(mesh.triangles):
        return
    material = domain.face_material[mesh.faces(solution)]
    centres = mesh.points[mesh.triangles].mean(axis=1)
    edges = np.append(mesh.outline.ends, mesh.points[mesh.rim_ends])
    room = KDTree(edges[:, None].view(float)).query(centres[:, None].view(float))[0]
    margin = np.minimum(centres.real - view.low.real, view.high.real - centres.real)
    room = np.minimum(room, margin / 2.5) * np.minimum(margin / view.longest, 0.15)
    for number in used[np.isin(used, material)]:
        place = centres[np.where(material == number, room, -1).argmax()]
        text = f"{printable(domain.medium.names[number])}: {domain.medium.coefficient[number]:.4g}"
        axes.text(*view(place), text, size=7, ha="center", va="center", bbox=_BOX, zorder=6)
