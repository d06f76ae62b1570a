"""The angular modes of a fan: an open or closed row of wedges, with interfaces between them.

A potential r^λ φ(θ) solves the equation in all wedges if -(k φ')' = λ² k φ, with φ = 0 beside a
given potential and φ' = 0 beside a given flux. For one wedge of angle ω the exponents λ of this
Sturm–Liouville problem are the multiples of π/ω, or the odd ones of π/2ω.

Each wedge is one spectral element. Integration takes √k φ' to √k φ, and the singular values of that
map are the 1/λ, with those two functions as its singular vectors. So the least exponents keep all
their digits at any contrast, and the modes are orthonormal however closely their exponents cluster.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .._types import Array, Reals
from ..quadrature.gauss import legendre
from .twisted_fans import twisted_exponents

_HIGHEST = 3.5  # exponent that a mesh must know of; higher terms do no harm
# A wedge's degree is so much, and so much for each radian of the phase λω of the highest mode. That
# gives ten digits in its exponent, or thirteen in the mode itself.
_FOR_EXPONENTS = 6, 1.0
_FOR_MODES = 16, 0.8


@dataclass(frozen=True)
class Fan:
    """W wedges in anticlockwise order, by their `angles` ω and their `coefficients` k.

    `given` says whether φ vanishes at the start and at the end of the row. It is None if closed.
    Angles are those in the mapped planes, and `twist` is the ln Λ of `twisted_fans`.
    """

    angles: tuple[float, ...]
    coefficients: tuple[float, ...]
    given: tuple[bool, bool] | None
    twist: float = 0.0

    def __len__(self) -> int:
        return len(self.angles)

    @property
    def grounded(self) -> tuple[bool, bool]:
        """`given`, with a closed fan counted as having no given potential."""
        return self.given or (False, False)


class Modes(NamedTuple):
    """The M lowest modes of a fan with λ > 0, scaled to ∫ k φ² dθ = 1.

    Attributes:
        exponents: (M,) λ, ascending.
        values, slopes: (W, P, M) the Legendre coefficients of φ and of φ' in each wedge.
    """

    exponents: Reals
    values: Reals
    slopes: Reals

    def at(self, wedge: int, x: Reals) -> Reals:
        """φ (..., M) in a wedge, which x (...) runs through from -1 to 1."""
        return np.tensordot(legendre(x, self.values.shape[1]), self.values[wedge], (0, 0))


@lru_cache(maxsize=1024)
def exponents(fan: Fan) -> Array:
    """The exponents that can harm a mesh, and at least one, by their positive real parts.

    They are ascending, and real unless the fan has a twist.
    """
    if fan.twist:
        return _with_twist(fan)
    matrix, _ = _integration(fan, _degrees(fan, _HIGHEST, *_FOR_EXPONENTS))
    inverses = np.linalg.svd(matrix, compute_uv=False)
    return 1 / inverses[: max(np.count_nonzero(inverses > 1 / _HIGHEST), 1)]


def _with_twist(fan: Fan) -> Array:
    """The `exponents` of a twisted fan."""
    rate = fan.twist / sum(fan.angles)
    # For equal k, |λ| is √(1 + c²) times its real part, and a mode's phase grows by that again.
    degrees = _degrees(fan, _HIGHEST * np.hypot(1, rate) ** 2, *_FOR_MODES)
    matrix, norms, constant, _ = _from_start(fan, degrees)
    k = np.repeat(fan.coefficients, degrees)
    found = twisted_exponents(matrix, constant * norms, k, rate)
    # Those that the degrees do not resolve may lie anywhere further out.
    found = found[np.abs(found) <= max(_HIGHEST * np.hypot(1, rate), np.abs(found).min())]
    return found if found.imag.any() else found.real


@lru_cache(maxsize=64)
def modes(fan: Fan, highest: float) -> Modes:
    """The modes with exponents up to `highest`, and at least one."""
    from scipy.linalg.lapack import dgejsv

    degrees = _degrees(fan, max(highest, _HIGHEST), *_FOR_MODES)
    matrix, norms = _integration(fan, degrees)
    # A few rows and columns are √contrast times the rest. Only Jacobi's method, with pivoting on
    # both, keeps their rounding out of the higher modes.
    inverses, left, right, scales, _, failed = dgejsv(matrix, joba=2, jobr=0)
    assert not failed
    inverses *= scales[0] / scales[1]
    count = max(int(np.count_nonzero(inverses >= 1 / highest)), 1)
    present = np.arange(max(degrees)) < np.array(degrees)[:, None]
    values, slopes = np.zeros((2, *present.shape, count))
    values[present] = left[:, :count] / norms[:, None]
    slopes[present] = right[:, :count] / (norms[:, None] * inverses[:count])
    return Modes(1 / inverses[:count], values, slopes)


def _degrees(fan: Fan, highest: float, least: int, rate: float) -> list[int]:
    """How many Legendre polynomials each wedge takes, for exponents up to `highest`."""
    return [least + int(rate * highest * angle) for angle in fan.angles]


def _integration(fan: Fan, degrees: list[int]) -> tuple[Reals, Reals]:
    """The matrix (N, N) from φ' to φ, in Legendre polynomials of unit norm, and their norms (N,).

    The norm is that of ∫ k φ² dθ. Slopes that break the conditions at the fan's ends are mapped to
    zero, and where a constant is a mode it is left out of φ.
    """
    matrix, norms, constant, rise = _from_start(fan, degrees)
    at_start, at_end = fan.grounded
    if at_end and not at_start:
        matrix -= np.outer(constant * norms, rise / norms)
    if not (at_start or at_end):
        matrix = _without(constant * norms, matrix)
    if fan.given is None or (at_start and at_end):  # φ must return to its first value
        matrix = _without(rise / norms, matrix.T).T
    return matrix, norms


def _from_start(fan: Fan, degrees: list[int]) -> tuple[Reals, Reals, Reals, Reals]:
    """The matrix and the norms of `_integration` for φ = 0 at the start, and no other condition.

    Also returns the coefficients (N,) of the function 1 in the plain Legendre polynomials, and the
    integral (N,) of each of those.
    """
    wedge = np.repeat(np.arange(len(degrees)), degrees)
    order = np.concatenate([np.arange(degree) for degree in degrees])
    angle = np.array(fan.angles)[wedge]
    norms = np.sqrt(np.array(fan.coefficients)[wedge] * angle / (2 * order + 1))
    constant = 1.0 * (order == 0)
    rise = angle * constant  # of φ across a wedge, for a unit coefficient in φ'

    # The integral of Pⱼ from -1 is (Pⱼ₊₁ - Pⱼ₋₁) / (2j + 1), and that of P₀ is P₁ + P₀.
    step = angle / (4 * order + 2)
    within = order[1:] > 0
    matrix = np.diag(step[:-1] * within, -1) - np.diag(step[1:] * within, 1) + np.diag(rise / 2)
    matrix += np.outer(constant, rise) * (wedge[:, None] > wedge)
    return matrix * (norms[:, None] / norms), norms, constant, rise


def _without(vector: Reals, matrix: Reals) -> Reals:
    """The `matrix` with its columns made orthogonal to a `vector`."""
    return matrix - np.outer(vector, vector @ matrix) / (vector @ vector)
