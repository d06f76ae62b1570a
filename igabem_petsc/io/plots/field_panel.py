"""The plane of a solution's picture: its field, the metal, the curves and their names."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from matplotlib.patches import Patch

from ...results.harmonic import Harmonic, densities_of, evaluator_of
from ..extent import shown_sides
from ..outline import Box
from ..triangulation import triangulate
from .curves import draw_curves, named_curves, room_for_names
from .names import material_labels
from .potential_panel import draw_potential
from .shading import METAL, fill, metal, solved_potentials
from .strength_panel import draw_strength
from .view import View

_POINTS = 10_000
_OFF_CURVES = 1e-6  # of a chord, where u is read, so that each side of a curve has its own value
_SOURCE: dict[str, Any] = {"color": "black", "markersize": 4, "mec": "white", "mew": 0.5}


class Choices(NamedTuple):
    """The arguments of `Solution.plot` that say what to draw, once they are checked."""

    background: complex = 0
    window: Box | None = None
    units: str | None = None
    quantity: str = "potential"
    labels: bool = True


def draw_field(
    axes: Any, bar: Any, view: View, solution: Harmonic, choices: Choices
) -> dict[str, Any]:
    """Fill `axes` and the colour bar's axes; returns the legend's entries."""
    densities = densities_of(solution)
    domain = densities.nodes.domain
    whole = triangulate(domain, (view.low, view.high), _POINTS)
    with_field = whole.within(shown_sides(densities, choices.background))
    used = whole.uses(with_field)
    points = whole.nudged(_OFF_CURVES)[used]
    u = np.full(len(used), np.nan)
    u[used] = evaluator_of(solution).potential(points) + (np.conj(choices.background) * points).real
    known = with_field & np.isfinite(u[whole.triangles]).all(axis=1)
    mesh, u = whole.part(known), u[whole.uses(known)]

    entries: dict[str, Any] = {}
    conducting = metal(whole, with_field, solved_potentials(densities))
    if (conducting & view.shows(whole.centres)).any():
        fill(axes, view, whole, conducting, METAL)
        entries["metal"] = Patch(color=METAL)
    if view.shows(mesh.points).any():
        draw = draw_potential if choices.quantity == "potential" else draw_strength
        entries |= draw(axes, bar, view, mesh, u, solution, choices.background)
    else:
        bar.set_visible(False)
    if len(sources := domain.excitation.points[view.shows(domain.excitation.points)]):
        (entries["source"],) = axes.plot(*view(sources).T, "o", zorder=5, **_SOURCE)
    view.frame(axes)
    entries = draw_curves(axes, view, whole) | entries
    if choices.labels:
        strength = np.zeros(len(known))
        strength[known] = np.abs(mesh.gradients(u))
        names = room_for_names(axes, view, whole)
        names.avoid(whole, strength)
        names.curves(named_curves(whole))
        labels, label = np.unique(material_labels(domain.medium), return_inverse=True)
        of_face = label[domain.boundary.face_material]
        if np.ptp(of_face):
            names.materials(whole, labels.tolist(), np.where(known, of_face[whole.face], -1))
    return entries
