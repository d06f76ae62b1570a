"""Hat functions of every size, made by taking out nodes in order of their spacing.

Going by size, not by count, keeps the hats of one level alike on a graded mesh; and only a hat
that has changed is counted again.
"""

from __future__ import annotations

import numpy as np

from ..._types import Array, Reals
from .nodes import Row
from .reaction import MASS_SHARE

_OVERLAP = 3.4  # how many times over the hats of all sizes together count a wave
_SQUARE = 2 / 3  # ∫ φ² over ∫ φ, for a hat φ
_ABOVE = 1.4  # the smallest reach: a limit that no hat of a uniform mesh ties with


class Hats:
    """The diagonal scaling of the hats that arise while nodes of a `row` are taken out.

    A rank restricts its own part of a residual. Only hats that reach over several ranks need a
    sum, and there are a few of those a level and rank.

    Args:
        kept: (K,) nodes that stay. Between two of them, no step depends on what lies outside.
        least: the shortest reach of any hat, from which the steps' limits double.
        goal: how many nodes to leave, whose hats are not counted; or None to count all.
        live: (K,) the nodes with a part in this rank's functions, by default all.
        owners: the first and last rank (K,) with a part in each, if there are several.
        lumped: (K,) the row sums ∫ h φ of a mass matrix ∫ h φ ψ, which adds to the form.

    Attributes:
        survivors: the nodes that are left.
        live: those whose values this rank handles.
    """

    def __init__(
        self,
        row: Row,
        kept: Array,
        least: float,
        goal: int | None = None,
        live: Array | None = None,
        owners: tuple[Array, Array] | None = None,
        lumped: Reals | None = None,
    ) -> None:
        live = np.ones(len(row), bool) if live is None else live
        reaction = None if lumped is None else MASS_SHARE * _SQUARE * lumped
        previous, following, right = row.previous.copy(), row.following.copy(), row.length.copy()
        reach = np.where(kept | row.fixed, np.inf, right + right[previous])
        alive, last = np.ones(len(row), bool), np.full(len(row), -1)
        steps, weights, shared, places = [], [], [], []
        left_over, recorded, exchanged, limit = len(row), 0, 0, _ABOVE * least / 2
        while left_over > (goal or 0) and np.isfinite(smallest := reach.min(initial=np.inf)):
            limit *= 2 ** max(np.ceil(np.log2(smallest / limit)), 1)
            gone = _alternate(np.flatnonzero(reach <= limit), following)
            a, b = previous[gone], following[gone]
            reach[gone] = np.inf
            gone, a, b = gone[a != b], a[a != b], b[a != b]  # a loop keeps two nodes
            to_b = right[a] / (right[a] + right[gone])
            right[a] += right[gone]
            following[a], previous[b], alive[gone] = b, a, False
            left_over -= len(gone)
            touched = np.zeros(len(row), bool)
            for end, part in ((a, 1 - to_b), (b, to_b)):
                touched[end] = True
                live[end] |= live[gone]
                if owners:
                    owners[0][end] = np.minimum(owners[0][end], owners[0][gone])
                    owners[1][end] = np.maximum(owners[1][end], owners[1][gone])
                if reaction is not None:
                    reaction[end] += part * reaction[gone]
            changed = np.flatnonzero(touched & ~row.fixed)
            one, other, mine = right[changed], right[previous[changed]], live[changed]
            reach[changed] = np.where(kept[changed], np.inf, one + other)
            if owners:
                straddles = owners[0][changed] < owners[1][changed]
                places.append(exchanged + (np.cumsum(straddles) - 1)[straddles & mine])
                shared.append(recorded + np.flatnonzero(straddles[mine]))
                exchanged += int(straddles.sum())
            changed, energy = changed[mine], _energy(one[mine], other[mine])
            if reaction is not None:
                energy += reaction[changed]
            weights.append(1 / (_OVERLAP * energy))
            last[changed] = recorded + np.arange(len(changed))
            recorded += len(changed)
            handled = live[gone]
            steps.append((gone[handled], a[handled], b[handled], to_b[handled], changed))
        self.survivors, self.live = np.flatnonzero(alive), np.flatnonzero(live)
        self._weights = np.concatenate([np.zeros(0), *weights])
        if goal is not None:
            self._weights[last[alive & (last >= 0)]] = 0
        self._shared, self._places = (
            np.concatenate([np.zeros(0, int), *parts]) for parts in (shared, places)
        )
        self._exchanged, local = exchanged, np.cumsum(live) - 1
        self._steps = [
            (local[gone], local[a], local[b], 1 - to_b[:, None], to_b[:, None], local[changed])
            for gone, a, b, to_b, changed in steps
        ]

    def restrict(self, values: Array) -> tuple[Array, Array]:
        """This rank's part of the residual on each hat, and the array for the ranks to sum.

        The residual's `values` on the live nodes are overwritten.
        """
        parts = [values[:0]]
        for gone, a, b, to_a, to_b, changed in self._steps:
            moved = values[gone]
            values[a] += to_a * moved
            values[b] += to_b * moved
            parts.append(values[changed])
        records, shared = np.concatenate(parts), np.zeros((self._exchanged, values.shape[1]))
        shared[self._places] = records[self._shared]
        return records, shared

    def prolong(self, records: Array, sums: Array) -> Array:
        """The sum of the scaled hats, at the live nodes."""
        records[self._shared] = sums[self._places]
        records *= self._weights[:, None]
        values, stop = np.zeros((len(self.live), records.shape[1])), len(records)
        for gone, a, b, to_a, to_b, changed in reversed(self._steps):
            values[changed] += records[stop - len(changed) : stop]
            values[gone] = to_a * values[a] + to_b * values[b]
            stop -= len(changed)
        return values


def _alternate(candidates: Array, following: Array) -> Array:
    """Every other one of each row of neighbouring candidates."""
    place = np.arange(len(candidates))
    starts = np.append(True, following[candidates[:-1]] != candidates[1:])
    return candidates[(place - np.maximum.accumulate(place * starts)) % 2 == 0]


def _energy(one: Array, other: Array) -> Array:
    """The hypersingular form of a hat on a straight line, with these two lengths."""
    ratio = one / other
    return (1 + ratio) * (np.log1p(1 / ratio) + np.log1p(ratio) / ratio) / (2 * np.pi)
