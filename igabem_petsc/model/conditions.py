"""What every boundary condition has: curves, data, and its part in the equations.

The potential is u = S σ - D μ + c. On a *wall* one face is outside the domain, where u is taken
as zero; on a *slit* both are inside. A condition fixes one of the two densities, and leaves the
other as its unknown, for which it has an equation:

    for the flux σ:     V σ - K μ + c = the mean of u over the two faces
    for the trace μ:    K' σ + W μ    = the mean of ∂u/∂ν
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from numbers import Real
from typing import Any, ClassVar, Literal

import numpy as np

from .._types import Array
from ..errors import InputError
from ..geometry.curve import Curve
from ..quadrature.gauss import Gauss
from .user_function import call, takes_normal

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


@dataclass(frozen=True, eq=False)
class Place:
    """K cells with one kind of condition.

    Attributes:
        side: (K, 1) +1 or -1 on walls, by the side of the domain, and 0 on slits.
        facing: (K, 1) the sign that turns the right-hand normal ν into the user's normal.
        speed: gives (K, n), the arc length per unit of τ at the nodes.
    """

    rule: Gauss
    side: Array
    facing: Array
    speed: Callable[[], Array]

    @property
    def share(self) -> Array:
        """(K, 1) the mean over both faces of what is 1 on those in the domain."""
        return np.where(self.side != 0, 0.5, 1)


class Condition:
    """Data on some curves: a number, f(x, y), or f(x, y, nx, ny), for arrays of points.

    A subclass gives the terms below, for blocks of data (k, K, n) at the nodes of a `Place`.
    """

    _unknown: ClassVar[Literal["flux", "trace"]]

    @staticmethod
    def _densities(data: Array, place: Place) -> tuple[Array | float, Array | float]:
        """The parts of σ, per unit of τ, and of μ that the data fix."""
        raise NotImplementedError

    @staticmethod
    def _load(data: Array, place: Place) -> Array:
        """The right-hand side of its equation; for a trace's, per unit of τ."""
        raise NotImplementedError

    @staticmethod
    def _residual(miss: Array, stream: Array, constant: Array, place: Place) -> Array:
        """By how much a potential breaks the condition, in the units of a potential.

        `miss` is the load less V σ - K μ, or less K' σ; `stream` is V μ', and `constant` is c.
        """
        raise NotImplementedError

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
