"""What it means for a result to be right: within its bound, and within twice its estimate."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypedDict

import numpy as np

import igabem_petsc as ig
from igabem_petsc._types import Reals

Random = np.random.Generator
ROUNDING = 5e-14  # of a known value, relative to the terms that it is summed from
GRADIENT_SLACK = 100  # tolerances, or error estimates, that a gradient may be off
# Fluxes, energies and ∫u "follow the potential". So that a huge estimate cannot excuse them, they
# must also be within this many tolerances of their scale.
INTEGRAL_SLACK = 10


class Settings(TypedDict):
    """The keywords that every solve of a problem gets."""

    tolerance: float
    mat_type: str


@dataclass(frozen=True)
class Check:
    """One kind of result at K places.

    Attributes:
        result: its name in the API.
        error: (K,) the distance from the known value, less the rounding in that value.
        estimate: (K,) what the solver says that the error is.
        bound: (K,) what the tolerance allows.
        where: (K,) points, or one label, by which to find a fault.
    """

    result: str
    error: Reals
    estimate: Reals
    bound: Reals
    where: Any

    @property
    def right(self) -> bool:
        """False also if a value is NaN."""
        return bool(self._excess.max() <= 1)

    @property
    def ratio(self) -> float:
        """The largest error over its estimate."""
        return float(_quotient(self.error, self.estimate).max())

    @property
    def _excess(self) -> Reals:
        return _quotient(self.error, np.minimum(self.bound, 2 * self.estimate))

    def __str__(self) -> str:
        worst = self._excess.argmax()
        where = self.where if isinstance(self.where, str) else f"at {self.where[worst]:.17g}"
        return (
            f"{self.result} {where}".strip()
            + f": error {self.error[worst]:.1e}, estimate {self.estimate[worst]:.1e}, "
            f"bound {self.bound[worst]:.1e}"
        )


Family = Callable[[Random, Settings], list[Check]]


def check(
    result: str, difference: Any, *, rounding: Any, estimate: Any, bound: Any, where: Any = ""
) -> Check:
    """The check of a `difference` from known values, which are good to their `rounding`."""
    error = np.maximum(np.abs(difference) - rounding, 0)
    error, estimate, bound = (a.ravel() for a in np.broadcast_arrays(error, estimate, bound))
    return Check(result, error, estimate, bound, where)


def matrix_check(
    result: ig.Capacitance, known: Reals, tolerance: float, rounding: float = ROUNDING
) -> Check:
    """Each entry's error over √(Cᵢᵢ Cⱼⱼ)."""
    root = np.sqrt(known.diagonal())
    return check(
        "capacitance",
        (result.matrix - known) / np.outer(root, root),
        rounding=rounding,
        estimate=result.error_estimate,
        bound=tolerance,
    )


def _quotient(error: Reals, allowed: Reals) -> Reals:
    """error / allowed, where no error is right even if none is allowed."""
    return error / np.maximum(allowed, 1e-200)
