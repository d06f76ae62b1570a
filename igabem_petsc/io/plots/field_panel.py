"""The plane of a solution's picture: its field, the metal, the curves and their names."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from matplotlib.patches import Patch

from ..._types import Mask
from ...results.harmonic import Harmonic, densities_of, evaluator_of
from ..labels import material_labels, words
from ..outline import Box
from ..regions import metal, solved_potentials
from ..triangulation import triangulate
from .curves import draw_curves, named_curves, room_for_names
from .marks import mark_sources
from .potential_panel import draw_potential
from .shading import METAL, fill
from .strength_panel import draw_strength
from .view import View

_POINTS = 10_000
_OFF_CURVES = 1e-6  # of a chord, where u is read, so that each side of a curve has its own value


class Choices(NamedTuple):
    """The arguments of `Solution.plot` that say what to draw, checked and in the solver's units."""

    background: complex = 0
    window: Box | None = None
    units: str | None = None
    quantity: str = "potential"
    labels: bool = True


def draw_field(
    axes: Any, bar: Any, view: View, solution: Harmonic, sides: Mask, choices: Choices
) -> dict[str, Any]:
    """Fill `axes` and the colour bar's axes, beside the `sides` (S, 2). Returns legend entries."""
    densities = densities_of(solution)
    domain = densities.nodes.domain
    whole = triangulate(domain, (view.low, view.high), _POINTS)
    with_field = whole.within(sides)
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
        entries[words(domain.medium.physics).body] = Patch(color=METAL)
    if view.shows(mesh.points).any():
        draw = draw_potential if choices.quantity == "potential" else draw_strength
        entries |= draw(axes, bar, view, mesh, u, solution, choices.background)
    else:
        bar.set_visible(False)
    view.frame(axes)
    entries |= mark_sources(axes, view, whole)
    entries = draw_curves(axes, view, whole) | entries
    if choices.labels:
        strength = np.zeros(len(known))
        strength[known] = np.abs(mesh.gradients(u))
        names = room_for_names(axes, view, whole)
        names.avoid(whole, strength)  # where level lines crowd
        names.avoid(whole, strength * domain.face_coefficient[whole.face])  # and field lines
        names.curves(named_curves(whole))
        labels, label = np.unique(material_labels(domain.medium), return_inverse=True)
        of_face = label[domain.boundary.face_material]
        if np.ptp(of_face):
            names.materials(whole, labels.tolist(), np.where(known, of_face[whole.face], -1))
    return entries
