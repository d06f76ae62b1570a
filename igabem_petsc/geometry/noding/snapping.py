"""Snap vertices to each other and to the spans that pass them, until none is left within reach.

Each snap moves a vertex or bends a span, which may bring others within reach, so the steps repeat,
as in iterated snap rounding. Two rules make that end, and keep what the user drew recognisable.

- The later curve gives way to the earlier one. So a vertex moves only a few times, and walls, which
  come first, stay exactly as drawn where a material meets them.
- Snapping never leads a curve twice through one vertex, so no curve comes to touch itself. Only the
  first pass, which sees the curves as drawn, joins a curve to itself: either an end lies on it, or
  it is a fault that the caller reports.
"""

from __future__ import annotations

from collections import defaultdict
from dataclasses import replace

import numpy as np

from ..._arrays import components
from ..._types import Indices, Mask, Points, Reals
from ..curves import bezier
from .extraction import Scales
from .joining import merged, positions
from .pieces import Pieces, cut_pieces
from .projection import feet, points_near_curves
from .proximity import near_pairs
from .reach import Reach
from .spans import Spans
from .split import split_boundary, without

# Vertices weld within this many reaches, so that one that lands on a span leaves a whole reach
# between itself and the span's ends.
VERTEX_REACHES = 2**0.5
# Two spans with the same ends are one if they are this many reaches apart at these parameters.
# Welding their ends has bent each by about one reach.
_LENS_REACHES = 2
_LENS_SAMPLES = np.array([0.15, 0.35, 0.5, 0.65, 0.85])
_INNER = 0.01  # of a span's parameter; a point this far in that is also an end closes a loop
_STUB = 0.1  # of its curve: a span that a weld may remove without removing the curve


def snap(
    spans: Spans, scales: Scales, reach: Reach, as_drawn: bool
) -> tuple[Spans, Reach, Indices]:
    """Weld, attach and merge until nothing changes. `as_drawn` says that nothing has moved yet.

    Returns the new spans, their tolerances, and for each the first span that coincides with it.
    """
    while True:
        before = spans
        spans, reach = _weld_vertices(spans, reach, as_drawn)
        spans, reach, original = _merge_coinciding(spans, reach)
        spans, reach = _attach_vertices(spans, cut_pieces(spans, scales), reach, as_drawn)
        if spans.vertices is before.vertices:
            return spans, reach, original
        as_drawn = False


def split_spans(
    spans: Spans, reach: Reach, span: Indices, t: Reals
) -> tuple[Spans, Reach, Indices]:
    """Split spans (n,) at distinct parameters t (n,); also returns the vertex (n,) of each cut."""
    vertex = np.empty(len(span), int)
    vertex[np.lexsort((t, span))] = spans.vertices.max() + 1 + np.arange(len(span))
    source = np.sort(np.append(np.arange(len(spans)), span))
    return split_boundary(spans, span, t), reach.take(source), vertex


