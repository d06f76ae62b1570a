"""The values of n parameters at which n positive quantities meet their targets.

An impedance is nearly a power of a length, so Newton's method works on logarithms. Its step is
limited, and halved until the line is valid there and comes closer. Where it can come no closer, as
at a maximum, it starts again from each end of the valid values.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from .._types import Reals
from ..errors import ConvergenceError, InputError

Point = tuple[float, ...]
_RANGE = np.log(1e3)  # either way from the first value
_STRIDE = np.log(10)  # the longest step
_EDGE = 0.02  # how closely the end of the valid values is found
_DEPENDENT = 1e-9  # of the Jacobian's largest singular value: a smaller one is its error
_MOST_EVALUATIONS = 60
_LEAST_GAIN = 0.1  # tolerances; a step that comes closer by less may do so by the solves' errors
_UNSETTLED = 100  # tolerances: a search that ends this close is stopped by those errors


class Search:
    """One search, in the variables x = ln(parameter / its first value).

    Args:
        values: gives the quantities for some parameters, or raises InputError if those are invalid.
        slopes: gives their derivatives (n, n) by the parameters, after `values`. It raises
            InputError if there are none, and differences then serve.
        targets: by the name of each quantity.
        start: by the name of each parameter, its first value.
        scale: a parameter that does not start above 0 may have any sign, and is linear below this.
    """

    def __init__(
        self,
        values: Callable[[Point], Sequence[float]],
        slopes: Callable[[Point], Sequence[Sequence[float]]],
        targets: Mapping[str, float],
        start: Mapping[str, float],
        scale: float,
    ) -> None:
        self._values = values
        self._slopes = slopes
        self._targets = targets
        self._names = list(start)
        self._start = np.array(list(start.values()))
        self._scale = scale
        self._misses: dict[Point, Reals | None] = {}  # ln(quantity / target); None if invalid
        self._unsolved: ConvergenceError | None = None  # the last solve that failed

    def run(self, tolerance: float) -> Point:
        """The parameters at which each quantity is within the relative `tolerance` of its target.

        Raises:
            InputError: if the first values are invalid, or the targets are out of reach.
            ConvergenceError: if a solve or the search itself does not converge.
        """
        self._miss(np.zeros(len(self._start)), required=True)
        for way in (0, 1, -1):
            x: Reals | None = self._end(way)
            while x is not None and (miss := self._miss(x)) is not None:
                if np.abs(miss).max() <= tolerance:
                    return self._parameters(x)[0]
                x = self._closer(x, miss, tolerance)
        raise self._failure(tolerance)

    def _end(self, way: int) -> Reals:
        """The last valid x as all parameters rise (`way` is 1) or fall (-1); for 0, the first."""
        x = np.zeros(len(self._start))
        step = _STRIDE
        while way and step > _EDGE and abs(x[0]) < _RANGE - _EDGE:
            if self._miss(x + way * step) is None:
                step /= 2
            else:
                x = x + way * step
        return x

    def _parameters(self, x: Reals) -> tuple[Point, Reals]:
        """The parameters at x, and their derivatives by it."""
        angle = np.arcsinh(self._start / self._scale) + x
        positive = self._start > 0
        values = np.where(positive, self._start * np.exp(x), self._scale * np.sinh(angle))
        rates = np.where(positive, values, self._scale * np.cosh(angle))
        return tuple(np.where(x == 0, self._start, values).tolist()), rates

    def _miss(self, x: Reals, required: bool = False) -> Reals | None:
        """ln(quantity / target) at x. It is None where the line is invalid, unless `required`."""
        point = self._parameters(x)[0]
        if point not in self._misses and len(self._misses) < _MOST_EVALUATIONS:
            self._misses[point] = None
            try:
                self._misses[point] = np.log(self._values(point) / self._wanted)
            except (InputError, ConvergenceError) as error:
                if required:
                    raise
                if isinstance(error, ConvergenceError):
                    self._unsolved = error
        return self._misses.get(point)

    @property
    def _wanted(self) -> Reals:
        return np.array(list(self._targets.values()))

    def _jacobian(self, x: Reals, miss: Reals) -> Reals:
        """(n, n) the derivatives of the `miss` at x. A column is 0 if no neighbour is valid."""
        point, rates = self._parameters(x)
        try:
            return np.array(self._slopes(point)) * rates / (self._wanted * np.exp(miss))[:, None]
        except InputError:  # curves touch here, as at a thickness of 0
            jacobian = np.zeros((len(x), len(x)))
        for k, unit in enumerate(np.eye(len(x))):
            for step in (_EDGE, -_EDGE):
                if (found := self._miss(x + step * unit)) is not None:
                    jacobian[:, k] = (found - miss) / step
                    break
        return jacobian

    def _closer(self, x: Reals, miss: Reals, tolerance: float) -> Reals | None:
        """A point that misses the targets by less than x does, or None if none is found."""
        step = -np.linalg.lstsq(self._jacobian(x, miss), miss, rcond=_DEPENDENT)[0]
        step *= min(1, _STRIDE / max(np.abs(step).max(), tolerance))
        steps = [np.clip(x + step, -_RANGE, _RANGE) - x]
        while np.abs(steps[-1]).max() > _EDGE:
            steps.append(steps[-1] / 2)
        for step in steps:
            found = self._miss(x + step)
            if (
                found is not None
                and np.linalg.norm(found) < np.linalg.norm(miss) - _LEAST_GAIN * tolerance
            ):
                return x + step
        return None

    def _failure(self, tolerance: float) -> Exception:
        """The error of a search that has not met the targets."""
        valid = {point: miss for point, miss in self._misses.items() if miss is not None}
        points = np.array(list(valid))
        misses = np.array(list(valid.values()))
        best = np.linalg.norm(misses, axis=1).argmin()
        goal = " and ".join(f"{name} = {value:g}" for name, value in self._targets.items())
        if np.abs(misses[best]).max() < _UNSETTLED * tolerance:
            return ConvergenceError(
                f"the search does not settle on {goal}; ask for a larger tolerance"
            )
        reached = self._wanted * np.exp(misses)
        closest, place = (
            ", ".join(f"{name} = {value:.4g}" for name, value in zip(names, row, strict=True))
            for names, row in ((self._targets, reached[best]), (self._names, points[best]))
        )
        if self._unsolved:
            return ConvergenceError(
                f"the search for {goal} came to {closest}, with {place}; in one of its solves "
                f"{self._unsolved}"
            )
        if len(self._misses) >= _MOST_EVALUATIONS:
            return InputError(
                f"{goal} was not reached in {_MOST_EVALUATIONS} trials; the closest was {closest}, "
                f"with {place}. Start from there, or ask for other values"
            )
        if len(self._names) == 1:
            return InputError(
                f"{goal} cannot be reached: with {self._names[0]} from {points.min():.4g} to "
                f"{points.max():.4g} it ranges from {reached.min():.4g} to {reached.max():.4g}. "
                "Ask for a value in that range, or vary another parameter"
            )
        return InputError(
            f"{goal} cannot be reached together; the closest was {closest}, with {place}. Ask for "
            "other values, or vary other parameters"
        )
