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
_TERMS = compiled.MOMENT_TERMS  # reach rounding at that ratio
_WIDE = np.pi / 16  # half a periodic support, as an angle, beyond which the series is never used
_CLEAR = 1e6  # in half cells: a singularity further off than this asks for no more nodes
_CLOSE = 4.0  # in half cells: nearer than this, Gauss needs many more nodes
ABSCISSAE_AT_ONCE = 1024  # whose near moments are worked on together, and stay in cache


def log_moments(basis: Basis, s: Any) -> Reals:
    """The integrals of the B-splines against a logarithm: μ[n, j] = ∫ B_j(t) ln|t - s_n| dt.

    On a periodic basis of period L the kernel is ln|(L/π) sin(π(t - s)/L)|.

    Args:
        basis: the B-splines, open or periodic.
        s: the abscissae (n,), any real numbers.

    Returns:
        The moments μ (n, basis.size).

    Example:
        The B-splines sum to one, and the integral of ln t from 0 to 1 is -1:

        >>> print(f"{ig.log_moments(ig.Basis.uniform(3, 10), [0.0]).sum():.12f}")
        -1.000000000000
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
        # Its rows are two for the centre's phase, the radius, and those of `_expansions`.
        table = np.empty((_TERMS + 5, basis.size))
        table[:2] = phases
        table[2] = self._radii
        table[3:] = shared_table(communicator, basis.size, self._expansions).T
        self.series = compiled.MomentSeries(table)

    def phases(self, s: Reals) -> Reals:
        """The abscissae s (n,) as the series takes them, (n, 4).

        With a support's phase (p, q), a row (a, b, c, d) gives the offset from its centre as
        (a p + b q) / (c p + d q). That is s - centre, or on a periodic basis the tangent of it.
        """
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
        order = np.argsort(s)
        s = s[order]
        first, counts = self._within(s, self._centres, self._reach)
        places, pointers = expand_ranges(first, counts, len(s))
        functions = np.flatnonzero(counts)
        start, stop = support_ranges(self._basis, functions, self._starts)
        cells = np.unique(expand_ranges(start, stop - start, len(self._starts))[0])
        coefficients, carried = self._legendre_coefficients(cells)

        # A cell is integrated once for every abscissa that is near any of its functions. It lies
        # within their radii of their centres, and a radius is under 2 _RATIO of the reach.
        reach = self._reach[carried].max(axis=1) * (1 + 2 * _RATIO)
        cell_first, cell_counts = self._within(s, self._starts[cells], reach)
        place, _ = expand_ranges(cell_first, cell_counts, len(s))
        moments = self._cell_moments(s[place], np.repeat(cells, cell_counts))
        sums = np.zeros(len(places))
        for local, function in enumerate(carried.T):
            shares = np.einsum("pk,pk->p", moments, coefficients[..., local].repeat(cell_counts, 0))
            entry = place - (first[function] % len(s)).repeat(cell_counts)
            entry[entry < 0] += len(s)
            near = entry < counts[function].repeat(cell_counts)
            entry += pointers[function].repeat(cell_counts)
            sums += np.bincount(entry[near], shares[near], len(sums))
        return sparse.csr_matrix((sums, order[places], pointers), (self._basis.size, len(s)))

    def _within(self, s: Reals, centres: Reals, reach: Reals) -> tuple[Indices, Indices]:
        """For each centre, the first and the count of the ascending abscissae within its reach.

        On a periodic basis the ranges are unrolled.
        """
        count = len(s)
        if self._basis.periodic:
            s = np.concatenate([s - self._period, s, s + self._period])
        first = np.searchsorted(s, centres - reach)
        return first, np.minimum(np.searchsorted(s, centres + reach, "right") - first, count)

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
        nodes, weights = legendre_rule(degree, _CLOSE)
        distances = np.abs(nodes[:, None] - x)
        compiled.logarithms(distances.reshape(-1))
        moments = distances.T @ weights
        close = np.abs(x) < _CLOSE
        moments[close] = legendre_log_moments(x[close], degree)
        moments[:, 0] += 2 * np.log(half / self._unit)
        if self._basis.periodic:
            # The smooth factor sin(y)/y has its nearest zero half a period from the centre.
            clearance = min(self._period / (2 * self._half.max()), _CLEAR)
            nodes, weights = legendre_rule(degree, clearance)
            y = (x[:, None] - nodes) * (half / self._period)[:, None]
            moments += np.log(np.sinc(y)) @ weights
        return moments * half[:, None]
