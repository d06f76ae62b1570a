"""The domain as the solver sees it: faces, bounded by chains of rational Bézier spans."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._types import Indices, Mask, Points, Reals
from ..curves import bezier
from ..curves.unbounded import Box, beyond
from ..noding.spans import Spans
from .face_maps import FaceMaps
from .rays import surrounding


@dataclass(frozen=True, eq=False)
class Arrangement(Spans):
    """F faces, each of one material, bounded by S spans that are ordered along C chains.

    Every face has its own copy of its boundary, with vertices of its own, and the chains come face
    by face. So a curve between two faces occurs twice, both times in the same direction. A chain
    is a whole loop, or runs between tips, junctions and changes of the kind of condition.

    The curves are those of the layout, then the outlines of its materials, then any that close the
    domain where infinite shapes are cut off. The arrays of the spans are described in `Spans`.

    Attributes:
        sides: (C,) +1 for a wall with its face on the left, -1 on the right, and 0 for a slit,
            which has its face on both sides.
        chain_face: (C,) the face that each chain bounds.
        chain_twin: (C,) its copy across an interface, a paired curve or a periodic cell, or else
            the chain itself.
        chain_shift: (C,) from its twin to it, on the later of two periodic sides; else 0.
        chain_two_sided: (C,) whether the domain lies on both sides of its curve.
        chain_live: (C, 2) whether its face may have a field to its left and to its right. There is
            none outside the face, or where conductors shield it.
        face_material: (F,) the index of each face's material, or -1 for the background.
        exterior: whether the domain lies outside the outermost loops.
        outside: the unbounded face, or -1.
        enclosure: the index of the curve that cuts infinite shapes off, or -1.
        endless: whether any curve is cut off.
        box: the lower and upper corner of a box around all that is finite.
        warnings: a sentence for each probable mistake in the layout.
        chain_moved: (C,) how far welding has moved materials along each chain, if that is known.
        finest: the length of the shortest span as drawn, or 0 if that is not known.
        axisymmetric: whether the faces are sections of bodies of revolution about x = 0. That axis
            closes them, and has no spans. Each end of a span on it is a vertex of its own.
        disc_arcs: how many of the last curves are arcs around discs that `excision` has cut out.
        maps: of the faces to the planes in which they are isotropic; None if all are as drawn.
    """

    sides: Indices
    chain_face: Indices
    chain_twin: Indices
    chain_shift: Points
    chain_two_sided: Mask
    chain_live: Mask
    face_material: Indices
    exterior: bool
    outside: int
    enclosure: int
    endless: bool
    box: Box
    warnings: tuple[str, ...] = ()
    chain_moved: Reals | None = None
    finest: float = 0.0
    axisymmetric: bool = False
    disc_arcs: int = 0
    maps: FaceMaps | None = None

    @cached_property
    def side(self) -> Indices:
        """(S,) `sides`, span by span."""
        return self.sides[self.chain]

    @cached_property
    def face(self) -> Indices:
        """(S,) the face that each span bounds."""
        return self.chain_face[self.chain]

    @cached_property
    def twin(self) -> Indices:
        """(S,) each span's copy in the twin of its chain."""
        heads = np.searchsorted(self.chain, np.arange(len(self.sides)))
        return np.arange(len(self)) + (heads[self.chain_twin] - heads)[self.chain]

    @cached_property
    def has_twins(self) -> bool:
        """Whether any chain has a copy."""
        return bool((self.chain_twin != np.arange(len(self.chain_twin))).any())

    @cached_property
    def shift(self) -> Points:
        """(S,) `chain_shift`, span by span."""
        return self.chain_shift[self.chain]

    @cached_property
    def two_sided(self) -> Mask:
        """(S,) `chain_two_sided`, span by span."""
        return self.chain_two_sided[self.chain]

    @cached_property
    def live(self) -> Mask:
        """(S, 2) `chain_live`, span by span."""
        return self.chain_live[self.chain]

    @cached_property
    def moved(self) -> Reals:
        """(S,) `chain_moved`, span by span."""
        return np.zeros(len(self)) if self.chain_moved is None else self.chain_moved[self.chain]

    @cached_property
    def on_disc(self) -> Mask:
        """(S,) the spans of the `disc_arcs`. At their ends the potential is analytic."""
        return self.curve >= len(self.names) - self.disc_arcs

    @cached_property
    def at_disc(self) -> Mask:
        """(S, 2) the ends of spans that lie on those arcs."""
        if not self.disc_arcs:
            return np.zeros(self.vertices.shape, bool)
        return np.isin(self.vertices, self.vertices[self.on_disc])

    @cached_property
    def far(self) -> Mask:
        """(S, 2) the ends of spans that lie where infinite shapes are cut off."""
        if not self.endless:
            return np.zeros(self.vertices.shape, bool)
        return beyond(self.points[:, [0, -1]], self.box)

    @cached_property
    def at_axis(self) -> Mask:
        """(S, 2) the ends of spans on the axis of a body of revolution."""
        return self.axisymmetric & (self.points[:, [0, -1]].real == 0)

    @cached_property
    def axis_vertices(self) -> Indices:
        """The vertices of those ends."""
        return self.vertices[self.at_axis]

    def girth(self, z: Points) -> Reals | float:
        """The length 2πr of the ring through each point z; in the plane, a unit of depth."""
        return 2 * np.pi * z.real if self.axisymmetric else 1.0

    def with_mirror_images(self, spans: Indices) -> tuple[Points, Reals, Indices]:
        """The points and weights of some spans, and the span of each row.

        About an axis each is followed by its mirror image, which closes the loops.
        """
        if not self.axisymmetric:
            return self.points[spans], self.weights[spans], spans
        spans = spans.repeat(2)
        points = self.points[spans]
        points[1::2] = -points[1::2].conj()
        return points, self.weights[spans], spans

    @cached_property
    def centre(self) -> complex:
        """The centre of `box`."""
        return sum(self.box) / 2

    @cached_property
    def diameter(self) -> float:
        """The diagonal of `box`, which is at least the true diameter of all that is finite."""
        return abs(self.box[1] - self.box[0])

    @cached_property
    def corners(self) -> Mask:
        """For each vertex, whether it is a corner, a tip, or where the curve or the data change."""
        hard = np.ones(self.vertices.max() + 1, bool)
        hard[self.vertices[self.continuity >= 0, 0]] = False
        hard[self.vertices[self.on_disc]] = False
        return hard

    @cached_property
    def stalls(self) -> Indices:
        """(S, 2) the s with which the distance from each end grows like the parameter to the s."""
        if self.points.shape[1] == 2:
            return np.ones(self.vertices.shape, int)
        moved = [self.points[:, ::way] != self.points[:, ::way][:, :1] for way in (1, -1)]
        return np.stack([one.argmax(axis=1) for one in moved], axis=1)

    @cached_property
    def mapped_points(self) -> Points:
        """(S, g + 1) the control points in the mapped planes of their faces."""
        return self.points if self.maps is None else self.maps.mapped(self.points, self.face)

    @cached_property
    def end_stretch(self) -> Reals:
        """(S, 2) the factor by which its face's map lengthens each span at both its ends."""
        if self.maps is None:
            return np.ones(self.vertices.shape)
        along = np.exp(1j * np.angle(bezier.handles(self.points)))
        return np.abs(self.maps.mapped(along, self.face)) / np.abs(along)

    @property
    def stretch(self) -> float:
        """The most that the map of any face lengthens or shortens a line."""
        return 1.0 if self.maps is None else float(self.maps.stretch.max())

    def mapped(self, z: Points, face: Indices) -> Points:
        """Points or vectors (K, ...) of the drawing, in the mapped planes of the faces (K,)."""
        return z if self.maps is None else self.maps.mapped(z, face)

    def drawn_gradient(self, gradient: Points, face: Indices) -> Points:
        """Gradients (K, ...) in the mapped planes of the faces (K,), as those in the drawing."""
        return gradient if self.maps is None else self.maps.drawn_gradient(gradient, face)

    def face_of(self, z: Points) -> Indices:
        """The face at each of a few points off the curves, or -1 outside the domain."""
        walls = np.flatnonzero(self.side)
        count = len(self.face_material)
        odd = np.zeros((len(z), count), bool)
        if len(walls):
            points, weights, walls = self.with_mirror_images(walls)
            spans = points, weights, self.face[walls]
            odd[surrounding(*spans, z, np.full(len(z), -1), np.zeros(count, int))] = True
        odd ^= np.arange(count) == self.outside
        return np.where(odd.any(axis=1), odd.argmax(axis=1), -1)


def bounding_box(points: Points) -> Box:
    """The lower and upper corner of the box around points."""
    x, y = points.real, points.imag
    return complex(x.min(), y.min()), complex(x.max(), y.max())
