"""The subdivision of the plane by all the curves of a layout, whatever they stand for."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..._types import Array, Indices, Mask, Points
from ...errors import InputError
from ..curves import unbounded
from ..curves.curve import Curve
from ..noding.extraction import Scales, end_spans, extract, locate
from ..noding.joining import weld_ends
from ..noding.noder import node
from ..noding.reach import Weld
from ..noding.spans import Spans
from . import channels, periodic
from .axis import axis_line, in_half_plane, loops_on_axis, on_axis
from .faces import find_faces, turning
from .layout import Layout
from .loops import end_nodes, find_loops

# The role of a curve is the index of the material that it outlines, or one of these.
BOUNDARY = -1
ENCLOSURE = -2
SHEET = -3


@dataclass(frozen=True, eq=False)
class Subdivision:
    """N curves, split into S spans that meet only at their ends or coincide, and their faces.

    The curves are the layout's, then its materials' outlines, then any that cut infinite shapes
    off, then any along an axis. Of spans that coincide, one is the *edge* that stands for all.

    Attributes:
        layout: what was subdivided.
        drawn: the spans of the curves before any was split or snapped.
        spans: in the order of the curves; `drawn` itself if no curves touch.
        scales: of the curves.
        role: (N,) what each curve stands for.
        loop: (N,) the lowest curve of each curve's loop, or -1 if it belongs to none.
        edge: (S,) the edge that each span coincides with, as the index of a span.
        faces: (S, 2) the faces to the left and right of that edge. Face 0 is the unbounded one.
        shifts: the translations of a periodic cell.
        enclosure: the curve at which infinite shapes are cut off, or -1.
        core: a box around all that is finite, if anything is infinite.
    """

    layout: Layout
    drawn: Spans
    spans: Spans
    scales: Scales
    role: Indices
    loop: Indices
    edge: Indices
    faces: Indices
    shifts: Points
    enclosure: int
    core: unbounded.Box | None

    @cached_property
    def edges(self) -> Indices:
        """The spans that are edges."""
        return np.flatnonzero(self.edge == np.arange(len(self.edge)))

    @cached_property
    def given(self) -> Indices:
        """The spans of the layout's boundary curves, which come first."""
        return np.arange(np.searchsorted(self.spans.curve, len(self.layout.curves)))

    @cached_property
    def face_count(self) -> int:
        """The number of faces."""
        return int(self.faces.max()) + 1

    @cached_property
    def far(self) -> Mask:
        """(S, 2) the ends of spans that lie where infinite shapes are cut off."""
        if self.core is None:
            return np.zeros(self.faces.shape, bool)
        return unbounded.beyond(self.spans.points[:, [0, -1]], self.core)

    @cached_property
    def on_axis(self) -> Mask:
        """(S,) the spans along the axis of a body of revolution."""
        return on_axis(self.spans) if self.layout.axisymmetric else np.zeros(len(self.edge), bool)

    @cached_property
    def on_cell(self) -> Mask:
        """(S,) the spans of periodic sides."""
        return self.by_span(self.layout.periodic)

    @cached_property
    def cell(self) -> Mask:
        """(N,) the loops that have periodic sides."""
        return self.loops_with(self.layout.periodic)

    def loops_with(self, curves: Mask) -> Mask:
        """(N,) the loops that have any of the flagged boundary curves (K,)."""
        loop = self.loop[: len(curves)][curves]
        return np.bincount(loop[loop >= 0], minlength=len(self.loop)) > 0

    def by_curve(self, values: Array) -> Array:
        """Values (K,) of the layout's boundary curves, extended by zeros to all N curves."""
        extended = np.zeros(len(self.role), values.dtype)
        extended[: len(values)] = values
        return extended

    def by_span(self, values: Array) -> Array:
        """Values (K,) of the layout's boundary curves, for each span; zero on other curves."""
        return self.by_curve(values)[self.spans.curve]


