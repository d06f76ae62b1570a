"""Boundary conditions, and calling the user's data."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterable
from numbers import Real
from typing import Any

import numpy as np

from .._types import Array
from ..errors import InputError
from ..geometry.curve import Curve

Data = float | Callable[..., Any]


def as_curves(curves: Curve | Iterable[Curve]) -> tuple[Curve, ...]:
    """One curve or several, as a tuple that is not empty."""
    listed = tuple(curves) if isinstance(curves, Iterable) else (curves,)
    for curve in listed:
        if not isinstance(curve, Curve):
            raise InputError(
                f"expected a Curve, such as circle() or polygon(points); got {curve!r:.80}"
            )
    if not listed:
        raise InputError("there are no curves; give at least one")
    return listed


class Condition:
    """Data on some curves: a number, f(x, y), or f(x, y, nx, ny), for arrays of points."""

    def __init__(self, curves: Curve | Iterable[Curve], data: Data) -> None:
        self.curves = as_curves(curves)
        if isinstance(data, np.ndarray) and data.ndim == 0:
            data = data.item()
        if not callable(data) and not (isinstance(data, Real) and np.isfinite(float(data))):
            raise InputError(
                f"boundary data must be a finite number or a function f(x, y); got {data!r:.80}"
            )
        self.data = data
        self._takes_normal = callable(data) and _takes_normal(data)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({len(self.curves)} curve(s), {self.data!r})"

    def _values(self, points: Array, normals: Array) -> Array:
        """The data (K,) at complex points (K,) with complex unit normals (K,)."""
        if not callable(self.data):
            return np.full(len(points), float(self.data))
        parts = (points, normals) if self._takes_normal else (points,)
        arguments = [coordinate for z in parts for coordinate in (z.real, z.imag)]
        with np.errstate(all="ignore"):
            values = np.asarray(_call(self.data, arguments))
        name = f"the {type(self).__name__} data"
        if values.dtype.kind not in "biuf" or values.shape not in ((), points.shape):
            raise InputError(
                f"{name} must give one real number a point: for x and y of shape {points.shape} "
                f"they gave {values.dtype} of shape {values.shape}"
            )
        values = np.broadcast_to(values, points.shape).astype(float)
        if not (np.abs(values) < 1e140).all():
            bad = np.argmin(np.abs(values) < 1e140)
            raise InputError(
                f"{name} are {values[bad]:g} at ({points[bad].real:.9g}, {points[bad].imag:.9g}); "
                "they must be finite, and below 1e140, on the whole curve"
            )
        return values


class Dirichlet(Condition):
    """The potential u on one curve or several.

    `data` is a number, or a function of arrays: f(x, y) or f(x, y, nx, ny).
    """


class Neumann(Condition):
    """The normal derivative ∂u/∂n on one curve or several.

    `data` is a number, or a function of arrays: f(x, y) or f(x, y, nx, ny). The unit normal n
    points out of the domain; on a slit it points to the right of the curve's direction, and
    both faces have that derivative.
    """


def _takes_normal(function: Callable[..., Any]) -> bool:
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


def _call(function: Callable[..., Any], arguments: list[Array]) -> Any:
    """A function written for numbers (math.sin, if x > 0, a norm) is called point by point."""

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
        constant = all(at(k) == values for k in range(0, count, max(count // 7, 1)))
    except (TypeError, AttributeError, IndexError):
        return values
    return values if constant else [at(k) for k in range(count)]
