"""The constant of an exterior potential, from its behaviour at infinity."""

from __future__ import annotations

import numpy as np

from .._types import Array
from ..errors import InputError
from ..problem.domain import Domain


def constant_at_infinity(domain: Domain, charge: Array, response: float) -> Array:
    """The c that gives the total charge, `charge` - c `response`, the behaviour asked for."""
    if not domain.logarithmic:
        return charge / response if response else 0 * charge
    # Sherman–Morrison: c must undo the kernel's scale.
    shift = np.log(domain.scale) / (2 * np.pi)
    return -shift * charge / regularity(domain, response)


def regularity(domain: Domain, response: float) -> float:
    """About minus the logarithm of the capacity. Refuses a zero."""
    margin = float(1 - response * np.log(domain.scale) / (2 * np.pi))
    if abs(margin) < 1e-7:
        raise InputError(
            "the curves have logarithmic capacity 1, where the plain single layer is singular; "
            'use infinity="bounded", or another unit of length'
        )
    return margin
