"""Which open ends belong together: the rules for closing a gap, and for reporting one."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...._arrays import components
from ...._types import Array
from ..piece import Piece, xy
from .locate import near, point_tree
from .network import Network

# The widest gaps closed by default, relative to the size of what they join.
LOOP = 1e-4  # the gap is part of a loop, or an end pokes through a curve
OPEN = 1e-5  # otherwise, between pieces of one name
ACROSS = 1e-6  # between pieces of different names
BESIDE = 5e-7  # between pieces that run side by side, like the plates of a capacitor
_PARALLEL = np.cos(np.radians(2))


class Link(NamedTuple):
    """Two free vertices that could be joined."""

    a: int
    b: int
    size: float
    beside: bool  # they end separate chains that run side by side
    scale: float = 0.0  # the size of the chain that all the links would make
    in_loop: bool = False


class Tee(NamedTuple):
    """A free vertex, and the nearest point of another piece."""

    vertex: int
    host: int
    foot: complex
    size: float
    scale: float
    tolerance: float  # relative to `scale`
    closes_loop: bool  # the end points at its own chain


def default_tolerance(one: Piece, other: Piece, beside: bool, in_loop: bool) -> float:
    if beside:
        return BESIDE
    if in_loop:
        return LOOP
    return OPEN if one.source.names[-1:] == other.source.names[-1:] else ACROSS


def find_links(net: Network, ends: Array, reach: float, small: float | None = None) -> list[Link]:
    """Pair up the vertices `ends`, the closest first.

    With `small`, a gap must be below that fraction of both chains, which spares small features.
    """
    if len(ends) < 2:
        return []
    points = net.position[ends]
    sizes, others = point_tree(points).query(xy(points), k=8, distance_upper_bound=reach * 1.000001)
    rows, columns = np.nonzero(np.isfinite(sizes) & (others != np.arange(len(ends))[:, None]))
    pairs = np.sort(ends[np.column_stack([rows, others[rows, columns]])], axis=1).tolist()
    candidates = {(size, a, b) for size, (a, b) in zip(sizes[rows, columns], pairs, strict=True)}
    noise: dict[int, float] = {}
    links = []
    for size, a, b in sorted(candidates):
        shorter, longer = sorted(net.chain_extent[[a, b]])
        one_chain = net.chain[a] == net.chain[b]
        if size > (small * shorter if small else longer / 2 if one_chain else longer):
            continue
        # A third end joins a pair only if it misses by about as much as they do, or by so little
        # that any two ends would be joined. The pair may be close by chance.
        known = [noise[vertex] for vertex in (a, b) if vertex in noise]
        if known and size > max(10 * max(known), BESIDE * shorter):
            continue
        for vertex in (a, b):
            noise.setdefault(vertex, size)
        beside = not one_chain and (net.outward(a) / net.outward(b)).real > _PARALLEL
        links.append(Link(a, b, size, beside))
    return links


def measured(net: Network, links: list[Link]) -> list[Link]:
    """The links with `scale` and `in_loop` filled in."""
    pairs = np.array([link[:2] for link in links], int).reshape(-1, 2)
    scale = net.extents(components(net.count, *np.vstack([net.edges, pairs]).T))
    apart = np.array([not link.beside for link in links], bool)
    junction = components(net.count, *pairs[apart].T)
    looped = _in_loops(junction[net.edges])
    return [
        link._replace(scale=scale[link.a], in_loop=not link.beside and junction[link.a] in looped)
        for link in links
    ]


def find_tees(net: Network, ends: Array, reach: Array | float) -> Iterator[Tee]:
    """For each of the vertices `ends`, the nearest piece within reach other than its own."""
    if not len(ends):
        return
    hits = near([net.pieces[i] for i in net.counted], net.position[ends], reach)
    vertices, hosts = ends[hits.point], net.counted[hits.piece]
    sizes = np.abs(net.position[vertices] - hits.foot)
    seen = set()
    for k in np.argsort(sizes, kind="stable"):
        vertex, host = int(vertices[k]), int(hosts[k])
        own = net.piece_at(vertex)
        # Its own neighbour is no target, however short the piece is.
        if vertex in seen or own is net.pieces[host] or sizes[k] > own.extent / 2:
            continue
        seen.add(vertex)
        direction, other = net.outward(vertex), net.vertex[host, 0]
        beside = abs((direction / hits.tangent[k]).real) > _PARALLEL
        ahead = ((hits.foot[k] - net.position[vertex]) / direction).real
        pokes, one_chain = ahead < -0.03 * sizes[k], net.chain[vertex] == net.chain[other]
        tolerance = default_tolerance(own, net.pieces[host], beside, pokes or one_chain)
        scale = np.sqrt(net.chain_extent[vertex]) * np.sqrt(net.chain_extent[other])
        closes_loop = one_chain and ahead > 0.7 * sizes[k]
        yield Tee(vertex, host, hits.foot[k], sizes[k], scale, tolerance, closes_loop)


def _in_loops(edges: Array) -> set[int]:
    """The nodes left when loose ends are pruned away, again and again."""
    neighbours: dict[int, list[int]] = defaultdict(list)
    for a, b in edges.tolist():
        neighbours[a].append(b)
        neighbours[b].append(a)
    leaves = [node for node, others in neighbours.items() if len(others) == 1]
    while leaves:
        leaf = leaves.pop()
        for other in neighbours.pop(leaf):
            neighbours[other].remove(leaf)
            if len(neighbours[other]) == 1:
                leaves.append(other)
    return set(neighbours)
