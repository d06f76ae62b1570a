"""Legendre polynomials on [-1, 1]: Gauss rules, expansions and integrals against a logarithm."""

from __future__ import annotations

from functools import lru_cache

import numpy as np
from numpy.polynomial.legendre import leggauss, legvander

from .._types import Array


@lru_cache(maxsize=128)
def gauss_legendre(count: int) -> tuple[Array, Array]:
    """Nodes and weights (count,) on [-1, 1]."""
    nodes = leggauss(count)[0]
    # NumPy's weights are some 1e-14 off at high counts; Christoffel's sum is good to rounding.
    return nodes, 1 / (legvander(nodes, count - 1) ** 2 @ (np.arange(count) + 0.5))


@lru_cache(maxsize=128)
def legendre_expansion(count: int) -> Array:
    """The matrix (count, count) from values at the Gauss nodes to Legendre coefficients."""
    return np.linalg.inv(legvander(gauss_legendre(count)[0], count - 1))


def gauss_count(degree: int, distance: float) -> int:
    """Gauss nodes for a polynomial times a function with a singularity at ±`distance`."""
    return int(np.ceil((degree + 35 / np.arccosh(distance)) / 2))


def recurrence_reach(degree: int) -> float:
    """Up to this |x| the recurrence of the moments magnifies rounding by less than 40."""
    return float(np.cosh(3.6 / max(degree, 4)))


def legendre_log_moments(x: Array, degree: int) -> Array:
    """∫ P_k(u) ln|u - x| du over [-1, 1] for k = 0 to `degree`, of shape (*x.shape, degree+1)."""
    moments = np.empty((*x.shape, degree + 1))
    reach = recurrence_reach(degree)
    near = np.abs(x) <= reach
    moments[near] = _recurrence(x[near], degree)
    nodes, weights = gauss_legendre(gauss_count(degree, reach))
    kernel = np.log(np.abs(x[~near][:, None] - nodes))
    moments[~near] = kernel @ (weights[:, None] * legvander(nodes, degree))
    return moments


def _recurrence(x: Array, degree: int) -> Array:
    left, right = _x_log_x(1 + x), _x_log_x(1 - x)
    moments = [left + right - 2, ((1 + x) * right - (1 - x) * left) / 2 - x]
    moments.append(x * moments[1] + 2 / 3)
    for k in range(2, degree):
        moments.append(((2 * k + 1) * x * moments[k] - (k - 1) * moments[k - 1]) / (k + 2))
    return np.stack(moments[: degree + 1], axis=-1)


def _x_log_x(x: Array) -> Array:
    return x * np.log(np.abs(x), out=np.zeros_like(x), where=x != 0)
