"""Find curves that meet anywhere but at a shared vertex, or there at a zero angle."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._types import Array
from ...errors import ContactError
from ..curves import bezier
from .extraction import Scales, label, locate
from .pieces import Pieces
from .proximity import near_pairs
from .spans import Spans

_MIN_ANGLE = 1e-5  # radians; arcs that leave a point closer than this stay within welding reach
_BATCH = 2048


class Pairs(NamedTuple):
    """Parts of two pieces, about the start of the first."""

    points: Array  # (n, 2, g + 1)
    weights: Array  # (n, 2, g + 1)
    vertices: Array  # (n, 2, 2), -1 where a piece was halved
    pieces: Array  # (n, 2)
    limit: Array  # (n,) the distance that counts as contact
    intervals: Array  # (n, 2, 2) in the parameters of the pieces' spans

    def take(self, rows: Array | slice) -> Pairs:
        return Pairs(*(field[rows] for field in self))


def refuse_contacts(spans: Spans, scales: Scales, pieces: Pieces) -> None:
    """Raise ContactError for the first contact."""
    for pairs in contacts(spans, scales, pieces, cusps=False):
        raise refusal(spans, pieces, pairs.take(slice(1)))


def contacts(spans: Spans, scales: Scales, pieces: Pieces, cusps: bool) -> Iterator[Pairs]:
    """Halve each pair of nearby pieces until they are seen to be apart, or are flat and meet.

    With `cusps`, pieces that leave a vertex at a zero angle are followed until they are flat too.
    """
    if len(pieces.span) == 1:
        return
    reach = scales.reach(spans)[pieces.span] / 4
    noise = scales.noise[spans.curve[pieces.span]]
    for i, j in near_pairs(pieces.points, reach + noise):
        both = np.column_stack([i, j])
        points = pieces.points[both] - pieces.points[i, :1, None]
        limit = np.minimum(reach[i], reach[j]) + np.maximum(noise[i], noise[j])
        stack = [
            Pairs(
                points,
                pieces.weights[both],
                pieces.vertices[both],
                both,
                limit,
                pieces.interval[both],
            )
        ]
        while stack:  # depth first: an overlap reaches the bottom at once
            pairs = stack.pop()
            if len(pairs.limit) > _BATCH:
                stack += [pairs.take(slice(_BATCH, None)), pairs.take(slice(_BATCH))]
                continue
            apart, contact, second = _classify(pairs, cusps)
            if contact.any():
                yield pairs.take(contact)
            if (unsure := ~(apart | contact)).any():
                stack.append(_halved(pairs.take(unsure), second[unsure]))


def _classify(pairs: Pairs, cusps: bool) -> tuple[Array, Array, Array]:
    """For each pair: certainly apart; certainly in contact; better halved in its second part."""
    apart, contact, second = np.zeros((3, len(pairs.limit)), bool)
    shared = _shared(pairs)
    joined = shared.any(axis=1)
    if joined.any():
        rays = _rays(pairs.points[joined], shared[joined])
        apart[joined], contact[joined], second[joined] = _by_cones(rays, cusps)
    if not joined.all():
        free = ~joined
        apart[free], contact[free], second[free] = _by_boxes(pairs.points[free], pairs.limit[free])
    return apart, contact, second


def _shared(pairs: Pairs) -> Array:
    """Whether start-start, start-end, end-start and end-end are one vertex, shape (n, 4)."""
    a, b = pairs.vertices[:, 0, :, None], pairs.vertices[:, 1, None, :]
    return ((a == b) & (a >= 0)).reshape(-1, 4)


def _rays(points: Array, shared: Array) -> Array:
    """Both parts as seen from a shared vertex and running away from it, shape (n, 2, g + 1)."""
    backwards = np.column_stack(np.divmod(shared.argmax(axis=1), 2))[..., None]
    points = np.where(backwards, points[..., ::-1], points)
    return points - points[..., :1]


def _by_cones(rays: Array, cusps: bool) -> tuple[Array, Array, Array]:
    """Parts that start at one point meet nowhere else if their hulls fill disjoint sectors."""
    flat = rays.reshape(-1, rays.shape[2])
    spread = bezier.angles(flat, flat[:, -1])
    low, high = spread.min(axis=1).reshape(-1, 2), spread.max(axis=1).reshape(-1, 2)
    turn = np.angle(rays[:, 1, -1] * rays[:, 0, -1].conj()) % (2 * np.pi)
    gap = np.minimum(turn + low[:, 1] - high[:, 0], 2 * np.pi - turn + low[:, 0] - high[:, 1])
    apart, width = gap > _MIN_ANGLE / 2, high - low
    if apart.all():
        return apart, ~apart, apart
    tangents = bezier.handles(flat)[:, 0]
    contact = np.abs(np.angle(tangents[::2] * tangents[1::2].conj())) < _MIN_ANGLE
    contact &= not cusps
    contact |= width.max(axis=1) < _MIN_ANGLE / 8
    return apart, contact & ~apart, width[:, 1] > width[:, 0]


def _by_boxes(points: Array, limit: Array) -> tuple[Array, Array, Array]:
    """Separate by the box along each part's chord, whose width shrinks quadratically."""
    order = points.shape[2]
    both = np.concatenate([points, points[:, ::-1]]).reshape(-1, 2 * order)
    turned = bezier.along_chords(both[:, :order], both)
    own = turned[:, :order]
    apart = bezier.clearance(own, turned[:, order:]).reshape(2, -1).max(axis=0) > limit
    overhang = np.maximum(-own.real.min(axis=1), own.real.max(axis=1) - own.real[:, -1])
    width = (np.abs(own.imag).max(axis=1) + overhang).reshape(2, -1)
    return apart, ~apart & (width.max(axis=0) <= limit / 2), width[1] > width[0]


