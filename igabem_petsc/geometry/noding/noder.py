"""Noding: split curves wherever they meet, so that two spans share at most their ends, or all.

Vertices that lie on other spans come first. That settles junctions and both ends of every overlap.
What is left are crossings and points of tangency, which subdivision finds and Newton's method
places. The spans stay rational Bézier curves.
"""

from __future__ import annotations

import numpy as np

from ..._arrays import components
from ..._types import Array
from ...errors import InputError
from .. import measures
from ..curves import bezier
from .extraction import Scales, label, locate
from .intersections import Pairs, contacts, refusal
from .joining import merged, positions, project
from .pieces import Pieces, cut_pieces
from .proximity import close_points, near_pairs
from .spans import Spans
from .split import split_boundary

TANGENT = 1e-3  # radians; curves that meet at less are told apart by how they bend
# Of the shorter span. Two spans that leave a vertex tangentially stay within welding reach for
# about 1e-4 of it, or 1e-3 if they also bend alike, and that is no second contact.
TANGENT_ZONE = 0.02
_NEWTON_STEPS = 12
_MOST_CONTACTS = 50_000  # flat pairs beyond one a span; more means curves that almost coincide


def node(spans: Spans, scales: Scales) -> tuple[Spans, Array]:
    """The split spans, still in the user's order, and for each the first that coincides with it."""
    spans = attach(spans, scales)
    original = _coinciding(spans, scales)
    span, t = _crossings(spans, scales, original == np.arange(len(spans)))
    if len(span):
        spans = attach(_split_at(spans, scales, span, t), scales)
        original = _coinciding(spans, scales)
    return spans, original


