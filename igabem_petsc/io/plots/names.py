"""Names written into the plane, clear of each other, of the curves and of the strong field.

The axes are divided into small square cells. A name may go wherever its box covers no taken cell,
and takes the place of least cost: near what it names, not nearer to another curve, and over a weak
field. If that place does not tell what is meant, an arrow leads there. A name with no room is left
out, rather than written over something.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path
from scipy import ndimage

from ..._arrays import ragged
from ..._types import Array, Indices, Mask, Points, Reals
from ..labels import shortened
from ..outline import box_of
from ..triangulation import Triangulation
from .view import INTERFACE, View, inches

MOST_MATERIALS = 12  # past which their names would hide the field
_MOST_CURVES = 100  # likewise
_LARGEST, _SMALLEST = 7.5, 4.0  # points of type, for few and for many names
_TYPE_FOR_ONE = 30  # points; between those sizes, all names together cover a fixed area
_PAD = 0.15  # of the type's size, around the text
_BOX = {"boxstyle": f"round,pad={_PAD}", "facecolor": "white", "edgecolor": "none", "alpha": 0.85}
_ARROW = {
    "arrowstyle": "-|>,head_length=0.4,head_width=0.15",
    "linewidth": 0.6,
    "shrinkA": 0,
    "shrinkB": 0,
}
_CELL = 1.25  # points; the lengths and costs below are in cells
_REACH = 48  # from a name to what it names, at most
_TOUCHING = 3  # a name this near to a curve needs no arrow
_LEADER = 6  # the shortest arrow that is easily seen
_LEADER_COST = 12
_FIELD_COST = 12  # for covering the strongest field
_STRONG = 90  # the percentile of the picture's area from which a field counts as strongest
_DEPTH = 6  # from all that is taken, beyond which a material's name gains nothing
_OFF_MIDDLE_COST = 6  # for a name at the end of its curve, and not at its middle


class Names:
    """Places names in `axes` that show a `view`, clear of the polylines `curves` and of markers.

    Places on the page are complex, and in cells from the lower left corner.
    """

    def __init__(self, axes: Any, view: View, curves: Sequence[Points]) -> None:
        self._axes = axes
        self._view = view
        self._size = inches(axes) * 72 / _CELL
        self._shape = np.ceil(self._size).astype(int)
        self._grid = np.add.outer(np.arange(self._shape[0]), 1j * np.arange(self._shape[1]))
        self._grid += 0.5 + 0.5j
        self._taken = ndimage.binary_dilation(self._cells(self._along(curves)))  # a line's width
        self._field = np.zeros(self._shape)
        low, high = view([view.low, view.high])
        for line in axes.lines:
            shares = (line.get_xydata() - low) / (high - low)
            places = shares[(np.abs(shares - 0.5) <= 0.5).all(axis=1)] * self._size @ [1, 1j]
            across = int(line.get_markersize() / _CELL) + 1
            self._taken |= ndimage.maximum_filter(self._cells(places), across)

    def avoid(self, mesh: Triangulation, strength: Reals) -> None:
        """Keep the names off the triangles of a `mesh` whose `strength` (T,) is high, as well."""
        places = self._on_page(mesh.centres)
        seen = self._view.shows(mesh.centres)
        if seen.any():
            field = strength[seen][self._nearest(places[seen])]
            self._field = np.clip(field / (np.percentile(field, _STRONG) or 1), self._field, 1)

    def curves(self, named: Mapping[str, Sequence[Points]]) -> None:
        """Write each name beside its polylines. The shortest curves choose first."""
        places = {name: self._along(lines) for name, lines in named.items()}
        places = {name: own for name, own in places.items() if len(own)}
        if not 0 < len(places) <= _MOST_CURVES:
            return
        size = float(np.clip(_TYPE_FOR_ONE / np.sqrt(len(places)), _SMALLEST, _LARGEST))
        claims = np.sum([self._cells(own) for own in places.values()], axis=0)
        for name in sorted(places, key=lambda name: len(places[name])):
            own, text = places[name], shortened(name)
            box = _box(text, size)
            near = self._around(own, box)
            cells = self._cells(own)[near]
            gap = _gaps(cells, box)
            rival = _gaps(claims[near] > cells, box)
            unclear = (gap > _TOUCHING) | (rival < gap + _TOUCHING)
            unclear |= cells.sum() < box[1]  # a name that close would hide so small a curve
            crossing = np.where(gap > rival + _LEADER, np.inf, 0)  # an arrow over other curves
            extra = crossing + _OFF_MIDDLE_COST * self._off_middle(own, near, box)
            self._write(text, size, "black", own, near, gap, unclear, extra)

    def materials(self, mesh: Triangulation, labels: Sequence[str], label: Indices) -> None:
        """Write the `labels` in the triangles that have their numbers `label` (T,), if not -1."""
        seen = self._view.shows(mesh.centres)
        places, label = self._on_page(mesh.centres[seen]), label[seen]
        numbers = np.unique(label[label >= 0])
        if not 0 < len(numbers) <= MOST_MATERIALS:
            return
        filling = label[self._nearest(places)]
        clearance = ndimage.distance_transform_edt(~self._taken)
        size = _LARGEST - 0.5
        for number in sorted(numbers, key=lambda number: np.count_nonzero(filling == number)):
            own, box = places[label == number], _box(labels[number], size)
            near = self._around(own, box)
            outside = filling[near] != number
            depth = np.minimum(_gaps(self._taken[near], box), _DEPTH)
            # An arrow ends well inside the material.
            inside = clearance[self._index(own)]
            deep = own[inside >= min(inside.max() / 2, _DEPTH)]
            gap = _gaps(self._cells(deep)[near], box) * outside
            extra = self._off_middle(deep, near, box) - depth / 2
            # An arrow tells a material as well as a place in it does, so the field counts twice.
            extra += _FIELD_COST * ndimage.uniform_filter(self._field[near], box)
            self._write(labels[number], size, INTERFACE["color"], deep, near, gap, outside, extra)

    def _off_middle(self, places: Points, near: tuple[slice, slice], box: Array) -> Reals:
        """How far the cells `near` the places are from their middle, in halves of their size."""
        low, high = box_of(places)
        offset = self._grid[near] - (low + high) / 2 - 1j  # sooner above than below
        distance = np.abs(offset) + np.abs(offset.real)  # or than beside
        return distance / (abs(high - low) / 2 + box[1])

    def _write(
        self,
        text: str,
        size: float,
        colour: str,
        target: Points,
        near: tuple[slice, slice],
        gap: Reals,
        unclear: Mask,
        extra: Reals,
    ) -> None:
        """Write at the free cell of least cost among those `near` the places `target`.

        Each has a `gap` to those places, and an `extra` cost. From an `unclear` one, an
        arrow leads to the nearest place.
        """
        box = _box(text, size)
        cost = gap + extra
        cost[unclear] += np.where(gap[unclear] < _LEADER, np.inf, _LEADER_COST)
        cost += _FIELD_COST * ndimage.uniform_filter(self._field[near], box)
        cost[ndimage.maximum_filter(self._taken[near], box, mode="constant", cval=True)] = np.inf
        best = np.unravel_index(cost.argmin(), cost.shape)
        if np.isinf(cost[best]):
            return
        centre = complex(self._grid[near][best])
        offset = self._grid - centre
        self._taken |= (np.abs(offset.real) < box[0] / 2) & (np.abs(offset.imag) < box[1] / 2)
        tip = target[np.abs(target - centre).argmin()]
        if unclear[best]:
            arrow = np.linspace(centre, tip, int(abs(tip - centre)) + 2, dtype=complex)
            self._taken |= self._cells(arrow)
        self._axes.annotate(
            text,
            self._view(self._in_plane(tip)),
            self._view(self._in_plane(centre)),
            arrowprops=_ARROW | {"color": colour} if unclear[best] else None,
            annotation_clip=False,
            size=size,
            color=colour,
            ha="center",
            va="center",
            bbox=_BOX,
            zorder=6,
            parse_math=False,
        )

    def _on_page(self, points: Points) -> Points:
        offset, whole = points - self._view.low, self._view.high - self._view.low
        return (
            offset.real / whole.real * self._size[0] + 1j * offset.imag / whole.imag * self._size[1]
        )

    def _in_plane(self, place: complex) -> complex:
        whole = self._view.high - self._view.low
        x, y = np.array([place.real, place.imag]) / self._size
        return self._view.low + complex(x * whole.real, y * whole.imag)

    def _along(self, lines: Sequence[Points]) -> Points:
        """Places at most a cell apart on the polylines, where the axes show them."""
        if not len(lines):
            return np.zeros(0, complex)
        start = self._on_page(np.concatenate([line[:-1] for line in lines]))
        step = self._on_page(np.concatenate([line[1:] for line in lines])) - start
        # Only the part of each segment within the circle around the axes is sampled.
        middle = complex(*self._size) / 2
        length = np.maximum(np.abs(step), 1e-9)
        foot = ((middle - start) * step.conj()).real / length
        first, last = (np.clip(foot + way * abs(middle), 0, length) for way in (-1, 1))
        counts = np.ceil(last - first).astype(int) + 1
        segment, count = ragged(counts)
        run = np.minimum(first[segment] + count, last[segment])
        places = start[segment] + (step / length)[segment] * run
        offset = places - middle
        return places[(np.abs(offset.real) <= middle.real) & (np.abs(offset.imag) <= middle.imag)]

    def _index(self, places: Points) -> tuple[Indices, Indices]:
        """The cells of places in the axes."""
        column = places.real.astype(int).clip(0, self._shape[0] - 1)
        return column, places.imag.astype(int).clip(0, self._shape[1] - 1)

    def _cells(self, places: Points) -> Mask:
        """The cells that hold any of the places."""
        cells = np.zeros(self._shape, bool)
        cells[self._index(places)] = True
        return cells

    def _nearest(self, places: Points) -> Indices:
        """For every cell, the number of the nearest of the places."""
        number = np.full(self._shape, -1)
        number[self._index(places)] = np.arange(len(places))
        return number[tuple(ndimage.distance_transform_edt(number < 0, None, False, True))]

    def _around(self, places: Points, box: Array) -> tuple[slice, slice]:
        """The block of cells in which a `box` can be within reach of the places."""
        x, y = (
            slice(max(index.min() - side - _REACH, 0), index.max() + side + _REACH)
            for index, side in zip(self._index(places), box, strict=True)
        )
        return x, y


def _box(text: str, size: float) -> Indices:
    """The odd numbers of cells across and up that hold a text, its padding, and a line's edge."""
    font = FontProperties(size=size)
    width = text_to_path.get_text_width_height_descent(text, font, ismath=False)[0]
    points = np.array([1.04 * width, 1.05 * size]) + 2 * _PAD * size  # hinting widens the glyphs
    return 2 * np.ceil(points / (2 * _CELL)).astype(int) + 1


def _gaps(cells: Mask, box: Array) -> Reals:
    """The distance to the flagged `cells` from a `box` that is centred on each cell."""
    if not cells.any():
        return np.full(cells.shape, np.inf)
    return ndimage.distance_transform_edt(~ndimage.maximum_filter(cells, box, mode="constant"))
