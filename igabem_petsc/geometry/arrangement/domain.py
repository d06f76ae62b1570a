"""Refuse loops and slits that do not bound a domain."""

from __future__ import annotations

import numpy as np

from ..._types import Array
from ...errors import ContactError, InputError
from .. import measures
from ..curves import bezier
from ..noding.extraction import label, locate
from ..noding.proximity import close_points
from .arrangement import Arrangement

_NEAR_MISS = 1e-6  # of the smaller slit's size


def refuse_touching_loops(boundary: Arrangement, is_loop: Array) -> None:
    walls = np.flatnonzero(is_loop[boundary.chain])
    starts = boundary.vertices[walls, 0]
    twice = np.flatnonzero(np.bincount(starts) > 1)
    if len(twice):
        i, j = walls[starts == twice[0]][:2]
        what = "a loop intersects itself" if boundary.chain[i] == boundary.chain[j] else None
        raise ContactError(
            f"{what or 'two closed loops touch or cross'} at "
            f"{locate(boundary, i, boundary.points[i, 0])}, on {label(boundary, i, j)}; "
            "move them apart, or draw one outline around both"
        )


def refuse_crossing_loops(boundary: Arrangement, is_loop: Array) -> None:
    """Loops that share a vertex must each stay on one side of the other."""
    walls = np.flatnonzero(is_loop[boundary.chain])
    vertices = boundary.vertices[walls]
    rows, end = np.nonzero(np.bincount(vertices.ravel())[vertices] > 2)
    span = walls[rows]
    heading = np.angle(bezier.handles(boundary.points[span])[np.arange(len(span)), end])
    # Around a vertex, the two arms of each loop must nest like brackets.
    opened: list[int] = []
    for k in np.lexsort((heading, vertices[rows, end])):
        chains = boundary.chain[span[opened]].tolist()
        if boundary.chain[span[k]] not in chains:
            opened.append(k)
        elif boundary.chain[span[k]] == chains[-1]:
            opened.pop()
        else:
            raise ContactError(
                f"{label(boundary, span[k], span[opened[-1]])} intersect at "
                f"{locate(boundary, span[k], boundary.points[span[k], -end[k]])}: loops may touch "
                "but not cross; move them apart, or draw one outline around both"
            )


def refuse_gaps(boundary: Arrangement, is_loop: Array) -> None:
    """An interior problem needs a loop, and ends that nearly meet were meant to close one."""
    if is_loop.all():
        return
    if not is_loop.any():
        raise InputError(
            f"an interior problem needs a closed loop, and the curves form none{_gap(boundary)}. "
            'Join the curves end to end, or use domain="exterior"'
        )
    span, z = _loose_ends(boundary)
    if len(z) < 2:
        return
    low, high = measures.boxes(
        boundary.points, np.searchsorted(boundary.chain, np.arange(len(is_loop)))
    )
    size = np.hypot(*(high - low).T)
    i, j = close_points(z, _NEAR_MISS * size[boundary.chain[span]], np.zeros(len(z)))
    if len(i):
        pair = [i[0], j[0]]
        raise InputError(
            f"two loose ends nearly meet: {_between(boundary, span[pair], z[pair])}. "
            "Close the gap, or widen it if they are the tips of slits"
        )


def refuse_strays(boundary: Arrangement, is_loop: Array, depth: Array) -> None:
    """Every chain must border the domain; `depth` (C,) counts the loops around it."""
    strays = depth > 0 if boundary.exterior else ~is_loop & (depth % 2 == 0)
    if not strays.any():
        return
    chain = strays.argmax()
    parent = boundary.parents[chain]
    i, around = np.searchsorted(boundary.chain, [chain, parent])
    what = "loop" if is_loop[chain] else "slit"
    what = f"the {what} {label(boundary, i)} at {locate(boundary, i, boundary.points[i, 0])}"
    if boundary.exterior:
        raise InputError(
            f"{what} lies inside the loop {label(boundary, around)}, outside the domain of an "
            'exterior problem; remove it, or use domain="interior"'
        )
    where = f"in the hole {label(boundary, around)}" if parent >= 0 else "with no loop around it"
    raise InputError(
        f"{what} lies outside the domain, {where}{_gap(boundary)}. "
        "Remove it, or close it if it is meant to be a loop"
    )


def _loose_ends(boundary: Arrangement) -> tuple[Array, Array]:
    """The span and the point of each end that meets nothing."""
    span, end = np.nonzero(np.bincount(boundary.vertices.ravel())[boundary.vertices] == 1)
    return span, boundary.points[span, -end]


def _gap(boundary: Arrangement) -> str:
    """A clause on the nearest pair of loose ends."""
    from scipy.spatial import KDTree

    span, z = _loose_ends(boundary)
    if len(z) < 2:
        return " (a curve that ends partway along another closes no loop: trim the other there)"
    xy = np.column_stack([z.real, z.imag])
    distances, nearest = KDTree(xy).query(xy, k=2)
    pair = np.sort(nearest[distances[:, 1].argmin()])
    return f"; the nearest loose ends leave {_between(boundary, span[pair], z[pair])}"


def _between(boundary: Arrangement, span: Array, z: Array) -> str:
    a, b = (locate(boundary, span[k], z[k]) for k in (0, 1))
    where = f"at {a}" if a == b else f"between {a} and {b}"
    return f"a gap of {abs(z[1] - z[0]):.3g} {where}, on {label(boundary, *span)}"
