"""What every boundary condition has: curves, data, and the way in which those enter the equations.

A condition is one subclass in one file. It says which density is unknown on its curves, and gives
the other in terms of its data. The matrix, the loads, the residual, the preconditioner, the problem
file, the saved file and the pictures read only what is declared here.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from enum import Enum
from numbers import Real
from typing import Any, ClassVar, NamedTuple

import numpy as np

from ..._types import Points, Reals
from ...errors import InputError
from ...geometry.curves.curve import Curve
from ...geometry.curves.foreign import as_curves
from ...validation import as_flag
from ..data.user_function import call, takes_normal

Data = float | Callable[..., Any]
_LARGEST_DATUM = 1e140  # the squares in an energy must not overflow


class Unknown(Enum):
    """The density that a condition leaves to be found."""

    FLUX = "flux"
    TRACE = "trace"


class Affine(NamedTuple):
    """The flux k ∂u/∂n = `given` - `reaction` · [u].

    [u] is the potential on the wall. On a `two_sided` condition it is that less the potential on
    the curve's other side.
    """

    given: float = 0.0
    reaction: float = 0.0


class Condition:
    """Data on some curves.

    Args:
        curves: one curve or several.
        data: a number, f(x, y), or f(x, y, nx, ny), for arrays of points.
        sheet: whether closed curves have the domain on both sides, as a thin foil does.

    Class attributes:
        key: its name in problem files and saved solutions.
        legend: its name in pictures.
        unknown: the density that is solved for.
        data_are_potentials: whether adding a constant to the data adds it to the solution.
        two_sided: whether it links the two sides of its curves, which then never bound the domain.
        continuous: whether u is also the same on those two sides.
        periodic: whether its curves are the sides of a periodic cell.
        data_argument: the constructor's argument for the data, if it has one.
        parameters: the constructor's other numbers, which are attributes of the same names.
        written_bare: whether a problem file gives its one argument as the key's value, and not in
            a table by name.
    """

    key: ClassVar[str]
    legend: ClassVar[str]
    unknown: ClassVar[Unknown]
    data_are_potentials: ClassVar[bool] = False
    two_sided: ClassVar[bool] = False
    continuous: ClassVar[bool] = False
    periodic: ClassVar[bool] = False
    data_argument: ClassVar[str | None] = "data"
    parameters: ClassVar[tuple[str, ...]] = ()
    written_bare: ClassVar[bool] = True

    def __init__(self, curves: Curve | Iterable[Curve], data: Data, *, sheet: bool = False) -> None:
        self.curves = as_curves(curves)
        self.sheet = as_flag(sheet, "sheet")
        if isinstance(data, np.ndarray) and data.ndim == 0:
            data = data.item()
        if not callable(data) and not (isinstance(data, Real) and abs(data) < _LARGEST_DATUM):
            raise InputError(
                "boundary data must be a finite number or a function f(x, y), and stay below "
                f"{_LARGEST_DATUM:g}; got {data!r:.80}"
            )
        self.data: Data = data
        self._takes_normal = callable(data) and takes_normal(data)

    def __repr__(self) -> str:
        arguments = [*self.saved().values(), *([self.data] if self.data_argument else [])]
        listed = ", ".join([f"{len(self.curves)} curve(s)", *map(repr, arguments)])
        return f"{type(self).__name__}({listed})"

    @property
    def reacts(self) -> bool:
        """Whether its flux depends on the potential."""
        return self.flux(1.0, 1.0).reaction > 0

    def potential(self, datum: float) -> float:
        """The known part of u where the data have the value `datum`. It must be linear in that."""
        return 0.0

    def flux(self, datum: float, coefficient: float) -> Affine:
        """k ∂u/∂n where the data have the value `datum`, and the material has k = `coefficient`.

        It is used where the trace is unknown. Its given part must be linear in the `datum`.
        """
        return Affine()

    def net_flux(self) -> float | None:
        """∫ k ∂u/∂n over all the curves if they form a floating conductor, and else None.

        That conductor's potential is one more unknown; see `system.borders`.
        """
        return None

    def saved(self) -> dict[str, float]:
        """The `parameters` by name. With the data at the nodes, a saved solution needs no more."""
        return {name: float(getattr(self, name)) for name in self.parameters}

    @classmethod
    def restored(cls, curves: Iterable[Curve], saved: dict[str, float]) -> Condition:
        """The condition that gave `saved`, with data of zero."""
        arguments: dict[str, Any] = {name: saved[name] for name in cls.parameters}
        if cls.data_argument:
            arguments[cls.data_argument] = 0.0
        return cls(curves, **arguments)

    def values(self, points: Points, normals: Points) -> Reals:
        """The data (K,) at `points` (K,), where the unit normals are `normals` (K,)."""
        if not callable(self.data):
            return np.full(len(points), float(self.data))
        vectors = (points, normals) if self._takes_normal else (points,)
        arguments = [coordinate for z in vectors for coordinate in (z.real, z.imag)]
        with np.errstate(all="ignore"):
            values = np.asarray(call(self.data, arguments))
        name = f"the {type(self).__name__} data"
        if values.dtype.kind not in "biuf" or values.shape not in ((), points.shape):
            raise InputError(
                f"{name} must give one real number a point: for x and y of shape {points.shape} "
                f"they gave {values.dtype} of shape {values.shape}"
            )
        values = np.broadcast_to(values, points.shape).astype(float)
        usable = np.abs(values) < _LARGEST_DATUM
        if not usable.all():
            bad = usable.argmin()
            raise InputError(
                f"{name} are {values[bad]:g} at ({points[bad].real:.9g}, {points[bad].imag:.9g}); "
                "they must be finite, and below 1e140, on the whole curve"
            )
        return values
