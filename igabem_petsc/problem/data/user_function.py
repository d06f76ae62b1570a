"""Calling the user's functions of position, whichever way they were written."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from numbers import Real
from typing import Any

import numpy as np

from ..._types import Reals
from ...errors import InputError

_PROBES = 7  # points at which one number for all points is checked to be a constant


def takes_normal(function: Callable[..., Any]) -> bool:
    """Whether a data function is f(x, y, nx, ny) and not f(x, y)."""
    try:
        signature = inspect.signature(getattr(function, "pyfunc", function))
    except (TypeError, ValueError):
        return False
    for count in (4, 2) if list(signature.parameters)[2:4] == ["nx", "ny"] else (2, 4):
        try:
            signature.bind(*range(count))
        except TypeError:
            continue
        return count == 4
    raise InputError(
        f"a data function takes (x, y) or (x, y, nx, ny), but this one takes {signature}"
    )


def call(function: Callable[..., Any], arguments: list[Reals]) -> Any:
    """The values of a user's function at the `arguments`, which are arrays of one length.

    One that is written for numbers (math.sin, if x > 0, a norm) is called point by point. Only
    calling it can tell which kind it is.
    """

    def at(k: int) -> Any:
        return function(*(float(argument[k]) for argument in arguments))

    count = len(arguments[0])
    try:
        values = function(*(argument.copy() for argument in arguments))
    except (TypeError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        try:
            return [at(k) for k in range(count)]
        except Exception:
            raise error from None
    if np.ndim(values) or not isinstance(values, Real):
        return values
    try:  # one number for all points is a constant, or a reduction over the arrays
        constant = all(at(k) == values for k in range(0, count, max(count // _PROBES, 1)))
    except (TypeError, AttributeError, IndexError):
        return values
    return values if constant else [at(k) for k in range(count)]
