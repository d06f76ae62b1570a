"""Lengths and frequencies with their units, such as 35um and 2.4GHz."""

from __future__ import annotations

import math
import re
from numbers import Real
from typing import Any

from ..errors import InputError

METRES = {"m": 1.0, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "nm": 1e-9, "mil": 25.4e-6, "in": 25.4e-3}
_SPELLINGS = {"µm": "um", "μm": "um", "mils": "mil", "thou": "mil", "inch": "in"}
_HERTZ = {"": 1.0, "hz": 1.0, "khz": 1e3, "mhz": 1e6, "ghz": 1e9, "thz": 1e12}
_QUANTITY = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*([^\W\d_]*)\s*")


def split_unit(value: Any, what: str) -> tuple[float, str]:
    """The number, and its unit or ""."""
    if isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value):
        return float(value), ""
    found = _QUANTITY.fullmatch(value.replace("\u2212", "-")) if isinstance(value, str) else None
    if not found or not math.isfinite(float(found[1])):
        advice = "; write decimals with a point" * ("," in str(value))
        raise InputError(f"{what} must be a finite number, not {str(value).strip()!r:.80}{advice}")
    return float(found[1]), _SPELLINGS.get(found[2].lower(), found[2].lower())


def metres_in(unit: Any) -> float:
    """The length of one unit."""
    if not isinstance(unit, str) or _SPELLINGS.get(unit, unit) not in METRES:
        raise InputError(f"{unit!r} is no unit of length; use {', '.join(METRES)}")
    return METRES[_SPELLINGS.get(unit, unit)]


def metres(value: Any, default: str | None, what: str) -> float:
    """A length that has a unit, or else is in the `default` one."""
    number, unit = split_unit(value, what)
    if number and not (unit or default):
        raise missing_unit(what, number)
    return number * metres_in(unit or default or "m")


def missing_unit(what: str, number: float) -> InputError:
    """The error for a length whose unit nothing tells."""
    return InputError(
        f"{what} is {number:g} with no unit; write {number:g}mm, {number:g}um or "
        f"{number:g}mil, or set the units for all lengths"
    )


def hertz(value: Any) -> float:
    """A frequency, in Hz unless it says otherwise."""
    number, unit = split_unit(value, "a frequency")
    if unit not in _HERTZ or number < 0:
        raise InputError(f"{str(value).strip()!r} is no frequency; write it as 1e9 or 1GHz")
    return number * _HERTZ[unit]
