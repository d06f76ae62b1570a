"""The fast multipole method between two trees of discs, shared by the ranks of a communicator.

Moments are linear in the sources, so each rank sums its own sources up the tree. One exchange
then completes the moments of the few boxes that several ranks feed or need.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._types import Array, Indices, Reals
from ..kernels.pde import BoxPairs, Expansions, Layer
from ..native import compiled
from ..parallel.communicator import Communicator
from ..quadrature.panels import Panels
from ..quadrature.tree import Tree


@dataclass(frozen=True, eq=False)
class Share:
    """A tree, and flags (P,) on its discs.

    Attributes:
        live: those that take part on any rank.
        touched: those that this rank has a part in.
        private: those that no other rank has.
    """

    tree: Tree
    live: Array
    touched: Array
    private: Array

    @classmethod
    def of(cls, tree: Tree, live: Array, communicator: Communicator) -> Share:
        """The live discs, split evenly among the ranks."""
        own, numbers = np.zeros(len(live), bool), np.flatnonzero(live)
        own[numbers[communicator.share(len(numbers))]] = True
        return cls(tree, live, own, own)


class Multipole:
    """From the moments about this rank's source leaves to the fields about its target leaves.

    If the discs of one tree on both sides are numbered by `bodies` (P,), which its boxes respect,
    no body acts on itself.

    Attributes:
        near: (2, K) the pairs of leaves that are left out, for this rank's targets.
        moment_row, field_row: each box's row in the arrays of moments and of fields.
    """

    def __init__(
        self,
        expansions: Expansions,
        targets: Share,
        sources: Share,
        terms: int,
        communicator: Communicator,
        bodies: Indices | None = None,
    ) -> None:
        self._expansions = expansions
        self.terms, down, up = terms, targets.tree, sources.tree
        receives, sends = down.flagged(targets.touched) > 0, up.flagged(sources.touched) > 0
        counts = down.flagged(targets.live), up.flagged(sources.live)
        # A box's error grows with its charge, and a first-kind equation amplifies it by 1/h. The
        # rule treats both sides alike, which keeps a symmetric operator symmetric.
        far, near = compiled.interacting_boxes(
            down.part(counts[0] > 0, receives, down.count ** (1 / terms)),
            up.part(counts[1] > 0, sends, up.count ** (1 / terms)),
        )
        if bodies is not None:
            body = bodies[up.order[up.first]]  # boxes that interact share no body, or have one
            far, near = (pairs[:, body[pairs[0]] != body[pairs[1]]] for pairs in (far, near))
        (t, s), stored, self._scatter = far, sends, None
        if communicator.size > 1:
            own_target = down.flagged(targets.private) == counts[0]
            own_source = up.flagged(sources.private) == counts[1]
            shared = np.unique(s[(receives[t] & ~own_source[s]) | (sends[s] & ~own_target[t])])
            stored = sends.copy()
            stored[shared] = True
            self._shared = (np.cumsum(stored) - 1)[shared]
            # Any rank may hold a sum; holding neighbours together keeps the messages few.
            held = communicator.share(len(up.count))
            self._scatter = communicator.scatter(held.stop - held.start, up.in_order(shared))
            (t, s), near = far[:, receives[t]], near[:, receives[near[0]]]
        self.near = near
        self.moment_row, self.field_row = np.cumsum(stored) - 1, np.cumsum(receives) - 1

        child, parent = (boxes[::-1] for boxes in _edges(up, sends))
        m2m = expansions.m2m(_pairs(up, child, up, parent), terms)
        self._m2m = m2m, (self.moment_row[child], self.moment_row[parent])
        m2l = expansions.m2l(_pairs(down, t, up, s), terms)
        self._m2l = m2l, (self.moment_row[s], self.field_row[t])
        child, parent = _edges(down, receives)
        l2l = expansions.l2l(_pairs(down, child, down, parent), terms)
        self._l2l = l2l, (self.field_row[parent], self.field_row[child])

    @property
    def translations(self) -> int:
        """How many of them one pass makes on this rank."""
        return sum(len(step[0]) for step in (self._m2m, self._m2l, self._l2l))

    def empty_moments(self, columns: int) -> Array:
        """Zeros (rows, columns, terms) for the leaves' moments to be added to."""
        return np.zeros((self.moment_row[-1] + 1, columns, self.terms), complex)

    def fields(self, moments: Array) -> Array:
        """The fields (rows, columns, terms), from moments that it overwrites. Collective.

        Where there are charges, the imaginary part of the constant term means nothing.
        """
        fields = np.zeros((self.field_row[-1] + 1, *moments.shape[1:]), complex)
        self._m2m[0].apply(self._m2m[1], moments, moments)
        if self._scatter:
            sums = self._scatter.add(moments[self._shared].view(float))
            moments[self._shared] = self._scatter.gather(sums).view(complex)
        self._m2l[0].apply(self._m2l[1], moments, fields)
        self._l2l[0].apply(self._l2l[1], fields, fields)
        return fields

    def between_panels(
        self, panels: Panels, layer: Layer, targets: Indices, sources: Indices, strengths: Reals
    ) -> Reals:
        """The values (T, k, q) on this rank's `targets`, of strengths (S, k, q) on its `sources`.

        Both trees must be `panels.tree`. Collective.
        """
        arcs = panels.arcs.table
        leaf = panels.tree.leaf
        moments = self.empty_moments(strengths.shape[1])
        self._expansions.p2m(
            layer, arcs, sources, strengths, self.moment_row[leaf[sources]], moments
        )
        rows = self.field_row[leaf[targets]]
        fields = self.fields(moments)
        return self._expansions.l2p(layer, arcs, targets, rows, fields, panels.far_rule.n)

    def destroy(self) -> None:
        """Release the communication plan."""
        if self._scatter:
            self._scatter.destroy()


def _edges(tree: Tree, live: Array) -> tuple[Array, Array]:
    """The live boxes below the root, from the top down, and their parents."""
    child = np.flatnonzero(live[1:]) + 1
    # Boxes 2k + 1 and 2k + 2 are the children of the k-th inner box.
    parent = np.flatnonzero(tree.child >= 0)[(child - 1) // 2]
    return child, parent


def _pairs(one: Tree, boxes: Indices, other: Tree, others: Indices) -> BoxPairs:
    """The pairs of some `boxes` of one tree and the `others` of another."""
    here, there = one.boxes[boxes], other.boxes[others]
    return BoxPairs(boxes, others, here - there, here.radius, there.radius)
