"""The two figures, laid out in inches."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from ...geometry.arrangement import Arrangement
from ...geometry.unfolding import folded
from ...model.domain import Domain
from ...results.harmonic import Harmonic, densities_of
from ...results.traces import traces
from ..labels import UNCONVERGED
from ..outline import Outline, window
from ..triangulation import field_window
from .field_panel import draw_field, is_constant
from .shading import shade
from .trace_panel import draw_trace, key, mark_starts
from .view import COLOURS, View, groups, legend, polylines

_PAGE = 10.0  # inches each way; saving crops it to what is drawn


def solution_figure(solution: Harmonic, background: complex) -> Figure:
    """The field, with the boundary's values beside it, or below it if it is wide."""
    grid = densities_of(solution).grid
    drawn = folded(grid.domain.boundary)[0]
    view = View(drawn, *field_window(solution, roomy=bool(background)))
    figure = Figure((_PAGE, _PAGE))
    wide = view.aspect > 1.6
    width, height = _size(view, 5.6 if wide else 4.2, 3.6)
    field, tall = _axes(figure, 0, 0, width, height), max(height, 1.4)
    bar = _axes(figure, width + 0.1, (height - tall) / 2, 0.11, tall)
    field.set_facecolor("#e6e6e6" if grid.domain.boundary.exterior else "white")
    entries = draw_field(field, bar, view, solution, background)
    view.frame(field)
    above = _anchor(figure, 0, (height + tall) / 2 + 0.06)
    columns = min(max(int(width / 0.95), 1), 4)
    columns = 2 if (columns, len(entries)) == (3, 4) else columns
    legend(field, list(entries.values()), list(entries), ncols=columns, **above)
    if not solution.converged:
        warning = f"{UNCONVERGED}: this is not a result"
        x, y = above["bbox_to_anchor"]
        figure.text(
            x,
            y + (0.14 + 0.17 * -(-len(entries) // columns)) / _PAGE,
            warning,
            color="#c00000",
            weight="bold",
            size=11,
        )

    wanted = (grid.curve < len(grid.domain.curves)) & ~grid.remote
    wanted = wanted if wanted.any() else ~grid.remote  # with no curves, the interfaces
    found = traces(densities_of(solution), 1500, background, wanted)
    shown = {}
    if not grid.traced[wanted].all():
        # The density of a constant is zero, and not the noise that was computed.
        shown["density ∂u/∂n" if (grid.coefficient == 1).all() else "density k ∂u/∂n"] = (
            found.density * bool(background or not is_constant(densities_of(solution)))
        )
    if grid.traced[wanted].any():
        name = "u, or its jump across a slit" if found.slit.any() else "u on the boundary"
        shown["jump of u" if found.slit.all() else name] = found.trace
    labels, group = groups(grid.domain.boundary.names[: found.curve.max() + 1])
    if wide:
        left, top, across, each = (
            0.0,
            (height - tall) / 2 - 0.85,
            width,
            1.5 if len(shown) < 2 else 1.2,
        )
    else:
        left, top, across, each = width + 0.95, height, 2.7, (height + 0.12) / len(shown) - 0.12
    for k, (name, values) in enumerate(shown.items()):
        axes = _axes(figure, left, top - k * (each + 0.12) - each, across, each)
        draw_trace(axes, found, values, name, group)
        if k < len(shown) - 1:
            axes.set(xlabel="", xticklabels=[])
        if k == 0 and len(labels) > 1:
            columns = max(int(across / (0.43 + 0.07 * max(map(len, labels)))), 1)
            place = _anchor(figure, left, top + 0.06)
            if wide and len(labels) > columns:
                place = _anchor(figure, left, top - len(shown) * (each + 0.12) - 0.4, "upper left")
            legend(axes, [key(g) for g in range(len(labels))], labels, ncols=columns, **place)
    mark_starts(field, view, found, group)
    return figure


def boundary_figure(subject: Arrangement | Domain) -> Figure:
    """The domain shaded by material, its curves coloured by name, its corners and tips dotted."""
    boundary = folded(subject.boundary)[0] if isinstance(subject, Domain) else subject
    view, figure = View(boundary, *window(boundary, False)), Figure((_PAGE, _PAGE))
    width, height = _size(view, 5.6, 4.4)
    axes, outline = _axes(figure, 0, 0, width, height), Outline.of(boundary, view.longest / 100)
    fills = shade(axes, view, subject)
    labels, group = groups(
        boundary.names[: len(subject.curves)] if isinstance(subject, Domain) else boundary.names
    )
    for k in np.unique(group):
        lines = polylines(
            outline, np.isin(boundary.curve[outline.mesh.span], np.flatnonzero(group == k))
        )
        view.lines(axes, lines, color=COLOURS[k], linewidth=1.4, zorder=2)
    handles = [
        *(Patch(color=c) for c in fills.values()),
        *(Line2D([], [], color=c) for c in COLOURS[: len(labels)]),
    ]
    labels = [*fills, *labels]
    if (corners := np.unique(outline.ends[outline.corners[outline.mesh.vertices]])).size:
        size = 3 if len(corners) < 200 else 1
        handles += axes.plot(*view(corners).T, "o", color="black", markersize=size)
        labels.append("corner or end")
    view.frame(axes)
    legend(axes, handles, labels, **_anchor(figure, width + 0.15, height, "upper left"))
    return figure


def _size(view: View, width: float, height: float) -> tuple[float, float]:
    """The largest box of the view's shape inside the given one."""
    width = min(width, height * view.aspect)
    return width, width / view.aspect


def _axes(figure: Figure, left: float, bottom: float, width: float, height: float) -> Any:
    return figure.add_axes(tuple(np.array([1 + left, 5 + bottom, width, height]) / _PAGE))


def _anchor(figure: Figure, x: float, y: float, corner: str = "lower left") -> dict[str, Any]:
    """A legend's arguments that put its corner at a place of the layout."""
    return {
        "loc": corner,
        "bbox_to_anchor": ((1 + x) / _PAGE, (5 + y) / _PAGE),
        "bbox_transform": figure.transFigure,
    }
