"""Close the small gaps of a drawing by moving end control points."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from ...._arrays import components
from ...._types import Array
from ....geometry.measures import extent
from ..piece import Piece
from .clean import find_doubles
from .links import ACROSS, LOOP, Link, default_tolerance, find_links, find_tees, measured
from .locate import feet_on
from .network import Network

_MOST_SWEEPS = 50  # of pins whose hosts end on further pins


def join(
    pieces: Sequence[Piece], weld: float, gap: float | None
) -> tuple[Network, list[tuple[float, complex]]]:
    """The joined pieces, and the size and position of each gap that was closed."""
    doubles = find_doubles(pieces, weld)
    net = Network(pieces, weld, doubles)
    # A double follows the piece that it repeats only where the two meet to rounding. One that is
    # further off must be joined like any other piece, or its own outline would stay open.
    if gap != 0 and len(adrift := net.adrift):
        doubles = np.setdiff1d(doubles, adrift).tolist()
        net = Network(pieces, weld, doubles)
    reach = LOOP * extent(np.concatenate([piece.z for piece in pieces])) if gap is None else gap
    closed: list[tuple[float, complex]] = []
    for step in (_end_to_end, _end_to_curve):
        position, pins, gaps = step(net, reach, gap is None)
        pieces = _settled(net, position, pins)
        net = Network(pieces, weld, doubles) if gaps else net
        net.pieces = pieces
        closed += gaps
    return net, closed


_Moves = tuple[Array, dict[int, int], list[tuple[float, complex]]]


def _end_to_end(net: Network, reach: float, cautious: bool) -> _Moves:
    links = find_links(net, net.free, reach, 0.1 if cautious else None)
    while cautious:  # dropping a link can open the loop that justified another
        kept = [link for link in measured(net, links) if _is_small(net, link)]
        if len(kept) == len(links):
            break
        links = kept
    junction = components(net.count, *np.array([link[:2] for link in links], int).reshape(-1, 2).T)
    members = defaultdict(list)
    for vertex in {vertex for link in links for vertex in link[:2]}:
        members[junction[vertex]].append(vertex)
    position, pins = net.position.copy(), dict(net.contacts.tolist())
    for group in members.values():
        # Lines give way to curves, because a line that is moved is still a line.
        anchors = [vertex for vertex in group if net.piece_at(vertex).degree > 1] or group
        position[group] = np.sort(net.position[anchors]).mean()
        if hosts := [pins[vertex] for vertex in group if vertex in pins]:
            pins.update(dict.fromkeys(group, hosts[0]))
    return position, pins, [(link.size, position[link.a]) for link in links]


def _is_small(net: Network, link: Link) -> bool:
    pair = net.piece_at(link.a), net.piece_at(link.b)
    return link.size <= default_tolerance(*pair, link.beside, link.in_loop) * link.scale


def _end_to_curve(net: Network, reach: float, cautious: bool) -> _Moves:
    position, pins, closed = net.position.copy(), dict(net.contacts.tolist()), []
    loose = set(net.loose.tolist())
    for tee in find_tees(net, net.free, reach):
        if cautious and tee.size > tee.tolerance * tee.scale:
            continue
        corner = min(net.vertex[tee.host], key=lambda end: abs(net.position[end] - tee.foot))
        distance = abs(net.position[corner] - tee.foot)
        if net.valence[corner] == 1 and corner not in pins and distance <= net.weld:
            continue  # a pair of ends, already judged
        # An end that all but hits a corner is meant for it.
        snap = min(reach, max(3 * tee.size, ACROSS * net.piece_at(tee.vertex).extent))
        if corner not in loose and distance <= snap:
            position[tee.vertex] = position[corner]
            pins.pop(tee.vertex, None)
            if corner in pins:
                pins[tee.vertex] = pins[corner]
        else:
            position[tee.vertex], pins[tee.vertex] = tee.foot, tee.host
        if (size := abs(position[tee.vertex] - net.position[tee.vertex])) > net.weld:
            closed.append((size, position[tee.vertex]))
    return position, pins, closed


def _settled(net: Network, position: Array, pins: dict[int, int]) -> list[Piece]:
    """The pieces at the new positions, with each pinned vertex kept on its host as that moves."""
    pinned = [pin for pin in pins.items() if not net.fixed[pin[0]]]
    if not pinned:
        return net.placed(position)
    vertex, host = np.array(pinned).T
    hosts, host = np.unique(host, return_inverse=True)
    # A pin was on its host, and the moves of both, and of the ends joined to them, are all known.
    reach = 4 * np.abs(position - net.position).max() + 2 * net.weld
    for _ in range(_MOST_SWEEPS):
        moved = [net.pieces[k].with_ends(*position[net.vertex[k]].tolist()) for k in hosts]
        foot = feet_on(moved, host, position[vertex], reach)
        foot = np.where(np.isnan(foot), position[vertex], foot)
        step = np.abs(foot - position[vertex]).max()
        position[vertex] = foot
        if step <= net.weld / 8:
            break
    return net.placed(position)
