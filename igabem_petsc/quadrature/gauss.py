"""The Gauss–Legendre rule on [-1, 1], and polynomials given by their values at its nodes."""

from __future__ import annotations

from functools import cache, cached_property

import numpy as np
from numpy.polynomial import legendre as _legendre

from .._types import Array
from ..native import compiled


def legendre(x: Array, count: int) -> Array:
    """P₀(x) … P_{count-1}(x) along a new first axis."""
    out = np.empty((count + 1, *x.shape))
    out[0], out[1] = 1, x
    for k in range(1, count - 1):
        np.multiply(out[k], x, out=out[k + 1])
        out[k + 1] *= (2 * k + 1) / (k + 1)
        out[k + 1] -= k / (k + 1) * out[k - 1]
    return out[:count]


class Gauss:
    """The n-point rule. Matrices act on rows of nodal values from the right."""

    def __init__(self, n: int) -> None:
        self.n = n
        self.nodes, self.weights = compiled.gauss_legendre(n)

    @cached_property
    def legendre(self) -> Array:
        """(n, n): from Legendre coefficients to nodal values."""
        return legendre(self.nodes, self.n)

    @cached_property
    def analysis(self) -> Array:
        """(n, n): from nodal values to Legendre coefficients."""
        return np.linalg.inv(self.legendre)

    def interpolation(self, x: Array) -> Array:
        """The Lagrange polynomials at x, shape (*x.shape, n)."""
        values = compiled.lagrange_values(self.n, np.ascontiguousarray(x, float).ravel())
        return values.reshape(*np.shape(x), self.n)

    @cached_property
    def ends(self) -> Array:
        """(n, 2): the values at -1 and 1."""
        return self.interpolation(np.array([-1.0, 1.0])).T

    @cached_property
    def derivative(self) -> Array:
        """(n, n): the derivative at the nodes."""
        return _legendre.legval(self.nodes, _legendre.legder(self.analysis.T))

    @cached_property
    def antiderivative(self) -> Array:
        """(n, n): an antiderivative at the nodes."""
        return _legendre.legval(self.nodes, _legendre.legint(self.analysis.T))


@cache
def gauss(n: int) -> Gauss:
    """The shared n-point rule."""
    return Gauss(n)
