"""Checks of the numbers that define a spline space."""

from __future__ import annotations

from numbers import Integral
from typing import Any

import numpy as np

from .._types import Array
from ..errors import InputError


def whole_number(value: Any, name: str, lowest: int, highest: int | None = None) -> int:
    """`value` as an int, which must lie in the given range."""
    if isinstance(value, Integral) and not isinstance(value, bool):
        number = int(value)
        if number >= lowest and (highest is None or number <= highest):
            return number
    allowed = f"of at least {lowest}" if highest is None else f"from {lowest} to {highest}"
    raise InputError(f"{name} must be a whole number {allowed}, not {value!r}")


def real_vector(values: Any, name: str) -> Array:
    """A copy (n,) of finite real numbers; a single number gives n = 1."""
    try:
        given = np.asarray(values)
        if given.dtype.kind not in "iufO":
            raise TypeError(f"their type is {given.dtype}")
        vector = np.array(given, dtype=float, ndmin=1)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be real numbers: {error}") from None
    if vector.ndim != 1:
        raise InputError(f"{name} must be a flat list of numbers, not of shape {vector.shape}")
    bad = np.flatnonzero(~np.isfinite(vector))
    if bad.size:
        raise InputError(f"{name} must be finite, but entry {bad[0]} is {vector[bad[0]]}")
    return vector


def split_knots(degree: int, knots: Any, periodic: bool) -> tuple[Array, Array]:
    """The breaks (E+1,) of a knot vector, and the multiplicity (E,) of each element's start."""
    knots = real_vector(knots, "knots")
    if len(knots) < 2 * degree + 2:
        raise InputError(f"degree {degree} needs at least {2 * degree + 2} knots, not {len(knots)}")
    falls = np.flatnonzero(np.diff(knots) < 0)
    if falls.size:
        i = falls[0]
        raise InputError(f"knots must not decrease, but {knots[i + 1]} follows {knots[i]}")
    a, b = knots[degree], knots[-degree - 1]
    if a == b:
        raise InputError(f"the knots span no interval: it starts and ends at {a}")
    breaks, counts = np.unique(knots[(knots >= a) & (knots <= b)], return_counts=True)
    if periodic:
        size = len(knots) - 2 * degree - 1
        rounding = 1e-14 * np.abs(knots).max()
        if np.abs(knots[size:] - knots[:-size] - (b - a)).max() > rounding:
            raise InputError(
                f"periodic knots must go on for {degree} knots beyond each end of [{a}, {b}] with "
                "the spacing of the other end; Basis.from_breaks builds such a vector"
            )
    elif counts[0] != degree + 1 or counts[-1] != degree + 1:
        raise InputError(
            f"an open basis of degree {degree} needs its first and its last knot exactly "
            f"{degree + 1} times each; for a closed curve pass periodic=True"
        )
    return breaks, counts[:-1]
