"""Marks for what drives a field: point sources, currents, and the directions of magnets."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.lines import Line2D
from scipy.spatial import KDTree

from ..._types import Mask, Reals
from ..outline import as_pairs
from ..triangulation import Triangulation
from .view import View, inches

_ARROW = np.array(
    [1, 0.3 + 0.45j, 0.3 + 0.15j, -1 + 0.15j, -1 - 0.15j, 0.3 - 0.15j, 0.3 - 0.45j, 1]
)
_STYLE: dict[str, Any] = {
    "linestyle": "none",
    "mec": "black",
    "mew": 0.7,
    "zorder": 5.5,
    "clip_on": False,
}
_SMALLEST, _USUAL, _LARGEST = 5.0, 7.0, 11.0  # points across a current's mark, or half an arrow
_FILLED = 0.75  # the share of the room in its material that a mark takes, within those sizes


def mark_sources(axes: Any, view: View, mesh: Triangulation) -> dict[str, Any]:
    """Mark those that the `view` of the `mesh` shows. Returns the legend's entries."""
    domain = mesh.domain
    medium = domain.medium
    shown = view.shows(domain.excitation.points)
    points, strengths = domain.excitation.points[shown], domain.excitation.strengths[shown]
    if not medium.physics.magnetic:
        dots = {"color": "black", "markersize": 4, "mec": "white"}
        return (
            {"source": axes.plot(*view(points).T, "o", **_STYLE | dots)[0]} if len(points) else {}
        )

    entries: dict[str, Any] = {}
    for point, current in zip(points, strengths, strict=True):
        entries |= _mark_current(axes, view(point), current, _USUAL)
    scale = 72 * inches(axes)[0] / (view.high - view.low).real
    seen = view.shows(mesh.centres) & (mesh.face >= 0)
    depth = _depths(mesh)
    for face in np.unique(mesh.face[seen]):
        material = domain.boundary.face_material[face] % len(medium.names)
        if not (material in medium.remanences or domain.face_source[face]):
            continue
        own = seen & (mesh.face == face)
        centre, room = _deepest(mesh, depth, own)
        size = _FILLED * 2 * room * scale
        if remanence := medium.remanences.get(material):
            arrow = np.clip(size, 2 * _SMALLEST, 2 * _LARGEST)
            axes.plot(*view(centre), **_arrow(remanence / abs(remanence), arrow))
            entries["magnetisation"] = Line2D([], [], **_arrow(1, 2 * _SMALLEST))
        if current := domain.face_source[face]:
            entries |= _mark_current(
                axes, view(centre), current, np.clip(size, _SMALLEST, _LARGEST)
            )
    return entries


def _arrow(direction: complex, size: float) -> dict[str, Any]:
    """The style of a magnet's mark."""
    shape = as_pairs(_ARROW * direction)
    return _STYLE | {"marker": shape, "markersize": size, "color": "white"}


def _mark_current(axes: Any, place: Reals, current: float, size: float) -> dict[str, Any]:
    """⊙ for a positive current, which comes out of the page, and ⊗ for a negative one."""
    marker, share, name = ("o", 0.2, "current out") if current > 0 else ("x", 0.7, "current in")
    keys = []
    for shape, colour, scale in (("o", "white", 1), (marker, "black", share)):
        style = _STYLE | {"marker": shape, "color": colour}
        axes.plot(*place, markersize=scale * size, **style)
        keys.append(Line2D([], [], markersize=scale * _USUAL, **style))
    return {name: tuple(keys)}


def _depths(mesh: Triangulation) -> Reals:
    """(T,) the distance from each triangle's centre to the curves."""
    return KDTree(as_pairs(mesh.outline.ends.ravel())).query(as_pairs(mesh.centres))[0]


def _deepest(mesh: Triangulation, depth: Reals, own: Mask) -> tuple[complex, float]:
    """The middle of the triangles `own` (T,), and its `depth`. In a ring it is not the centroid."""
    centres = mesh.centres[own]
    centroid = np.average(centres, weights=mesh.areas[own])
    distance = np.abs(centres - centroid)
    central = depth[own][distance.argmin()]
    if central > max(depth[own].max() / 2, distance.min()):
        return complex(centroid), float(central)
    best = depth[own].argmax()
    return complex(centres[best]), float(depth[own][best])
