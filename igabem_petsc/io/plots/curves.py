"""The domain's curves, drawn by their conditions."""

from __future__ import annotations

import re
from typing import Any

import numpy as np
from matplotlib.lines import Line2D

from ..._types import Points
from ...problem.conditions.condition import Condition, Unknown
from ..triangulation import Triangulation
from .names import Names
from .view import CURVE, INTERFACE, WALL, View, polylines

_MANY_CHAINS, _MANY_SPANS = 20, 200  # beyond which thinner lines leave more of the field to see


def draw_curves(axes: Any, view: View, mesh: Triangulation) -> dict[str, Line2D]:
    """Draw the outline of a `mesh`. Returns the legend's entries for the kinds that are shown."""
    domain = mesh.domain
    boundary = domain.boundary
    curve = boundary.curve[mesh.span]
    legends = np.array([condition.legend for condition in domain.conditions])[curve]
    styles = {condition.legend: _style_of(condition) for condition in domain.conditions}
    shown = view.shows(mesh.outline.ends).any(axis=1)
    thinner = 0.5 if len(boundary.sides) > _MANY_CHAINS or len(boundary) > _MANY_SPANS else 1
    entries = {}
    for name, style in styles.items():
        chosen = (legends == name) & (curve != boundary.enclosure)
        if not (chosen & shown).any():
            continue
        entries[re.sub(r"\bu\b", domain.medium.physics.symbol("potential"), name)] = Line2D(
            [], [], **{k: v for k, v in style.items() if k != "capstyle"}
        )
        lines, width = polylines(mesh.outline, chosen), style["linewidth"] * thinner
        if "linestyle" in style:
            view.lines(axes, lines, zorder=4, color="white", linewidth=width)
        zorder = 4 if style is INTERFACE else 5
        view.lines(axes, lines, zorder=zorder, gid=name, **style | {"linewidth": width})
    return entries


def _style_of(condition: Condition) -> dict[str, Any]:
    """The line for a condition's curves, by what the condition does."""
    if condition.unknown is Unknown.FLUX:
        return CURVE if condition.net_flux() is None else CURVE | {"color": "#8c510a"}
    if condition.periodic:
        return INTERFACE | {"color": "#555555"}
    if condition.continuous:
        return INTERFACE
    if condition.two_sided:
        return WALL | {"color": "#7a1fa2"}
    return WALL | {"color": "#00a08a", "linewidth": 2.0} if condition.reacts else WALL


def room_for_names(axes: Any, view: View, mesh: Triangulation) -> Names:
    """The room that the outline of a `mesh` leaves."""
    return Names(axes, view, polylines(mesh.outline, np.ones(len(mesh.span), bool)))


def named_curves(mesh: Triangulation) -> dict[str, list[Points]]:
    """The polylines of the user's curves by name; none if there is just one, with no name given."""
    domain = mesh.domain
    names, owner = np.unique(domain.boundary.names[: len(domain.curves)], return_inverse=True)
    if len(names) == 1 and re.fullmatch(r"curve \d+", names[0]):
        return {}
    owner = np.append(owner, -1).take(domain.boundary.curve[mesh.span], mode="clip")
    return {str(name): polylines(mesh.outline, owner == k) for k, name in enumerate(names)}
