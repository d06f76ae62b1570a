"""Hat functions of every size, made by taking out nodes in order of their spacing.

Going by size, not by count, keeps the hats of one level alike on a graded mesh; and only a hat
that has changed is counted again.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from ..._types import Array
from .nodes import Nodes

_OVERLAP = 3.4  # how many times over the hats of all sizes together count a wave


class Hats:
    """The diagonal scaling of all hats, for the space's functions `share`.

    A rank restricts its own part of a residual. Only hats that reach over several ranks need a
    sum, and there are a few of those a level and rank.

    Attributes:
        survivors: the nodes left for the coarse solve.
    """

    def __init__(
        self, nodes: Nodes, share: slice, ranks: int, mass: sparse.spmatrix | None
    ) -> None:
        transfer = nodes.transfer[share]
        live = np.zeros(len(nodes), bool)
        live[transfer.indices] = True
        lowest, highest = _owners(nodes, ranks)
        previous, following = nodes.previous.copy(), nodes.following.copy()
        right, film = nodes.length.copy(), np.zeros(len(nodes))
        if mass is not None:  # ∫ h φ of each hat φ, of which ∫ h φ² / 2 is a third
            film = np.abs(nodes.transfer.T @ (mass @ (nodes.transfer @ np.ones(len(nodes)))))
        reach = np.where(nodes.head | nodes.fixed, np.inf, right + right[previous])
        alive, last = np.ones(len(nodes), bool), np.full(len(nodes), -1)
        left_over, goal = len(nodes), _coarse_size(len(nodes), int(nodes.head.sum()))
        steps, weights, shared, places = [], [], [], []
        recorded = exchanged = 0
        limit = 0.0
        while left_over > goal and np.isfinite(smallest := reach.min()):
            limit = max(2 * limit, 1.4 * smallest)
            gone = _alternate(np.flatnonzero(reach <= limit), following)
            a, b = previous[gone], following[gone]
            reach[gone] = np.inf
            gone, a, b = gone[a != b], a[a != b], b[a != b]  # a loop keeps two nodes
            to_b = right[a] / (right[a] + right[gone])
            right[a] += right[gone]
            film[a] += (1 - to_b) * film[gone]
            film[b] += to_b * film[gone]
            following[a], previous[b], alive[gone] = b, a, False
            left_over -= len(gone)
            for end in (a, b):
                lowest[end] = np.minimum(lowest[end], lowest[gone])
                highest[end] = np.maximum(highest[end], highest[gone])
                live[end] |= live[gone]
            changed = np.union1d(a, b)
            changed = changed[~nodes.fixed[changed]]
            one, other = right[changed], right[previous[changed]]
            reach[changed] = np.where(nodes.head[changed], np.inf, one + other)
            straddles, mine = lowest[changed] < highest[changed], live[changed]
            places.append(exchanged + (np.cumsum(straddles) - 1)[straddles & mine])
            shared.append(recorded + np.flatnonzero(straddles[mine]))
            energy = _energy(one[mine], other[mine]) + film[changed[mine]] / 3
            weights.append(1 / (_OVERLAP * energy))
            last[changed[mine]] = recorded + np.arange(mine.sum())
            recorded, exchanged = recorded + int(mine.sum()), exchanged + int(straddles.sum())
            own = live[gone]
            steps.append((gone[own], a[own], b[own], to_b[own], changed[mine]))
        self.survivors = np.flatnonzero(alive)
        self._weights = np.concatenate([np.zeros(0), *weights])
        self._weights[last[alive & (last >= 0)]] = 0  # those hats are the coarse solve's
        self._shared, self._places = (
            np.concatenate([np.zeros(0, int), *parts]) for parts in (shared, places)
        )
        self._exchanged = exchanged
        local = np.cumsum(live) - 1
        entries = (transfer.data, local[transfer.indices], transfer.indptr)
        self._transfer = sparse.csr_matrix(entries, (transfer.shape[0], int(live.sum())))
        self._transposed = self._transfer.T
        self._steps = [
            (local[gone], local[a], local[b], 1 - to_b[:, None], to_b[:, None], local[changed])
            for gone, a, b, to_b, changed in steps
        ]

    def restrict(self, residual: Array) -> tuple[Array, Array]:
        """This rank's part of the residual on each hat, and the array for the ranks to sum."""
        values, parts = self._transposed @ residual, [residual[:0]]
        for gone, a, b, to_a, to_b, changed in self._steps:
            moved = values[gone]
            values[a] += to_a * moved
            values[b] += to_b * moved
            parts.append(values[changed])
        records, shared = np.concatenate(parts), np.zeros((self._exchanged, residual.shape[1]))
        shared[self._places] = records[self._shared]
        return records, shared

    def prolong(self, records: Array, sums: Array) -> Array:
        """The sum of the scaled hats."""
        records[self._shared] = sums[self._places]
        records *= self._weights[:, None]
        values, stop = np.zeros((self._transfer.shape[1], records.shape[1])), len(records)
        for gone, a, b, to_a, to_b, changed in reversed(self._steps):
            values[changed] += records[stop - len(changed) : stop]
            values[gone] = to_a * values[a] + to_b * values[b]
            stop -= len(changed)
        return self._transfer @ values


def _coarse_size(nodes: int, patches: int) -> int:
    return max(min(nodes // 4, 600), min(6 * patches, 1200))


def _owners(nodes: Nodes, ranks: int) -> tuple[Array, Array]:
    """The first and last rank with a function at each node."""
    entries = nodes.transfer.tocoo()
    count = entries.shape[0]
    rank = np.searchsorted(count * np.arange(1, ranks + 1) // ranks, entries.row, "right")
    lowest, highest = np.full(len(nodes), ranks), np.full(len(nodes), -1)
    lowest[entries.col[::-1]], highest[entries.col] = rank[::-1], rank
    return lowest, highest


def _alternate(candidates: Array, following: Array) -> Array:
    """Every other one of each row of neighbouring candidates."""
    place = np.arange(len(candidates))
    starts = np.append(True, following[candidates[:-1]] != candidates[1:])
    return candidates[(place - np.maximum.accumulate(place * starts)) % 2 == 0]


def _energy(one: Array, other: Array) -> Array:
    """The hypersingular form of a hat on a straight line, with these two lengths."""
    ratio = one / other
    return (1 + ratio) * (np.log1p(1 / ratio) + np.log1p(ratio) / ratio) / (2 * np.pi)
