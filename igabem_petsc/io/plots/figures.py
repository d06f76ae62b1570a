"""The figures of a solution and of a domain, laid out in inches."""

from __future__ import annotations

import io
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.transforms import ScaledTranslation

from ...problem.domain import Domain
from ...results.harmonic import Harmonic, densities_of
from ..labels import UNCONVERGED, material_labels, words
from ..outline import distances
from ..regions import given_potentials, metal, open_sides, shown_sides
from ..triangulation import triangulate
from .boundary_values import boundary_values
from .curves import draw_curves, named_curves, room_for_names
from .field_panel import Choices, draw_field
from .marks import mark_sources
from .shading import COLOURED, METAL, fill, material_colour
from .trace_panel import draw_trace, key, mark_starts
from .view import View, groups, legend
from .window import solution_view, whole_view

_PAGE = 10.0  # inches each way; saving crops it to what is drawn
_HANDLE, _CHARACTER = 0.36, 0.06  # inches, of a legend's entry
_FEW_POINTS = 3000  # for flat colours, where they only set the length of the chords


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


def field_in(axes: Any, solution: Harmonic, choices: Choices) -> None:
    """The field alone, in the user's axes."""
    sides = shown_sides(densities_of(solution), choices.background)
    view = solution_view(densities_of(solution), sides, choices)
    bar = axes.inset_axes((1.03, 0, 0.035, 1))
    entries = draw_field(axes, bar, view, solution, sides, choices)
    if peaks := {name: entry for name, entry in entries.items() if name.startswith("peak")}:
        legend(axes, list(peaks.values()), list(peaks), loc="lower left", bbox_to_anchor=(0, 1.02))
    if not solution.converged:
        axes.set_title(f"{UNCONVERGED}: this is not a result", color="#c00000")


def solution_figure(solution: Harmonic, choices: Choices) -> Picture:
    """The field, with the boundary's values beside it, or below it if it is wide."""
    densities, figure = densities_of(solution), Picture((_PAGE, _PAGE))
    sides = shown_sides(densities, choices.background)
    view = solution_view(densities, sides, choices)
    wide = view.aspect > 1.6
    width, height = _size(view, 5.6 if wide else 4.2, 3.6)
    field, tall = _axes(figure, 0, 0, width, height), max(height, 1.4)
    bar = _axes(figure, width + 0.1, (height - tall) / 2, 0.11, tall)
    runs, shown = boundary_values(densities, view, sides, choices.background)
    names = densities.nodes.domain.boundary.names
    labels, group = groups([names[run.curve] for run in runs])
    mark_starts(field, view, runs, group)
    entries = draw_field(field, bar, view, solution, sides, choices)
    above = _anchor(figure, 0, (height + tall) / 2 + 0.06)
    columns = _columns(list(entries), width + 0.1)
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

    if not runs:
        return figure
    if wide:
        left, top, across, each = (
            0.0,
            (height - tall) / 2 - 0.85,
            width,
            1.5 if len(shown) < 2 else 1.2,
        )
    else:
        left, top, across, each = width + 1.05, height, 2.7, (height + 0.12) / len(shown) - 0.12
    for k, values in enumerate(shown):
        axes = _axes(figure, left, top - k * (each + 0.12) - each, across, each)
        draw_trace(axes, view, runs, values, group)
        if k < len(shown) - 1:
            axes.set(xlabel="", xticklabels=[])
        if k == 0 and len(labels) > 1:
            columns = _columns(labels, across + 0.3)
            place = _anchor(figure, left, top + 0.06)
            if wide and len(labels) > columns:
                place = _anchor(figure, left, top - len(shown) * (each + 0.12) - 0.4, "upper left")
            legend(axes, [key(g) for g in range(len(labels))], labels, ncols=columns, **place)
    return figure


def boundary_figure(domain: Domain, units: str | None = None, labels: bool = True) -> Picture:
    """The domain shaded by material, its curves with their names, its corners and tips dotted."""
    sides = open_sides(domain)
    view, figure = whole_view(domain, sides, units, roomy=False), Picture((_PAGE, _PAGE))
    width, height = _size(view, 5.6, 4.4)
    axes = _axes(figure, 0, 0, width, height)
    mesh = triangulate(domain, (view.low, view.high), _FEW_POINTS)
    inside = mesh.within(sides)
    material = domain.boundary.face_material[mesh.face]
    names = material_labels(domain.medium)
    present = np.unique(material[inside])
    colours = {names[number]: material_colour(names, number) for number in present}
    for colour in dict.fromkeys(colours.values()):
        painted = [number for number in present if colours[names[number]] == colour]
        fill(axes, view, mesh, inside & np.isin(material, painted), colour)
    colours = colours if len(colours) <= COLOURED else {}
    entries: dict[str, Any] = {name: Patch(color=colour) for name, colour in colours.items()}
    if (conducting := metal(mesh, inside, given_potentials(domain))).any():
        fill(axes, view, mesh, conducting, METAL)
        entries[words(domain.medium.physics).body] = Patch(color=METAL)
    view.frame(axes)
    entries |= draw_curves(axes, view, mesh) | mark_sources(axes, view, mesh)
    corners = np.unique(mesh.outline.ends[mesh.outline.corners[mesh.outline.mesh.vertices]])
    # Infinite lines have joints beyond all that is finite, which are no corners.
    finite = distances(corners, domain.boundary.box) < 1e-6 * domain.boundary.diameter
    if (corners := corners[finite & view.shows(corners)]).size:
        size = 3 if len(corners) < 200 else 1
        dots = {"color": "black", "markersize": size, "zorder": 5}
        (entries["corner or end"],) = axes.plot(*view(corners).T, "o", **dots)
    if labels:
        room_for_names(axes, view, mesh).curves(named_curves(mesh))
    place = _anchor(figure, width + 0.15, height, "upper left")
    legend(axes, list(entries.values()), list(entries), **place)
    return figure


def _columns(labels: list[str], width: float) -> int:
    """The columns of a legend with as few rows as fit into a `width`."""
    widths = [_HANDLE + _CHARACTER * len(label) for label in labels]
    for rows in range(1, len(labels)):
        count = -(-len(labels) // rows)
        if sum(column.max() for column in np.array_split(widths, count)) <= width:
            return count
    return 1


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