def _weld_vertices(spans: Spans, reach: Reach, as_drawn: bool) -> tuple[Spans, Reach]:
    """Merge vertices within reach of each other, the closest first, into that of the lower rank."""
    position = positions(spans)
    at_vertex = reach.at_vertices(spans)
    used = np.unique(spans.vertices)
    margins = VERTEX_REACHES * at_vertex.farthest[used]
    pairs = [np.array(batch) for batch in near_pairs(position[used, None], margins)]
    i, j = used[np.concatenate([np.zeros((2, 0), int), *pairs], axis=1)]
    if not len(i):
        return spans, reach
    swapped = at_vertex.rank[i] > at_vertex.rank[j]
    stays = np.where(swapped, j, i)
    moves = np.where(swapped, i, j)
    one, other = at_vertex.take(i), at_vertex.take(j)
    distance = np.abs(position[i] - position[j])
    within = distance <= VERTEX_REACHES * one.between(other)
    # Removing the stub between two crossings of a wall moves the curves that cross it.
    removable = distance <= VERTEX_REACHES * one.weld_with(other)
    drawn_as_one = as_drawn & (distance <= one.usual_with(other))

    sizes = bezier.sizes(spans.points)
    stub = sizes < _STUB * np.bincount(spans.curve, sizes)[spans.curve]
    through = defaultdict(set)  # the curves through each vertex
    linking = defaultdict(set)  # those that run from one vertex to another along a stub
    for span in np.flatnonzero(np.isin(spans.vertices, [i, j]).any(axis=1)):
        ends = spans.vertices[span].tolist()
        for vertex in ends:
            through[vertex].add(spans.curve[span])
        if stub[span]:
            linking[frozenset(ends)].add(spans.curve[span])
    leader = np.arange(len(position))
    leading = set()
    for k in np.lexsort((distance, at_vertex.rank[stays])):
        a, b = int(stays[k]), int(moves[k])
        # A chain of welds could join vertices that are far apart. The next pass sees the rest.
        if not within[k] or leader[a] != a or leader[b] != b or b in leading:
            continue
        # Two vertices of one curve weld only if they were drawn as one, or a stub of it joins them.
        common = through[a] & through[b]
        if drawn_as_one[k] or not common or (removable[k] and common <= linking[frozenset((a, b))]):
            leader[b] = a
            leading.add(a)
            through[a] |= through[b]
    if not leading:
        return spans, reach
    ends = leader[spans.vertices]
    collapsed = stub & (ends[:, 0] == ends[:, 1]) & (spans.vertices[:, 0] != spans.vertices[:, 1])
    spans = without(merged(spans, reach.rounding, leader), collapsed)
    return spans, reach.take(np.flatnonzero(~collapsed))


def _attach_vertices(
    spans: Spans, pieces: Pieces, reach: Reach, as_drawn: bool
) -> tuple[Spans, Reach]:
    """Split each span that passes within reach of a vertex, and join the two there."""
    position = positions(spans)
    at_vertex = reach.at_vertices(spans)
    vertex, span, t, limit = _vertices_on_spans(spans, pieces, reach, position, at_vertex, as_drawn)
    if not len(span):
        return spans, reach
    foot = bezier.evaluate(spans.points[span], spans.weights[span], t)[0]
    chosen = np.flatnonzero(_apart_from_ends(spans, reach, span, t, foot))
    # A vertex joins each curve once, where that is closest.
    chosen = chosen[np.argsort(np.abs(foot - position[vertex])[chosen], kind="stable")]
    visit = vertex * len(spans.names) + spans.curve[span]
    chosen = chosen[np.unique(visit[chosen], return_index=True)[1]]
    # Of two that land together, the second waits, and is then welded to the first.
    chosen = chosen[np.lexsort((t[chosen], span[chosen]))]
    crowded = (np.diff(span[chosen]) == 0) & (np.abs(np.diff(foot[chosen])) <= limit[chosen[1:]])
    chosen = np.delete(chosen, 1 + np.flatnonzero(crowded))
    if not len(chosen):
        return spans, reach
    vertex, span, t = vertex[chosen], span[chosen], t[chosen]

    # A loose end moves onto a span of any rank, unless that span is the one to yield.
    loose_end = np.bincount(spans.vertices.ravel())[vertex] == 1
    moves = (reach.rank[span] < at_vertex.rank[vertex]) | (loose_end & ~reach.yields[span])
    order = np.flatnonzero(moves)[np.argsort(reach.rank[span[moves]], kind="stable")]
    movers, first = np.unique(vertex[order], return_index=True)
    spans, reach, cut = split_spans(spans, reach, span, t)
    leader = np.arange(cut.max() + 1)
    leader[movers] = cut[order[first]]
    leader[cut] = leader[vertex]
    return merged(spans, reach.rounding, leader), reach


