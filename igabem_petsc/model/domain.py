"""A boundary with the kind of condition on each of its curves."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._types import Array
from ..geometry.arrangement import Arrangement
from ..geometry.curve import Curve
from .conditions import Condition


@dataclass(frozen=True, eq=False)
class Domain:
    """Where the Laplace equation holds, and what is given where.

    Attributes:
        kinds: the class of each curve's condition.
        logarithmic: whether an exterior potential may grow, instead of staying bounded.
        shielded: the faces of the boundary that are known to have no field, if any are.
    """

    curves: tuple[Curve, ...]
    boundary: Arrangement
    kinds: tuple[type[Condition], ...]
    logarithmic: bool
    shielded: Array | None = None

    @cached_property
    def neumann(self) -> Array:
        """(S,) the spans whose unknown is the trace, as under Neumann's condition."""
        return np.array([kind._unknown == "trace" for kind in self.kinds])[self.boundary.curve]

    @cached_property
    def live(self) -> Array:
        """(S, 2) whether there is a field to the left and to the right of each span."""
        live = self.boundary.side[:, None] * [1, -1] >= 0
        if self.shielded is not None:
            live &= ~np.isin(self.boundary.faces, self.shielded)
        return live

    @cached_property
    def facing(self) -> Array:
        """(S,) the sign that turns a chain's right-hand normal into the user's normal."""
        return facing(self.boundary)

    @cached_property
    def scale(self) -> float:
        """A length above the logarithmic capacity, which makes the single layer definite."""
        return 2 * self.boundary.diameter

    @cached_property
    def cuts(self) -> Array:
        """(S,) spans that start a patch: the condition changes, or a trace may jump."""
        boundary = self.boundary
        before = previous_spans(boundary)
        return (self.neumann != self.neumann[before]) | (self.neumann & junctions(boundary))

    def arranged(self) -> Domain:
        """The same domain with each loop started at a cut, so that no patch wraps around."""
        boundary = self.boundary
        span = np.arange(len(boundary))
        start = np.full(len(boundary.sides), len(span))
        np.minimum.at(start, boundary.chain[self.cuts], span[self.cuts])
        wrapped = (span < start[boundary.chain]) & (boundary.side != 0)
        order = np.lexsort((wrapped, boundary.chain))
        fields = ("points", "weights", "vertices", "continuity", "curve", "parameters")
        turned = replace(boundary, **{name: getattr(boundary, name)[order] for name in fields})
        return replace(self, boundary=turned)


def facing(boundary: Arrangement) -> Array:
    """(S,) +1 where the normal points to the right of the chain, else -1."""
    along = np.sign(boundary.parameters[:, 1] - boundary.parameters[:, 0])
    return np.where(boundary.side != 0, boundary.side, along)


def depths(boundary: Arrangement, walls: Array) -> Array:
    """For each chain, how many of the flagged chains lie around it."""
    depth, above = np.zeros(len(boundary.parents), int), boundary.parents
    while (above >= 0).any():
        depth += (above >= 0) & walls[above]
        above = np.where(above >= 0, boundary.parents[above], -1)
    return depth


def junctions(boundary: Arrangement) -> Array:
    """(S,) spans that start where more than two meet."""
    return np.bincount(boundary.vertices.ravel())[boundary.vertices[:, 0]] > 2


def previous_spans(boundary: Arrangement) -> Array:
    """(S,) the span before each in its chain; the first of an open chain is its own."""
    before = np.arange(len(boundary)) - 1
    heads = np.flatnonzero(np.diff(boundary.chain, prepend=-1))
    tails = np.append(heads[1:], len(boundary)) - 1
    closed = boundary.vertices[heads, 0] == boundary.vertices[tails, 1]
    before[heads] = np.where(closed, tails, heads)
    return before
