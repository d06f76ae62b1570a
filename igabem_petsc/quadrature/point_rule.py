"""Integrals over a cell seen from a point however close to it.

Each rule returns *effective kernel values* k (A, n) at the cell's Gauss nodes: Σ wⱼ kⱼ f(τⱼ) is
the integral of the kernel times any polynomial f of degree below n.

Very close to the cell, z(τ) - x = (τ - τ₀) Q(τ) splits the kernel into that of a straight
segment, whose Legendre moments are known, and a smooth rest. The moments' recursion is unstable
further off, where a finer Gauss rule takes over.
"""

from __future__ import annotations

from functools import cache

import numpy as np

from .._arrays import powers
from .._types import Array
from ..spaces.arcs import Arcs
from .gauss import Gauss, gauss

# Discs are *separated* if their centres are this many larger radii, plus the smaller, apart.
SEPARATION = 2.8
_ELLIPSE = 2.6  # the sum of distances from ±1 inside which the kernel is split
_FINE = 32  # nodes that reach rounding outside that ellipse


def separated(distance: Array, one: Array, other: Array, factor: Array | float = 1.0) -> Array:
    """Whether plain Gauss rules serve between discs of radii `one` and `other`."""
    return distance >= SEPARATION * factor * np.maximum(one, other) + np.minimum(one, other)


def point_rule(arcs: Arcs, high: Array, low: Array, rule: Gauss, cauchy: bool) -> Array:
    """Effective values of ln|z - x|, or with `cauchy` of z'/(z - x), for one x an arc."""
    to_ends = (arcs.high - high[:, None]) + (arcs.low - low[:, None])
    x = arcs.offsets(np.array([-1.0]))[:, 0] - to_ends[:, 0]
    guess = x / arcs.taylor[:, 0]
    split = np.abs(guess - 1) + np.abs(guess + 1) < _ELLIPSE
    values = np.empty((len(arcs), rule.n), complex if cauchy else float)
    if split.any():
        values[split] = _split(arcs[split], x[split], to_ends[split], rule, cauchy)
    if not split.all():
        outer, fine = arcs[~split], gauss(_FINE)
        difference = outer.offsets(fine.nodes) - x[~split, None]
        if cauchy:
            kernel = outer.tangents(fine.nodes) / difference
        else:
            kernel = 0.5 * np.log(difference.real**2 + difference.imag**2)
        values[~split] = kernel @ _coarsening(rule.n)
    return values


def preimage(arcs: Arcs, x: Array) -> Array:
    """The complex τ₀ with z(τ₀) - z(0) = x, for x near the arc, by Newton's method."""
    taylor = arcs.taylor.T
    root = x / taylor[0]
    for _ in range(8 if len(taylor) > 1 else 0):
        value, slope = taylor[-1] * root, taylor[-1]
        for coefficient in taylor[-2::-1]:
            value += coefficient
            slope = slope * root + value
            value *= root
        step = (value - x) / slope
        root = root - step
        if np.abs(step).max(initial=0) < 1e-8:
            break
    return root


def _split(arcs: Arcs, x: Array, to_ends: Array, rule: Gauss, cauchy: bool) -> Array:
    root, n = preimage(arcs, x), rule.n
    quotient = arcs.taylor.copy()
    for k in range(quotient.shape[1] - 2, -1, -1):
        quotient[:, k] += root * quotient[:, k + 1]
    terms = quotient.shape[1]
    monomials = powers(np.append(rule.nodes, [-1.0, 1.0]), terms).T
    smooth = quotient @ monomials
    # ∓1 - τ₀ from the shared end points, so that neighbouring cells leave no slit between them.
    ends = to_ends / smooth[:, n:]
    ends[ends == 0] = 1e-100
    moments = np.empty((n + 1, len(x)), complex)
    ratio = ends[:, 1] / ends[:, 0]
    moments[0] = np.log(np.abs(ratio)) + 1j * np.angle(ratio)
    moments[1] = 2 + root * moments[0]
    for k in range(1, n):
        moments[k + 1] = (2 * k + 1) / (k + 1) * root * moments[k] - k / (k + 1) * moments[k - 1]
    synthesis = rule.analysis.T / rule.weights
    if cauchy:
        slope = (quotient[:, 1:] * np.arange(1, terms)) @ monomials[:-1, :n]
        return moments[:n].T @ synthesis + slope / smooth[:, :n]
    logs = np.empty((n, len(x)))
    logs[0] = (ends[:, 1] * moments[0]).real + 2 * np.log(np.abs(ends[:, 0])) - 2
    logs[1:] = (moments[:-2] - moments[2:]).real / (2 * np.arange(1, n)[:, None] + 1)
    return logs.T @ synthesis + np.log(np.abs(smooth[:, :n]))


@cache
def _coarsening(n: int) -> Array:
    fine, rule = gauss(_FINE), gauss(n)
    return fine.weights[:, None] * rule.interpolation(fine.nodes) / rule.weights
