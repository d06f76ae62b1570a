"""A Delaunay triangulation of a rectangle that has the outline's chords among its edges."""

from __future__ import annotations

import numpy as np
from scipy.spatial import Delaunay, cKDTree

from .._types import Array
from .outline import Box, Outline

_FINEST = 1e-6  # of the window; Qhull squares coordinates, and merges points much closer
_MAX_CHORDS = 200_000  # where a long thin gap stops being resolved
_SKEW = np.exp(1j * np.pi / 3)  # the second axis of a lattice of equilateral triangles


def conforming(
    outline: Outline, low: complex, high: complex, step: float, focus: Box
) -> tuple[Outline, Array, Array, Array, Array]:
    """Halve chords until they are edges, first alone and then among points `step` apart in `focus`.

    Returns the finer outline; complex points (V,); anticlockwise triangles (T, 3); the ends
    (E, 2) of the chords, then of an exterior window's frame; and the outline's vertex at each
    point (V,), or -1.
    """
    centre, size = (low + high) / 2, abs(high - low)
    coarse = step * size / abs(focus[1] - focus[0])
    frame = _frame(low, high, coarse) if outline.mesh.boundary.exterior else np.zeros(0, complex)
    sides = np.stack([np.arange(len(frame)), np.roll(np.arange(len(frame)), -1)], axis=1)
    # Far points keep straight edges off the convex hull, where Qhull makes flat triangles.
    guards = centre + size * np.array([1, 1j, -1, -1j])
    others = np.append(frame, guards)
    for rounds, filled in ((14, False), (4, True)):
        if filled:
            ends = np.concatenate([outline.ends, frame[sides]])
            middle, half = (focus[0] + focus[1]) / 2, (focus[1] - focus[0]) / 2
            others = np.append(others, middle + _filling(ends - middle, half, step))
        for remaining in range(rounds)[::-1]:
            vertex, first, chords = np.unique(outline.mesh.vertices.ravel(), True, True)
            points, chords = np.append(outline.ends.ravel()[first], others), chords.reshape(-1, 2)
            triangles = Delaunay(_pairs((points - centre) / size)).simplices.astype(int)
            edges = triangles * len(points) + np.roll(triangles, -1, axis=1)
            keys = np.sort(chords, axis=1) @ [len(points), 1]
            # Two chords between the same points, as of a thin lens, need telling apart too.
            _, group, copies = np.unique(keys, return_inverse=True, return_counts=True)
            missing = ~np.isin(keys, edges) | (copies[group] > 1)
            missing &= np.abs(np.diff(outline.ends)[:, 0]) > _FINEST * size
            if not (remaining and missing.any()) or len(chords) > _MAX_CHORDS:
                break
            outline = outline.halved(missing)
    chords = np.concatenate([chords, len(vertex) + sides])
    return outline, points, triangles, chords, np.append(vertex, np.full(len(others), -1))


def _frame(low: complex, high: complex, step: float) -> Array:
    """Points anticlockwise around the rectangle."""
    corners = [low, complex(high.real, low.imag), high, complex(low.real, high.imag)]
    return np.concatenate(
        [
            np.linspace(a, b, int(abs(b - a) / step) + 1, endpoint=False)
            for a, b in zip(corners, corners[1:] + corners[:1], strict=True)
        ]
    )


def _filling(ends: Array, half: complex, step: float) -> Array:
    """Lattice points in the rectangle ±`half`, finer near short chords (E, 2) but clear of all."""
    middle, length = ends.mean(axis=1), np.abs(ends[:, 1] - ends[:, 0])
    rows, columns = int(half.imag / (step * _SKEW.imag)), int(half.real / step) + 1
    row, column = np.mgrid[-rows : rows + 1, -columns : columns + 1]
    found = [step * (column - row // 2 + row * _SKEW).ravel()]
    row, column = np.mgrid[-4:5, -4:5]
    patch = (column + 1j * row)[np.abs(column + row * _SKEW) < 3.7]
    while (short := middle[length < 0.45 * step]).size and step > _FINEST * abs(half):
        step /= 2
        row = np.round(short.imag / (step * _SKEW.imag))
        nearest = np.unique(np.round(short.real / step - row / 2) + 1j * row)
        index = np.unique(nearest[:, None] + patch)
        index = index[(index.real % 2 > 0) | (index.imag % 2 > 0)]  # the rest are coarser points
        found.append(step * (index.real + index.imag * _SKEW))
    points = np.concatenate(found)
    points = points[(np.abs(points.real) < half.real) & (np.abs(points.imag) < half.imag)]
    close = cKDTree(_pairs(points)).query_ball_point(_pairs(middle), 0.7 * length)
    return np.delete(points, np.concatenate(close).astype(int))


def _pairs(points: Array) -> Array:
    return np.stack([points.real, points.imag], axis=-1)
