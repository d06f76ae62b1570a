"""Open ends that nearly meet, but were too far apart to close."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...._types import Array
from ..piece import DrawnItem, Piece
from .links import find_links, find_tees, measured
from .network import Network

# An opening is suspect below these fractions of the size of what it separates.
_IN_LOOP = 0.15  # so a ring that lacks less than about 24 degrees
_TEE_IN_LOOP = 0.05
_ELSEWHERE = 1e-3


@dataclass(frozen=True)
class Gap:
    """An opening of width `size` about `position`, between the curves called `names`."""

    position: tuple[float, float]
    size: float
    names: tuple[str, ...]

    def __str__(self) -> str:
        between = " in " + " and ".join(map(repr, self.names)) if self.names else ""
        return f"a gap of {self.size:.3g} at {place(complex(*self.position), self.size)}{between}"


def place(z: complex, size: float) -> str:
    """A point, with digits enough to find something of that size."""
    digits = int(np.clip(np.log10(max(abs(z), size) / size) + 3, 6, 12))
    x, y = (0.0 if abs(value) < 1e-6 * size else value for value in (z.real, z.imag))
    return f"({x:.{digits}g}, {y:.{digits}g})"


def find_gaps(net: Network, selected: set[DrawnItem], feet: Array) -> tuple[Gap, ...]:
    """The suspect openings at the selected pieces, the widest first.

    The vertices `feet` lie on the axis of a body of revolution, and so are not open.
    """
    found: list[tuple[complex, complex, Piece, Piece]] = []
    paired, loose = [], set(net.loose.tolist())
    # To lie on a curve that is not read, such as a centre line, does not close a loop.
    held = [vertex for vertex, host in net.contacts if net.pieces[host].source in selected]
    links = find_links(net, np.setdiff1d(net.free, [*held, *feet]), np.inf)
    while True:  # wide openings must not count as closing a loop
        links = measured(net, links)
        kept = [link for link in links if link.size <= _IN_LOOP * link.scale]
        if len(kept) == len(links):
            break
        links = kept
    for a, b, size, _, _, in_loop in links:
        narrow = size <= _ELSEWHERE * net.chain_extent[[a, b]].max()
        if in_loop or (narrow and {a, b} <= loose):
            found.append((net.position[a], net.position[b], net.piece_at(a), net.piece_at(b)))
            paired += [a, b]
    ends = np.setdiff1d(net.loose, [*paired, *feet])
    for tee in find_tees(net, ends, _TEE_IN_LOOP * net.chain_extent[ends]):
        if not tee.closes_loop and tee.size > _ELSEWHERE * net.chain_extent[tee.vertex]:
            continue
        pair = net.piece_at(tee.vertex), net.pieces[tee.host]
        # A selected wall is whole, whatever stops short of it.
        if pair[0].source in selected:
            found.append((net.position[tee.vertex], tee.foot, *pair))
    gaps = []
    for start, end, one, other in found:
        if one.source in selected or other.source in selected:
            middle = complex(start + end) / 2
            names = dict.fromkeys(filter(None, (one.source.name, other.source.name)))
            gaps.append(Gap((middle.real, middle.imag), float(abs(end - start)), tuple(names)))
    return tuple(sorted(gaps, key=lambda gap: -gap.size))
