"""The boundary as the solver sees it: flat arrays of rational Bézier spans."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._types import Array
from ..curves.unbounded import beyond
from ..noding.spans import Spans
from .rays import surrounding


@dataclass(frozen=True, eq=False)
class Regions:
    """How the chains of an arrangement bound F faces, each of one material.

    Every face has its own copy of its boundary, with vertices of its own, and the chains come face
    by face. So a curve between two faces occurs twice, both times in the same direction.

    Attributes:
        face: (C,) the face that each chain bounds.
        twin: (C,) the copy with which it shares the potential, or else itself.
        shift: (C,) from its twin to it, on the later of two periodic sides; else 0.
        two_sided: (C,) whether the domain lies on both sides of its curve.
        material: (F,) the index of each face's, or -1 for the background.
        outside: the unbounded face, or -1.
        enclosure: the index of the curve that cuts infinite shapes off, or -1.
        endless: whether any curve is cut off.
        core: the corners of a box around all that is finite.
    """

    face: Array
    twin: Array
    shift: Array
    two_sided: Array
    material: Array
    outside: int
    enclosure: int
    endless: bool
    core: tuple[complex, complex]


@dataclass(frozen=True, eq=False)
class Arrangement(Spans):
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
        regions: None for one material between loops that do not touch. Otherwise a chain is a
            stretch of one curve between junctions, and has no sense or parent.
    """

    senses: Array
    sides: Array
    parents: Array
    exterior: bool
    regions: Regions | None = None

    @cached_property
    def side(self) -> Array:
        """`sides` span by span, shape (S,)."""
        return self.sides[self.chain]

    @cached_property
    def face(self) -> Array:
        """(S,) the face of `regions` that each span bounds; without those, all is one."""
        return np.zeros(len(self), int) if self.regions is None else self.regions.face[self.chain]

    @property
    def outside(self) -> int:
        """The face that reaches infinity, or -1."""
        return self.exterior - 1 if self.regions is None else self.regions.outside

    @cached_property
    def twin(self) -> Array:
        """(S,) each span's copy across an interface or a periodic cell, or else itself."""
        if self.regions is None:
            return np.arange(len(self))
        heads = np.searchsorted(self.chain, np.arange(len(self.sides)))
        return np.arange(len(self)) + (heads[self.regions.twin] - heads)[self.chain]

    @cached_property
    def far(self) -> Array:
        """(S, 2) the ends of spans that lie where infinite shapes are cut off."""
        if self.regions is None or not self.regions.endless:
            return np.zeros(self.vertices.shape, bool)
        return beyond(self.points[:, [0, -1]], self.regions.core)

    @cached_property
    def centre(self) -> complex:
        """Of all that is finite."""
        return sum(self.box) / 2

    @cached_property
    def chambers(self) -> Array:
        """(S, 2) the parts of the plane to the left and right of each span, without `regions`.

        Part 0 is the unbounded one, and part c + 1 lies just inside the loop c.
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
    def stalls(self) -> Array:
        """(S, 2) the s with which the distance from each end grows like the parameter to the s."""
        moved = [self.points[:, ::way] != self.points[:, ::way][:, :1] for way in (1, -1)]
        return np.stack([one.argmax(axis=1) for one in moved], axis=1)

    @cached_property
    def diameter(self) -> float:
        """The diagonal of a box around all that is finite: at least the true diameter."""
        return abs(self.box[1] - self.box[0])

    @cached_property
    def box(self) -> tuple[complex, complex]:
        """The lower and upper corner of that box."""
        if self.regions is not None:
            return self.regions.core
        x, y = self.points.real, self.points.imag
        return complex(x.min(), y.min()), complex(x.max(), y.max())

    def face_of(self, z: Array) -> Array:
        """The face at each of a few complex points off the curves, or -1 outside the domain."""
        walls, count = np.flatnonzero(self.side), self.face.max() + 1
        spans = self.points[walls], self.weights[walls], self.face[walls]
        odd = np.zeros((len(z), count), bool)
        if len(walls):
            odd[surrounding(*spans, z, np.full(len(z), -1), np.zeros(count, int))] = True
        odd ^= np.arange(count) == self.outside
        return np.where(odd.any(axis=1), odd.argmax(axis=1), -1)
