"""The size of the gradient in colour, with its peak marked; in magnetostatics, with flux lines."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib import colormaps, tri
from matplotlib.colors import ListedColormap
from matplotlib.ticker import MaxNLocator

from ..._types import Mask, Reals
from ...results.harmonic import Harmonic, densities_of, evaluator_of
from ...results.peaks import peak
from ..labels import title, words
from ..triangulation import Triangulation
from .levels import Levels
from .view import FIELD_LINE, Unit, View, name_bar

_OFF_CURVES = 0.05  # of a chord, since the gradient may be infinite at a corner
_BELOW_TOP = 0.995  # of the area, where the peak is infinite and would take all the colours
_SAMPLING = 1e-3  # relative; a uniform field inside may pass the peak on a curve by its error
_UNDER_LINES = ListedColormap(colormaps["magma_r"](np.linspace(0, 0.62, 256)))  # none is dark
_MARK: dict[str, Any] = {
    "marker": "*",
    "markersize": 11,
    "color": "#00e5ff",
    "mec": "black",
    "mew": 0.5,
}


def draw_strength(
    axes: Any,
    bar: Any,
    view: View,
    mesh: Triangulation,
    u: Reals,
    solution: Harmonic,
    background: complex,
) -> dict[str, Any]:
    """Fill `axes` and the colour `bar`, given the potential `u` (V,). Returns legend entries."""
    physics = mesh.domain.medium.physics
    factor, si_unit = physics.factor("gradient"), physics.unit("gradient")
    strength = np.abs(evaluator_of(solution).gradient(mesh.nudged(_OFF_CURVES)) + background)
    known = np.isfinite(strength)
    seen = known & view.shows(mesh.points)
    triangles = mesh.triangles[known[mesh.triangles].all(axis=1)]
    if not (seen.any() and len(triangles)):
        bar.set_visible(False)
        return {}
    value, place, exact = _peak(view, mesh, np.where(seen, strength, -1), solution, background)
    top = _top_colour(mesh, strength, seen) if np.isinf(value) else value
    unit = Unit.of(0, factor * top or 1)
    levels = MaxNLocator(20).tick_values(0, unit(factor * top or 1))
    page = tri.Triangulation(*view(mesh.points).T, triangles)
    shown = np.minimum(unit(factor * np.nan_to_num(strength)), levels[-1] * (1 + np.isinf(value)))
    bands = axes.tricontourf(
        page,
        shown,
        levels,
        cmap=_UNDER_LINES if physics.magnetic else "magma_r",
        extend="max" if np.isinf(value) else "neither",
    )
    ticks = np.asarray(MaxNLocator(5).tick_values(0, levels[-1]))
    axes.figure.colorbar(bands, cax=bar, ticks=ticks[ticks < 1.001 * levels[-1]])
    name_bar(bar, unit.label(title(physics, "gradient"), si_unit))

    entries = {}
    if physics.magnetic and np.ptp(u):
        entries[words(physics).level_line] = Levels(view, mesh, u, solution).draw(axes, FIELD_LINE)
    if place in mesh.domain.excitation.points:  # which has a mark of its own
        return entries
    size = f"{factor * value:.6g}" if exact else f"about {factor * value:.3g}"
    label = "peak: infinite" if np.isinf(value) else f"peak: {size} {si_unit}".rstrip()
    (entries[label],) = axes.plot(*view(place), zorder=7, linestyle="none", clip_on=False, **_MARK)
    return entries


def _peak(
    view: View, mesh: Triangulation, strength: Reals, solution: Harmonic, background: complex
) -> tuple[float, complex, bool]:
    """The largest |∇u| in view, its place, and whether it is known better than `strength` (V,)."""
    densities = densities_of(solution)
    sources = mesh.domain.excitation.points
    if len(sources := sources[view.shows(sources)]):
        return np.inf, sources[0], True
    cells = view.shows(densities.nodes.drawn.points).any(axis=1) & ~densities.nodes.remote
    if cells.any() and not background:
        found = peak(densities, evaluator_of(solution), cells, error=0.0)[0]
        place = complex(*found.point)
        if found.value >= (1 - _SAMPLING) * strength.max() and view.shows(np.array([place]))[0]:
            return found.value, place, True
    return strength.max(), mesh.points[strength.argmax()], False


def _top_colour(mesh: Triangulation, strength: Reals, seen: Mask) -> float:
    """The `strength` (V,) that only a small part of the area of the `seen` points exceeds."""
    area = np.bincount(mesh.triangles.ravel(), mesh.areas.repeat(3))
    order = np.flatnonzero(seen)[np.argsort(strength[seen])]
    return float(np.interp(_BELOW_TOP, np.cumsum(area[order]) / area[order].sum(), strength[order]))