def attach(spans: Spans, scales: Scales) -> Spans:
    """Weld all vertices that meet, and split the spans that pass through a vertex."""
    spans = _welded(spans, scales)
    vertex, first = np.unique(spans.vertices.ravel(), return_index=True)
    probe, span, t = lying_on(spans, scales, positions(spans)[vertex], first // 2, vertex)
    if not len(span):
        return spans
    order = np.lexsort((t, span))
    leader = np.append(np.arange(spans.vertices.max() + 1), vertex[probe[order]])
    return merged(split_boundary(spans, span, t), scales, leader)


def lying_on(
    spans: Spans, scales: Scales, z: Array, source: Array, vertex: Array
) -> tuple[Array, Array, Array]:
    """The points z that lie inside spans: each one's index, the span and the parameter there.

    A point has the tolerance of the span `source`, and is known to be the end `vertex`, or -1.
    """
    owner = np.append(source, np.arange(len(spans)))
    reach, noise = scales.reach(spans)[owner], scales.noise[spans.curve[owner]]
    items = np.concatenate([z[:, None].repeat(spans.points.shape[1], 1), spans.points])
    found = [(np.zeros(0, int), np.zeros(0, int), np.zeros(0))]
    for i, j in near_pairs(items, reach + noise, len(z)):
        limit = np.minimum(reach[i], reach[j]) + np.maximum(noise[i], noise[j])
        j = j - len(z)
        inner = (spans.vertices[j] != vertex[i, None]).all(axis=1)
        inner &= np.abs(spans.points[j][:, [0, -1]] - z[i, None]).min(axis=1) > limit
        if inner.any():
            i, j, limit = i[inner], j[inner], limit[inner]
            k, t = project(spans.points[j], spans.weights[j], z[i], limit)
            k, best = np.unique(k, return_index=True)
            found.append((i[k], j[k], np.clip(t[best], 1e-15, 1 - 1e-15)))
    probe, span, t = map(np.concatenate, zip(*found, strict=True))
    return probe, span, t


def _welded(spans: Spans, scales: Scales) -> Spans:
    vertex, first = np.unique(spans.vertices.ravel(), return_index=True)
    span, count = first // 2, spans.vertices.max() + 1
    reach, noise = scales.reach(spans)[span], scales.noise[spans.curve[span]]
    i, j = close_points(positions(spans)[vertex], reach, noise)
    return merged(spans, scales, components(count, vertex[i], vertex[j])) if len(i) else spans


def _coinciding(spans: Spans, scales: Scales) -> Array:
    """For each span, the first with the same ends that passes through two more of its points."""
    ends = np.sort(spans.vertices, axis=1) @ [spans.vertices.max() + 1, 1]
    order, pairs = np.argsort(ends, kind="stable"), []
    for step in range(1, len(ends)):
        same = np.flatnonzero(ends[order[step:]] == ends[order[:-step]])
        if not len(same):
            break
        pairs.append(np.stack([order[same], order[same + step]]))
    if not pairs:
        return np.arange(len(spans))
    i, j = np.concatenate(pairs, axis=1)
    if spans.points.shape[1] > 2:
        a, b, t = np.tile(i, 2), np.tile(j, 2), np.repeat([0.3, 0.6], len(i))
        reach, noise = scales.reach(spans), scales.noise[spans.curve]
        limit = 4 * (np.minimum(reach[a], reach[b]) + np.maximum(noise[a], noise[b]))
        z, on = bezier.evaluate(spans.points[b], spans.weights[b], t)[0], np.zeros(len(t), bool)
        on[project(spans.points[a], spans.weights[a], z, limit)[0]] = True
        i, j = (index[on.reshape(2, -1).all(axis=0)] for index in (i, j))
    return components(len(spans), i, j)


def _crossings(spans: Spans, scales: Scales, distinct: Array) -> tuple[Array, Array]:
    """The spans (K, 2) that cross or touch between their vertices, and the parameters there."""
    pieces = cut_pieces(spans, scales)
    pieces = Pieces(*(field[distinct[pieces.span]] for field in vars(pieces).values()))
    found, count = [(np.zeros((0, 2), int), np.zeros((0, 2)))], 0
    for pairs in contacts(spans, scales, pieces, cusps=True):
        pairs = pairs.take(~_at_cusp(spans, pieces, pairs))
        span, count = pieces.span[pairs.pieces], count + len(pairs.limit)
        if (alone := spans.curve[span[:, 0]] == spans.curve[span[:, 1]]).any():
            raise InputError(*refusal(spans, pieces, pairs.take(np.flatnonzero(alone)[:1])).args)
        if count > _MOST_CONTACTS + len(spans):
            place = locate(spans, span[0, 0], pieces.points[pairs.pieces[0, 0], 0])
            raise InputError(
                f"{label(spans, *span[0])} run so close together near {place} that it is unclear "
                "whether they coincide; give them the same points, or move them apart"
            )
        if len(span):
            t, distance = _meeting(spans, span, pairs.intervals.mean(axis=2), 2 * pairs.limit)
            found.append((span[distance <= 2 * pairs.limit], t[distance <= 2 * pairs.limit]))
    span, t = map(np.concatenate, zip(*found, strict=True))
    return span, t


def _at_cusp(spans: Spans, pieces: Pieces, pairs: Pairs) -> Array:
    """Which contacts lie beside a vertex that both spans leave in nearly one direction."""
    span = pieces.span[pairs.pieces]
    place = pieces.points[pairs.pieces[:, 0], :1] + pairs.points[:, :, 0]
    one, other = (spans.points[own] for own in span.T)
    zone = TANGENT_ZONE * np.minimum(bezier.sizes(one), bezier.sizes(other))
    shared = spans.vertices[span[:, 0], :, None] == spans.vertices[span[:, 1], None, :]
    turn = np.angle(bezier.handles(one)[:, :, None] * bezier.handles(other)[:, None, :].conj())
    close = np.abs(one[:, [0, -1], None] - place[:, None, :]).min(axis=2) < zone[:, None]
    return (shared & (np.abs(turn) < TANGENT) & close[..., None]).any(axis=(1, 2))


def _meeting(spans: Spans, span: Array, t: Array, limit: Array) -> tuple[Array, Array]:
    """From first guesses t (K, 2) to where the spans meet, and how far apart they are there."""
    points = spans.points[span] - spans.points[span[:, :1], :1]

    def at(rows: Array | slice, t: Array) -> tuple[Array, Array, Array]:
        """The gap, and both tangents."""
        own, weights = (a[rows].reshape(t.size, -1) for a in (points, spans.weights[span]))
        z, slope, _ = (a.reshape(-1, 2) for a in bezier.evaluate(own, weights, t.ravel()))
        return z[:, 1] - z[:, 0], slope[:, 0], slope[:, 1]

    def foot(rows: Array, t: Array) -> tuple[Array, Array]:
        """With the second parameter moved opposite the first; and the angle between the spans."""
        for _ in range(3):
            gap, one, other = at(rows, t)
            t = np.clip(t - np.outer((gap / other).real, [0, 1]), 0, 1)
        return t, np.sin(np.angle(other / one))

    every, first = slice(None), t
    with np.errstate(all="ignore"):
        for _ in range(_NEWTON_STEPS):
            gap, one, other = at(every, t)
            step = np.column_stack([(gap.conj() * s).imag for s in (other, one)])
            step = np.nan_to_num(step / (one.conj() * other).imag[:, None], posinf=0, neginf=0)
            t = np.clip(t + step, 0, 1)
            if np.abs(step).max() < 1e-14:
                break
        # Where the tangents are parallel is far better conditioned than where the gap vanishes.
        _, one, other = at(every, first)
        rows = np.flatnonzero(np.abs(np.sin(np.angle(other / one))) < TANGENT)
        touch = first[rows]
        for _ in range(_NEWTON_STEPS // 2 if len(rows) else 0):
            touch, angle = foot(rows, touch)
            slope = (foot(rows, touch + 1e-6)[1] - angle) / 1e-6
            touch = touch - np.outer(np.clip(np.nan_to_num(angle / slope), -0.01, 0.01), [1, 0])
        if len(rows):
            touch = foot(rows, np.clip(touch, 0, 1))[0]
            met = np.abs(at(rows, touch)[0]) <= limit[rows]
            t[rows[met]] = touch[met]
    return t, np.abs(at(every, t)[0])


def _split_at(spans: Spans, scales: Scales, span: Array, t: Array) -> Spans:
    """Split the first span (K, 2) of each contact, once for those that lie together."""
    span, t = span[:, 0], t[:, 0]
    z = bezier.evaluate(spans.points[span], spans.weights[span], t)[0]
    reach, noise = 4 * scales.reach(spans)[span], 4 * scales.noise[spans.curve[span]]
    first = components(len(z), *close_points(z, reach, noise)) == np.arange(len(z))
    first &= np.abs(spans.points[span][:, [0, -1]] - z[:, None]).min(axis=1) > reach / 4
    return split_boundary(spans, span[first], t[first])


def points_on(points: Array, weights: Array, z: Array) -> tuple[Array, Array]:
    """The pairs of a point z and a span that it lies on, to within rounding."""
    reach = measures.WELD * measures.extent(points) + measures.ULPS * np.abs(points).max()
    items = np.concatenate([z[:, None].repeat(points.shape[1], 1), points])
    found = [np.zeros((2, 0), int)]
    for i, j in near_pairs(items, np.full(len(items), reach), len(z)):
        j = j - len(z)
        on = np.abs(points[j][:, [0, -1]] - z[i, None]).min(axis=1) <= reach
        if len(i):
            on[project(points[j], weights[j], z[i], np.full(len(i), reach))[0]] = True
        found.append(np.array([i[on], j[on]]))
    point, span = np.concatenate(found, axis=1)
    return point, span
