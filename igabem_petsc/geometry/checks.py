"""Turn what users pass into arrays, or say what is wrong with it."""

from __future__ import annotations

import numbers
from typing import Any

import numpy as np

from .._types import Array
from ..errors import InputError

EPS = float(np.finfo(float).eps)
WELD = 1e-9  # ends closer than this, relative to the smaller curve, are one point
ULPS = 8 * EPS  # the rounding of a coordinate, relative to its distance from the origin
MAX_DEGREE = 25
_LARGEST = 1e100  # squares and cubes of lengths must not overflow


def as_reals(values: Any, what: str) -> Array:
    """A new array of finite floats."""
    try:
        array = np.array(values)
        if array.dtype.kind not in "iufO" or (array.dtype.kind == "O" and None in array):
            raise TypeError
        array = array.astype(float)
    except (TypeError, ValueError, OverflowError):
        raise InputError(
            f"{what} must hold real numbers only, in rows of equal length; got {values!r:.80}"
        ) from None
    usable = np.abs(array) <= _LARGEST
    if not usable.all():
        first = tuple(np.argwhere(~np.atleast_1d(usable))[0])
        where = f" at index {first[0]}" if array.ndim else ""
        raise InputError(
            f"{what} must be finite (no NaN, nothing above {_LARGEST:g}); "
            f"replace the {np.atleast_1d(array)[first]:g}{where}"
        )
    return array


def as_number(value: Any, what: str) -> float:
    array = as_reals(value, what)
    if array.ndim:
        raise InputError(f"{what} must be one number; got {value!r:.80}")
    return float(array)


def as_pair(value: Any, what: str) -> Array:
    """Shape (2,)."""
    array = as_reals(value, what)
    if array.shape != (2,):
        raise InputError(f"{what} must be a pair of numbers; got {value!r:.80}")
    return array


def as_points(values: Any, what: str) -> Array:
    """Shape (n, 2)."""
    array = as_reals(values, what)
    if array.ndim != 2 or array.shape[1] != 2:
        raise InputError(
            f"{what} must be a list of (x, y) pairs, shape (n, 2); got shape {array.shape}"
        )
    return array


def as_integer(value: Any, what: str, lowest: int, highest: int) -> int:
    whole = isinstance(value, numbers.Integral) and not isinstance(value, bool)
    if not whole or not lowest <= value <= highest:
        raise InputError(f"{what} must be an integer from {lowest} to {highest}; got {value!r:.80}")
    return int(value)


def as_flag(value: Any, what: str) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{what} must be true or false; got {value!r:.80}")
    return bool(value)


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