def _vertices_on_spans(
    spans: Spans, pieces: Pieces, reach: Reach, position: Points, at_vertex: Reach, as_drawn: bool
) -> tuple[Indices, Indices, Reals, Reals]:
    """The vertices near the insides of spans: both, the foot's t, and the reach.

    The search is among pieces, since a span that turns far enough may end on itself.
    """
    used = np.unique(spans.vertices)
    visits = np.unique(spans.vertices * len(spans.names) + spans.curve[:, None])
    found = [(np.zeros(0, int), np.zeros(0, int), np.zeros(0), np.zeros(0))]
    for point, piece in points_near_curves(
        position[used], at_vertex.farthest[used], pieces.points, reach.farthest[pieces.span]
    ):
        foreign = (pieces.vertices[piece] != used[point, None]).all(axis=1)
        if not foreign.any():
            continue
        vertex, piece = used[point[foreign]], piece[foreign]
        span = pieces.span[piece]
        one, other = at_vertex.take(vertex), reach.take(span)
        visit = vertex * len(spans.names) + spans.curve[span]
        visited = visits[np.searchsorted(visits[:-1], visit)] == visit
        limit = np.where(
            visited, one.usual_with(other) if as_drawn else -np.inf, one.between(other)
        )
        hit, t = feet(pieces.points[piece], pieces.weights[piece], position[vertex], limit)
        low, high = pieces.interval[piece[hit]].T
        found.append((vertex[hit], span[hit], low + t * (high - low), limit[hit]))
    vertex, span, t, limit = map(np.concatenate, zip(*found, strict=True))
    return vertex, span, t, limit


def _apart_from_ends(spans: Spans, reach: Reach, span: Indices, t: Reals, z: Points) -> Mask:
    """Whether a cut of each span at t, the point z, leaves more than rounding on both sides."""
    to_ends = np.abs(spans.points[span][:, [0, -1]] - z[:, None]).min(axis=1)
    return (to_ends > reach.rounding[span]) | (np.minimum(t, 1 - t) > _INNER)


def _merge_coinciding(spans: Spans, reach: Reach) -> tuple[Spans, Reach, Indices]:
    """Give spans that coincide the shape and the tolerances of the first, so that they stay one.

    Also returns that first span for each.
    """
    i, j = _with_the_same_ends(spans)
    if not len(i):
        return spans, reach, np.arange(len(spans))
    if spans.points.shape[1] > 2:
        close = _run_together(spans, reach, i, j)
        i, j = i[close], j[close]
    original = components(len(spans), i, j)
    backwards = spans.vertices[:, :1] != spans.vertices[original, :1]
    points = np.where(backwards, spans.points[original, ::-1], spans.points[original])
    weights = np.where(backwards, spans.weights[original, ::-1], spans.weights[original])
    return replace(spans, points=points, weights=weights), reach.take(original), original


def _with_the_same_ends(spans: Spans) -> tuple[Indices, Indices]:
    """All pairs i < j of spans between the same two vertices."""
    ends = np.sort(spans.vertices, axis=1) @ [spans.vertices.max() + 1, 1]
    order = np.argsort(ends, kind="stable")
    pairs = [np.zeros((2, 0), int)]
    for step in range(1, len(ends)):
        same = np.flatnonzero(ends[order[step:]] == ends[order[:-step]])
        if not len(same):
            break
        pairs.append(np.stack([order[same], order[same + step]]))
    i, j = np.concatenate(pairs, axis=1)
    return i, j


def _run_together(spans: Spans, reach: Reach, i: Indices, j: Indices) -> Mask:
    """Whether each span j stays within reach of the span i that has the same ends."""
    limit = _LENS_REACHES * reach.take(i).between(reach.take(j))
    # Most are copies of each other, to which no projection is needed.
    backwards = spans.vertices[i, :1] != spans.vertices[j, :1]
    points = np.where(backwards, spans.points[j, ::-1], spans.points[j])
    weights = np.where(backwards, spans.weights[j, ::-1], spans.weights[j])
    together = np.abs(points - spans.points[i]).max(axis=1) <= limit
    together &= (weights == spans.weights[i]).all(axis=1)
    unsure = np.flatnonzero(~together)
    if len(unsure):
        rows = unsure.repeat(len(_LENS_SAMPLES))
        z = bezier.evaluate(points[rows], weights[rows], np.tile(_LENS_SAMPLES, len(unsure)))[0]
        near = np.zeros(len(rows), bool)
        near[feet(spans.points[i[rows]], spans.weights[i[rows]], z, limit[rows])[0]] = True
        together[unsure] = near.reshape(len(unsure), -1).all(axis=1)
    return together
