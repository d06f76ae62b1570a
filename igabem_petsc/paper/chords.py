"""Chords between points of a curve, with all their digits however short they are."""

from __future__ import annotations

import numpy as np

from .._types import Array
from ..quadrature.gauss import gauss
from .trace import Trace


class Chords:
    """The points of a trace at distinct increasing parameters, each as a sum of two doubles.

    Subtracting rounded points leaves a short chord few digits, and an equation of the first kind
    magnifies that noise. So the points are running sums of integrals of the tangent.

    Attributes:
        points, low: (n, 2) the leading doubles, and the rest.
        speeds: (n,) J.
    """

    def __init__(self, trace: Trace, s: Array) -> None:
        a, b = trace.basis.interval
        path = np.concatenate([[a], s, [b]])
        nodes, weights = gauss(2).nodes, gauss(2).weights
        half = np.diff(path)[:, None] / 2
        integrals = half * (weights @ trace.curve.derivative(path[:-1, None] + half * (1 + nodes)))
        differences = np.diff(trace.curve(path), axis=0)
        # Over a long step or a knot the integral is off by more than the difference's rounding.
        steps = np.where(np.abs(integrals - differences) < 2e-15, integrals, differences)
        high = np.cumsum(steps, axis=0)
        previous = np.vstack([np.zeros(2), high[:-1]])
        taken = high - previous
        low = np.cumsum((previous - (high - taken)) + (steps - taken), axis=0)  # Knuth's two-sum
        if trace.basis.periodic:
            low -= np.outer((path[1:] - a) / (b - a), high[-1] + low[-1])
        self.points = high[:-1] + low[:-1]
        self.low = (high[:-1] - self.points) + low[:-1]
        self.speeds = trace.speed(s)

    def stretch(self, i: Array, j: Array, apart: Array) -> Array:
        """R: the squared chord from point i to point j over apart², and J² where i = j."""
        x, y = (
            (self.points[i, k] - self.points[j, k]) + (self.low[i, k] - self.low[j, k])
            for k in (0, 1)
        )
        same = i == j
        return np.where(same, self.speeds[i] ** 2, (x * x + y * y) / np.where(same, 1, apart**2))
