"""A binary tree of discs, and the pairs of boxes that are admissible or near."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from .._types import Array
from ..native import compiled
from ..spaces.arcs import Discs


class Tree:
    """Boxes over P discs, halved across their longer side until they hold at most `leaf`.

    The boxes are numbered level by level. Discs interact only within their `groups` (P,). If
    they are numbered by `bodies` (P,), a box holds either whole bodies or a part of just one.

    Attributes:
        boxes: the boxes' own discs.
        order: (P,) the discs, so that each box has `count` of them from its `first` on.
        child: each box's first child, followed by the second; -1 for a leaf.
        levels: each level's first box, then the count of all.
    """

    def __init__(
        self, discs: Discs, leaf: int = 1, groups: Array | None = None, bodies: Array | None = None
    ) -> None:
        groups = np.zeros(len(discs), int) if groups is None else groups
        places = None
        if bodies is not None:
            sums = np.bincount(bodies, discs.high.real) + 1j * np.bincount(bodies, discs.high.imag)
            places = sums / np.maximum(np.bincount(bodies), 1)
        *boxes, self.first, self.count, self.child, self.levels, self.order = compiled.build_tree(
            discs.high, discs.low, discs.radius, groups, leaf, bodies, places
        )
        self.boxes = Discs(*boxes)
        ends = self.first[:, None].repeat(2, axis=1)
        ends[:, 1] += self.count - 1
        self._groups = groups[self.order[ends]]

    @cached_property
    def leaf(self) -> Array:
        """(P,) the box of each disc, if each leaf holds one."""
        leaf, leaves = np.empty(len(self.order), int), np.flatnonzero(self.child < 0)
        leaf[self.disc(leaves)] = leaves
        return leaf

    @cached_property
    def own_pairs(self) -> tuple[Array, Array]:
        """The `near_pairs` among all its discs."""
        return _near_pairs(self, self, None, None)

    def flagged(self, flags: Array) -> Array:
        """How many of the flagged discs (P,) each box holds."""
        return compiled.flagged_in_ranges(flags, self.order, self.first, self.count)

    def in_order(self, boxes: Array) -> Array:
        """The numbers of some boxes when each is counted between its two children."""
        child = self.child[boxes]
        return np.where(child < 0, 2 * self.first[boxes], 2 * self.first[child + 1] - 1)

    def disc(self, leaves: Array) -> Array:
        """The first disc of some leaves."""
        return self.order[self.first[leaves]]

    def part(self, live: Array, wanted: Array, margin: Array | None = None) -> compiled.Boxes:
        """The `live` boxes, for `compiled.interacting_boxes`.

        Only pairs with a `wanted` box are followed, and they are admissible from the larger of
        their `margin`s times the usual distance.
        """
        boxes, margin = self.boxes, np.ones(len(live)) if margin is None else margin
        return compiled.Boxes(
            boxes.high, boxes.low, boxes.radius, self.child, self._groups, margin, live, wanted
        )


def near_pairs(
    targets: Tree, sources: Tree, rows: Array | None = None, columns: Array | None = None
) -> tuple[Array, Array]:
    """The pairs of discs that are not admissible, among the flagged `rows` and `columns`."""
    if targets is sources and all(flags is None or flags.all() for flags in (rows, columns)):
        return targets.own_pairs
    return _near_pairs(targets, sources, rows, columns)


def _near_pairs(
    targets: Tree, sources: Tree, rows: Array | None, columns: Array | None
) -> tuple[Array, Array]:
    parts = []
    for tree, flags in ((targets, rows), (sources, columns)):
        live = tree.count > 0 if flags is None else tree.flagged(flags) > 0
        parts.append(tree.part(live, live))
    return in_row_order(targets, sources, compiled.interacting_boxes(*parts)[1])


def in_row_order(targets: Tree, sources: Tree, leaves: Array) -> tuple[Array, Array]:
    """The discs of pairs of leaves (2, K), sorted by target and then by source."""
    keys = targets.disc(leaves[0]) * len(sources.order) + sources.disc(leaves[1])
    keys.sort()
    return np.divmod(keys, len(sources.order))
