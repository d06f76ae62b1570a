"""Field lines as level lines of the conjugate function ψ, followed from triangle to triangle.

ψ has many values around a charged curve, so each triangle takes a branch of its own. A line
ends where there is no next triangle, and so cannot cross a wall or a slit.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..._arrays import ragged
from ..._types import Array
from ...results.harmonic import Harmonic, conjugate_of, densities_of
from ..triangulation import Triangulation

_MOST_LINES = 800
_INSIDE = 1e-6  # of the way to a triangle's centre


def conjugate(solution: Harmonic, mesh: Triangulation, points: Array) -> Array:
    """ψ (T, 3) at the triangles' corners, given as `points` (V,) off the boundary.

    Among materials ψ is times k, over the least k.
    """
    domain = densities_of(solution).nodes.domain
    function = conjugate_of(solution)
    corners = points[mesh.triangles]
    faces = mesh.faces(solution)
    index = mesh.triangles
    if len(domain.face_coefficient) > 1:  # each triangle sees its corners from its own face
        corners = corners + _INSIDE * (corners.mean(axis=1, keepdims=True) - corners)
        points = corners.ravel()
        index = np.arange(corners.size).reshape(-1, 3)
    face = np.zeros(len(points), int)
    face[index] = faces[:, None]
    values = -2 * np.pi * function.regular(points, face)
    bottom, top = corners.imag.min(axis=1), corners.imag.max(axis=1)
    branch = np.zeros(corners.shape)
    for end, charge, owner in zip(*function.poles, strict=True):
        values[face == owner] += charge * np.angle(end - points[face == owner])
        cut = np.flatnonzero((bottom <= end.imag) & (end.imag <= top) & (faces == owner))
        centre = np.angle(end - corners[cut].mean(axis=1, keepdims=True))
        turns = np.round((centre - np.angle(end - corners[cut])) / (2 * np.pi))
        branch[cut] += 2 * np.pi * charge * turns
    k = domain.face_coefficient[faces, None]
    return np.nan_to_num(values[index] + branch) * k / (-2 * np.pi * k.min())


def field_lines(mesh: Triangulation, psi: Array, potential: Array, step: float) -> list[Array]:
    """Complex polylines with about equal flux between neighbours.

    That flux is `step`, which makes squares with equipotentials `step` apart, unless the lines
    would then be too few or too many.
    """
    flux = (np.roll(psi, -1, axis=1) - psi).ravel()[mesh.rim]
    if -flux.sum() > 0.01 * np.abs(flux).sum():  # a source too small for the triangles
        psi, flux = -psi, -flux
    # Where the data jump the flux is infinite, and would draw all lines into one point.
    flux[np.abs(np.diff(potential[mesh.rim_ends], axis=0)[0]) > 0.2 * np.ptp(potential)] = 0
    flux[np.abs(flux) < 1e-6 * np.abs(flux).max(initial=0)] = 0
    loops = [loop for loop in _loops(mesh, flux <= 0) if flux[loop].max() > 0]
    if not loops:
        return []
    totals = np.concatenate([_stretches(flux[loop])[1] for loop in loops])
    sources = totals.sum() ** 2 / (totals**2).sum()
    count = np.clip(totals.sum() / step, 24, max(64, 12 * sources))
    spacing = totals.sum() / (4 * round(min(count, _MOST_LINES) / 4))
    seeds = [(mesh.rim[loop], *_seeds(flux[loop], spacing)) for loop in loops]
    sides = np.concatenate([sides[index] for sides, index, _ in seeds])
    return _follow(mesh, psi.ravel(), sides, np.concatenate([place for *_, place in seeds]))


def _loops(mesh: Triangulation, first: Array) -> Iterator[Array]:
    """The closed walks along the rim, each started at a side that `first` marks if it has one."""
    start, end = mesh.rim_ends
    leaving = np.empty(len(mesh.points), int)
    leaving[start] = np.arange(len(start))
    after, todo = leaving[end].tolist(), [True] * len(start)
    for side in np.lexsort((mesh.vertex[start], ~first)).tolist():
        loop = []
        while todo[side]:
            todo[side] = False
            loop.append(side)
            side = after[side]
        if loop:
            yield np.array(loop)


def _stretches(flux: Array) -> tuple[Array, Array]:
    """For each stretch of positive flux on a loop: the flux before it, and its own."""
    edges = np.flatnonzero(np.diff(flux > 0, prepend=False, append=False))
    passed = np.append(0, np.cumsum(flux))[edges]
    return passed[::2], passed[1::2] - passed[::2]


def _seeds(flux: Array, spacing: float) -> tuple[Array, Array]:
    """The sides of a loop, and fractions of them, where ψ rises through its chosen levels.

    The levels close up around a charged loop, and are centred on the strongest stretch.
    """
    before, own = _stretches(flux)
    net, strongest = abs(flux.sum()), own.argmax()
    if net > 2.5 * spacing:
        spacing = net / round(net / spacing)
    centre, count = before[strongest] + own[strongest] / 2, round(own[strongest] / spacing)
    level = (np.append(0, np.cumsum(flux)) - centre) / spacing + (count + 1) / 2
    side, place = ragged(np.maximum(np.diff(np.floor(level)), 0).astype(int))
    return side, (np.floor(level[side]) + 1 + place - level[side]) / np.diff(level)[side]


def _follow(mesh: Triangulation, psi: Array, side: Array, fraction: Array) -> list[Array]:
    """The lines that enter through sides (as 3 t + k) at fractions of their lengths."""
    corner, across = mesh.points[mesh.triangles].ravel(), mesh.across.ravel()
    following = np.roll(np.arange(len(corner)).reshape(-1, 3), -1, axis=1).ravel()
    line = np.arange(len(side))
    lines, points = [line], [corner[side] + fraction * (corner[following[side]] - corner[side])]
    # A line that is back in the triangle it was in at the last power of two circles a source
    # too small for the triangles.
    visited = np.full(len(line), -1)
    while len(line):
        if len(lines).bit_count() == 1:
            visited[line] = side
        second = following[side]
        third = following[second]
        level = psi[side] + fraction * (psi[second] - psi[side])
        side = np.where(psi[third] < level, second, third)
        drop = psi[side] - psi[following[side]]
        fraction = np.clip((psi[side] - level) / np.where(drop > 0, drop, np.inf), 1e-9, 1 - 1e-9)
        lines.append(line)
        points.append(corner[side] + fraction * (corner[following[side]] - corner[side]))
        going = (across[side] >= 0) & (across[side] != visited[line]) & (len(lines) < 20_000)
        line, side, fraction = line[going], across[side[going]], 1 - fraction[going]
    owner = np.concatenate(lines)
    ordered = np.concatenate(points)[np.argsort(owner, kind="stable")]
    return np.split(ordered, np.cumsum(np.bincount(owner))[:-1])
