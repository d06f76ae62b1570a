"""Triangles that fill a window, follow the curves, and are cut open along them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from .._arrays import components, renumbered
from .._types import Array, Indices, Mask, Points, Reals
from ..problem.domain import Domain
from .delaunay import conforming
from .outline import Box, Outline, distances, drawn_once, in_half_plane

_NEXT = [1, 2, 0]  # the corner after each
_MOST_STEPS = 2000  # along a slender window
_MARGIN = 2  # steps around the window; where a curve leaves the triangles, their edge is ragged


@dataclass(frozen=True, eq=False)
class Triangulation:
    """T anticlockwise triangles on V points. Side 3t + k runs from corner k of triangle t onward.

    Attributes:
        step: the distance between points, away from fine detail.
        span: (E,) the domain's span along each chord of the outline.
        points: (V,); a point of a curve occurs once for each of its sides.
        triangles: (T, 3).
        across: (3T,) the same side as the neighbour has it, or -1 if there is none.
        chord: (3T,) the outline's chord along each side, or -1.
        vertex: (V,) the outline's vertex at each point, or -1.
        inward: (V,) on a curve, a step as long as a chord that bisects the angle there; else 0.
        beside: (T,) the side of the domain's span that is nearest, as 2 span + 1 for the right one
            and 2 span for the left; or -1 outside the domain.
    """

    domain: Domain
    outline: Outline
    step: float
    span: Indices
    points: Points
    triangles: Indices
    across: Indices
    chord: Indices
    vertex: Indices
    inward: Points
    beside: Indices

    @cached_property
    def corners(self) -> Points:
        """(T, 3)."""
        return self.points[self.triangles]

    @cached_property
    def edges(self) -> Points:
        """(T, 3) the sides as vectors."""
        return self.corners[:, _NEXT] - self.corners

    @cached_property
    def centres(self) -> Points:
        """(T,)."""
        return self.corners.mean(axis=1)

    @cached_property
    def areas(self) -> Reals:
        """(T,)."""
        return _areas(self.corners)

    @cached_property
    def ends(self) -> Indices:
        """(2, 3T) the points where the sides start and end."""
        return np.stack([self.triangles.ravel(), self.triangles[:, _NEXT].ravel()])

    @cached_property
    def face(self) -> Indices:
        """(T,) the face of each triangle, or -1 outside the domain."""
        return np.where(self.beside >= 0, self.domain.boundary.face[self.beside // 2], -1)

    def within(self, sides: Mask) -> Mask:
        """(T,) the triangles of the regions that border the `sides` (S, 2) of the spans."""
        return (self.beside >= 0) & sides.ravel()[self.beside]

    def along(self, spans: Mask) -> Mask:
        """(3T,) the sides that run along the flagged `spans` (S,) of the domain."""
        return (self.chord >= 0) & spans[self.span[self.chord]]

    def gradients(self, values: Reals) -> Points:
        """(T,) the gradient of the linear interpolant of `values` (V,)."""
        rises = values[self.triangles] - values[self.triangles[:, :1]]
        return 0.5j * (rises * self.edges[:, _NEXT]).sum(axis=1) / self.areas

    def nudged(self, fraction: float) -> Points:
        """(V,) the points, moved by a fraction of `inward`, and at least clear of rounding."""
        step = np.abs(self.inward)
        clear = 1e-14 * max(np.abs(self.points).max(initial=0), self.domain.boundary.diameter)
        move = np.maximum(fraction * step, clear) / np.where(step > 0, step, 1)
        return self.points + self.inward * move

    def part(self, kept: Mask) -> Triangulation:
        """The triangles flagged in `kept` (T,), with the points that they use."""
        used = self.uses(kept)
        sides = kept.repeat(3)
        across = np.where((self.across >= 0) & sides[self.across], self.across, -1)[sides]
        return replace(
            self,
            points=self.points[used],
            triangles=(np.cumsum(used) - 1)[self.triangles[kept]],
            across=np.where(across >= 0, (np.cumsum(sides) - 1)[across], -1),
            chord=self.chord[sides],
            vertex=self.vertex[used],
            inward=self.inward[used],
            beside=self.beside[kept],
        )

    def uses(self, triangles: Mask) -> Mask:
        """(V,) the points of the flagged `triangles` (T,)."""
        return np.bincount(self.triangles[triangles].ravel(), minlength=len(self.points)) > 0


def following(side: Array) -> Array:
    """The next side of the same triangle."""
    return side - side % 3 + (side + 1) % 3


def triangulate(domain: Domain, window: Box, count: int) -> Triangulation:
    """Fill the window and a narrow margin, inside the domain and outside it.

    About `count` points are spread evenly, and more go to fine detail and to point sources.
    """
    size = window[1] - window[0]
    step = max(np.sqrt(size.real * size.imag / count), abs(size) / _MOST_STEPS)
    margin = _MARGIN * step * (1 + 1j)
    window = in_half_plane(domain, (window[0] - margin, window[1] + margin))
    boundary, spans = drawn_once(domain, window)
    outline = Outline.of(boundary, step, graded=True, focus=window)
    outline, points, triangles, chords, vertex = conforming(
        outline, window, step, domain.excitation.points, domain.axisymmetric
    )
    triangles = triangles[_areas(points[triangles]) > 0]
    spans = spans[outline.mesh.span]

    # A side is known by its start and its end, and its neighbour's has them the other way round.
    start, end = triangles.ravel(), triangles[:, _NEXT].ravel()
    across = _find(start * len(points) + end, end * len(points) + start)
    # The sides (E, 2) that have each chord to their left and right.
    hands = _find(start * len(points) + end, chords * len(points) + chords[:, ::-1])
    found, hand = np.nonzero(hands >= 0)
    sides = hands[found, hand]
    chord = np.full(len(start), -1)
    chord[sides] = found
    # Triangles on a chord know their side of it, and pass that on without crossing a curve. The
    # extra last entry stays -1, for those that none reaches.
    beside = np.full(len(triangles) + 1, -1)
    beside[sides // 3] = np.where(spans >= 0, 2 * spans + [0, 1], -1)[found, hand]
    joined = np.flatnonzero((across >= 0) & (chord < 0))
    centres = points[triangles].mean(axis=1)
    beside = beside[_nearest(centres, joined // 3, across[joined] // 3, np.unique(sides // 3))]

    # Corners are one point if a walk around it joins them without crossing a curve.
    point = renumbered(components(len(start), joined, following(across[joined])))
    source = np.empty(point.max() + 1, int)
    source[point] = start
    cut = np.flatnonzero((across < 0) | (chord >= 0))
    inward = _inward(points[source], point[cut], point[following(cut)]) * (vertex[source] >= 0)
    whole = Triangulation(
        domain=domain,
        outline=outline,
        step=step,
        span=spans.max(axis=1),
        points=points[source],
        triangles=point.reshape(-1, 3),
        across=across,
        chord=chord,
        vertex=vertex[source],
        inward=inward,
        beside=beside,
    )
    return whole.part(distances(centres, window) == 0)


def _nearest(centres: Points, one: Indices, other: Indices, seeds: Indices) -> Indices:
    """(T,) for each triangle the nearest of the `seeds` by steps from `one` to `other`, or -1.

    No triangles can resolve the tip of the cusp between two curves that touch. A flood fill would
    leak through it into a whole region, while here only the tip can go astray.
    """
    lengths = np.abs(centres[one] - centres[other])
    graph = sparse.csr_matrix((lengths, (one, other)), (len(centres), len(centres)))
    nearest = dijkstra(graph, indices=seeds, return_predecessors=True, min_only=True)[2]
    return np.maximum(nearest, -1)


def _inward(points: Points, start: Indices, end: Indices) -> Points:
    """(V,) steps that bisect the angles to the left of the edges from `start` to `end`."""
    ahead, behind = np.zeros((2, len(points)), complex)
    ahead[start] = points[end] - points[start]
    behind[end] = points[start] - points[end]
    angle = np.pi + np.angle(-behind * ahead.conj())
    angle[behind == ahead] = 2 * np.pi
    return np.minimum(np.abs(ahead), np.abs(behind)) * np.exp(1j * (np.angle(ahead) + angle / 2))


def _areas(corners: Points) -> Reals:
    a, b, c = corners.T
    return ((b - a).conj() * (c - a)).imag / 2


def _find(keys: Indices, wanted: Indices) -> Indices:
    """The place of each wanted key, or -1."""
    order = np.argsort(keys)
    place = order[np.searchsorted(keys[order], wanted) % len(keys)]
    return np.where(keys[place] == wanted, place, -1)
