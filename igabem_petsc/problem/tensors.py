"""A material's coefficient as the user gives it: a number, or a tensor."""

from __future__ import annotations

import math
from fractions import Fraction
from typing import Any

import numpy as np

from .._types import Reals
from ..errors import InputError
from ..validation import as_reals

# The largest ratio of a tensor's principal values. The map then makes a square 10,000 times as
# long as it is wide.
MOST_ANISOTROPY = 1e8
_ASYMMETRY = 1e-12  # of the largest entry: the most that computing a tensor is taken to leave
_ROUNDING = 4 * np.finfo(float).eps  # relative; a multiple of the identity may have been rotated


def as_coefficient(value: Any, which: str, noun: str = "coefficient") -> float | Reals:
    """The coefficient of the material `which`, checked; messages call it by the `noun`.

    It is a positive float, also for a multiple of the identity, and else a read-only symmetric
    positive definite array (2, 2).
    """
    what = f"the {noun} of {which}"
    if callable(value):
        raise InputError(
            f"{what} is a function, but k is constant in each material; give a number or a "
            "tensor, and draw a coefficient that varies as several materials, such as layers"
        )
    array = as_reals(value, what)
    if array.ndim:
        return _as_tensor(array, what)
    if array <= 0:
        raise InputError(
            f"{what} must be positive, not {float(array):g}; for a perfect insulator, give its "
            "outline a Neumann condition of 0"
        )
    return float(array)


def _as_tensor(array: Reals, what: str) -> float | Reals:
    """The result of `as_coefficient` for an `array` that is no single number."""
    if array.shape not in ((2,), (2, 2)):
        raise InputError(
            f"{what} must be one number, [kxx, kyy] or [[kxx, kxy], [kxy, kyy]]; got "
            f"{array.tolist()!s:.80}"
        )
    tensor = np.diag(array) if array.ndim == 1 else array
    (xx, xy), (yx, yy) = tensor.tolist()
    if abs(xy - yx) > _ASYMMETRY * np.abs(tensor).max():
        raise InputError(
            f"{what} must be a symmetric tensor, but kxy is {xy!r} and kyx is {yx!r}; give both "
            "one value"
        )
    tensor = (tensor + tensor.T) / 2
    mean = (xx + yy) / 2
    radius = math.hypot((xx - yy) / 2, tensor[0, 1])
    if mean <= radius:
        raise InputError(
            f"{what} must be a positive definite tensor, but its principal values are "
            f"{mean + radius:g} and {mean - radius:g}; make kxx and kyy positive, and kxy² less "
            "than their product"
        )
    if radius <= _ROUNDING * mean:
        return mean
    if mean + radius > MOST_ANISOTROPY * (mean - radius + _ROUNDING * mean):
        raise InputError(
            f"the principal values of {what} differ by more than {MOST_ANISOTROPY:g} times; "
            "raise the smaller one"
        )
    tensor.flags.writeable = False
    return tensor


def geometric_mean(coefficient: float | Reals) -> float:
    """√det k of a tensor, to rounding however nearly singular it is; and a number as it is."""
    if not isinstance(coefficient, np.ndarray):
        return coefficient
    xx, xy, _, yy = map(Fraction, coefficient.ravel().tolist())
    return float(xx) * math.sqrt(yy / xx - (xy / xx) ** 2)


def as_matrix(coefficient: float | Reals) -> Reals:
    """A coefficient as a tensor (2, 2), be it one or a number."""
    return coefficient if isinstance(coefficient, np.ndarray) else coefficient * np.eye(2)


def as_text(coefficient: float | Reals, digits: int = 6) -> str:
    """A coefficient with so many `digits`, in the shortest form that the user could give it in."""

    def row(values: Reals) -> str:
        return "[" + ", ".join(f"{value:.{digits}g}" for value in values) + "]"

    if not isinstance(coefficient, np.ndarray):
        return f"{coefficient:.{digits}g}"
    if not coefficient[0, 1]:
        return row(coefficient.diagonal())
    return f"[{row(coefficient[0])}, {row(coefficient[1])}]"
