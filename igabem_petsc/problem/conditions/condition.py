"""What every boundary condition has: curves, data, and what those data fix."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from numbers import Real
from typing import Any, ClassVar, Literal

import numpy as np

from ..._types import Array
from ...errors import InputError
from ...geometry.curves.curve import Curve
from ..data.user_function import call, takes_normal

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
    """Data on some curves: a number, f(x, y), or f(x, y, nx, ny), for arrays of points.

    A subclass says what its data fix, for blocks (k, K, n) of them at the nodes of K cells.
    """

    _unknown: ClassVar[Literal["flux", "trace"]]
    _data_are_potentials: ClassVar[bool]
    _film = 0.0  # h, where k ∂u/∂n has a term -h u

    @staticmethod
    def _potential(data: Array) -> Array | float:
        """The known part of u."""
        return 0.0

    @staticmethod
    def _derivative(data: Array, coefficient: Array, film: Array) -> Array | float:
        """The known part of ∂u/∂n, for the cells' k and h (K, 1)."""
        return 0.0

    def __init__(self, curves: Curve | Iterable[Curve], data: Data) -> None:
        self.curves = as_curves(curves)
        if isinstance(data, np.ndarray) and data.ndim == 0:
            data = data.item()
        if not callable(data) and not (isinstance(data, Real) and np.isfinite(float(data))):
            raise InputError(
                f"boundary data must be a finite number or a function f(x, y); got {data!r:.80}"
            )
        self.data = data
        self._takes_normal = callable(data) and takes_normal(data)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({len(self.curves)} curve(s), {self.data!r})"

    def _values(self, points: Array, normals: Array) -> Array:
        """The data (K,) at complex points (K,) with complex unit normals (K,)."""
        if not callable(self.data):
            return np.full(len(points), float(self.data))
        parts = (points, normals) if self._takes_normal else (points,)
        arguments = [coordinate for z in parts for coordinate in (z.real, z.imag)]
        with np.errstate(all="ignore"):
            values = np.asarray(call(self.data, arguments))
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
