"""The loops that open curves form where they meet end to end.

Which curves form a loop is read from their ends as drawn, before noding: a crossing must not make
a new loop. So the curves may still cross here, while `faces` needs a plane graph.

Curve e is run forwards by dart 2e and backwards by dart 2e + 1, so `d ^ 1` reverses dart d.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from math import pi

import numpy as np

from ..._types import Indices
from ..curves import bezier
from ..noding.extraction import Scales, end_spans
from ..noding.spans import Spans
from .faces import turning

_CUSP = 1e-9  # radians from a full reversal, within which rounding decides the sense of a turn


def end_nodes(spans: Spans, role: Indices) -> Indices:
    """(N, 2) a number for each end of each curve, equal where curves of one `role` (N,) meet."""
    first, last = end_spans(spans)
    vertices = np.column_stack([spans.vertices[first, 0], spans.vertices[last, 1]])
    return vertices + (role[:, None] - role.min()) * (vertices.max() + 1)


def find_loops(spans: Spans, scales: Scales, nodes: Indices, among: Indices) -> list[list[int]]:
    """The loops that the open curves `among` form, each as a list of curves.

    `nodes` (N, 2) are the ends of all curves. Bridges are set aside, each outer outline is a loop,
    and so on with what is left inside it.
    """
    if len(among) > 1:
        among = among[(np.bincount(nodes[among].ravel())[nodes[among]] > 1).all(axis=1)]
    if len(among) < 2:
        return []
    first, last = end_spans(spans)
    handles = bezier.handles(spans.points)
    # Orientation comes from the total turning, which unlike an area cannot cancel.
    corners = np.angle(-handles[1:, 0] * handles[:-1, 1].conj())
    corners[last[:-1]] = 0
    total = np.bincount(spans.curve, turning(spans, scales))
    total += np.bincount(spans.curve[1:], corners, len(first))
    turn = np.column_stack([total, -total]).ravel().tolist()
    heading = np.angle(np.column_stack([handles[first, 0], handles[last, 1]])).ravel().tolist()
    tail = nodes.ravel().tolist()

    def clockwise(darts: list[int]) -> bool:
        steps = zip(darts, darts[1:] + darts[:1], strict=True)
        bends = [(heading[e] - heading[d ^ 1]) % (2 * pi) - pi for d, e in steps]
        if max(map(abs, bends)) > pi - _CUSP:  # where it may turn either way
            return _area(spans, first, last, darts) < 0
        return sum(bends) + sum(turn[d] for d in darts) < 0

    loops: list[list[int]] = []
    darts = [2 * curve + way for curve in among.tolist() for way in (0, 1)]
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
    return [[d // 2 for d in loop] for loop in loops]


def _area(spans: Spans, first: Indices, last: Indices, darts: list[int]) -> float:
    """The signed area inside a closed walk, given the first and last span of each curve."""
    origin = spans.points[first[darts[0] // 2], 0]
    total = 0.0
    for d in darts:
        rows = slice(first[d // 2], last[d // 2] + 1)
        total += (-1) ** d * bezier.swept(spans.points[rows] - origin, spans.weights[rows]).sum()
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
