"""The potential in colour, with equipotentials, field lines and the boundary."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps, tri
from matplotlib.colors import ListedColormap
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from ..._types import Array
from ...geometry.arrangement.views import folded
from ...problem.conditions.condition import Condition, Unknown
from ...problem.domain import Domain
from ...results.harmonic import Harmonic, densities_of
from ...system.densities import Densities
from ..outline import Box, Outline, box_of
from ..triangulation import Triangulation, triangulate
from .field_lines import conjugate, field_lines
from .names import name_curves, name_materials
from .strength_panel import draw_strength
from .view import CURVE, INTERFACE, WALL, Unit, View, polylines

_POINTS = 10_000
_COLOURS = ListedColormap(colormaps["RdYlBu_r"](np.linspace(0.08, 0.92, 256)))
Style = dict[str, Any]
_STYLES: dict[str, Style] = {
    "equipotential": {"color": "#00000060", "linewidth": 0.35},
    "field line": {"color": "#1b2433", "linewidth": 0.55},
}


def draw_field(
    axes: Any,
    bar: Any,
    view: View,
    solution: Harmonic,
    background: complex,
    whole: Box,
    quantity: str,
    labels: bool,
) -> dict[str, Any]:
    """Fill `axes` and the colour bar's axes; returns the legend's entries."""
    (low, high), potential = view.window, quantity == "potential"
    focus = None if view.window == whole else (low - (high - low) / 10, high + (high - low) / 10)
    whole = box_of(np.array([*whole, *(focus or ())]))
    mesh = triangulate(solution, *whole, _POINTS, potential, focus)
    entries = (_draw_potential if potential else draw_strength)(
        axes, bar, view, mesh, solution, background
    )
    view.frame(axes)
    if labels:
        name_materials(axes, view, mesh, solution)
    domain, outline = densities_of(solution).nodes.domain, mesh.outline
    kinds = draw_curves(axes, view, outline, domain, labels)
    return {name: _for_legend(style) for name, style in kinds.items()} | entries


def _for_legend(style: Style) -> Line2D:
    return Line2D([], [], **{key: value for key, value in style.items() if key != "capstyle"})


def _style_of(condition: Condition) -> Style:
    """The line for a condition's curves, by what the condition does."""
    if condition.unknown is Unknown.FLUX:
        return CURVE
    if condition.continuous:
        return INTERFACE
    if condition.two_sided:
        return WALL | {"color": "#7a1fa2"}
    return WALL | {"color": "#00695c"} if condition.data_are_potentials else WALL


def _draw_potential(
    axes: Any, bar: Any, view: View, mesh: Triangulation, solution: Harmonic, background: complex
) -> dict[str, Any]:
    densities = densities_of(solution)
    points = mesh.nudged(1e-6)
    u = solution.potential(points[:, None].view(float)) + (np.conj(background) * points).real
    known = np.isfinite(u)
    shown = known[mesh.triangles].all(axis=1)
    drawn = []
    for source in densities.nodes.domain.excitation.points:  # where u would take all the colours
        far = known & (np.abs(points - source) > 0.02 * view.longest)
        u = np.clip(u, u[far].min(), u[far].max()) if far.any() else u
    seen = known & view.shows(mesh.points)
    if not (shown.any() and seen.any()):
        bar.set_visible(False)
    else:
        u[~known] = np.median(u[seen])
        u = np.clip(u, u[seen].min(), u[seen].max())
        x, y = view(mesh.points).T
        page = tri.Triangulation(x, y, mesh.triangles[shown])
        if np.ptp(u) == 0 or (is_constant(densities) and not background):
            axes.tricontourf(page, 0 * u, [-1, 1], cmap=_COLOURS)
            bar.set(facecolor=_COLOURS(0.5), xticks=[])
            bar.set_title("u, constant", loc="left", size=9)
            bar.set_yticks([0.5], [f"{densities.trace.mean():.6g}"])
            bar.yaxis.tick_right()
        else:
            step = _contours(axes, bar, page, u)
            drawn = ["equipotential"]
            if not densities.nodes.domain.face_source.any():  # which leaves no conjugate function
                psi = conjugate(solution, mesh, points)
                psi += (np.conj(background) * points).imag[mesh.triangles]
                view.lines(axes, field_lines(mesh, psi, u, step), zorder=3, **_STYLES["field line"])
                drawn.append("field line")
    return {name: Line2D([], [], **_STYLES[name]) for name in drawn}


