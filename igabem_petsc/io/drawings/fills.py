"""What a fill means for outlines: it closes them, and makes one body of a loop and its holes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..._types import Array
from ...geometry.measures import extent
from .piece import DrawnItem, Piece, bezier

_SAMPLES = 16  # a span, for deciding what lies inside what
_ROUNDED = 1e-3  # of an edge: a larger gap in a fill is an edge of its own
_MOST_LOOPS = 2000  # in one shape, which are compared in pairs


def runs(pieces: Sequence[Piece]) -> list[list[Piece]]:
    """The pieces in their order, cut where one does not start at the last or a loop has closed."""
    found: list[list[Piece]] = []
    for piece in pieces:
        if not found or found[-1][-1].ends[1] != piece.ends[0] or is_loop(found[-1]):
            found.append([])
        found[-1].append(piece)
    return found


def is_loop(run: Sequence[Piece]) -> bool:
    return run[0].ends[0] == run[-1].ends[1]


def chained(edges: list[Piece]) -> list[Piece]:
    """The edges of one loop, in order but in any direction, turned and joined end to start."""
    edges = list(edges)
    if len(edges) > 1:
        misses = np.abs(np.subtract.outer(edges[0].ends, edges[1].ends)).min(axis=1)
        edges[0] = edges[0].reversed() if misses[0] < misses[1] else edges[0]
    for k in range(1, len(edges)):
        to_start, to_end = (abs(z - edges[k - 1].ends[1]) for z in edges[k].ends)
        edges[k] = edges[k].reversed() if to_end < to_start else edges[k]
    loop = []
    for edge, following in zip(edges, edges[1:] + edges[:1], strict=True):
        (start, end), goal = edge.ends, following.ends[0]
        rounded = abs(end - goal) < _ROUNDED * edge.extent
        loop += [edge.with_ends(start, goal)] if rounded else [edge, bezier(end, goal)]
    return loop


def points_along(pieces: Sequence[Piece]) -> Array:
    """A polygon that follows them."""
    return np.concatenate(
        [p.z if p.degree == 1 or not p.extent else p.at(p.parameters(_SAMPLES)) for p in pieces]
    )


def winding(polygon: Array, points: Array) -> Array:
    """How often a polygon goes round each of the complex points."""
    offsets = polygon - points[:, None]
    turns = np.angle(np.roll(offsets, -1, axis=1) * offsets.conj()).sum(axis=1)
    return np.rint(turns / (2 * np.pi)).astype(int)


def signed_area(polygon: Array) -> float:
    """Positive if it runs anticlockwise."""
    z = polygon - polygon[0]
    return float((z.conj() * np.roll(z, -1)).imag.sum()) / 2


def is_flat(run: Sequence[Piece]) -> bool:
    """Whether it lies on one line, so that a fill shows nothing."""
    z = np.concatenate([piece.z for piece in run]) - run[0].z[0]
    return bool(
        np.abs((z * z[np.abs(z).argmax()].conjugate()).imag).max() <= 1e-12 * extent(z) ** 2
    )


def as_bodies(loops: list[list[Piece]], source: DrawnItem, even_odd: bool) -> list[Piece]:
    """The pieces of a filled shape, with a solid source for each loop together with its holes."""
    owner = np.arange(len(loops))
    if 1 < len(loops) <= _MOST_LOOPS and all(np.isfinite(p.z).all() for run in loops for p in run):
        polygons = [points_along(run) for run in loops]
        areas = np.array([signed_area(z) for z in polygons])
        marks = np.array([(z[0] + z[1]) / 2 for z in polygons])
        around = np.array([winding(z, marks) for z in polygons])
        around *= np.abs(areas)[:, None] > np.abs(areas)
        for inner in np.argsort(-np.abs(areas)):
            outer = np.flatnonzero(around[:, inner])
            if len(outer) % 2 if even_odd else around[:, inner].sum():  # there is paint around it
                owner[inner] = owner[outer[np.abs(areas[outer]).argmin()]]
    sources = {k: replace(source, solid=True) for k in set(owner.tolist())}
    return [
        replace(p, source=sources[k])
        for k, run in zip(owner.tolist(), loops, strict=True)
        for p in run
    ]