def _halved(pairs: Pairs, second: Array) -> Pairs:
    n = len(second)
    rows, part = np.arange(2 * n), np.tile(second.astype(int), 2)
    pairs = pairs.take(rows % n)
    pairs.points[rows, part], pairs.weights[rows, part] = bezier.subdivide(
        pairs.points[rows[:n], part[:n]], pairs.weights[rows[:n], part[:n]]
    )
    pairs.vertices[rows, part, (rows < n).astype(int)] = -1
    pairs.intervals[rows, part, (rows < n).astype(int)] = pairs.intervals[rows, part].mean(axis=1)
    return pairs


def refusal(spans: Spans, pieces: Pieces, pair: Pairs) -> ContactError:
    """The error for one pair in contact."""
    i, j = pieces.span[pair.pieces[0]]
    a, b = pair.points[0]
    names, alone = label(spans, i, j), spans.curve[i] == spans.curve[j]
    origin = pieces.points[pair.pieces[0, 0], 0]
    shared = _shared(pair)[0]
    if shared.any():
        where = locate(spans, i, origin + a[-(shared.argmax() // 2)])
        if alone:
            return ContactError(
                f"{names} intersects itself at {where}: it turns straight back there, in a cusp "
                "(zero speed) or an overlap; open the angle or remove the doubled part"
            )
        return ContactError(
            f"{names} overlap or touch tangentially at {where}; remove the duplicate part, "
            "or let them meet at an angle above zero"
        )
    # The point of the shorter segment nearest to the longer one's line.
    a, b = (a, b) if abs(a[-1] - a[0]) < abs(b[-1] - b[0]) else (b, a)
    start, end = bezier.along_chords(b[None], a[None, [0, -1]])[0]
    if abs((end - start).imag) > pair.limit[0]:
        t = start.imag / (start - end).imag
    else:
        t = (abs(b[-1] - b[0]) / 2 - start.real) / ((end - start).real or 1.0)
    where = locate(spans, i, origin + a[0] + np.clip(t, 0, 1) * (a[-1] - a[0]))
    if alone:
        return ContactError(
            f"{names} intersects itself at {where}; a curve may not cross, touch or overlap "
            "itself: check the order of its points"
        )
    return ContactError(
        f"{names} intersect at {where}: curves may not cross, touch or overlap. "
        "Move them apart, or trim them so that one ends on the other"
    )
