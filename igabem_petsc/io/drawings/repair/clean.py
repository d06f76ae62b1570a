"""Pieces that add nothing: those of no length, and those that repeat others."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import groupby, pairwise

import numpy as np

from ....geometry.measures import extent
from ..fills import is_loop, runs
from ..piece import DrawnItem, Piece, crossing, xy
from .locate import feet_on, near, point_tree

_SLIVER = 1e-6  # of the pieces it touches
_TINY_LOOP = 5e-3  # of the edges that cross beside it
_ALONG = 1e-4  # of the fills' size, within which an exported hatch follows its outline
_SAME = 1e-8  # of a piece's own size


def drop_short(pieces: Sequence[Piece], weld: float, gap: float | None) -> list[Piece]:
    """The pieces less those of zero length, and slivers at the ends of far longer ones."""
    pieces = [piece for piece in pieces if piece.extent > weld]
    if not pieces:
        return []
    reach = _SLIVER * extent(np.concatenate([piece.z for piece in pieces]))
    longest = reach if gap is None else min(reach, gap)
    ends = np.array([piece.ends for piece in pieces]).ravel()
    tree = point_tree(ends)

    def is_sliver(piece: Piece) -> bool:
        if piece.closed or piece.extent > longest:
            return False
        directions = []
        for end in tree.query(xy(piece.z.mean()), k=8, distance_upper_bound=2 * reach)[1]:
            if end == len(ends) or (other := pieces[end // 2]) is piece:
                continue
            if abs(ends[end] - piece.z.mean()) <= max(2 * piece.extent, _SLIVER * other.extent):
                if piece.extent > _SLIVER * other.extent:
                    return False  # one edge of a small feature
                directions.append(other.outward(end % 2))
        if len(directions) == 2 and (directions[0] / directions[1]).real > 0.9:
            return False  # the end face of a thin film
        return bool(directions)

    return [piece for piece in pieces if not is_sliver(piece)]


def find_doubles(pieces: Sequence[Piece], weld: float) -> list[int]:
    """Indices of the pieces that repeat another, in either direction, or lie along one.

    Of equal pieces, the one kept has a name, or else belongs to the largest entity. A piece
    along a longer one stays if it has a name of its own, since dropping it would lose that.
    """
    family = Counter(piece.source for piece in pieces)
    order = sorted(
        range(len(pieces)), key=lambda i: (not pieces[i].source.names, -family[pieces[i].source])
    )
    # Exact copies go first, so that a heap of them is not compared in pairs.
    first: dict[tuple[bytes, ...], int] = {}
    for i in order:
        piece = pieces[i]
        first.setdefault((piece.z.tobytes(), piece.knots.tobytes(), piece.weights.tobytes()), i)
    index = list(first.values())
    distinct = [pieces[i] for i in index]
    hosts = _hosts(distinct, weld)
    kept = set(range(len(distinct)))
    for i in sorted(hosts, reverse=True):
        source = distinct[i].source
        for j in hosts[i] & kept:
            if i in hosts.get(j, ()) or not source.names or source.name == distinct[j].source.name:
                kept.discard(i)
    return sorted(set(range(len(pieces))) - {index[i] for i in kept})


def _hosts(pieces: Sequence[Piece], weld: float) -> dict[int, set[int]]:
    """For a piece, those that cover it entirely."""
    slack = np.array([weld + _SAME * piece.extent + 2 * piece.moved for piece in pieces])
    ends = np.array([piece.ends for piece in pieces]).ravel()
    # The ends must fit closely: joining has put those of a true double on its host.
    reach = np.repeat([weld + _SAME * piece.extent for piece in pieces], 2)
    hits = near(pieces, ends, reach)
    pairs, counts = np.unique(hits.point // 2 * len(pieces) + hits.piece, return_counts=True)
    guests, candidates = np.divmod(pairs[counts == 2], len(pieces))
    guests, candidates = guests[guests != candidates], candidates[guests != candidates]
    if not len(guests):
        return {}
    samples = [
        pieces[i].z
        if len(pieces[i].z) == len(pieces[j].z) == 2
        else pieces[i].at(pieces[i].parameters(5))
        for i, j in zip(guests, candidates, strict=True)
    ]
    pair = np.repeat(np.arange(len(guests)), [len(points) for points in samples])
    limit = slack[guests] + [2 * pieces[j].moved for j in candidates]
    foot = feet_on(pieces, candidates[pair], np.concatenate(samples), limit[pair])
    covered = np.bincount(pair, np.isnan(foot)) == 0
    hosts = defaultdict(set)
    for i, j in np.column_stack([guests, candidates])[covered].tolist():
        hosts[i].add(j)
    return dict(hosts)


def drop_loops(pieces: Sequence[Piece]) -> tuple[list[Piece], int]:
    """The pieces less the tiny loops that rounding leaves at corners, and how many those were."""
    kept, count = [], 0
    for run in (run for _, own in groupby(pieces, lambda p: p.source) for run in runs(list(own))):
        sizes = np.array([piece.extent for piece in run])
        long = np.flatnonzero(sizes > _TINY_LOOP * sizes.max()).tolist()
        gone: set[int] = set()
        for i, j in (
            pairwise(long + [long[0] + len(run)] * is_loop(run)) if len(long) < len(run) else ()
        ):
            one, other = run[i], run[j % len(run)]
            a, b, ahead, behind = one.ends[1], other.ends[0], one.outward(1), other.outward(0)
            if j - i == 1 or one is other or abs((ahead / behind).imag) < 1e-3:
                continue
            tip = crossing(a, ahead, b, behind)
            overshoots = ((a - tip) / ahead).real, ((b - tip) / behind).real
            if min(overshoots) > 0 and max(overshoots) < _TINY_LOOP * min(one.extent, other.extent):
                run[i], run[j % len(run)] = (
                    one.with_ends(one.ends[0], tip),
                    other.with_ends(tip, other.ends[1]),
                )
                gone.update(k % len(run) for k in range(i + 1, j))
                count += 1
        kept += [piece for k, piece in enumerate(run) if k not in gone]
    return kept, count


def lying_on(fills: Sequence[Piece], outlines: Sequence[Piece]) -> set[DrawnItem]:
    """The sources of those `fills` whose edges all lie along the `outlines`."""
    samples = [
        np.append(p.z, p.z.mean()) if len(p.z) == 2 else p.at(p.parameters(2)) for p in fills
    ]
    reach = _ALONG * extent(np.concatenate(samples))
    owner = np.repeat(np.arange(len(fills)), [len(own) for own in samples])
    off = np.delete(owner, near(outlines, np.concatenate(samples), reach).point)
    return {piece.source for piece in fills} - {fills[k].source for k in off.tolist()}
