"""Names written into the plane."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..._types import Array
from ...problem.materials import Medium
from ...results.harmonic import Harmonic, densities_of
from ..labels import printable
from ..triangulation import Triangulation
from .view import INTERFACE, View

_MOST = 12  # materials, past which their names would hide the field
_BOX = {"boxstyle": "round,pad=0.15", "facecolor": "white", "edgecolor": "none", "alpha": 0.8}
_STYLE: dict[str, Any] = {"ha": "center", "bbox": _BOX, "zorder": 6, "parse_math": False}
_LONGEST = 28  # characters of a name
_CANDIDATES = 200  # places along a curve


def name_curves(axes: Any, view: View, curves: Mapping[str, Array]) -> None:
    """Each name above its complex points, high up but clear of the frame and the other names."""
    size = float(np.clip(30 / np.sqrt(len(curves) or 1), 2.5, 7.5))
    inches = axes.get_position().size * axes.figure.get_size_inches()
    spread = view.high - view.low
    taken = np.zeros((0, 3))  # x, y and half the width, in lines of text
    scale = inches * 72 / (1.4 * size)
    for name, points in sorted(curves.items(), key=lambda item: np.ptp(item[1].real)):
        points = points[view.shows(points)]
        if not len(points):
            continue
        points = points[:: len(points) // _CANDIDATES + 1]
        text = printable(name if len(name) <= _LONGEST else name[: _LONGEST - 1] + "…")
        x, y = (
            (points - view.low).real / spread.real * scale[0],
            (points - view.low).imag / spread.imag * scale[1],
        )
        half = 0.22 * len(text) + 0.2
        # A long level curve is named near its end, where the field is weak.
        wanted = (
            x.min() + half + 1
            if np.ptp(x) > 0.8 * scale[0] > 8 * np.ptp(y)
            else (x.min() + x.max()) / 2
        )
        cost = y.max() - y + 0.3 * np.abs(x - wanted) + 1e3 * ((x < half) | (x > scale[0] - half))
        clash = (np.abs(x[:, None] - taken[:, 0]) < half + taken[:, 2]) & (
            np.abs(y[:, None] - taken[:, 1]) < 1
        )
        best = (cost + 1e2 * clash.any(axis=1)).argmin()
        taken = np.vstack([taken, [x[best], y[best], half]])
        up = y[best] < scale[1] - 1.5
        place = {"xytext": (0, 3 if up else -3), "va": "bottom" if up else "top"}
        axes.annotate(
            text, view(points[best]), textcoords="offset points", size=size, **place, **_STYLE
        )


def name_materials(axes: Any, view: View, mesh: Triangulation, solution: Harmonic) -> None:
    """Each material's name and k, at its point furthest from all curves and from the frame."""
    from scipy.spatial import KDTree

    domain = densities_of(solution).nodes.domain
    labels = np.array(material_labels(domain.medium))[domain.boundary.face_material]
    if not 1 < len(set(labels)) <= _MOST or not len(mesh.triangles):
        return
    label, centres = labels[mesh.faces(solution)], mesh.points[mesh.triangles].mean(axis=1)
    edges = np.append(mesh.outline.ends, mesh.points[mesh.rim_ends])
    room = KDTree(edges[:, None].view(float)).query(centres[:, None].view(float))[0]
    low, high = centres - view.low, view.high - centres
    margin = np.minimum.reduce([low.real, high.real, 3 * low.imag, 3 * high.imag])
    room = np.minimum(room, margin / 4) * np.clip(margin / view.longest, 0, 0.12)
    room *= 1 + 2 * low.real / view.longest  # curves are named on the left
    for text in np.unique(label[margin > 0]):
        place = centres[np.where(label == text, room, -1).argmax()]
        axes.text(*view(place), text, size=7, va="center", color=INTERFACE["color"], **_STYLE)


def material_labels(medium: Medium) -> list[str]:
    return [
        f"{printable(n)}: {k:.4g}" for n, k in zip(medium.names, medium.coefficient, strict=True)
    ]
