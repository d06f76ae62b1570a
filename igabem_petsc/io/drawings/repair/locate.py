"""Which pieces pass close to which points."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from ...._types import Array
from ....errors import InputError
from ..piece import Piece, xy

_BATCH = 1_000_000  # pairs of a point and a chord
_MAX_PAIRS = 50_000_000


class Hits(NamedTuple):
    """Pairs of a point and a piece, with the piece's nearest point and unit tangent there."""

    point: Array
    piece: Array
    foot: Array
    tangent: Array


def point_tree(z: Array) -> Any:
    from scipy.spatial import cKDTree

    return cKDTree(xy(z))


def near(pieces: Sequence[Piece], points: Array, reach: Array | float) -> Hits:
    """All pieces within `reach` (a number, or one for each point) of complex points."""
    reach = np.broadcast_to(reach, points.shape)
    sizes = np.array([len(piece.z) for piece in pieces])
    z, starts = np.concatenate([piece.z for piece in pieces]), np.cumsum(sizes) - sizes
    first, last = np.array([piece.ends for piece in pieces]).T
    # A piece lies in the hull of its control points: in a disc, and in a band about its chord.
    centre = np.add.reduceat(z, starts) / sizes
    radius = np.maximum.reduceat(np.abs(z - np.repeat(centre, sizes)), starts)
    off_chord = z - _on_chord(z, np.repeat(first, sizes), np.repeat(last, sizes))
    sag = np.maximum.reduceat(np.abs(off_chord), starts)

    kept = []
    for point, piece in _in_discs(points, centre, radius * (1 + 1e-9) + reach.max(initial=0)):
        foot = _on_chord(points[point], first[piece], last[piece])
        close = np.abs(points[point] - foot) <= sag[piece] + reach[point]
        kept.append((point[close], piece[close], foot[close]))
    point, piece, foot = (np.concatenate(column) for column in zip(*kept, strict=True))
    tangent = np.exp(1j * np.angle(last - first))[piece]

    at_end = (points[point] == first[piece]) | (points[point] == last[piece])
    foot[at_end] = points[point[at_end]]
    # Most points in a large curve's disc are far from the curve itself.
    kept_rows = np.ones(len(point), bool)
    curved = np.flatnonzero((sizes[piece] > 2) & ~at_end)
    for rows in np.split(curved, np.flatnonzero(np.diff(piece[curved])) + 1):
        if len(rows):
            host = pieces[piece[rows[0]]]
            kept_rows[rows] = _may_reach(host, points[point[rows]], reach[point[rows]])
            if len(rows := rows[kept_rows[rows]]):
                foot[rows], tangent[rows] = project(host, points[point[rows]])
    close = kept_rows & (np.abs(points[point] - foot) <= reach[point])
    return Hits(point[close], piece[close], foot[close], tangent[close])


def _may_reach(piece: Piece, points: Array, reach: Array) -> Array:
    """False for most points that are further than `reach` from a curved piece."""
    z = piece.outline
    # Each chord's sag is at most about that at its middle.
    first, middle, last = z[:-2:2], z[1::2], z[2::2]
    sag = (
        2 * np.abs(middle - _on_chord(middle, first, last)).max()
        + 1e-3 * np.abs(last - first).max()
    )
    close = (
        np.abs(points - z.mean())
        >= np.abs(_on_chord(z.mean(), first, last) - z.mean()).min() - reach - sag
    )
    if close.any():
        nearest = point_tree(z).query(xy(points[close]))[0]
        close[close] = nearest <= reach[close] + sag + np.abs(last - first).max()
    for part in np.array_split(np.flatnonzero(close), 1 + close.sum() * len(first) // _BATCH):
        own = points[part, None]
        close[part] = np.abs(own - _on_chord(own, first, last)).min(axis=1) <= reach[part] + sag
    return close


def project(piece: Piece, points: Array) -> tuple[Array, Array]:
    """The nearest points on a piece and its unit tangents there; exact for close points."""
    if len(piece.z) == 2:
        return _on_chord(points, *piece.z), np.full(len(points), piece.outward(1))
    grid = piece.parameters(12)
    # Several starts, since the nearest sample may lie on the far side of a thin shape.
    s = grid[point_tree(piece.at(grid)).query(xy(points), k=6)[1]]
    step_limit = np.diff(grid).max()
    for _ in range(30):
        miss, velocity = points[:, None] - piece.at(s), piece.at(s, 1)
        step = (miss * velocity.conj()).real / np.maximum(np.abs(velocity) ** 2, 1e-300)
        previous, s = s, np.clip(s + np.clip(step, -step_limit, step_limit), grid[0], grid[-1])
        if np.abs((s - previous) * velocity).max() < 1e-13 * piece.extent:
            break
    s = s[np.arange(len(s)), np.abs(points[:, None] - piece.at(s)).argmin(axis=1)]
    return piece.at(s), np.exp(1j * np.angle(piece.at(s, 1)))


def _on_chord(points: Array, first: Array, last: Array) -> Array:
    chord = last - first
    share = ((points - first) / np.where(chord == 0, 1, chord)).real
    return np.where(share >= 1, last, first + np.maximum(share, 0) * chord)


def _in_discs(points: Array, centre: Array, radius: Array) -> Iterator[tuple[Array, Array]]:
    """Batches of (point, disc) indices, in the order of the discs."""
    tree, total = point_tree(points), 0
    batch = max(16, 2_000_000 // max(1, len(points)))
    for start in range(0, len(centre), batch):
        rows = slice(start, start + batch)
        lists = tree.query_ball_point(xy(centre[rows]), radius[rows], return_sorted=False)
        counts = [len(found) for found in lists]
        total += sum(counts)
        if total > _MAX_PAIRS:
            raise InputError(
                "thousands of long curves lie side by side, too many to join; "
                "delete exploded hatches and grids"
            )
        point = np.fromiter(chain.from_iterable(lists), int, sum(counts))
        yield point, start + np.repeat(np.arange(len(lists)), counts)
