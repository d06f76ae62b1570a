"""The figures of a solution and of a domain, laid out in inches."""

from __future__ import annotations

import io
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.transforms import ScaledTranslation

from ...geometry.arrangement.views import folded
from ...problem.domain import Domain
from ...results.harmonic import Harmonic, densities_of
from ...results.sides import driven_faces
from ...results.traces import traces
from ..labels import UNCONVERGED
from ..outline import Box, Outline, box_of, distances, window
from .field_panel import draw_curves, draw_field, is_constant
from .shading import shade
from .trace_panel import draw_trace, key, mark_starts
from .view import View, groups, legend
from .window import windows

_PAGE = 10.0  # inches each way; saving crops it to what is drawn


class Picture(Figure):
    """A figure that shows itself in a notebook."""

    def _repr_png_(self) -> bytes:
        picture = io.BytesIO()
        self.savefig(picture, format="png", dpi=110)
        return picture.getvalue()

    def cropped(self) -> Picture:
        """Itself, cut down to what is drawn."""
        box, size = self.get_tightbbox().padded(0.06), self.get_size_inches().copy()
        for axes in self.axes:
            place = axes.get_position(original=True)
            corner, sides = (place.p0 * size - box.p0) / box.size, place.size * size / box.size
            axes.set_position((*corner, *sides))
        self.set_size_inches(*box.size)
        return self


def solution_view(
    solution: Harmonic, background: complex, window: Box | None, units: str | None
) -> tuple[View, Box]:
    """What is shown, and the box of the whole field."""
    whole, part = windows(solution, bool(background), window)
    exterior = folded(densities_of(solution).nodes.domain.boundary)[0].exterior
    return View(*(part or whole), not (part or exterior), units), whole


def field_in(
    axes: Any,
    solution: Harmonic,
    background: complex,
    window: Box | None,
    units: str | None,
    quantity: str,
    labels: bool,
) -> None:
    """The field alone, in the user's axes."""
    view, whole = solution_view(solution, background, window, units)
    bar = axes.inset_axes((1.03, 0, 0.035, 1))
    entries = draw_field(axes, bar, view, solution, background, whole, quantity, labels)
    if peaks := {name: entry for name, entry in entries.items() if name.startswith("peak")}:
        legend(axes, list(peaks.values()), list(peaks), loc="lower left", bbox_to_anchor=(0, 1.02))
    if not solution.converged:
        axes.set_title(f"{UNCONVERGED}: this is not a result", color="#c00000")


def solution_figure(
    solution: Harmonic,
    background: complex,
    window: Box | None = None,
    units: str | None = None,
    quantity: str = "potential",
    named: bool = True,
) -> Picture:
    """The field, with the boundary's values beside it, or below it if it is wide."""
    nodes, figure = densities_of(solution).nodes, Picture((_PAGE, _PAGE))
    view, whole = solution_view(solution, background, window, units)
    wide = view.aspect > 1.6
    width, height = _size(view, 5.6 if wide else 4.2, 3.6)
    field, tall = _axes(figure, 0, 0, width, height), max(height, 1.4)
    bar = _axes(figure, width + 0.1, (height - tall) / 2, 0.11, tall)
    field.set_facecolor("#e6e6e6" if nodes.domain.boundary.exterior else "white")
    entries = draw_field(field, bar, view, solution, background, whole, quantity, named)
    above = _anchor(figure, 0, (height + tall) / 2 + 0.06)
    columns = min(max(int(width / 0.95), 1), 4)
    columns = 2 if (columns, len(entries)) == (3, 4) else columns
    legend(field, list(entries.values()), list(entries), ncols=columns, **above)
    if not solution.converged:
        warning = f"{UNCONVERGED}: this is not a result"
        x, y = above["bbox_to_anchor"]
        figure.text(
            x,
            y + 0.14 + 0.17 * -(-len(entries) // columns),
            warning,
            transform=above["bbox_transform"],
            color="#c00000",
            weight="bold",
            size=11,
        )

    wanted = (nodes.curve < len(nodes.domain.curves)) & ~nodes.remote
    wanted = wanted if wanted.any() else ~nodes.remote  # with no curves, the interfaces
    if (seen := wanted & view.shows(nodes.points).any(axis=1)).any():
        wanted = seen
    with_field = wanted & driven_faces(densities_of(solution))[nodes.face]
    wanted = with_field if with_field.any() else wanted
    boundary = nodes.domain.boundary
    corners = boundary.points[:, [0, -1]][boundary.corners[boundary.vertices] & ~boundary.far]
    found = traces(densities_of(solution), 1500, background, wanted)
    shown = {}
    charged_cracks = densities_of(solution).charge[nodes.crack].any()  # those of a `Field`
    if charged_cracks or not nodes.trace_unknown[wanted].all():
        # The density of a constant is zero, and not the noise that was computed.
        shown["density ∂u/∂n" if (nodes.coefficient == 1).all() else "density k ∂u/∂n"] = (
            found.density * bool(background or not is_constant(densities_of(solution)))
        )
    if nodes.trace_unknown[wanted].any() and (found.trace.any() or not shown):
        name = "u, or its jump across a slit" if found.slit.any() else "u on the boundary"
        shown["jump of u" if found.slit.all() else name] = found.trace
    labels, group = groups(nodes.domain.boundary.names[: found.curve.max() + 1])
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
        draw_trace(axes, found, values, name, group, corners)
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


def boundary_figure(domain: Domain, units: str | None = None, named: bool = True) -> Picture:
    """The domain shaded by material, its curves with their names, its corners and tips dotted."""
    boundary = folded(domain.boundary)[0]
    view, figure = (
        View(*window(boundary, False), not boundary.exterior, units),
        Picture((_PAGE, _PAGE)),
    )
    width, height = _size(view, 5.6, 4.4)
    axes, outline = _axes(figure, 0, 0, width, height), Outline.of(boundary, view.longest / 100)
    fills, corner = shade(axes, view, domain), outline.corners[outline.mesh.vertices]
    view.frame(axes)
    draw_curves(axes, view, outline, domain, named)
    if domain.boundary.endless:
        # No dots where infinite shapes leave the picture
        low, high = box_of(boundary.points)
        corner &= (
            distances(outline.ends, (low + (high - low) / 1e6, high - (high - low) / 1e6)) == 0
        )
    handles: list[Any] = [Patch(color=colour) for colour in fills.values()]
    labels = list(fills)
    if (corners := np.unique(outline.ends[corner])).size:
        size = 3 if len(corners) < 200 else 1
        handles += axes.plot(*view(corners).T, "o", color="black", markersize=size, zorder=5)
        labels.append("corner or end")
    legend(axes, handles, labels, **_anchor(figure, width + 0.15, height, "upper left"))
    return figure


def _size(view: View, width: float, height: float) -> tuple[float, float]:
    """The largest box of the view's shape inside the given one."""
    width = min(width, height * view.aspect)
    return width, width / view.aspect


def _axes(figure: Figure, left: float, bottom: float, width: float, height: float) -> Any:
    return figure.add_axes(tuple(np.array([1 + left, 5 + bottom, width, height]) / _PAGE))


def _anchor(figure: Any, x: float, y: float, corner: str = "lower left") -> dict[str, Any]:
    """A legend's arguments that put its corner at a place of the layout."""
    return {
        "loc": corner,
        "bbox_to_anchor": (x, y),
        "bbox_transform": figure.dpi_scale_trans
        + ScaledTranslation(0, 0, figure.axes[0].transAxes),
    }
