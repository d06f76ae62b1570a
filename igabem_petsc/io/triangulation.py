"""Triangles that fill the domain, follow its boundary, and are cut open along slits."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from .._types import Array
from ..geometry.arrangement.views import folded
from ..results.harmonic import Harmonic, densities_of, evaluator_of
from .delaunay import conforming
from .outline import Box, Outline, window

NEXT = [1, 2, 0]


@dataclass(frozen=True, eq=False)
class Triangulation:
    """T anticlockwise triangles on V points. Side k of a triangle runs from corner k to the next.

    Attributes:
        points: (V,) complex; a point of a slit occurs once for each face.
        triangles: (T, 3).
        across: (T, 3) the same side as the neighbour has it, as 3 t + k, or -1 at the rim.
        chord: (T, 3) the outline's chord along each side, or -1.
        vertex: (V,) the outline's vertex at each point, or -1.
    """

    outline: Outline
    points: Array
    triangles: Array
    across: Array
    chord: Array
    vertex: Array

    @cached_property
    def rim(self) -> Array:
        """(R,) the sides without a neighbour, as 3 t + k. The domain is on their left."""
        return np.flatnonzero(self.across.ravel() < 0)

    @cached_property
    def rim_ends(self) -> Array:
        """(2, R) the points where those sides start and end."""
        return np.stack([self.triangles, self.triangles[:, NEXT]]).reshape(2, -1)[:, self.rim]

    @cached_property
    def inward(self) -> Array:
        """(V,) on the boundary, a step as long as a chord that bisects the domain's angle."""
        start, end = self.rim_ends
        ahead, behind = np.zeros((2, len(self.points)), complex)
        ahead[start] = self.points[end] - self.points[start]
        behind[end] = self.points[start] - self.points[end]
        angle = np.pi + np.angle(-behind * ahead.conj())
        angle[behind == ahead] = 2 * np.pi
        step = np.minimum(np.abs(ahead), np.abs(behind)) * (self.vertex >= 0)
        return step * np.exp(1j * (np.angle(ahead) + angle / 2))

    def faces(self, solution: Harmonic) -> Array:
        """(T,) the solution's face in each triangle.

        A sliver along a curve may have its centre beyond it, so each region goes by its largest.
        """
        if len(densities_of(solution).nodes.domain.face_source) == 1:
            return np.zeros(len(self.triangles), int)
        joined = np.flatnonzero((self.across.ravel() >= 0) & (self.chord.ravel() < 0))
        region = _components(joined // 3, self.across.ravel()[joined] // 3, len(self.triangles))
        a, b, c = self.points[self.triangles].T
        order = np.argsort(((b - a).conj() * (c - a)).imag)
        centres = np.zeros(region.max(initial=-1) + 1, complex)
        centres[region[order]] = (a + b + c)[order] / 3
        return np.maximum(evaluator_of(solution).faces(centres), 0)[region]

    def nudged(self, fraction: Array | float) -> Array:
        """(V,) the points, moved by fractions of `inward`, and at least clear of rounding."""
        step = np.abs(self.inward)
        clear = 1e-14 * max(np.abs(self.points).max(), self.outline.mesh.boundary.diameter)
        move = np.maximum(fraction * step, clear) / np.where(step > 0, step, 1)
        return self.points + self.inward * move


def field_window(solution: Harmonic, roomy: bool = False) -> tuple[complex, complex]:
    """The corners of the rectangle to show. Outside a shield there is no field to make room for."""
    domain = densities_of(solution).nodes.domain
    boundary = folded(domain.boundary)[0]
    low, high = window(boundary, False)
    if not boundary.exterior:
        return low, high
    around = np.array([low, complex(high.real, low.imag), high, complex(low.real, high.imag), low])
    u = solution.potential(np.linspace(around[:-1], around[1:], 12)[..., None].view(float))
    shielded = np.ptp(u) < 1e-3 * np.ptp(densities_of(solution).trace)
    low, high = window(boundary, roomy or not shielded)
    around = np.append(
        [low, high], np.add.outer(domain.excitation.points, np.array([-1, 1]) * 0.1 * (high - low))
    )
    return complex(around.real.min(), around.imag.min()), complex(
        around.real.max(), around.imag.max()
    )


def triangulate(
    solution: Harmonic,
    low: complex,
    high: complex,
    count: int,
    whole: bool = False,
    focus: Box | None = None,
) -> Triangulation:
    """About `count` points evenly over the window, and more where the boundary has detail.

    With `whole`, the triangles stay joined across interfaces. With a `focus` inside the window, the
    points are spent there.
    """
    domain = densities_of(solution).nodes.domain
    boundary = folded(domain.boundary)[0]
    size = focus[1] - focus[0] if focus else high - low
    step = max(np.sqrt(size.real * size.imag / count), abs(size) / 2000)
    outline = Outline.of(boundary, step, graded=True, focus=focus)
    outline, points, triangles, chords, vertex = conforming(
        outline, low, high, step, focus or (low, high)
    )

    sides = triangles.ravel() * len(points) + triangles[:, NEXT].ravel()
    across = _find(sides, triangles[:, NEXT].ravel() * len(points) + triangles.ravel())
    left, right = (_find(sides, chords @ way) for way in ([len(points), 1], [1, len(points)]))
    chord, vote = np.full(len(sides), -1), np.zeros(len(sides), int)
    # Chords past the outline's are the frame, which has the domain on its left.
    side = np.ones(len(chords), int)
    side[: len(outline.mesh)] = boundary.side[outline.mesh.span]
    cut = np.ones(len(chords), bool)
    cut[: len(outline.mesh)] = (boundary.curve[outline.mesh.span] < len(domain.curves)) | (
        not whole
    )
    cut |= side != 0
    for face, sign in ((left, 1), (right, -1)):
        found = np.flatnonzero(face >= 0)
        across[face[found[cut[found]]]] = -1
        chord[face[found]] = np.where(found < len(outline.mesh), found, -1)
        vote[face[found]] = np.where(sign * side[found] < 0, -1, 1)

    joined = np.flatnonzero(across >= 0)
    region = _components(joined // 3, across[joined] // 3, len(triangles))
    inside, outside = (np.isin(region, region[np.flatnonzero(vote == v) // 3]) for v in (1, -1))
    # A region leaks only through a gap or hole too small for the triangles to resolve.
    if (leaky := inside & outside).any():
        centres = points[triangles[leaky]].mean(axis=1)
        framed = (centres - low)[:, None].view(float), (high - centres)[:, None].view(float)
        seen = np.isfinite(solution.potential(centres[:, None].view(float)))
        inside[leaky] = seen & (np.minimum(*framed) > 0).all(axis=1)

    kept = np.repeat(inside, 3)
    across = np.where((across >= 0) & kept[across], np.cumsum(kept)[across] - 1, -1)[kept]
    # Corners are one point if a walk around it joins them without crossing the boundary.
    joined = np.flatnonzero(across >= 0)
    point = _components(joined, across[joined] // 3 * 3 + (across[joined] + 1) % 3, len(across))
    source = np.empty(point.max(initial=-1) + 1, int)
    source[point] = triangles[inside].ravel()
    return Triangulation(
        outline,
        points[source],
        point.reshape(-1, 3),
        across.reshape(-1, 3),
        chord[kept].reshape(-1, 3),
        vertex[source],
    )


def _find(keys: Array, wanted: Array) -> Array:
    """The place of each wanted key, or -1."""
    order = np.argsort(keys)
    place = order[np.searchsorted(keys, wanted, sorter=order) % len(keys)]
    return np.where(keys[place] == wanted, place, -1)


def _components(first: Array, second: Array, count: int) -> Array:
    graph = sparse.coo_matrix((np.ones(len(first), bool), (first, second)), (count, count))
    return connected_components(graph, directed=False)[1].astype(int)
