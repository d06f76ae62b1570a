"""The size of the gradient in colour, with its peak marked."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib import tri
from matplotlib.ticker import MaxNLocator

from ..._types import Reals
from ...results.harmonic import Harmonic, densities_of, evaluator_of
from ...results.peaks import peak
from ..triangulation import Triangulation
from .view import Unit, View

_BELOW_TOP = 0.995  # of the area, where the peak is infinite and would take all the colours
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
    """Returns the legend's entry for the peak."""
    densities, points = densities_of(solution), mesh.nudged(0.05)
    strength = np.abs(evaluator_of(solution).gradient(points) + background)
    known = np.isfinite(strength)
    seen, triangles = (
        known & view.shows(mesh.points),
        mesh.triangles[known[mesh.triangles].all(axis=1)],
    )
    if not (seen.any() and len(triangles)):
        bar.set_visible(False)
        return {}
    nodes, highest = densities.nodes, np.where(seen, strength, -1).argmax()
    value, place, label = strength[highest], mesh.points[highest], "peak: about {:.3g}"
    cells = view.shows(nodes.points).any(axis=1) & ~nodes.remote
    if len(sources := nodes.domain.excitation.points[view.shows(nodes.domain.excitation.points)]):
        value, place = np.inf, sources[0]
    elif cells.any() and not background:  # it lies on a curve, where it is known to many digits
        found = peak(densities, evaluator_of(solution), cells, error=0.0)[0]
        if found.value >= value and view.shows(np.array([complex(*found.point)]))[0]:
            value, place, label = found.value, complex(*found.point), "peak: {:.6g}"
    top = value
    if np.isinf(value):
        a, b, c = mesh.points[triangles].T
        area = np.bincount(
            triangles.ravel(), np.abs(((b - a).conj() * (c - a)).imag).repeat(3), len(seen)
        )
        order = np.flatnonzero(seen)[np.argsort(strength[seen])]
        share = np.cumsum(area[order]) / area[order].sum()
        top, label = np.interp(_BELOW_TOP, share, strength[order]), "peak: infinite"
    unit = Unit.of(0, top or 1)
    levels = MaxNLocator(20).tick_values(0, unit(top or 1))
    x, y = view(mesh.points).T
    page = tri.Triangulation(x, y, triangles)
    extend = "max" if np.isinf(value) or strength[known].max() > 1.01 * top else "neither"
    shown = np.minimum(
        unit(np.nan_to_num(strength)), levels[-1] * (1.001 if extend == "max" else 1)
    )
    bands = axes.tricontourf(page, shown, levels, cmap="magma_r", extend=extend)
    axes.figure.colorbar(bands, cax=bar, ticks=MaxNLocator(5))
    bar.set_title(unit.label("|∇u|"), size=9, loc="left")
    (mark,) = axes.plot(*view(place), zorder=7, linestyle="none", clip_on=False, **_MARK)
    return {label.format(value): mark}
