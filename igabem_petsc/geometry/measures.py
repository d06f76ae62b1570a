"""Sizes and boxes of sets of points, and the distances below which two points are one."""

from __future__ import annotations

import numpy as np

from .._types import Array

EPS = float(np.finfo(float).eps)
WELD = 1e-9  # ends closer than this, relative to the smaller curve, are one point
ULPS = 8 * EPS  # the rounding of a coordinate, relative to its distance from the origin
MAX_DEGREE = 25


def as_complex(points: Array) -> Array:
    """(..., 2) reals as (...) complex numbers."""
    return np.ascontiguousarray(points).view(complex)[..., 0]


def extent(z: Array) -> float:
    """The diagonal of the bounding box of complex points."""
    return float(np.hypot(z.real.max() - z.real.min(), z.imag.max() - z.imag.min()))


def boxes(z: Array, heads: Array) -> tuple[Array, Array]:
    """The lower and upper corners (m, 2) around the rows of z (n, k) from each of `heads` on."""
    xy, starts = z.ravel().view(float).reshape(-1, 2), heads * z.shape[1]
    return np.minimum.reduceat(xy, starts), np.maximum.reduceat(xy, starts)


def place(z: complex, size: float) -> str:
    """A point for a message, to a millionth of `size`."""
    decimals = 6 - int(np.floor(np.log10(size))) if size > 0 else 15
    x, y = (round(float(part), decimals) + 0.0 for part in (z.real, z.imag))
    return f"({x:.15g}, {y:.15g})"
