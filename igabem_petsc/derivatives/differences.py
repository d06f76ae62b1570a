"""The derivatives of some arrays by one number, from differences of fourth order.

The first step is a small share of the number, which leaves about twelve digits if the number is of
the size of what it enters. A tiny offset is not, so wider steps follow while an array changes by
too small a share of itself. A narrower one follows if the step has crossed a kink. Each entry takes
the step that leaves it the least error, which is its rounding plus its fourth difference.

Where the arrays change their shapes on one side, as the spans of an arc do at 90°, or do not exist
there, the other side serves alone.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._types import Array
from ..errors import InputError
from ..geometry import measures

Arrays = dict[str, Array]
_STEP = 2.0**-12  # of the value: truncation, 1e-14, then stays below rounding, 1e-12
_WORTH = 64  # times the last step: a wider one that gains less is not worth its statements
_WIDENINGS = 2  # one to the stand-in for the value, and one by the effect that is seen there
_NARROWING = 2.0**-8  # of the step, beside a kink
_KINK = 1e-5  # of the first differences, beyond which the fourth show that a formula has a kink
_LASTING = 0.25  # of its jump in slope: a kink that keeps this at a narrower step is at the value
# By the multiple of the step, the weights of the first derivative and of the fourth difference.
_CENTRAL = {-1: (-2 / 3, -4), 1: (2 / 3, -4), -2: (1 / 12, 1), 2: (-1 / 12, 1)}
FORWARD = {1: (4.0, -4), 2: (-3.0, 6), 3: (4 / 3, -4), 4: (-1 / 4, 1)}
_BACKWARD = {-k: (-first, fourth) for k, (first, fourth) in FORWARD.items()}


class _Differences(NamedTuple):
    """What one step shows of each array, entry by entry.

    Attributes:
        rounding: the error of the `rates` from that of the entries.
        bends: the fourth differences over the step; at a kink, about the jump in slope.
        changed: whether the entry changed at all.
    """

    rates: Arrays
    rounding: Arrays
    bends: Arrays
    changed: Arrays

    def kinked(self, key: str) -> Array:
        """The entries of an array that are not smooth within the step."""
        allowed = _KINK * np.abs(self.rates[key]).max(initial=0)
        return self.bends[key] > allowed + 4 * self.rounding[key].max(initial=0)


def differentiated(
    arrays: Callable[[float], Arrays], value: float, size: float, name: str
) -> tuple[Arrays, Arrays, Arrays]:
    """The `arrays` at a `value` of the parameter `name`, their derivatives, and their errors.

    `size` stands in for a smaller value. `arrays` raises InputError where they do not exist.

    Raises:
        InputError: if they exist on neither side, or have a kink at the value.
    """
    centre = arrays(value)

    def at(step: float) -> _Differences | None:
        return _differences(arrays, value, centre, 2.0 ** round(np.log2(step)))  # exact neighbours

    step = _STEP * (abs(value) or size)
    first = at(step)
    if first is None:
        raise InputError(
            f"there is no derivative by {name!r} at {value:g}, since any change of it adds or "
            "removes curves, or is not valid; take it at another value"
        )
    tried = [first]
    if kinked := [key for key in centre if first.kinked(key).any()]:
        narrow = at(_NARROWING * step) or first
        if any(
            (narrow.bends[key] > _LASTING * first.bends[key])[first.kinked(key)].any()
            and narrow.kinked(key).any()
            for key in kinked
        ):
            raise InputError(
                f"there is no derivative by {name!r} at {value:g}, where a formula or a shape has "
                "a kink; take it at another value"
            )
        tried.append(narrow)
    for _ in range(0 if kinked else _WIDENINGS):
        wider = _STEP * max(size, _scale(centre, tried[-1]))
        if wider < _WORTH * step or not (wide := at(wider)):
            break
        step = wider
        tried.append(wide)

    best = {key: _best(tried, key) for key in centre}
    return centre, {key: best[key][0] for key in best}, {key: best[key][1] for key in best}


def _differences(
    arrays: Callable[[float], Arrays], value: float, centre: Arrays, step: float
) -> _Differences | None:
    """By the first stencil on which the arrays exist in the shapes of the `centre`, if any does."""
    changes: dict[int, Arrays] = {}

    def available(stencil: dict[int, tuple[float, int]]) -> bool:
        for k in (k for k in stencil if k not in changes):
            try:
                found = arrays(value + k * step)
            except InputError:
                return False
            if any(found[key].shape != centre[key].shape for key in centre):
                return False
            changes[k] = {key: found[key] - centre[key] for key in centre}
        return True

    # Formulas tend to end or to bend at 0, so a step that would cross it leads away from it.
    outward = [FORWARD if value > 0 else _BACKWARD] if 0 < abs(value) < 2 * step else []
    stencil = next(filter(available, (*outward, _CENTRAL, FORWARD, _BACKWARD)), None)
    if stencil is None:
        return None
    found = _Differences({}, {}, {}, {})
    weights = np.array(list(stencil.values())).T / step
    for key, entries in centre.items():
        stacked = np.array([changes[k][key] for k in stencil])
        found.rates[key], fourth = np.tensordot(weights, stacked, 1)
        found.bends[key] = np.abs(fourth)
        found.changed[key] = np.count_nonzero(stacked, axis=0) > 0
        sizes = np.abs(entries) + np.abs(stacked).max(axis=0)
        if np.iscomplexobj(entries):  # a point near the origin may be a difference of far ones
            sizes = np.maximum(sizes, sizes[found.changed[key]].max(initial=0))
        found.rounding[key] = measures.ULPS * sizes / step
    return found


def _scale(centre: Arrays, found: _Differences) -> float:
    """The change of the parameter that would change even the slowest array by its own size."""
    scales = [0.0]
    for key, rates in found.rates.items():
        if (clear := np.abs(rates) > 4 * found.rounding[key]).any():
            scales.append(np.abs(centre[key][clear]).max() / np.abs(rates[clear]).max())
    return float(max(scales))


def _best(tried: list[_Differences], key: str) -> tuple[Array, Array]:
    """The rates of one array and their errors, from the steps that agree with the earlier ones."""
    rates = tried[0].rates[key]
    errors = tried[0].rounding[key] + tried[0].bends[key]
    for other in tried[1:]:
        own = other.rounding[key] + other.bends[key]
        better = (own < errors) & (np.abs(other.rates[key] - rates) <= own + errors)
        rates = np.where(better, other.rates[key], rates)
        errors = np.where(better, own, errors)
    return rates, errors * np.any([one.changed[key] for one in tried], axis=0)
