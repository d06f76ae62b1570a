"""The potential in colour, with equipotentials and field lines."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import ListedColormap, to_hex
from matplotlib.lines import Line2D

from ..._types import Reals
from ...results.harmonic import Harmonic, densities_of
from ...system.densities import Densities
from ..triangulation import Triangulation
from .field_lines import field_lines
from .flow import conserved_flow
from .levels import Levels
from .shading import SAME_POTENTIAL, fill
from .view import FAINT, FIELD_LINE, View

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
    if np.ptp(u) == 0 or (is_constant(densities) and not background):
        fill(axes, view, mesh, mesh.face >= 0, to_hex(_COLOURS(0.5)))
        bar.set(facecolor=_COLOURS(0.5), xticks=[])
        bar.set_title("u, constant", loc="left", size=9)
        bar.set_yticks([0.5], [f"{densities.trace.mean():.6g}"])
        bar.yaxis.tick_right()
        return {}
    levels = Levels(view, mesh, u, solution)
    axes.figure.colorbar(levels.fill(axes, _COLOURS), cax=bar, ticks=levels.ticks)
    if (label := levels.unit.label("u")) == "u":
        bar.set_title(label, size=9)
    else:
        bar.set_ylabel(label)
    entries = {"equipotential": levels.draw(axes, FAINT)}
    if flow := conserved_flow(mesh, u, densities, background):
        lines = field_lines(flow, view.longest)
        view.lines(axes, lines, zorder=3, gid="field lines", **FIELD_LINE)
        entries["field line"] = Line2D([], [], **FIELD_LINE)
    return entries


def is_constant(densities: Densities) -> bool:
    """Whether u is, by the data; the computed values carry the solver's error."""
    domain = densities.nodes.domain
    given = densities.data[densities.nodes.potential_data[:, 0]]
    one_level = not given.size or np.ptp(given) <= SAME_POTENTIAL * np.abs(given).max()
    no_flux = not densities.data[~densities.nodes.potential_data[:, 0]].any()
    charged = any(conductor.charge for conductor in domain.floating)
    sourceless = not (charged or domain.driven or domain.logarithmic)
    return bool(one_level and no_flux and sourceless and domain.face_has_constants.all())
