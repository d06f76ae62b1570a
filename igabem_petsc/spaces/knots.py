"""The check of a knot vector that a user gives for a B-spline basis."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._types import Array
from ..errors import InputError
from ..validation import as_vector


def split_knots(degree: int, knots: Any, periodic: bool) -> tuple[Array, Array]:
    """The breaks (E+1,) of a knot vector, and the multiplicity (E,) of each element's start."""
    knots = as_vector(knots, "knots")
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
