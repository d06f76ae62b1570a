"""The value of a parameter at which a positive quantity meets a target.

An impedance is nearly a power of a length, so the search works on logarithms. It takes Newton's
inverse interpolation through the best points, and bisects where that would leave a bracket.
"""

from __future__ import annotations

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from ..errors import ConvergenceError, InputError

_RANGE = np.log(1e3)  # either way from the first value
_STRIDE = np.log(10)  # the longest step
_FIRST_SLOPE = 0.5  # about that of ln Z against the logarithm of a width or a height
_POINTS = 5  # that one interpolation uses
_EDGE = 0.02  # how closely the end of the valid values is found
_MOST_STEPS = 60


def find(
    quantity: Callable[[float], float],
    target: float,
    start: float,
    scale: float | None,
    rising: bool,
    tolerance: float,
    names: tuple[str, str],
) -> float:
    """The parameter's value. `quantity` raises InputError where that is not valid.

    With a `scale`, the parameter may be zero or negative. `rising` guesses the slope's sign, and
    `names` are the quantity's and the parameter's.
    """
    origin = np.arcsinh(start / scale) if scale else np.log(start)
    misses = {0.0: float(np.log(quantity(start) / target))}
    limits = [-_RANGE, _RANGE]

    def value(x: float) -> float:
        return (
            start if not x else float(scale * np.sinh(origin + x) if scale else np.exp(origin + x))
        )

    for _ in range(_MOST_STEPS):
        best = sorted(misses, key=lambda x: abs(misses[x]))[:_POINTS]
        if abs(misses[best[0]]) <= tolerance:
            return value(best[0])
        guess = _interpolated(best, misses, rising)
        tried = sorted(misses)
        pairs = [(a, b) for a, b in pairwise(tried) if misses[a] * misses[b] < 0]
        if pairs:
            low, high = min(pairs, key=lambda pair: abs(sum(pair)))
            guess = guess if low < guess < high else (low + high) / 2
        elif (outward := _outward(guess, tried, limits)) is None:
            reach = target * np.exp([min(misses.values()), max(misses.values())])
            raise InputError(
                f"{names[0]} = {target:g} cannot be reached: with {names[1]} from "
                f"{value(tried[0]):.4g} to {value(tried[-1]):.4g} it ranges from {reach[0]:.4g} to "
                f"{reach[1]:.4g}. Ask for a value in that range, or vary another parameter"
            )
        else:
            guess = outward
        try:
            misses[guess] = float(np.log(quantity(value(guess)) / target))
        except (InputError, ConvergenceError):
            if pairs:
                raise
            limits[int(guess > 0)] = guess
    raise ConvergenceError(f"{names[0]} does not settle on {target:g}; ask for a larger tolerance")


def _interpolated(points: list[float], misses: dict[float, float], rising: bool) -> float:
    """Neville's value at a miss of zero, or NaN."""
    x, y = np.array(points), np.array([misses[point] for point in points])
    if len(x) == 1:
        return float(x[0] - y[0] / (_FIRST_SLOPE if rising else -_FIRST_SLOPE))
    with np.errstate(all="ignore"):
        for k in range(1, len(y)):
            x = (y[k:] * x[:-1] - y[:-k] * x[1:]) / (y[k:] - y[:-k])
    return float(x[0])


def _outward(guess: float, tried: list[float], limits: list[float]) -> float | None:
    """With no bracket: the guess if it lies beyond all tried, or else a stride toward a limit."""
    for side in (1, 0) if guess > tried[-1] else (0, 1):
        sign, end = 2 * side - 1, tried[-side]
        room, wanted = sign * (limits[side] - end), sign * (guess - end)
        if room > _EDGE:
            step = min(wanted, _STRIDE) if wanted > 0 and len(tried) < 2 * _POINTS else _STRIDE
            invalid = abs(limits[side]) < _RANGE  # then bisect toward it
            return end + sign * min(step, room / 2 if invalid else room - _EDGE / 2)
    return None
