"""Loops and slits in a plane graph.

Edge e is run forwards by dart 2e and backwards by dart 2e + 1, so `d ^ 1` reverses dart d.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from math import pi

import numpy as np

from ..._types import Array
from ..curves import bezier
from ..noding.extraction import end_spans
from ..noding.pieces import Pieces
from .arrangement import Arrangement

_CUSP = 1e-9  # radians


def find_loops(spans: Arrangement, pieces: Pieces, nodes: Array) -> list[list[int]]:
    """The loops among the curves, as darts that run clockwise.

    `nodes` (K, 2) are the curves' ends. A curve that closes is a loop. Of the others, bridges
    are set aside, each outer outline is a loop, and so on with what is left inside it.
    """
    first, last = end_spans(spans)
    handles, inner = bezier.handles(spans.points), bezier.handles(pieces.points)
    # Orientation comes from the total turning, which unlike an area cannot cancel.
    turns = np.angle(-inner[:, 1] * inner[:, 0].conj())
    corners = np.angle(-handles[1:, 0] * handles[:-1, 1].conj())
    corners[last[:-1]] = 0
    turning = np.bincount(spans.curve[pieces.span], turns)
    turning += np.bincount(spans.curve[1:], corners, len(first))
    turn = np.column_stack([turning, -turning]).ravel().tolist()
    heading = np.angle(np.column_stack([handles[first, 0], handles[last, 1]])).ravel().tolist()
    tail = nodes.ravel().tolist()

    def clockwise(darts: list[int]) -> bool:
        steps = zip(darts, darts[1:] + darts[:1], strict=True)
        bends = [(heading[e] - heading[d ^ 1]) % (2 * pi) - pi for d, e in steps]
        if max(map(abs, bends)) > pi - _CUSP:  # where it may turn either way
            return _area(spans, first, last, darts) < 0
        return sum(bends) + sum(turn[d] for d in darts) < 0

    closed = [d for d in range(0, len(tail), 2) if tail[d] == tail[d + 1]]
    loops = [[d] if clockwise([d]) else [d + 1] for d in closed]
    darts = [d for d in range(len(tail)) if tail[d] != tail[d ^ 1]]
    darts.sort(key=heading.__getitem__)
    while darts:
        faces = list(_faces(darts, tail))
        face_of = {d: k for k, face in enumerate(faces) for d in face}
        used = {d // 2 for d in darts if face_of[d] == face_of[d ^ 1]}
        if not used:
            outlines = [face for face in faces if clockwise(face)]
            loops += [cycle for face in outlines for cycle in _simple_cycles(face, tail)]
            used = {d // 2 for face in outlines for d in face}
        darts = [d for d in darts if d // 2 not in used] if used else []
    return loops


def _area(spans: Arrangement, first: Array, last: Array, darts: list[int]) -> float:
    origin, total = spans.points[first[darts[0] // 2], 0], 0.0
    for d in darts:
        own = slice(first[d // 2], last[d // 2] + 1)
        total += (-1) ** d * bezier.swept(spans.points[own] - origin, spans.weights[own]).sum()
    return total


def _faces(darts: list[int], tail: list[int]) -> Iterator[list[int]]:
    """The walks that keep a face on their left; `darts` are sorted by heading."""
    around = defaultdict(list)
    for d in darts:
        around[tail[d]].append(d)
    following = {d ^ 1: fan[k - 1] for fan in around.values() for k, d in enumerate(fan)}
    for d in darts:
        face = []
        while d in following:
            face.append(d)
            d = following.pop(d)
        if face:
            yield face


def _simple_cycles(walk: list[int], tail: list[int]) -> Iterator[list[int]]:
    """Cut a closed walk wherever it returns to a node."""
    path: list[int] = []
    seen: dict[int, int] = {}
    for d in walk:
        seen[tail[d]] = len(path)
        path.append(d)
        if tail[d ^ 1] in seen:
            k = seen[tail[d ^ 1]]
            yield path[k:]
            for gone in path[k:]:
                del seen[tail[gone]]
            del path[k:]


def order_chains(
    spans: Arrangement, loops: list[list[int]], valence: Array
) -> tuple[Array, Array, Array, Array]:
    """Arrange the spans in chains.

    Returns the spans' order (S,); in that order, whether each is reversed and its chain; and
    for each chain +1 if it is a counter-clockwise loop, -1 if a clockwise one, else 0.
    """
    # Stretches are curves, those outside loops being cut at junctions.
    first, _ = end_spans(spans)
    in_loop = np.zeros(len(first), bool)
    in_loop[[d // 2 for loop in loops for d in loop]] = True
    begins = (valence[spans.vertices[:, 0]] > 2) & ~in_loop[spans.curve]
    begins[first] = True
    low = np.flatnonzero(begins)
    high = np.append(low[1:], len(spans))
    stretch = np.searchsorted(low, first).tolist()

    chains = []
    for loop in loops:
        darts = [2 * stretch[d // 2] + d % 2 for d in loop]
        sense = 1 if min(darts) % 2 else -1
        if sense > 0:
            darts = [d ^ 1 for d in reversed(darts)]
        k = darts.index(min(darts))
        chains.append((darts[k], darts[k:] + darts[:k], sense))
    tails = np.column_stack([spans.vertices[low, 0], spans.vertices[high - 1, 1]]).ravel()
    free = np.flatnonzero(~in_loop[spans.curve[low]]).tolist()
    chains += [(min(slit), slit, 0) for slit in _slits(free, tails.tolist(), valence)]
    chains.sort()

    edge, backwards = np.divmod([d for _, darts, _ in chains for d in darts], 2)
    owner = np.repeat(np.arange(len(chains)), [len(darts) for _, darts, _ in chains])
    counts = (high - low)[edge]
    step = np.arange(len(spans)) - np.repeat(np.cumsum(counts) - counts, counts)
    edge, backwards, owner = (np.repeat(array, counts) for array in (edge, backwards > 0, owner))
    order = np.where(backwards, high[edge] - 1 - step, low[edge] + step)
    return order, backwards, owner, np.array([sense for _, _, sense in chains])


def _slits(edges: list[int], tail: list[int], valence: Array) -> Iterator[list[int]]:
    """The longest paths through nodes of valence 2, each in the direction of its first edge."""
    at_node = defaultdict(list)
    for d in (2 * e + end for e in edges for end in (0, 1)):
        if valence[tail[d]] == 2:
            at_node[tail[d]].append(d)
    following = {d ^ 1: e for a, b in at_node.values() for d, e in ((a, b), (b, a))}
    seen: set[int] = set()

    def onwards(d: int) -> Iterator[int]:
        while d in following and following[d] // 2 not in seen:
            d = following[d]
            seen.add(d // 2)
            yield d

    for e in edges:
        if e not in seen:
            seen.add(e)
            ahead, behind = list(onwards(2 * e)), list(onwards(2 * e + 1))
            yield [d ^ 1 for d in reversed(behind)] + [2 * e] + ahead
