"""A cross-section as the eddy currents see it: faces of air and metal, and the edges between."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..._arrays import components, renumbered
from ..._types import Array, Indices, Mask, Points, Reals
from ...errors import InputError
from ...geometry.arrangement import periodic
from ...geometry.arrangement.subdivision import Subdivision
from ...geometry.curves import bezier, unbounded
from ...geometry.measures import extent
from ...geometry.noding.extraction import label, locate
from ...native import compiled
from .metal import Metal, MissingThicknessError
from .regions import AIR, VOID, fillings

NONE = -1
_OFF_AXES = np.exp(0.1j)  # turns the cut of the angle away from the directions that are usual
_TIE_BREAK = 1e-6  # the weight of a chord's direction beside that of the tangent
_LEAST_TURN = 1e-3  # radians; a vertex with less is no corner


@dataclass(frozen=True, eq=False)
class MetalSection:
    """S edges, which are rational Bézier spans, and the F faces in which there is a field.

    A *part* is the metal of one of the user's curves. Arrays (S, 2) are for the left and the right.

    Attributes:
        points, weights: (S, g + 1) of the edges. One that runs out to infinity starts near by.
        vertices: (S, 2) at their starts and ends.
        faces: (S, 2) the face on each side; NONE outside the domain and in a perfect conductor.
        sheet: (S,) the part whose sheet lies on an edge, or NONE.
        beside: (S, 2) the part that touches each side, or NONE.
        cut: (S,) whether the two sides have traces of their own.
        frame: (S,) whether an edge lies on the enclosure at which infinite shapes are cut off.
        twin: (S,) the edge's translate across a periodic cell, or else the edge itself.
        face_part: (F,) the part that fills each face, or AIR.
        outside: the unbounded face, or NONE.
        metals, conductor: by part, its metal and the number of its conductor.
        signals: how many of the first conductors are signals.
        core: a box around all that is finite, if anything is infinite.
        size: the diameter of all that is finite.
    """

    points: Points
    weights: Reals
    vertices: Indices
    faces: Indices
    sheet: Indices
    beside: Indices
    cut: Mask
    frame: Mask
    twin: Indices
    face_part: Indices
    outside: int
    metals: tuple[Metal, ...]
    conductor: Indices
    signals: int
    core: unbounded.Box | None
    size: float

    @cached_property
    def perfect(self) -> Mask:
        """(S, 2) the sides that a perfect conductor touches."""
        return _of_parts([metal.perfect for metal in self.metals], self.beside, otherwise=False)

    @cached_property
    def far(self) -> Mask:
        """(S, 2) the starts and ends that lie on the enclosure."""
        return np.isin(self.vertices, self.vertices[self.frame])

    @cached_property
    def lengths(self) -> Reals:
        """(S,) of the edges, to about a percent."""
        count = len(self.points)
        middle = bezier.evaluate(self.points, self.weights, np.full(count, 0.5))[0]
        return np.abs(self.points[:, [0, -1]] - middle[:, None]).sum(axis=1)

    @cached_property
    def perimeters(self) -> Reals:
        """(F,) of the faces, as roughly."""
        return np.bincount(self.faces.ravel() + 1, self.lengths.repeat(2))[1:].astype(float)

    @cached_property
    def areas(self) -> Reals:
        """(F,) of the faces; inf for the unbounded one."""
        swept = bezier.swept(self.points - self.points[0, 0], self.weights)
        signed = (swept[:, None] * [1, -1]).ravel()
        areas = np.bincount(self.faces.ravel() + 1, signed, len(self.face_part) + 1)[1:]
        return np.where(np.arange(len(areas)) == self.outside, np.inf, areas)

    @cached_property
    def wedges(self) -> Indices:
        """(S, 2, 2) by side and end, a number that is equal where the trace is continuous."""
        count = len(self.points)
        slot = np.arange(4 * count).reshape(count, 2, 2)
        darts = np.arange(2 * count)
        edge, end = np.divmod(darts, 2)
        # A dart is an edge as it leaves one end, along its `handle`. Darts that leave in one
        # direction are told apart by their chords.
        handle = bezier.handles(self.points).ravel()
        chord = (self.points[edge, -1] - self.points[edge, 0]) * (1 - 2 * end)
        angle = np.angle(handle * _OFF_AXES) + _TIE_BREAK * np.angle(chord / handle)
        order = np.lexsort((angle, self.vertices.ravel()))
        vertex = self.vertices.ravel()[order]
        last = np.append(np.diff(vertex) > 0, True)
        following = order[np.where(last, np.searchsorted(vertex, vertex), darts + 1)]
        # Between a dart and the next lie the left of the one and the right of the other.
        left = slot[edge[order], end[order], end[order]]
        right = slot[edge[following], 1 - end[following], end[following]]
        filled = self.faces[edge[order], end[order]] != NONE
        whole = slot[~self.cut]
        links = (
            np.concatenate([left[filled], whole[:, 0].ravel(), slot.ravel()]),
            np.concatenate([right[filled], whole[:, 1].ravel(), slot[self.twin].ravel()]),
        )
        return renumbered(components(4 * count, *links)).reshape(slot.shape)

    @cached_property
    def turns(self) -> Reals:
        """The angle by which the curve turns at each vertex: π at a tip, and 0 if it is smooth.

        A junction and a change of the metal count as a right angle. On the enclosure the field is
        too weak for any corner to matter.
        """
        vertex = self.vertices.ravel()
        handles = bezier.handles(self.points).ravel()
        handles = handles / np.abs(handles)
        total = np.hypot(np.bincount(vertex, handles.real), np.bincount(vertex, handles.imag))
        darts = np.bincount(vertex)
        turn = np.where(darts == 2, 2 * np.arcsin(np.minimum(total / 2, 1)), np.pi * (darts == 1))
        kinds = [*map(self.metals.index, self.metals)]
        kind = _of_parts(kinds, self.beside.max(axis=1), otherwise=NONE).repeat(2)
        some = np.zeros(len(darts), int)
        some[vertex] = kind
        changes = np.bincount(vertex, kind != some[vertex]) > 0
        turn = np.maximum(turn, np.pi / 2 * (changes | (darts > 2)))
        turn[self.vertices[self.far]] = 0
        return np.where(turn > _LEAST_TURN, turn, 0.0)

    @cached_property
    def corners(self) -> Points:
        """The vertices that have a turn."""
        places = np.zeros(len(self.turns), complex)
        places[self.vertices] = self.points[:, [0, -1]]
        return places[self.turns > 0]

    def cut_off_at(self, distance: float) -> MetalSection:
        """The same, with any enclosure at that distance from the centre."""
        if self.core is None:
            return self
        ends = unbounded.moved(self.points[:, [0, -1]], self.core, distance)
        along = np.linspace(0, 1, self.points.shape[1])
        straight = ends[:, :1] + (ends[:, 1:] - ends[:, :1]) * along
        straight[:, -1] = ends[:, 1]
        return replace(
            self, points=np.where(self.far[:, :1] | self.far[:, 1:], straight, self.points)
        )

    @cached_property
    def spans(self) -> compiled.Spans:
        """The edges, for the compiled loops."""
        return compiled.Spans(self.points, self.weights)


def metal_section(
    plane: Subdivision, metals: Sequence[Metal], conductor: Indices, signals: int
) -> MetalSection:
    """Fill the faces of a subdivision, whose first curves have these `metals` and conductors.

    The first conductors are the `signals`, and the last is the ground. Raises InputError where the
    metal has no definite shape.
    """
    spans = plane.spans
    filling, in_union = fillings(plane, metals)
    sheet = _sheets(plane, filling, in_union, metals, conductor == conductor.max())
    fills = filling[plane.faces]
    wall = np.zeros(len(spans), bool)
    wall[plane.edge[spans.curve >= len(metals)]] = True
    # Faces of one metal are merged, and so are faces of air that no sheet or wall parts.
    kinds = list(zip(metals, conductor.tolist(), strict=True))
    kind = _of_parts([*map(kinds.index, kinds)], fills, otherwise=fills)
    needed = (kind[:, 0] != kind[:, 1]) | (sheet != NONE) | wall
    merged = components(plane.face_count, *plane.faces[~needed].T)
    perfect = [metal.perfect for metal in metals]
    has_field = (filling != VOID) & ~_of_parts(perfect, filling, otherwise=False)
    kept = has_field & (merged == np.arange(len(merged)))
    face = np.where(has_field, np.cumsum(kept)[merged] - 1, NONE)

    edges = plane.edges[(needed & has_field[plane.faces].any(axis=1))[plane.edges]]
    sheet = sheet[edges]
    lossless = _of_parts(perfect, sheet, otherwise=False)
    cut, beside = _sides(fills[edges], sheet, wall[edges], perfect)

    # An edge that runs out to infinity is turned to start near by, and the later of two periodic
    # sides to run as the earlier does.
    far = plane.far[edges]
    turned = (far[:, 0] & ~far[:, 1])[:, None]
    earlier, later, backwards = _periodic_pairs(plane, edges, len(metals))
    turned[later, 0] = backwards
    points, weights, vertices, faces, beside = (
        np.where(turned, array[:, ::-1], array)
        for array in (
            spans.points[edges],
            spans.weights[edges],
            spans.vertices[edges],
            face[plane.faces[edges]],
            beside,
        )
    )
    twin = np.arange(len(edges))
    twin[earlier], twin[later] = later, earlier
    points[later] = periodic.translates(points[earlier], points[later])
    weights[later] = weights[earlier]
    return MetalSection(
        points=points,
        weights=weights,
        vertices=renumbered(vertices),
        faces=faces,
        sheet=np.where(lossless, NONE, sheet),
        beside=beside,
        cut=cut,
        frame=spans.curve[edges] == plane.enclosure,
        twin=twin,
        face_part=filling[kept],
        outside=int(face[0]),
        metals=tuple(metals),
        conductor=conductor,
        signals=signals,
        core=plane.core,
        size=abs(plane.core[1] - plane.core[0]) if plane.core else extent(points),
    )


def _of_parts(values: Sequence[Any], parts: Indices, otherwise: Any) -> Array:
    """The `values` of some `parts`, and `otherwise` where those are AIR, VOID or NONE."""
    return np.where(parts >= 0, np.array(values)[np.maximum(parts, 0)], otherwise)


def _sides(fills: Indices, sheet: Indices, wall: Mask, perfect: list[bool]) -> tuple[Mask, Indices]:
    """A section's `cut` and `beside`, from what `fills` (S, 2) the sides of its edges.

    `sheet` and `wall` (S,) say what lies on each edge, and `perfect` which parts are so.
    """
    lossless = _of_parts(perfect, sheet, otherwise=False)
    # The trace jumps across a wall or a lossy sheet that has a face on both sides.
    cut = (wall | (sheet != NONE)) & ~lossless & (fills != VOID).all(axis=1)
    # A side touches the metal that fills it, or else the sheet. A perfect sheet hides that metal.
    beside = np.where((fills >= 0) & ~lossless[:, None], fills, sheet[:, None])
    # Both sides of an edge with one trace touch the same part: a perfect one if there is any.
    left, right = beside.T
    shared = np.where(_of_parts(perfect, left, otherwise=False) | (right == NONE), left, right)
    return cut, np.where(cut[:, None], beside, shared[:, None])


def _periodic_pairs(
    plane: Subdivision, edges: Indices, parts: int
) -> tuple[Indices, Indices, Mask]:
    """The places among `edges` of the periodic sides that pair, and which pairs are opposed.

    The first `parts` curves are conductors. Raises InputError if one lies along a side.
    """
    spans = plane.spans
    covering = plane.edge[plane.on_cell]
    if len(covering := covering[spans.curve[covering] < parts]):
        raise InputError(
            f"{label(spans, covering[0])} lies along a periodic side, so its metal is in the next "
            "cell; move the cell, so that its sides cross the conductor or miss it"
        )
    one, other, _, backwards = periodic.pair_sides(spans, edges[plane.on_cell[edges]], plane.shifts)
    return edges.searchsorted(one), edges.searchsorted(other), backwards


def _sheets(
    plane: Subdivision, filling: Indices, in_union: Mask, metals: Sequence[Metal], ground: Mask
) -> Indices:
    """(S,) for each edge, the curve whose sheet lies on it, or NONE.

    `in_union` is as from `fillings`, and `ground` flags the ground's curves. Raises InputError for
    a sheet that needs a thickness, and for an outline whose metal is not that of its body.
    """
    spans = plane.spans
    sheet = np.full(len(spans), NONE)
    unmatched: dict[int, int] = {}
    matched = set()
    for span in np.flatnonzero(spans.curve < len(metals)).tolist():
        curve, edge = spans.curve[span], plane.edge[span]
        if spans.curve[edge] == plane.enclosure:
            continue
        metal = metals[curve]
        low, high = sorted(filling[plane.faces[span]].tolist())
        if high >= 0 and metals[high].thickness and not metals[high].perfect:
            raise InputError(
                f"{label(spans, span)} is a solid body, so it takes no thickness; leave that out, "
                "or draw its inner face too if it is a tube"
            )
        if high == VOID or (low == high == AIR and in_union[span]):
            continue
        if high == AIR or (metal.thickness and not metal.perfect):
            sheet[edge] = curve
            if metal.thickness or metal.perfect:
                continue
            if low == VOID and not ground[curve]:
                raise InputError(
                    f"the metal of {label(spans, span)} lies outside the domain, so its shape is "
                    "unknown; give it a thickness, or draw it as a body inside the walls"
                )
            if low == AIR:
                raise MissingThicknessError(
                    f"{label(spans, span)} has no thickness, so its resistance is infinite; give "
                    "it a thickness, draw it as a closed body, or make its conductivity inf"
                )
        elif low == AIR and metal == metals[high]:
            matched.add(edge)
        elif low == AIR:
            unmatched[edge] = span
    for edge, span in unmatched.items():
        if edge not in matched:
            raise InputError(
                f"{label(spans, span)} bounds a body of another metal at "
                f"{locate(spans, span, spans.points[span, 0])}; give all the curves around a body, "
                "and both faces of a tube, the same metal"
            )
    return sheet
