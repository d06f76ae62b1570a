"""The constant c of an exterior potential, from its behaviour at infinity.

Far away the layers are c - Q ln(r / ρ) / 2π, for the total charge Q and the kernel's scale ρ. A
bounded potential has Q = 0. A logarithmic one has no constant term, so c = -Q ln ρ / 2π. With a
physics, r and ρ are in metres there, so that the potential does not depend on the unit of length.
"""

from __future__ import annotations

import numpy as np

from .._types import Reals
from ..errors import InputError
from ..problem.domain import Domain

_SINGULAR = 1e-7  # a margin below this would amplify rounding beyond the default tolerance


def constant_at_infinity(domain: Domain, charge: Reals, response: float) -> Reals:
    """The c (k,) that makes k potentials bounded or logarithmic, as the `domain` asks.

    `charge` (k,) is their total charge at c = 0, and `response` the charge that each unit of c
    takes away. So Q = `charge` - c · `response`.
    """
    if not domain.logarithmic:
        return charge / response if response else 0 * charge
    return -_shift(domain) * charge / capacity_margin(domain, response)


def _shift(domain: Domain) -> float:
    """ln ρ / 2π."""
    return float(np.log(domain.scale * domain.medium.physics.metres) / (2 * np.pi))


def capacity_margin(domain: Domain, response: float) -> float:
    """The denominator in a logarithmic potential's c: about minus the logarithm of the capacity.

    `response` is as in `constant_at_infinity`. Raises InputError where the margin vanishes.
    """
    margin = float(1 - response * _shift(domain))
    if abs(margin) < _SINGULAR:
        raise InputError(
            "the curves have logarithmic capacity 1, where the plain single layer is singular; "
            'use infinity="bounded", or another unit of length'
        )
    return margin
