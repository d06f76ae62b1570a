"""The potential in colour, with equipotentials and field lines."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import ListedColormap, to_hex
from matplotlib.lines import Line2D

from ..._types import Reals
from ...results.harmonic import Harmonic, densities_of
from ..labels import title, with_unit, words
from ..regions import is_constant
from ..triangulation import Triangulation
from .field_lines import field_lines
from .flow import conserved_flow
from .levels import Levels
from .shading import fill
from .view import FAINT, FIELD_LINE, View, name_bar

_COLOURS = ListedColormap(colormaps["RdYlBu_r"](np.linspace(0.08, 0.92, 256)))


def draw_potential(
    axes: Any,
    bar: Any,
    view: View,
    mesh: Triangulation,
    u: Reals,
    solution: Harmonic,
    background: complex,
) -> dict[str, Line2D]:
    """Fill `axes` and the colour `bar` from the values `u` (V,). Returns the legend's entries."""
    densities = densities_of(solution)
    physics = mesh.domain.medium.physics
    if np.ptp(u) == 0 or (is_constant(densities) and not background):
        fill(axes, view, mesh, mesh.face >= 0, to_hex(_COLOURS(0.5)))
        bar.set(facecolor=_COLOURS(0.5), xticks=[])
        bar.set_ylabel(
            with_unit(title(physics, "potential"), physics.unit("potential")) + ", constant"
        )
        bar.yaxis.set_label_position("right")
        bar.set_yticks([0.5], [f"{densities.trace.mean():.6g}"])
        bar.yaxis.tick_right()
        return {}
    levels = Levels(view, mesh, u, solution)
    axes.figure.colorbar(levels.fill(axes, _COLOURS), cax=bar, ticks=levels.ticks)
    name_bar(bar, levels.unit.label(title(physics, "potential"), physics.unit("potential")))
    entries = {
        words(physics).level_line: levels.draw(axes, FIELD_LINE if physics.magnetic else FAINT)
    }
    if not physics.magnetic and (flow := conserved_flow(mesh, u, solution, background)):
        lines = field_lines(flow, view.longest)
        view.lines(axes, lines, zorder=3, gid="field lines", **FIELD_LINE)
        entries[words(physics).field_line] = Line2D([], [], **FIELD_LINE)
    return entries
