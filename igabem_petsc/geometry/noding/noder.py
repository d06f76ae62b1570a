"""Noding: split curves wherever they meet, so that two spans share at most their ends, or all.

Snapping settles junctions and both ends of every overlap. What is left are crossings and points of
tangency. A new vertex there may come within reach of further spans, and snapping those may make
spans cross that did not. So the two steps repeat until neither finds anything, and the result is a
plane graph because it has been seen to be one. The spans stay rational Bézier curves.
"""

from __future__ import annotations

import numpy as np

from ..._arrays import components
from ..._types import Indices, Mask, Points, Reals
from ...errors import InputError
from .. import measures
from ..curves import bezier
from .contacts import Meetings, contacts
from .extraction import Scales, label, locate
from .joining import merged
from .pieces import Pieces, cut_pieces
from .projection import feet, points_near_curves
from .proximity import close_points
from .reach import Reach, Weld
from .snapping import snap, split_spans
from .spans import Spans

_MOST_ROUNDS = 30  # rounded boards need four at most


def node(spans: Spans, scales: Scales, weld: Weld | None = None) -> tuple[Spans, Indices]:
    """Split and join the spans until they form a plane graph.

    Returns the new spans, still in the user's order, and for each the first that coincides with it.
    If no curves touch, the spans are the very object that was given.
    """
    reach = Reach.of(spans, scales, weld)
    original = np.arange(len(spans))
    meetings = _meetings(spans, scales, reach, original)
    if meetings is None:
        return spans, original
    drawn = spans
    spans, reach, original = snap(spans, scales, reach, as_drawn=True)
    for _ in range(_MOST_ROUNDS):
        if spans is not drawn:
            meetings = _meetings(spans, scales, reach, original)
        if meetings is None or not len(meetings.t):
            return spans, original
        unsettled = spans, meetings
        spans, reach = _split_at(spans, reach, meetings)
        spans, reach, original = snap(spans, scales, reach, as_drawn=False)
    spans, meetings = unsettled
    raise InputError(
        f"{label(spans, *meetings.spans[0])} run so close together near "
        f"{locate(spans, meetings.spans[0, 0], _places(spans, meetings)[0])} that it is unclear "
        "whether they coincide; give them the same points, or move them apart"
    )


def is_plane_graph(spans: Spans, scales: Scales) -> bool:
    """Whether the spans meet only at the vertices that they share, so that `node` has no work."""
    reach = Reach.of(spans, scales)
    found = [len(batch.t) for batch in contacts(cut_pieces(spans, scales), reach)]
    if not found:  # no two spans are even close
        return True
    if any(found):
        return False
    snapped, _, original = snap(spans, scales, reach, as_drawn=True)
    return snapped.vertices is spans.vertices and (original == np.arange(len(spans))).all()


def _meetings(spans: Spans, scales: Scales, reach: Reach, original: Indices) -> Meetings | None:
    """Where distinct spans meet between their vertices; None if none are even close."""
    pieces = cut_pieces(spans, scales)
    distinct = original[pieces.span] == pieces.span
    if not distinct.all():
        pieces = Pieces(*(field[distinct] for field in vars(pieces).values()))
    batches = []
    for batch in contacts(pieces, reach):
        if len(batch.t):
            _refuse_self_crossing(spans, reach, batch)
            batch = _take(batch, _inside(spans, batch, reach.rounding[batch.spans].max(axis=1)))
        batches.append(batch)
    return Meetings._make(map(np.concatenate, zip(*batches, strict=True))) if batches else None


def _take(meetings: Meetings, rows: Mask) -> Meetings:
    return Meetings._make(field[rows] for field in meetings)


def _places(spans: Spans, meetings: Meetings) -> Points:
    """(m,) the point of each meeting on its first span."""
    first = meetings.spans[:, 0]
    return bezier.evaluate(spans.points[first], spans.weights[first], meetings.t[:, 0])[0]


