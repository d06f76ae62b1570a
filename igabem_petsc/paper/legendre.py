"""Integrals of the Legendre polynomials against a logarithm, on [-1, 1]."""

from __future__ import annotations

import numpy as np

from .._types import Reals
from ..quadrature.gauss import gauss

_DIGITS = 35  # natural ones: e⁻³⁵ is about the rounding of a double


def legendre_rule(degree: int, distance: float) -> tuple[Reals, Reals]:
    """Nodes (n,) and weights (n, degree+1) for ∫ P_k f du, where f is singular at ±`distance`.

    Gauss's error is about ρ^(k - 2n), where ln ρ = arccosh(distance); n brings that to rounding.
    """
    rule = gauss(max(degree + 1, int(np.ceil((degree + _DIGITS / np.arccosh(distance)) / 2))))
    return rule.nodes, (rule.legendre[: degree + 1] * rule.weights).T


def _reach(degree: int) -> float:
    """Up to this |x| the recurrence of the moments magnifies rounding by less than 40."""
    return float(np.cosh(3.6 / max(degree, 4)))


def legendre_log_moments(x: Reals, degree: int) -> Reals:
    """∫ P_k(u) ln|u - x| du over [-1, 1] for k = 0 to `degree`, of shape (*x.shape, degree+1)."""
    moments = np.empty((*x.shape, degree + 1))
    reach = _reach(degree)
    near = np.abs(x) <= reach
    moments[near] = _recurrence(x[near], degree)
    nodes, weights = legendre_rule(degree, reach)
    moments[~near] = np.log(np.abs(x[~near][:, None] - nodes)) @ weights
    return moments


def _recurrence(x: Reals, degree: int) -> Reals:
    """The moments (n, degree+1) at x (n,) by their three-term recurrence, for |x| ≤ `_reach`."""
    left = _x_log_x(1 + x)
    right = _x_log_x(1 - x)
    moments = [left + right - 2, ((1 + x) * right - (1 - x) * left) / 2 - x]
    moments.append(x * moments[1] + 2 / 3)
    for k in range(2, degree):
        moments.append(((2 * k + 1) * x * moments[k] - (k - 1) * moments[k - 1]) / (k + 2))
    return np.stack(moments[: degree + 1], axis=-1)


def _x_log_x(x: Reals) -> Reals:
    return x * np.log(np.abs(x), out=np.zeros_like(x), where=x != 0)