def is_constant(densities: Densities) -> bool:
    """By the data, since the computed values carry the solver's error."""
    domain = densities.nodes.domain
    given = densities.data[densities.nodes.potential_data[:, 0]]
    one_level = not given.size or np.ptp(given) <= 1e-11 * np.abs(given).max()
    no_flux = not densities.data[~densities.nodes.potential_data[:, 0]].any()
    charged = any(conductor.charge for conductor in domain.floating)
    sourceless = not (charged or domain.driven or domain.logarithmic)
    return bool(one_level and no_flux and sourceless and domain.face_has_constants.all())


def _contours(axes: Any, bar: Any, page: Any, u: Array) -> float:
    """Draw bands and their edges; returns the step in potential between them."""
    unit = Unit.of(u.min(), u.max())
    u = unit(u)
    slack = 2e-3 * np.ptp(u)
    locator = MaxNLocator(22, steps=[1, 2, 2.5, 5, 10])
    levels = np.asarray(locator.tick_values(u.min() + slack, u.max() - slack))
    step = levels[1] - levels[0]
    # Noise about a level would speckle a conductor's edge, or the space that it shields.
    nearest = levels[0] + step * np.round((u - levels[0]) / step)
    u = np.where(np.abs(u - nearest) < 2e-3 * step, nearest + 1e-6 * step, u)
    u = np.clip(u, levels[0] + 1e-6 * step, levels[-1] - 1e-6 * step)
    bands = axes.tricontourf(page, u, levels, cmap=_COLOURS)
    style = _STYLES["equipotential"]
    axes.tricontour(
        page, u, levels[1:-1], colors=style["color"], linewidths=style["linewidth"], linestyles="-"
    )
    every = 4 if np.isclose(step / 10 ** np.floor(np.log10(step) + 0.01), [2.5, 5]).any() else 5
    ticks = levels[np.round(levels / step) % every == 0]
    axes.figure.colorbar(bands, cax=bar, ticks=ticks)
    if (label := unit.label("u")) == "u":
        bar.set_title(label, size=9)
    else:
        bar.set_ylabel(label)
    return float(step * 10.0**unit.power)


def draw_curves(
    axes: Any, view: View, outline: Outline, domain: Domain, labels: bool
) -> dict[str, Style]:
    """Draw the curves by their conditions, with their names; returns the styles by legend."""
    span = folded(domain.boundary)[1][outline.mesh.span]
    legends = np.array([condition.legend for condition in domain.conditions])
    curve = domain.boundary.curve[span]
    drawn = curve != domain.boundary.enclosure
    kinds = {name: drawn & (legends[curve] == name) for name in dict.fromkeys(legends.tolist())}
    styles = {condition.legend: _style_of(condition) for condition in domain.conditions}
    thinner = 0.5 if len(domain.boundary.sides) > 20 or len(domain.boundary) > 200 else 1
    for name, chosen in kinds.items():
        lines, style = polylines(outline, chosen), dict(styles[name])
        style["linewidth"] *= thinner
        if "linestyle" in style:
            view.lines(axes, lines, zorder=4, color="white", linewidth=style["linewidth"])
        view.lines(axes, lines, zorder=4 + (name != "interface"), **style)
    if labels:
        name_outline(
            axes,
            view,
            outline,
            domain.boundary.names[: len(domain.curves)],
            domain.boundary.curve[span],
        )
    return {name: styles[name] for name, chosen in kinds.items() if chosen.any()}


def name_outline(
    axes: Any, view: View, outline: Outline, names: Sequence[str], curve: Array
) -> None:
    """The `names` of the first curves, of which each chord has the number `curve`."""
    if len(set(names)) > 1 or not names or not re.fullmatch(r"curve \d+", names[0]):
        owner = np.append(names, "").take(curve, mode="clip")
        found = {name: outline.ends[owner == name].ravel() for name in dict.fromkeys(names)}
        name_curves(axes, view, {name: points for name, points in found.items() if len(points)})
