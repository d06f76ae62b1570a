"""The boundary as the solver sees it: flat arrays of rational Bézier spans."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._types import Array

SMOOTH = 99  # the continuity between two spans of one analytic piece


@dataclass(frozen=True, eq=False)
class Arrangement:
    """S spans of one common degree g, ordered along C chains (loops and slits).

    Points of the plane are complex numbers. Within a chain each span starts where the one
    before it ends, and spans that share a vertex have bit-identical end points.

    Attributes:
        points: (S, g + 1) complex control points.
        weights: (S, g + 1) positive weights.
        vertices: (S, 2) numbers of the start and end points, equal where spans meet.
        continuity: (S,) parametric continuity of the curve at the span's start; -1 at a
            corner, a junction, a change of curve or the start of a slit, and where the
            speed vanishes; `SMOOTH` at a knot that could be removed.
        curve: (S,) index of the user's curve that the span comes from.
        parameters: (S, 2) that curve's parameter at the span's start and end; decreasing
            where the chain runs against the curve.
        chain: (S,) index of the chain, non-decreasing.
        senses: (C,) +1 for an anticlockwise loop, -1 for a clockwise one, 0 for a slit.
        sides: (C,) +1 for a loop with the domain on its left, -1 on its right, 0 for a slit.
        parents: (C,) the innermost loop around each chain, or -1.
        names: the name of each of the user's curves.
        exterior: whether the domain reaches infinity.
    """

    points: Array
    weights: Array
    vertices: Array
    continuity: Array
    curve: Array
    parameters: Array
    chain: Array
    senses: Array
    sides: Array
    parents: Array
    names: tuple[str, ...]
    exterior: bool

    def __len__(self) -> int:
        return len(self.points)

    @cached_property
    def side(self) -> Array:
        """`sides` span by span, shape (S,)."""
        return self.sides[self.chain]

    @cached_property
    def faces(self) -> Array:
        """(S, 2) the faces to the left and right of each span.

        Face 0 is the unbounded one, and face c + 1 lies just inside the loop c.
        """
        inside = self.senses[self.chain, None] == [1, -1]
        return 1 + np.where(inside, self.chain[:, None], self.parents[self.chain, None])

    @cached_property
    def corners(self) -> Array:
        """For each vertex, whether it is a corner, a tip, or where the curve or the data change."""
        hard = np.ones(self.vertices.max() + 1, bool)
        hard[self.vertices[self.continuity >= 0, 0]] = False
        return hard

    @cached_property
    def diameter(self) -> float:
        """The diagonal of the control points' bounding box: at least the true diameter."""
        return float(np.hypot(np.ptp(self.points.real), np.ptp(self.points.imag)))
