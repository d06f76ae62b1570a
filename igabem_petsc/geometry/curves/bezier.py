"""Many rational Bézier curves at once: complex points (n, g + 1) with weights (n, g + 1)."""

from __future__ import annotations

from functools import cache
from typing import Any

import numpy as np

from ..._types import Array
from ...native import compiled

# With weights within this ratio, the poles of a rational curve are so far away that this many more
# Gauss nodes than a polynomial needs give its area to about 1e-12.
_EVEN_WEIGHTS = 1.5
_SPARE_NODES = 9
_gauss = cache(np.polynomial.legendre.leggauss)


def blend(points: Array, weights: Array, ratio: Any) -> tuple[Array, Array]:
    """One step of de Casteljau's or de Boor's algorithm, shape (n, g).

    Equal points stay equal, and ratios of 0 and 1 are exact.
    """
    right = ratio * weights[:, 1:]
    mixed = (1 - ratio) * weights[:, :-1] + right
    share = right / mixed
    a, b = points[:, :-1], points[:, 1:]
    return np.where(share < 1, a + share * (b - a), b), mixed


def subdivide(points: Array, weights: Array, t: Any = 0.5) -> tuple[Array, Array]:
    """The n parts before t, a number or (n, 1), then the n parts after it."""
    return compiled.bezier_parts(points, weights, np.asarray(t, float).ravel())


def evaluate(points: Array, weights: Array, t: Array) -> tuple[Array, Array, Array]:
    """The point, the derivative and the weight of each curve at its own t (n,)."""
    return compiled.bezier_values(points, weights, t)


def elevate(points: Array, weights: Array, degree: int) -> tuple[Array, Array]:
    """The same curves, with the same parameter, at a higher degree."""
    for order in range(points.shape[1], degree + 1):
        inner, mixed = blend(points, weights, 1 - np.arange(1, order) / order)
        points = np.hstack([points[:, :1], inner, points[:, -1:]])
        weights = np.hstack([weights[:, :1], mixed, weights[:, -1:]])
    return points, weights


def handles(points: Array) -> Array:
    """From the start and from the end to the nearest distinct control point, shape (n, 2)."""
    return compiled.bezier_handles(points)


def sizes(points: Array) -> Array:
    """The length of each control polygon, which bounds the curve's, shape (n,)."""
    return compiled.polygon_lengths(points)


def swept(points: Array, weights: Array) -> Array:
    """The signed area ½ ∫ x × dx that each curve sweeps, seen from the origin, shape (n,)."""
    local = points - points[:, :1]
    area = (points[:, 0].conj() * local[:, -1]).imag / 2
    if points.shape[1] == 2:
        return area
    uneven = weights.max(axis=1) > _EVEN_WEIGHTS * weights.min(axis=1)
    if uneven.any():
        area[uneven] += swept(*subdivide(local[uneven], weights[uneven])).reshape(2, -1).sum(axis=0)
    nodes, node_weights = _gauss(points.shape[1] + _SPARE_NODES)
    rows = np.flatnonzero(~uneven).repeat(len(nodes))
    z, velocity, _ = evaluate(local[rows], weights[rows], np.resize((1 + nodes) / 2, len(rows)))
    area[~uneven] += (z.conj() * velocity).imag.reshape(-1, len(nodes)) @ node_weights / 4
    return area


def angles(vectors: Array, reference: Array) -> Array:
    """The angles of vectors (n, k) from reference (n,); 0 for a zero vector."""
    turned = vectors * reference.conj()[:, None]
    return np.arctan2(turned.imag, turned.real + 0.0)  # -0.0 would give pi


def along_chords(points: Array, others: Array) -> Array:
    """others (n, k) in the frame of each curve: its start at 0 and its chord along +x."""
    turn = np.exp(-1j * np.angle(points[:, -1:] - points[:, :1]))
    return (others - points[:, :1]) * turn


def distance_bound(points: Array, z: Array) -> Array:
    """A lower bound on the distance from each curve to its own point z (n,)."""
    return compiled.distance_bounds(np.ascontiguousarray(points), np.asarray(z, complex))