def subdivide(layout: Layout) -> Subdivision:
    """Cut infinite shapes off, find the loops, split the curves where they meet, and find faces."""
    curves = [*layout.curves, *(curve for outline in layout.outlines for curve in outline)]
    if not curves:
        raise InputError("there are no curves and no material with a shape; give at least one")
    roles = [SHEET if sheet else BOUNDARY for sheet in layout.sheet]
    roles += [k for k, outline in enumerate(layout.outlines) for _ in outline]
    names = layout.names + tuple(layout.materials[k] for k in roles[len(layout.curves) :])
    if layout.axisymmetric:
        curves = in_half_plane(curves, names)
    core = None
    enclosure = -1
    if any(isinstance(curve, unbounded.Unbounded) for curve in curves):
        core = unbounded.finite_box(curves, layout.marks, layout.axisymmetric)
        curves = [c.within(core) if isinstance(c, unbounded.Unbounded) else c for c in curves]
        if closing := _closing_curves(layout, curves, core):
            curves += closing
            roles += [BOUNDARY] * (len(closing) - 1) + [ENCLOSURE]
            names += ("infinity",) * len(closing)
            enclosure = len(curves) - 1
    open_loops = None
    if layout.axisymmetric:
        open_loops, axis_lids = loops_on_axis(curves, np.array(roles), np.array(roles) != SHEET)
        axis = axis_line(curves)
        curves += [lid for lid, _ in axis_lids] + axis
        roles += [roles[closed] for _, closed in axis_lids] + [SHEET] * len(axis)
        names += tuple(names[closed] for _, closed in axis_lids) + ("the axis",) * len(axis)
    role = np.array(roles)

    spans, scales = extract(curves)
    spans = weld_ends(replace(spans, names=names), scales)
    loop = _loops(spans, scales, role, open_loops)
    on_cell = np.zeros(len(curves), bool)
    on_cell[: len(layout.curves)] = layout.periodic
    shifts = periodic.translations(spans, np.flatnonzero(on_cell[spans.curve]))
    drawn = spans
    weld = None if layout.weld is None else Weld(layout.weld, yielding=role >= 0)
    spans, edge = node(drawn, scales, weld)
    if len(shifts):
        spans, edge = node(periodic.imprint(spans, scales, on_cell, shifts), scales)
        # A wall that lies along a periodic side takes its place.
        walls = (spans.curve < len(layout.curves)) & ~on_cell[spans.curve]
        edge = _preferring(edge, walls & on_cell[spans.curve[edge]])
    if enclosure >= 0:
        # The far edges of infinite shapes are the enclosure's.
        edge = _preferring(edge, spans.curve == enclosure)

    is_edge = edge == np.arange(len(spans))
    graph = (spans.points, spans.weights, spans.vertices, turning(spans, scales))
    faces = find_faces(*(array[is_edge] for array in graph))
    return Subdivision(
        layout=layout,
        drawn=drawn,
        spans=spans,
        scales=scales,
        role=role,
        loop=loop,
        edge=edge,
        faces=faces[(np.cumsum(is_edge) - 1)[edge]],
        shifts=shifts,
        enclosure=enclosure,
        core=core,
    )


def _closing_curves(layout: Layout, cut_off: list[Curve], core: unbounded.Box) -> list[Curve]:
    """The curves that close a domain that reaches infinity, with the enclosure last; or none.

    `cut_off` are the curves of the layout, and more, as they are inside the enclosure.
    """
    if not layout.enclose:
        return []
    frame = unbounded.enclosure(core, layout.axisymmetric)
    walls = np.flatnonzero(~layout.sheet)
    endless = [k for k in walls if isinstance(layout.curves[k], unbounded.Unbounded)]
    if layout.exterior or any(layout.curves[k].closed for k in endless):
        return [frame]
    found = channels.lids([cut_off[k] for k in walls], core, layout.axisymmetric) if endless else []
    return [*found, frame] if found else []


def _loops(
    spans: Spans, scales: Scales, role: Indices, open_loops: list[list[int]] | None
) -> Indices:
    """For each curve, the lowest curve of its loop, or -1. The curves of a loop have one role.

    About an axis, `open_loops` are those of the open curves; in the plane it is None.
    """
    nodes = end_nodes(spans, role)
    closed = nodes[:, 0] == nodes[:, 1]
    loop = np.where(closed & (role != SHEET), np.arange(len(role)), -1)
    if closed.all():
        return loop
    about_axis = open_loops is not None
    if open_loops is None:
        open_loops = find_loops(spans, scales, nodes, np.flatnonzero(~closed & (role != SHEET)))
    for members in open_loops:
        loop[members] = min(members)
    unclosed = (loop < 0) & (role >= 0)
    if about_axis:  # a lid stands for whatever was drawn along the axis
        off_axis = np.bincount(spans.curve, ~on_axis(spans)) > 0
        unclosed &= off_axis | ~np.isin(role, role[loop >= 0])
    if unclosed.any():
        raise _open_outline(spans, nodes, unclosed, about_axis)
    return loop


def _open_outline(spans: Spans, nodes: Indices, unclosed: Mask, about_axis: bool) -> InputError:
    """The error for a material whose outline is not closed. It names a loose end, if one is.

    `nodes` (N, 2) are the curves' `end_nodes`, and `unclosed` (N,) flags the materials' curves that
    are in no loop. If the problem is `about_axis`, an end on the axis is not loose.
    """
    span = np.column_stack(end_spans(spans))[unclosed]
    ends = spans.points[span, [0, -1]]
    loose = np.bincount(nodes.ravel())[nodes[unclosed]] == 1
    k = (loose & ((ends.real != 0) | (not about_axis))).argmax()
    missed = f". That end misses the axis by {ends.flat[k].real:.3g}" if about_axis else ""
    return InputError(
        f"the outline of the material {spans.names[spans.curve[span.flat[k]]]!r} is open at "
        f"{locate(spans, span.flat[k], ends.flat[k])}; close it, or join its curves end to end"
        + missed
    )


def _preferring(edge: Indices, preferred: Mask) -> Indices:
    """The edge (S,) of each span, changed to a `preferred` span wherever one coincides with it."""
    spans = np.flatnonzero(preferred)[::-1]
    leader = np.arange(len(edge))
    leader[edge[spans]] = spans
    return leader[edge]