def _inside(spans: Spans, meetings: Meetings, margin: Reals) -> Mask:
    """(m,) whether each meeting is further than its `margin` from the ends of both spans."""
    span = meetings.spans.ravel()
    t = meetings.t.ravel()
    z = bezier.evaluate(spans.points[span], spans.weights[span], t)[0]
    to_ends = np.abs(spans.points[span][:, [0, -1]] - z[:, None]).min(axis=1)
    clear = (to_ends > margin.repeat(2)) & (t > 0) & (t < 1)
    return clear[::2] & clear[1::2]


def _refuse_self_crossing(spans: Spans, reach: Reach, meetings: Meetings) -> None:
    """A curve may end on itself, which snapping settles, but may not meet itself elsewhere."""
    curves = spans.curve[meetings.spans]
    meetings = _take(meetings, curves[:, 0] == curves[:, 1])
    if not len(meetings.t):
        return
    first, second = meetings.spans.T
    meetings = _take(
        meetings, _inside(spans, meetings, reach.take(first).usual_with(reach.take(second)))
    )
    if len(meetings.t):
        span = meetings.spans[0, 0]
        raise InputError(
            f"{label(spans, span)} intersects itself at "
            f"{locate(spans, span, _places(spans, meetings)[0])}; a curve may not cross, touch or "
            "overlap itself: check the order of its points"
        )


def _split_at(spans: Spans, reach: Reach, meetings: Meetings) -> tuple[Spans, Reach]:
    """Give both spans of each meeting a common vertex, which lies on the first."""
    # Curves that dip into each other by less than their reach touch once, and do not cross twice.
    pair = meetings.spans @ [len(spans), 1]
    meetings = _take(meetings, meetings.tangent | ~np.isin(pair, pair[meetings.tangent]))
    # Of meetings that lie together one will do. The other spans then snap to its vertex.
    first, second = (reach.take(span) for span in meetings.spans.T)
    z = _places(spans, meetings)
    together = close_points(z, first.between(second), first.rounding_with(second))
    meetings = _take(meetings, components(len(z), *together) == np.arange(len(z)))

    spans, reach, cuts = split_spans(spans, reach, meetings.spans.ravel(), meetings.t.ravel())
    leader = np.arange(cuts.max() + 1)
    leader[cuts[1::2]] = cuts[::2]
    return merged(spans, reach.rounding, leader), reach


def lying_on(
    spans: Spans, scales: Scales, z: Points, source: Indices
) -> tuple[Indices, Indices, Reals]:
    """Find the points z (n,) that lie inside spans, each with the reach of its span `source` (n,).

    Returns, for each such pair, the point's index, the span, and the local parameter there.
    """
    reach = Reach.of(spans, scales)
    found = [(np.zeros(0, int), np.zeros(0, int), np.zeros(0))]
    for point, span in points_near_curves(z, reach.farthest[source], spans.points, reach.farthest):
        limit = reach.take(source[point]).between(reach.take(span))
        inner = np.abs(spans.points[span][:, [0, -1]] - z[point, None]).min(axis=1) > limit
        point, span, limit = point[inner], span[inner], limit[inner]
        hit, t = feet(spans.points[span], spans.weights[span], z[point], limit)
        found.append((point[hit], span[hit], np.clip(t, 1e-15, 1 - 1e-15)))
    point, span, t = map(np.concatenate, zip(*found, strict=True))
    return point, span, t


def points_on(points: Points, weights: Reals, z: Points) -> tuple[Indices, Indices]:
    """The pairs of a point z and a span that it lies on, to within the reach of all the spans."""
    reach = measures.WELD * measures.extent(points) + measures.ULPS * np.abs(points).max()
    found = [np.zeros((2, 0), int)]
    for point, span in points_near_curves(z, np.zeros(len(z)), points, np.full(len(points), reach)):
        on = np.abs(points[span][:, [0, -1]] - z[point, None]).min(axis=1) <= reach
        on[feet(points[span], weights[span], z[point], np.full(len(span), reach))[0]] = True
        found.append(np.array([point[on], span[on]]))
    point, span = np.concatenate(found, axis=1)
    return point, span
