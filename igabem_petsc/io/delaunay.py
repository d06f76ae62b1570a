"""A Delaunay triangulation that has an outline's chords among its edges, and fills a window."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.spatial import Delaunay, cKDTree

from .._types import Indices, Points, Reals
from .outline import FINEST_CHORD, Box, Outline, as_pairs, box_of

_FINEST = 1e-6  # of the whole; Qhull squares coordinates, and merges points much closer
_MAX_CHORDS = 200_000  # where a long thin gap stops being resolved
_SKEW = complex(0.5, np.sqrt(0.75))  # the second axis of a lattice of equilateral triangles
_PATCH = 3.7  # steps: the radius around a short chord that a finer lattice covers
_CLEAR = 0.7  # chords: no lattice point is nearer to a chord's middle, so that it stays an edge
_SHORT = 0.45  # steps: a shorter chord gets a lattice of half that step
# Triangulations at most: of the outline alone, which are cheap, and with the window filled.
_ROUNDS_ALONE, _ROUNDS_FILLED = 14, 4


class Conforming(NamedTuple):
    """A triangulation of a convex region around the outline and the window.

    Attributes:
        outline: the given one, with some chords halved.
        points: (V,).
        triangles: (T, 3) anticlockwise.
        chords: (E, 2) the points at the ends of the outline's chords.
        vertex: (V,) the outline's vertex at each point, or -1.
    """

    outline: Outline
    points: Points
    triangles: Indices
    chords: Indices
    vertex: Indices


def conforming(
    outline: Outline, window: Box, step: float, foci: Points, half_plane: bool
) -> Conforming:
    """Halve chords until they are edges, first alone and then among points that fill the `window`.

    Those are `step` apart, and closer toward short chords and toward the points `foci`. In the
    `half_plane` x ≥ 0, the triangles end exactly at x = 0.
    """
    low, high = box_of(np.append(outline.ends, window))
    centre, size = (low + high) / 2, abs(high - low)
    # Far points keep straight edges off the convex hull, where Qhull makes flat triangles.
    others = centre + size * np.array([1 + 1j, -1 + 1j, -1 - 1j, 1 - 1j])
    if half_plane:
        others.real[1:3] = 0
    outline = _with_chords_as_edges(outline, others, (low, high), _ROUNDS_ALONE).outline
    middles = np.append(outline.ends.mean(axis=1), foci)
    lengths = np.append(outline.lengths, np.full(len(foci), FINEST_CHORD * step))
    others = np.append(others, _filling(middles, lengths, window, step))
    return _with_chords_as_edges(outline, others, (low, high), _ROUNDS_FILLED)


def _with_chords_as_edges(outline: Outline, others: Points, box: Box, rounds: int) -> Conforming:
    """Triangulate the outline's points and the `others`, halving each chord that is no edge.

    Some may still be none after the last of the `rounds`, as in a cusp. `box` gives the scale.
    """
    centre, size = (box[0] + box[1]) / 2, abs(box[1] - box[0])
    for remaining in reversed(range(rounds)):
        vertex, first, chords = np.unique(
            outline.mesh.vertices.ravel(), return_index=True, return_inverse=True
        )
        points, chords = np.append(outline.ends.ravel()[first], others), chords.reshape(-1, 2)
        triangles = Delaunay(as_pairs((points - centre) / size)).simplices.astype(int)
        following = np.roll(triangles, -1, axis=1)
        edges = np.minimum(triangles, following) * len(points) + np.maximum(triangles, following)
        keys = np.sort(chords, axis=1) @ [len(points), 1]
        # Two chords between the same points, as of a thin lens, need telling apart too.
        _, group, copies = np.unique(keys, return_inverse=True, return_counts=True)
        missing = ~np.isin(keys, edges) | (copies[group] > 1)
        missing &= outline.lengths > _FINEST * size
        if not (remaining and missing.any()) or len(chords) > _MAX_CHORDS:
            break
        outline = outline.halved(missing)
    vertex = np.append(vertex, np.full(len(others), -1))
    return Conforming(outline, points, triangles, chords, vertex)


def _filling(middles: Points, lengths: Reals, window: Box, step: float) -> Points:
    """Lattice points in the `window`, finer near short chords but clear of all.

    The chords have these `middles` and `lengths` (E,). Each pass halves the step, and adds a patch
    of that lattice around every short chord. A point's index is its column + i times its row.
    """
    centre, half = (window[0] + window[1]) / 2, (window[1] - window[0]) / 2
    rows, columns = int(half.imag / (step * _SKEW.imag)) + 1, int(half.real / step) + 2
    row, column = np.mgrid[-rows : rows + 1, -columns : columns + 1]
    found = [_fitted((column - row // 2 + row * _SKEW).ravel(), window, step)]
    row, column = np.mgrid[-4:5, -4:5]
    patch = (column + 1j * row)[np.abs(column + row * _SKEW) < _PATCH]
    while (short := middles[lengths < _SHORT * step] - centre).size and step > _FINEST * abs(half):
        step /= 2
        row = np.round(short.imag / (step * _SKEW.imag))
        nearest = np.unique(np.round(short.real / step - row / 2) + 1j * row)
        index = np.unique(nearest[:, None] + patch)
        index = index[(index.real % 2 > 0) | (index.imag % 2 > 0)]  # the rest are coarser points
        found.append(_fitted(index.real + index.imag * _SKEW, window, step))
    points = np.unique(np.concatenate(found))
    close = cKDTree(as_pairs(points)).query_ball_point(as_pairs(middles), _CLEAR * lengths)
    return np.delete(points, np.concatenate(close).astype(int))


def _fitted(lattice: Points, window: Box, step: float) -> Points:
    """The points of a `lattice`, counted in steps from the window's centre, that lie in it.

    Those within half a step of a side are moved onto it, so that the triangles end straight.
    """
    low, high = as_pairs(np.array(window))
    points = (low + high) / 2 + step * as_pairs(lattice)
    reach = step / 2 * np.array([1, _SKEW.imag])
    points = points[((points >= low - reach) & (points <= high + reach)).all(axis=1)]
    points = np.where(points < low + reach, low, np.where(points > high - reach, high, points))
    return points[:, 0] + 1j * points[:, 1]
