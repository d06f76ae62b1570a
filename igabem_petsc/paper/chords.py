"""Chords between points of a curve, with all their digits however short they are."""

from __future__ import annotations

from functools import partial

import numpy as np

from .._types import Indices, Reals
from ..parallel.communicator import Communicator
from ..quadrature.gauss import gauss
from .sharing import shared_table
from .unit_curve import UnitCurve

_ROUNDING = 2e-15  # of the difference of two points on a curve of unit size


class Chords:
    """The points of a curve at distinct increasing parameters, each as a sum of two doubles.

    Subtracting rounded points leaves a short chord few digits, and an equation of the first kind
    magnifies that noise. So the points are running sums of integrals of the tangent. The
    constructor is collective.

    Attributes:
        points, low: (n, 2) the leading doubles, and the rest.
    """

    def __init__(self, unit_curve: UnitCurve, s: Reals, communicator: Communicator) -> None:
        self._unit_curve = unit_curve
        self._parameters = s
        a, b = unit_curve.basis.interval
        path = np.concatenate([[a], s, [b]])
        table = shared_table(communicator, len(s) + 1, partial(_steps, unit_curve, path))
        steps = table.view(complex)[:, 0]
        high = np.cumsum(steps)
        previous = np.append(0, high[:-1])
        taken = high - previous
        low = np.cumsum((previous - (high - taken)) + (steps - taken))  # Knuth's two-sum
        if unit_curve.basis.periodic:
            low -= (path[1:] - a) / (b - a) * (high[-1] + low[-1])
        points = high[:-1] + low[:-1]
        self.points: Reals = points[:, None].view(float)
        self.low: Reals = ((high[:-1] - points) + low[:-1])[:, None].view(float)

    def stretch(self, i: Indices, j: Indices, apart: Reals) -> Reals:
        """The paper's R: the squared chord from point i to point j, over `apart`².

        `apart` is the difference of their parameters. Where i = j, R has its limit J².
        """
        x, y = (
            (self.points[i, k] - self.points[j, k]) + (self.low[i, k] - self.low[j, k])
            for k in (0, 1)
        )
        same = i == j
        speeds = self._unit_curve.speed(self._parameters[i])
        return np.where(same, speeds**2, (x * x + y * y) / np.where(same, 1, apart**2))


def _steps(unit_curve: UnitCurve, path: Reals, steps: slice) -> Reals:
    """The chords (n, 2) from some parameters of the `path` to the next ones."""
    path = path[steps.start : steps.stop + 1]
    rule = gauss(2)
    half = np.diff(path)[:, None] / 2
    tangents = unit_curve.curve.derivative(path[:-1, None] + half * (1 + rule.nodes))
    integrals = half * (rule.weights @ tangents)
    differences = np.diff(unit_curve.curve(path), axis=0)
    # Over a long step or a knot the integral is off by more than the difference's rounding.
    accurate = np.abs(integrals - differences) < _ROUNDING
    return np.ascontiguousarray(np.where(accurate, integrals, differences))
