"""The unknowns sorted into a binary tree by their places in the plane, for `skeleton`."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from .._types import Indices
from ..operators.functions import FormSpace
from ..quadrature.tree import Tree
from ..spaces.arcs import Discs

_LEAF = 128  # unknowns: about twice the skeleton of a short piece of boundary


def unknowns_in_boxes(
    fields: Mapping[str, FormSpace], indices: Mapping[str, Indices]
) -> list[Indices | tuple[int, int]]:
    """The `boxes` of `SkeletonFactors`, for fields that lie at these `indices` of a vector.

    Boxes of one height come together, so that samples are drawn only once they are short.
    """
    panel = np.zeros(sum(space.size for space in fields.values()), int)
    for name, space in fields.items():
        gather = space.gather
        counts = np.diff(gather.indptr[:: space.slots])
        panel[indices[name][gather.indices]] = np.arange(len(counts)).repeat(counts)
    discs = space.panels.arcs.discs[panel]
    tree = Tree(Discs(discs.high, discs.low, np.zeros(len(panel))), _LEAF)
    children = tree.child.tolist()
    heights = [0] * len(children)
    for box, child in reversed(list(enumerate(children))):
        if child >= 0:
            heights[box] = 1 + max(heights[child], heights[child + 1])
    order = np.argsort(heights, kind="stable")
    place = np.argsort(order).tolist()
    return [
        (place[children[box]], place[children[box] + 1])
        if children[box] >= 0
        else tree.order[tree.first[box] : tree.first[box] + tree.count[box]]
        for box in order
    ]
