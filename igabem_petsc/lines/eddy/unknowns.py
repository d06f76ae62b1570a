"""The numbering of the polynomials on a mesh.

On an element of degree p the trace is a sum of two hats and the bubbles ∫ Pₖ₋₁ for k = 2 … p, and
the flux by the element's parameter is a sum of P₀ … Pₚ₋₁. The highest mode of each element comes
last, and the next highest before those. So an elimination in this order solves for two lower
degrees on its way, and its last pivots tell what each of those modes is worth.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..._arrays import renumbered
from ..._types import Indices, Mask
from .mesh import EddyMesh
from .section import NONE

TIERS = 2  # how many of an element's highest modes are told apart


@dataclass(frozen=True, eq=False)
class Numbering:
    """Numbers for the modes of some elements.

    Attributes:
        numbers: (n, m) by element and mode, or NONE.
        count: how many numbers there are.
        tail: for the last numbers, TIERS times their element, plus 0 for its highest mode and 1 for
            the next.
    """

    numbers: Indices
    count: int
    tail: Indices


def number_modes(element: Indices, counts: Indices, first: int, fixed: int) -> Numbering:
    """Number `counts` (n,) modes on each `element` (n,), from `first` on.

    The lowest `fixed` modes of an element are never part of the tail.
    """
    mode = np.arange(counts.max(initial=1))
    below_top = counts[:, None] - 1 - mode
    tier = np.where(mode < fixed, TIERS, np.minimum(below_top, TIERS))
    row, column = np.nonzero(below_top >= 0)
    order = np.argsort(-tier[row, column], kind="stable")
    row, column = row[order], column[order]
    numbers = np.full(tier.shape, NONE)
    numbers[row, column] = first + np.arange(len(row))
    tiers = tier[row, column]
    return Numbering(numbers, len(row), (TIERS * element[row] + tiers)[tiers < TIERS])


@dataclass(frozen=True, eq=False)
class TraceNumbers:
    """The N unknowns of the traces, which one constant for each conductor follows.

    Attributes:
        numbers: (E, 2, p + 1) by element, side and mode, or NONE. The hats on a perfect conductor
            have the number of its constant.
        count: N.
        tail: as in `Numbering`.
        hat_conductor: for the hats, which come first, the conductor that each touches, or NONE.
    """

    numbers: Indices
    count: int
    tail: Indices
    hat_conductor: Indices


def number_traces(mesh: EddyMesh) -> TraceNumbers:
    """Number the traces, which are continuous but for sheets and slits, and periodic."""
    section, edge = mesh.section, mesh.edge
    own: Mask = section.cut[edge, None] | np.array([True, False])  # sides with their own modes
    leader = np.minimum(np.arange(len(edge)), mesh.twin)
    inner = section.wedges.max() + 1 + 2 * leader[:, None] + own * [0, 1]
    starts = np.where(mesh.start[:, None] == 0, section.wedges[edge, :, 0], inner)
    ends = np.where(mesh.end[:, None] == 1, section.wedges[edge, :, 1], np.roll(inner, -1, axis=0))
    nodes = renumbered(np.stack([starts, ends], axis=-1))
    touching = section.beside[edge] != NONE
    perfect = section.perfect[edge]
    conductor = np.full(nodes.max() + 1, NONE)
    conductor[nodes[touching]] = section.conductor[section.beside[edge][touching], None]
    free = np.ones(len(conductor), bool)
    free[nodes[perfect]] = False

    element, side = np.nonzero(own & ~perfect & (leader == np.arange(len(edge)))[:, None])
    hats = int(free.sum())
    bubbles = number_modes(element, mesh.degree[element] - 1, hats, 0)
    count = hats + bubbles.count
    numbers = np.full((len(edge), 2, mesh.degree.max() + 1), NONE)
    numbers[:, :, :2] = np.where(free, np.cumsum(free) - 1, count + conductor)[nodes]
    numbers[element, side, 2 : 2 + bubbles.numbers.shape[1]] = bubbles.numbers
    numbers[~own[:, 1], 1] = numbers[~own[:, 1], 0]
    return TraceNumbers(numbers[leader], count, bubbles.tail, conductor[free])
