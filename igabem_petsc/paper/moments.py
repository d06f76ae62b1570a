"""The modified moments μ_j(s) = ∫ B_j(t) ln|t - s| dt, to rounding on any mesh.

The paper's recursion runs on powers of the global parameter, which cancel. Here Cox and de Boor's
recursion runs in each element's own coordinate, and meets the logarithm in one of three ways: by
the recurrence of the Legendre moments on the elements at s, by Gauss on those near it, and by a
series about the centre of each support that is further off.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from .._arrays import chunks
from .._types import Array
from ..native import compiled
from ..quadrature.gauss import gauss
from ..spaces.basis import Basis
from ..validation import as_vector
from .legendre import legendre_log_moments, legendre_rule
from .nodes import checked_basis

_RATIO, _TERMS = 1 / 8, 15  # the series' largest ratio, and the terms that then reach rounding
_CLOSE = 4.0  # in half elements: nearer than this, Gauss needs many more nodes
_BLOCK = 1 << 20  # entries worked on at once


def log_moments(basis: Basis, s: Any) -> Array:
    """μ (len(s), size), with μ[n, j] = ∫ B_j(t) ln|t - s_n| dt for any real abscissae s.

    On a periodic basis of period L the kernel is ln|(L/π) sin(π(t - s)/L)|.
    """
    return log_moment_function(checked_basis(basis))(as_vector(s, "abscissae"))


def log_moment_function(basis: Basis) -> Callable[[Array], Array]:
    """The map from abscissae (n,) to moments (n, size), set up once in O(size)."""
    longest = basis._widths.argmax()
    if not basis.periodic or basis._widths[longest] <= np.ptp(basis.breaks) / 2:
        return _Moments(basis)
    # The singularity would meet so long an element from both sides.
    fine, matrix = basis.insert_knots(basis.breaks[longest] + basis._widths[longest] / 2)
    moments = _Moments(fine)
    return lambda s: moments(s) @ matrix


class _Moments:
    """The moments of one basis; a periodic one has no element above half its period."""

    def __init__(self, basis: Basis) -> None:
        self._basis = basis
        degree, (a, b) = basis.degree, basis.interval
        self._frequency = np.pi / (b - a)
        self._half = basis._widths / 2
        elements = np.arange(len(self._half))
        values = basis._pieces(elements, self._half[:, None] * (1 + gauss(degree + 1).nodes))
        self._legendre = gauss(degree + 1).analysis.T @ values  # (E, order, function)
        self._columns = basis._columns(elements)
        self._integrals = self._summed(2 * self._half[:, None] * self._legendre[:, 0])
        first, last = basis._owner[: basis.size], basis._owner[degree + 1 :][: basis.size]
        self._supports = np.minimum(first[:, None] + np.arange(degree + 1), last[:, None] - 1)
        self._supports %= len(elements)
        self._expand(basis.knots[: basis.size], basis.knots[degree + 1 :][: basis.size])

    def __call__(self, s: Array) -> Array:
        """The moments (len(s), size)."""
        if self._basis.periodic:
            s = self._basis._inside(s, "abscissae")
            angles = self._frequency * (s - self._basis.breaks[0])
            cos, sin = np.cos(angles), np.sin(angles)
            across, along = np.column_stack([sin, -cos]), np.column_stack([cos, sin])
        else:
            across, along = np.column_stack([s, -np.ones(len(s))]), np.tile([1.0, 0], (len(s), 1))
        moments = np.empty((len(s), self._basis.size))
        series = self._phases, self._radii, self._integrals, self._coefficients
        for part in chunks(len(s), max(1, _BLOCK // self._basis.size)):
            near = compiled.moment_series(across[part], along[part], *series, _RATIO, moments[part])
            rows, functions = np.divmod(near, self._basis.size)
            self._by_elements(s[part], rows, functions, moments[part])
        return moments

    def _summed(self, values: Array) -> Array:
        """Each function's sum (size,) of `values` (E, degree+1) over its elements."""
        return np.bincount(self._columns.ravel(), values.ravel(), self._basis.size)

    def _expand(self, starts: Array, ends: Array) -> None:
        """Coefficients of ln|x - u| = ln|x| - Σ (u/x)^k / k about each support's centre.

        The periodic kernel has the same series in tangents, as sin(x - u) is
        sin x cos u (1 - tan u / tan x).
        """
        basis = self._basis
        self._centres, self._radii = (starts + ends) / 2, (ends - starts) / 2
        if basis.periodic:
            self._centres = basis._inside(self._centres, "centres")
            wide = self._frequency * self._radii > np.pi / 16
            self._radii = np.where(wide, np.inf, np.tan(self._frequency * self._radii))
        rule = gauss((_TERMS + basis.degree) // 2 + 1)
        values = (rule.legendre[: basis.degree + 1] * rule.weights).T
        term = (values @ self._legendre).transpose(0, 2, 1) * self._half[:, None, None]
        u = basis._apart(basis.breaks[:-1, None], self._centres[self._columns])[..., None]
        u = u + self._half[:, None, None] * (1 + rule.nodes)
        self._coefficients = np.zeros((_TERMS + 1, basis.size))
        self._phases = np.array([np.ones(basis.size), self._centres])
        if basis.periodic:
            u = np.tan(self._frequency * u)
            constant = -np.log1p(u * u) / 2 - np.log(self._frequency)
            self._coefficients[0] = self._summed((term * constant).sum(axis=2))
            angles = self._frequency * (self._centres - basis.breaks[0])
            self._phases = np.array([np.cos(angles), np.sin(angles)])
        u /= self._radii[self._columns][..., None]
        for k in range(1, _TERMS + 1):
            term *= u
            self._coefficients[k] = -self._summed(term.sum(axis=2)) / k

    def _by_elements(self, s: Array, rows: Array, functions: Array, out: Array) -> None:
        """Set out[rows, functions] to the sums over the functions' elements."""
        wanted = np.unique(rows[:, None] * len(self._half) + self._supports[functions])
        point, element = np.divmod(wanted, len(self._half))
        moments = self._element_moments(s[point], element)
        shares = np.einsum("pk,pkj->pj", moments, self._legendre[element])
        places = point[:, None] * out.shape[1] + self._columns[element]
        places, index = np.unique(places.ravel(), return_inverse=True)
        sums = np.bincount(index, shares.ravel())
        out[rows, functions] = sums[np.searchsorted(places, rows * out.shape[1] + functions)]

    def _element_moments(self, s: Array, elements: Array) -> Array:
        """The kernel's integrals (n, degree+1) against the elements' Legendre polynomials."""
        degree, half = self._basis.degree, self._half[elements]
        x = -(
            self._basis._apart(self._basis.breaks[elements], s) + half
        )  # s from the element's centre
        if self._basis.periodic:
            period = np.pi / self._frequency
            x += period * (x < -period / 2)
        x /= half
        moments = np.empty((len(s), degree + 1))
        close = np.abs(x) < _CLOSE
        moments[close] = legendre_log_moments(x[close], degree)
        nodes, weights = legendre_rule(degree, _CLOSE)
        moments[~close] = np.log(np.abs(x[~close, None] - nodes)) @ weights
        moments[:, 0] += 2 * np.log(half)
        if self._basis.periodic:
            # The smooth factor sin(y)/y has its nearest zero half a period from the centre.
            clearance = min(np.pi / (2 * self._frequency * self._half.max()), 1e6)
            nodes, weights = legendre_rule(degree, clearance)
            y = (x[:, None] - nodes) * (half * self._frequency / np.pi)[:, None]
            moments += np.log(np.sinc(y)) @ weights
        return moments * half[:, None]
