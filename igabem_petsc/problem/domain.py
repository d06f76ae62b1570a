"""A boundary with the kind of condition on each of its curves."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._types import Array
from ..geometry.arrangement.arrangement import Arrangement
from ..geometry.curves.curve import Curve
from ..geometry.measures import extent
from .conditions.condition import Condition
from .materials import VACUUM, Medium
from .sources import UNEXCITED, Excitation


@dataclass(frozen=True)
class Cutoff:
    """Where infinite shapes are cut off.

    Attributes:
        exponent: the λ with which the field there falls like r^-λ.
        error: the relative one that the cut leaves within `trusted` of the centre.
        layered: whether parallel lines run out to it.
    """

    exponent: float
    error: float
    trusted: float
    layered: bool = False


@dataclass(frozen=True, eq=False)
class Domain:
    """Where -∇·(k∇u) = f holds, and what is given where.

    Attributes:
        curves: the user's. The boundary may go on with materials' outlines and an enclosure.
        kinds: the class of the condition on each of the boundary's curves.
        logarithmic: whether an exterior potential may grow, instead of staying bounded.
        shielded: the chambers of the boundary that are known to have no field, if any are.
        films: Robin's h on each of the boundary's curves, if any has one.
        floating: the curves' indices and the charge of each floating conductor.
    """

    curves: tuple[Curve, ...]
    boundary: Arrangement
    kinds: tuple[type[Condition], ...]
    logarithmic: bool
    shielded: Array | None = None
    medium: Medium = VACUUM
    excitation: Excitation = UNEXCITED
    films: Array | None = None
    floating: tuple[tuple[tuple[int, ...], float], ...] = ()
    cutoff: Cutoff | None = None

    @cached_property
    def traced(self) -> Array:
        """(S,) the spans on which the trace is unknown."""
        return np.array([kind._unknown == "trace" for kind in self.kinds])[self.boundary.curve]

    @cached_property
    def fluxed(self) -> Array:
        """(S,) those on which the flux is. Among regions every wall has it as an unknown."""
        return ~self.traced | ((self.boundary.side != 0) & (self.boundary.regions is not None))

    @cached_property
    def anchoring(self) -> Array:
        """(S,) those whose data are potentials."""
        return np.array([kind._data_are_potentials for kind in self.kinds])[self.boundary.curve]

    @cached_property
    def film(self) -> Array:
        """(S,) Robin's h."""
        curve = self.boundary.curve
        return np.zeros(len(curve)) if self.films is None else self.films[curve]

    @cached_property
    def face_material(self) -> Array:
        """(F,) the index of each face's material."""
        regions = self.boundary.regions
        return np.full(1, -1) if regions is None else regions.material

    @cached_property
    def face_coefficient(self) -> Array:
        """(F,) k."""
        return self.medium.coefficient[self.face_material]

    @cached_property
    def face_source(self) -> Array:
        """(F,) f."""
        return self.medium.source[self.face_material]

    @cached_property
    def face_centre(self) -> Array:
        """(F,) a point amid each face's boundary."""
        face, z = self.boundary.face, self.boundary.points.mean(axis=1)
        return (np.bincount(face, z.real) + 1j * np.bincount(face, z.imag)) / np.bincount(face)

    @property
    def contrast(self) -> float:
        """The largest k over the smallest."""
        return float(self.face_coefficient.max() / self.face_coefficient.min())

    @property
    def driven(self) -> bool:
        """Whether there are sources, or a gradient that is applied far away."""
        applied = self.excitation.gradient != 0 and self.boundary.outside >= 0
        return bool(applied or len(self.excitation.points) or self.face_source.any())

    @cached_property
    def live(self) -> Array:
        """(S, 2) whether there is a field to the left and to the right of each span."""
        live = self.boundary.side[:, None] * [1, -1] >= 0
        if self.shielded is not None:
            live &= ~np.isin(self.boundary.chambers, self.shielded)
        return live

    @cached_property
    def facing(self) -> Array:
        """(S,) the sign that turns a chain's right-hand normal into the user's normal."""
        return facing(self.boundary, self.film > 0)

    @cached_property
    def scale(self) -> float:
        """A length above the logarithmic capacity, which makes the single layer definite."""
        return 2 * extent(self.boundary.points)

    @cached_property
    def cuts(self) -> Array:
        """(S,) spans that start a patch: the condition changes, or a trace may jump."""
        boundary = self.boundary
        if boundary.regions is not None:  # so that twins have the same patches
            return np.diff(boundary.chain, prepend=-1) > 0
        before = previous_spans(boundary)
        return (self.traced != self.traced[before]) | (self.traced & junctions(boundary))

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


def facing(boundary: Arrangement, outward: Array | bool = False) -> Array:
    """(S,) +1 where the normal points to the right of the chain, else -1.

    With the domain on both sides it points to the right of the curve, unless flagged `outward`.
    """
    along = np.sign(boundary.parameters[:, 1] - boundary.parameters[:, 0])
    wall = boundary.side != 0
    if boundary.regions is not None:
        wall &= ~boundary.regions.two_sided[boundary.chain] | outward
    return np.where(wall, boundary.side, along)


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
