"""Turn what users pass into numbers and arrays, or raise an `InputError` that says what is wrong.

In each function `what` names the argument in the message, as in "the radius".
"""

from __future__ import annotations

from collections.abc import Iterable
from functools import partial
from inspect import isroutine
from numbers import Integral, Real
from typing import Any, TypeVar

import numpy as np

from ._types import Reals
from .errors import InputError

T = TypeVar("T")
_LARGEST = 1e100  # squares and cubes of lengths must not overflow


def as_array(values: Any, what: str) -> Reals:
    """A new array of floats, in any shape. It may hold NaN and infinities."""
    try:
        array = np.array(values)
        if array.dtype.kind in "iuf" or not array.size:
            return array.astype(float)
        if array.dtype.kind == "O" and None not in array:
            return array.astype(float)
    except (TypeError, ValueError, OverflowError):
        pass
    if isroutine(values) or isinstance(values, np.ufunc | partial):
        raise InputError(
            f"{what} must be constant, and not a function; only boundary data may vary with x and y"
        )
    if isinstance(values, str):
        raise InputError(
            f"{what} must be real numbers only, and not the text {values!r:.80}; a formula or a "
            "unit of its own needs a problem file"
        )
    raise InputError(
        f"{what} must be real numbers only, in rows of equal length; got {values!r:.80}"
    )


def as_reals(values: Any, what: str) -> Reals:
    """A new array of finite floats, in any shape."""
    array = as_array(values, what)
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
    """One finite number."""
    array = as_reals(value, what)
    if array.ndim:
        raise InputError(f"{what} must be one number; got {value!r:.80}")
    return float(array)


def as_positive(value: Any, what: str, below: float = np.inf) -> float:
    """One number above 0 and under `below`."""
    largest = min(below, np.finfo(float).max)
    is_number = isinstance(value, Real) and not isinstance(value, bool)
    if not (is_number and 0 < value < largest):
        limit = f" below {below:g}" if below < np.inf else ""
        raise InputError(f"{what} must be a positive number{limit}, not {value!r:.80}")
    return float(value)


def as_integer(value: Any, what: str, lowest: int, highest: int | None = None) -> int:
    """A whole number from `lowest` to `highest`, both included."""
    if isinstance(value, Integral) and not isinstance(value, bool):
        number = int(value)
        if number >= lowest and (highest is None or number <= highest):
            return number
    allowed = f"of at least {lowest}" if highest is None else f"from {lowest} to {highest}"
    raise InputError(f"{what} must be a whole number {allowed}, not {value!r:.80}")


def as_vector(values: Any, what: str) -> Reals:
    """Finite numbers (n,). A single number gives n = 1."""
    vector = np.atleast_1d(as_reals(values, what))
    if vector.ndim != 1:
        raise InputError(f"{what} must be a flat list of numbers, not of shape {vector.shape}")
    return vector


def as_pair(value: Any, what: str) -> Reals:
    """Two finite numbers (2,), such as a point."""
    array = as_reals(value, what)
    if array.shape != (2,):
        raise InputError(f"{what} must be a pair of numbers; got {value!r:.80}")
    return array


def as_points(values: Any, what: str) -> Reals:
    """Finite points (n, 2)."""
    array = as_reals(values, what)
    if array.ndim != 2 or array.shape[1] != 2:
        raise InputError(
            f"{what} must be a list of (x, y) pairs, shape (n, 2); got shape {array.shape}"
        )
    return array


def as_flag(value: Any, what: str) -> bool:
    """True or False, and no other value that has a truth."""
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{what} must be true or false; got {value!r:.80}")
    return bool(value)


def as_choice(value: Any, what: str, choices: tuple[str, ...]) -> str:
    """One of the lower-case words `choices`, given in any letter case."""
    if not isinstance(value, str) or value.lower() not in choices:
        raise InputError(f"{what} must be {' or '.join(map(repr, choices))}, not {value!r:.80}")
    return value.lower()


def as_tuple(values: Any, kind: type[T], expected: str) -> tuple[T, ...]:
    """None, one instance of `kind` or several, as a tuple.

    `expected` tells the user what to give instead, as in "Source(point, strength)".
    """
    if values is None:
        return ()
    several = isinstance(values, Iterable) and not isinstance(values, str | bytes)
    if isinstance(values, np.ndarray) and not values.ndim:
        several = False
    listed = tuple(values) if several else (values,)
    for value in listed:
        if not isinstance(value, kind):
            raise InputError(f"expected {expected}; got {value!r:.80}")
    return listed


def as_list(given: Any) -> list[Any]:
    """An argument that may be None, one thing or several, as a list. A text is one thing."""
    if given is None:
        return []
    return list(given) if np.iterable(given) and not isinstance(given, str) else [given]


def parameter_name(written: Any) -> str:
    """The name of a parameter as it is kept: in lower case, and with underscores for hyphens."""
    return str(written).lower().replace("-", "_")
