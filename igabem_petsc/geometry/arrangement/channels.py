"""Close the channels that infinite curves enclose, so that they count as loops.

Where infinite curves run out side by side, a straight *lid* on the enclosure joins their ends. By
the rule of odd loops, the first and second of the ends in one direction have a channel between
them, and so have the third and fourth.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..._types import Points
from ..curves import unbounded
from ..curves.curve import Curve
from ..noding.extraction import end_spans, extract
from ..noding.joining import weld_ends


def lids(walls: Sequence[Curve], core: unbounded.Box, with_axis: bool = False) -> list[Curve]:
    """The lids for boundary curves that have been cut off at the enclosure of `core`."""
    ends = _far_ends(walls, core, with_axis)
    # Only the coordinate along which a curve runs out depends on where it is cut off.
    heading = unbounded.moved(ends, core, 2 * abs(core[1] - core[0])) - ends
    found = []
    for direction in (1, 1j, -1, -1j):
        row = np.unique(ends[(heading / direction).real > 0])
        if with_axis and direction.imag and len(row) % 2:  # the axis is the inner side of a tube
            row = np.append(1j * row[0].imag, row)
        if len(row) % 2:  # the outer two are then the walls, and the others slits between them
            row = row[[0, -1]] if len(row) > 1 else row[:0]
        for pair in row.reshape(-1, 2):
            found.append(Curve(1, [0, 0, 1, 1], np.column_stack([pair.real, pair.imag])))
    return found


def _far_ends(walls: Sequence[Curve], core: unbounded.Box, with_axis: bool) -> Points:
    """The ends on the enclosure, but for those of slits, which lead to a loose end."""
    spans = weld_ends(*extract(walls))
    first, last = end_spans(spans)
    ends = np.column_stack([spans.points[first, 0], spans.points[last, -1]])
    nodes = np.column_stack([spans.vertices[first, 0], spans.vertices[last, 1]])
    far = unbounded.beyond(ends, core)
    held = far | (with_axis & (ends.real == 0))
    while (loose := ((np.bincount(nodes.ravel())[nodes] == 1) & ~held).any(axis=1)).any():
        ends, nodes, far, held = ends[~loose], nodes[~loose], far[~loose], held[~loose]
    return ends[far]
