"""The fast multipole method between two sets of discs, shared by the ranks of a communicator.

Moments are linear in the sources, so each rank sums its own sources up the tree. One exchange
then completes the moments of the few boxes that several ranks feed or need.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._arrays import chunks
from .._types import Array
from ..linalg.communicator import Communicator
from .translations import Conversions, Shifts
from .tree import Tree, interactions


@dataclass(frozen=True, eq=False)
class Share:
    """A tree, the discs (P,) that this rank has a part in, and those that no other rank has."""

    tree: Tree
    touched: Array
    private: Array

    @classmethod
    def of(cls, tree: Tree, part: slice) -> Share:
        """For discs that each belong to one rank."""
        flags = np.zeros(len(tree.leaf), bool)
        flags[part] = True
        return cls(tree, flags, flags)


class Multipole:
    """From the moments of this rank's source discs to the fields on its target discs.

    Attributes:
        near: (2, K) the pairs of discs left out, as places among this rank's targets
            (ascending) and among all the sources.
    """

    def __init__(
        self, targets: Share, sources: Share, terms: int, scale: float, communicator: Communicator
    ) -> None:
        self.terms = terms
        down, up = targets.tree, sources.tree
        receives, sends = down.flagged(targets.touched) > 0, up.flagged(sources.touched) > 0
        (t, s), (near_t, near_s) = interactions(down, up, (receives, sends), terms)
        own_target = down.flagged(targets.private) == down.count
        own_source = up.flagged(sources.private) == up.count
        shared = np.unique(s[(receives[t] & ~own_source[s]) | (sends[s] & ~own_target[t])])
        stored = sends.copy()
        stored[shared] = True
        self._up = _Passes(up, sources.touched, sends, stored, terms)
        self._down = _Passes(down, targets.touched, receives, receives, terms)
        mine = np.flatnonzero(receives[t])
        mine = mine[np.argsort(t[mine], kind="stable")]
        t, s = t[mine], s[mine]
        discs = (down.boxes[t], up.boxes[s])
        self._conversions = Conversions(self._down.row[t], self._up.row[s], discs, terms, scale)
        self._shared = self._up.row[shared]
        # Any rank may hold a sum; holding neighbours together keeps the messages few.
        held, self._scatter = communicator.share(len(up.count)), None
        if communicator.size > 1:
            self._scatter = communicator.scatter(
                held.stop - held.start, up.in_order(shared), 2 * terms
            )
        near = np.stack([down.disc(near_t), up.disc(near_s)])[:, receives[near_t]]
        near[0] = (np.cumsum(targets.touched) - 1)[near[0]]
        self.near = near[:, np.lexsort(near[::-1])]

    def apply(self, leaf_moments: Array) -> Array:
        """The fields (T, p) from the moments (S, p). Collective."""
        moments = self._up.ascend(leaf_moments)
        if self._scatter:
            sums = self._scatter.add(moments[self._shared].view(float))
            moments[self._shared] = self._scatter.gather(sums).view(complex)
        fields = np.zeros((self._down.rows, self.terms), complex)
        self._conversions.apply(moments, fields)
        return self._down.descend(fields)

    def destroy(self) -> None:
        """Release the communication plan."""
        if self._scatter:
            self._scatter.destroy()


class _Passes:
    """The walk through the `live` boxes of a tree, on an array with a row a `stored` box."""

    def __init__(self, tree: Tree, discs: Array, live: Array, stored: Array, terms: int) -> None:
        self.row, self.rows = np.cumsum(stored) - 1, int(stored.sum())
        self._leaves = self.row[tree.leaf[discs]]
        # Box 2k + 1 and 2k + 2 are the children of the k-th inner box.
        child = np.flatnonzero(live[1:]) + 1
        level = np.searchsorted(tree.levels, child, "right")
        group = 2 * level + child % 2  # no parent is twice in one group
        order = np.argsort(group, kind="stable")
        child, group = child[order], group[order]
        parent = np.flatnonzero(tree.child >= 0)[(child - 1) // 2]
        self._shifts = Shifts(tree.boxes[child], tree.boxes[parent], terms)
        self._child, self._parent = self.row[child], self.row[parent]
        bounds = np.append(np.flatnonzero(np.diff(group, prepend=-1)), len(group))
        self._steps = [
            slice(start + part.start, start + part.stop)
            for start, count in zip(bounds[:-1], np.diff(bounds), strict=True)
            for part in chunks(count, 1024)
        ]

    def ascend(self, leaves: Array) -> Array:
        moments = np.zeros((self.rows, leaves.shape[1]), complex)
        moments[self._leaves] = leaves
        for step in reversed(self._steps):
            moments[self._parent[step]] += self._shifts.up(moments[self._child[step]], step)
        return moments

    def descend(self, fields: Array) -> Array:
        for step in self._steps:
            fields[self._child[step]] += self._shifts.down(fields[self._parent[step]], step)
        return fields[self._leaves]
