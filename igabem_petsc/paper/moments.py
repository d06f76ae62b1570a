"""The modified moments μ_j(s) = ∫ B_j(t) ln|t - s| dt, to rounding on any mesh.

The paper's recursion runs on powers of the global parameter, which cancel. Here Cox and de Boor's
recursion runs in each element's own coordinate, and meets the logarithm in one of three ways: by
the recurrence of the Legendre moments on the elements at s, by Gauss on those near it, and by a
series about the centre of each support that is further off.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse

from .._arrays import chunks
from .._types import Indices, Reals
from ..native import compiled
from ..parallel.communicator import Communicator
from ..quadrature.gauss import gauss
from ..spaces.basis import Basis
from ..validation import as_vector
from .legendre import legendre_log_moments, legendre_rule
from .nodes import checked_basis
from .sharing import shared_table
from .supports import expand_ranges, in_supports, support_ranges

_RATIO = 1 / 8  # the largest ratio of the series
_TERMS = 15  # reach rounding at that ratio
_WIDE = np.pi / 16  # half a periodic support, as an angle, beyond which the series is never used
_CLOSE = 4.0  # in half cells: nearer than this, Gauss needs many more nodes
ABSCISSAE_AT_ONCE = 1024  # whose near moments are worked on together, and stay in cache


def log_moments(basis: Basis, s: Any) -> Reals:
    """μ (len(s), size), with μ[n, j] = ∫ B_j(t) ln|t - s_n| dt for any real abscissae s.

    On a periodic basis of period L the kernel is ln|(L/π) sin(π(t - s)/L)|.
    """
    moments = Moments(checked_basis(basis), 1.0, Communicator())
    s = basis._inside(s, "abscissae") if basis.periodic else as_vector(s, "abscissae")
    values = moments.series.values(moments.phases(s))
    for part in chunks(len(s), ABSCISSAE_AT_ONCE):
        near = moments.near(s[part]).tocoo()
        values[part][near.col, near.row] = near.data
    return values


class Moments:
    """The moments of one basis, with the logarithm's argument divided by `unit`.

    The constructor is collective. Abscissae of a periodic basis must lie in its interval.

    Attributes:
        series: gives the moments at the `phases` of abscissae, except those that `near` gives.
    """

    def __init__(self, basis: Basis, unit: float, communicator: Communicator) -> None:
        self._basis = basis
        self._unit = unit
        self._period = basis.interval[1] - basis.interval[0]
        self._frequency = np.pi / self._period
        breaks = basis.breaks
        longest = basis._widths.argmax()
        if basis.periodic and basis._widths[longest] > self._period / 2:
            # The singularity would meet so long an element from both sides, so it makes two cells.
            breaks = np.insert(breaks, longest + 1, breaks[longest] + basis._widths[longest] / 2)
        self._starts = breaks[:-1]
        self._half = np.diff(breaks) / 2

        starts = basis.knots[: basis.size]
        ends = basis.knots[basis.degree + 1 :][: basis.size]
        self._centres = (starts + ends) / 2
        self._radii = (ends - starts) / 2
        self._reach = self._radii / _RATIO
        phases = np.array([np.ones(basis.size), self._centres])
        if basis.periodic:
            self._centres = basis._inside(self._centres, "centres")
            wide = self._frequency * self._radii > _WIDE
            self._radii = np.where(wide, np.inf, np.tan(self._frequency * self._radii))
            reach = np.arctan(self._radii / _RATIO) / self._frequency
            self._reach = np.where(wide, self._period, reach)
            angles = self._frequency * (self._centres - basis.breaks[0])
            phases = np.array([np.cos(angles), np.sin(angles)])
        table = np.ascontiguousarray(shared_table(communicator, basis.size, self._expansions).T)
        self.series = compiled.MomentSeries(phases, self._radii, table[0], table[1:])

    def phases(self, s: Reals) -> Reals:
        """The abscissae s (n,) as the series takes them, (n, 4)."""
        if not self._basis.periodic:
            return np.column_stack([s, np.tile([-1.0, 1.0, 0.0], (len(s), 1))])
        angles = self._frequency * (s - self._basis.breaks[0])
        cos = np.cos(angles)
        sin = np.sin(angles)
        return np.column_stack([sin, -cos, cos, sin])

    def near(self, s: Reals) -> sparse.csr_matrix:
        """The moments (size, n) at those of the abscissae (n,) that are too near for the series.

        Every such pair has an entry, even if it is zero.
        """
        basis = self._basis
        near = self._near_pairs(s)
        functions = np.flatnonzero(np.diff(near.indptr))
        if not len(functions):
            return near
        start, stop = support_ranges(basis, functions, self._starts)
        cells, pointers = expand_ranges(start, stop - start, len(self._starts))
        cells, columns = np.unique(cells, return_inverse=True)
        supports = sparse.csr_matrix((np.ones(len(columns)), columns, pointers))
        pattern = near[functions]
        wanted = (pattern.T @ supports).tocsr()  # each abscissa's cells

        abscissae = np.repeat(s, np.diff(wanted.indptr))
        moments = self._cell_moments(abscissae, cells[wanted.indices])
        orders = basis.degree + 1
        places = (wanted.indices[:, None] * orders + np.arange(orders)).ravel()
        by_cell = sparse.csr_matrix((moments.ravel(), places, wanted.indptr * orders))
        coefficients, carried = self._legendre_coefficients(cells)
        carried = np.broadcast_to(carried[:, None], coefficients.shape)
        to_functions = sparse.csr_matrix(
            (coefficients.ravel(), carried.ravel(), np.arange(0, coefficients.size + 1, orders)),
            shape=(len(cells) * orders, basis.size),
        )
        sums = by_cell @ to_functions
        rows = np.repeat(functions, np.diff(pattern.indptr))
        near.data = np.asarray(sums[near.indices, rows]).ravel()
        return near

    def _near_pairs(self, s: Reals) -> sparse.csr_matrix:
        """Ones (size, n) where an abscissa is within the reach of a support's centre."""
        order = np.argsort(s)
        points = s[order]
        if self._basis.periodic:
            points = np.concatenate([points - self._period, points, points + self._period])
        start = np.searchsorted(points, self._centres - self._reach)
        stop = np.searchsorted(points, self._centres + self._reach, "right")
        places, pointers = expand_ranges(start, np.minimum(stop - start, len(s)), len(s))
        shape = self._basis.size, len(s)
        return sparse.csr_matrix((np.ones(len(places)), order[places], pointers), shape)

    def _legendre_coefficients(self, cells: Indices) -> tuple[Reals, Indices]:
        """The functions on n cells as Legendre series (n, order, function), and their numbers."""
        basis = self._basis
        rule = gauss(basis.degree + 1)
        elements = basis._locate(self._starts[cells])
        shifts = self._starts[cells] - basis.breaks[elements]
        offsets = shifts[:, None] + self._half[cells, None] * (1 + rule.nodes)
        return rule.analysis.T @ basis._pieces(elements, offsets), basis._columns(elements)

    def _expansions(self, functions: slice) -> Reals:
        """For n functions, the integral and then the series' coefficients: (n, _TERMS + 2).

        They come from ln|x - u| = ln|x| - Σ (u/x)^k / k about each support's centre. The periodic
        kernel has the same series in tangents, as sin(x - u) is sin x cos u (1 - tan u / tan x).
        """
        basis = self._basis
        cells = in_supports(basis, functions, self._starts)
        coefficients, carried = self._legendre_coefficients(cells)
        row, local = np.nonzero((carried >= functions.start) & (carried < functions.stop))
        function = carried[row, local]
        half = self._half[cells[row]]
        rule = gauss((_TERMS + basis.degree) // 2 + 1)
        weighted = (rule.legendre[: basis.degree + 1] * rule.weights).T
        term = weighted @ coefficients[row, :, local].T * half  # (nodes, pairs)
        u = basis._apart(self._starts[cells[row]], self._centres[function])
        u = u + half * (1 + rule.nodes[:, None])

        sums = np.empty((_TERMS + 2, len(row)))
        sums[0] = 2 * half * coefficients[row, 0, local]
        sums[1] = -np.log(self._unit) * sums[0]
        if basis.periodic:
            u = np.tan(self._frequency * u)
            sums[1] -= (term * (np.log1p(u * u) / 2 + np.log(self._frequency))).sum(axis=0)
        u /= self._radii[function]
        for k in range(1, _TERMS + 1):
            term *= u
            sums[k + 1] = term.sum(axis=0) / -k
        return np.column_stack([np.bincount(function - functions.start, part) for part in sums])

    def _cell_moments(self, s: Reals, cells: Indices) -> Reals:
        """The kernel's integrals (n, degree+1) against the Legendre polynomials of n cells."""
        degree = self._basis.degree
        half = self._half[cells]
        x = -(self._basis._apart(self._starts[cells], s) + half)  # s from the cell's centre
        if self._basis.periodic:
            x += self._period * (x < -self._period / 2)
        x /= half
        moments = np.empty((len(s), degree + 1))
        close = np.abs(x) < _CLOSE
        moments[close] = legendre_log_moments(x[close], degree)
        nodes, weights = legendre_rule(degree, _CLOSE)
        moments[~close] = np.log(np.abs(x[~close, None] - nodes)) @ weights
        moments[:, 0] += 2 * np.log(half / self._unit)
        if self._basis.periodic:
            # The smooth factor sin(y)/y has its nearest zero half a period from the centre.
            clearance = min(self._period / (2 * self._half.max()), 1e6)
            nodes, weights = legendre_rule(degree, clearance)
            y = (x[:, None] - nodes) * (half / self._period)[:, None]
            moments += np.log(np.sinc(y)) @ weights
        return moments * half[:, None]
