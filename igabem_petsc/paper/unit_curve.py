"""One smooth curve, brought to unit size, as the paper's assemblies use it."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from .._types import Points, Reals
from ..errors import InputError
from ..geometry.curves.curve import Curve
from ..parallel.communicator import Communicator
from ..quadrature.gauss import gauss
from ..spaces.basis import Basis
from .sharing import shared_table

_CORNER = 1e-3  # radians; a smaller turn at a knot is taken for rounded control points
_DATA_CELLS = 128  # the fewest that data are integrated on, as nothing here adapts to them
_SAME_KNOT = 1e-12  # of the interval: knots of the basis and the curve this close are one
_LEAST_SPEED = 1e-14  # of the unit size over the interval: less is the rounding of zero
# Relative jumps of the first and of the second derivative at a knot, beyond those of rounding.
_SPEED_JUMP = 1e-9
_BEND_JUMP = 1e-6
# The fractions of a cell at which it is cut, toward a point where the integrand is not smooth. The
# weaker the singularity, the fewer cuts bring Gauss's error below that of the paper's rules.
_TOWARD_SPEED_JUMP = 0.25 ** np.arange(1.0, 4.0)
_TOWARD_BEND_JUMP = np.array([0.2])
_TOWARD_TIP = 0.5 ** np.arange(1.0, 31.0)  # the last cell's share of ∫ x ln x is below rounding
_DATA_NODES = 8  # of Gauss's rule for data, at the lowest degrees


class UnitCurve:
    """A curve moved to the origin and divided by `unit`, with the basis on it.

    Attributes:
        curve: the copy of unit size.
        unit: twice the largest distance of a control point from their mean.
        knots: (k,) the curve's distinct inner knots, after its first one if it is closed.
        smoothness: (k,) continuous derivatives at each: 0, 1, or 2 for two or more.
    """

    def __init__(self, curve: Curve, basis: Basis) -> None:
        self.basis = basis
        a, b = basis.interval
        self._slack = _SAME_KNOT * (b - a) + 4 * np.spacing(max(abs(a), abs(b)))
        if np.abs(np.subtract(curve.interval, (a, b))).max() > self._slack:
            raise InputError(f"the basis must span the curve's {curve.interval}, not {(a, b)}")
        if curve.closed != basis.periodic:
            raise InputError("a closed curve needs a periodic basis, and an open curve an open one")
        points = curve.control_points - curve.control_points[0]
        self.unit = float(2 * np.hypot(*(points - points.mean(axis=0)).T).max())
        # Not declared closed: the shift would turn the rounding of a far seam into a gap.
        self.curve = Curve(curve.degree, curve.knots, points / (self.unit or 1), curve.weights)

        knots = np.unique(np.clip(curve.knots, *curve.interval))
        after = knots[:-1] if basis.periodic else knots[1:-1]
        before = np.nextafter(np.roll(knots[1:], 1) if basis.periodic else after, -np.inf)
        speeds = self.speed(np.concatenate([knots, before]))
        if not speeds.min() > _LEAST_SPEED / (b - a):
            where = np.concatenate([knots, before])[speeds.argmin()]
            raise InputError(f"the curve has zero speed at parameter {where:.6g}; reparametrise it")
        left, right = (_complex(self.curve.derivative(s)) for s in (before, after))
        corners = after[np.abs(np.angle(right / left)) > _CORNER]
        if corners.size:
            x, y = curve(corners[0])
            raise InputError(
                f"the curve has a corner at ({x:.6g}, {y:.6g}), and this assembly needs a smooth "
                'one; use assembly="symmetric"'
            )
        bend = _complex(self.curve.derivative(after, 2) - self.curve.derivative(before, 2))
        self.knots = after
        self.smoothness = np.where(np.abs(bend / right) * (b - a) > _BEND_JUMP, 1, 2)
        self.smoothness[np.abs(left / right - 1) > _SPEED_JUMP] = 0

    def speed(self, s: Reals) -> Reals:
        """The speed J = |dx/ds| (...) of the copy at the parameters s (...)."""
        return np.abs(_complex(self.curve.derivative(s)))

    def snapped(self, knots: Reals, breaks: Reals) -> Reals:
        """The `knots`, each replaced by a break that differs from it by rounding alone."""
        above = np.minimum(np.searchsorted(breaks, knots - self._slack), len(breaks) - 1)
        return np.where(np.abs(breaks[above] - knots) <= self._slack, breaks[above], knots)

    def cells(self, least: int) -> Reals:
        """The breaks of basis and curve together, cut into at least `least` cells."""
        breaks = np.union1d(self.basis.breaks, self.snapped(self.knots, self.basis.breaks))
        widths = np.diff(breaks)
        parts = np.ceil(least * widths / widths.sum() - 1e-9).clip(1).astype(int)
        step = np.arange(parts.sum()) - np.repeat(np.cumsum(parts) - parts, parts)
        starts = np.repeat(breaks[:-1], parts) + step * np.repeat(widths / parts, parts)
        return np.append(starts, breaks[-1])

    def gauss_rule(self, breaks: Reals, count: int) -> tuple[Reals, Reals]:
        """Nodes and weights (cells, count) in the parameter."""
        rule = gauss(count)
        half = np.diff(breaks)[:, None] / 2
        return breaks[:-1, None] + half * (1 + rule.nodes), half * rule.weights

    def tested_rule(
        self, breaks: Reals, count: int, communicator: Communicator
    ) -> tuple[Reals, sparse.csr_matrix]:
        """Gauss nodes (M,) and the weights (size, M) for ∫ B_i f ds on the curve. Collective."""
        basis = self.basis
        s, weights = self.gauss_rule(breaks, count)
        parents = basis._locate(breaks[:-1])
        half = np.diff(breaks)[:, None] / 2
        shifts = (breaks[:-1] - basis.breaks[parents])[:, None]

        def weighted_values(cells: slice) -> Reals:
            # Offsets, because the rounded nodes of a tiny cell would no longer fit its weights.
            offsets = half[cells] * (1 + gauss(count).nodes) + shifts[cells]
            lengths = self.unit * weights[cells] * self.speed(s[cells])
            return basis._pieces(parents[cells], offsets) * lengths[..., None]

        values = shared_table(communicator, len(parents), weighted_values)
        return s.ravel(), basis._matrix(parents, values).T.tocsr()

    def graded(self, breaks: Reals) -> Reals:
        """The `breaks`, with more toward the knots where the kernels are not smooth."""
        knots = self.snapped(self.knots, breaks)
        breaks = _toward(breaks, knots[self.smoothness == 0], _TOWARD_SPEED_JUMP)
        return _toward(breaks, knots[self.smoothness == 1], _TOWARD_BEND_JUMP)

    def data_cells(self) -> tuple[Reals, int]:
        """Breaks and a Gauss count for data, which may behave like x ln x at an arc's ends."""
        breaks = self.graded(self.cells(_DATA_CELLS))
        if not self.basis.periodic:
            breaks = _toward(breaks, breaks[:1], _TOWARD_TIP)
        return breaks, _DATA_NODES + 2 * (self.basis.degree // 3)


def _toward(breaks: Reals, knots: Reals, fractions: Reals) -> Reals:
    """More breaks at `fractions` of the cells beside `knots`; the first break is the last too."""
    at = np.searchsorted(breaks, knots)
    widths = np.diff(breaks)
    after = breaks[:-1][at, None] + widths[at, None] * fractions
    before = breaks[1:][at - 1, None] - widths[at - 1, None] * fractions
    return np.union1d(breaks, [after, before])


def _complex(points: Reals) -> Points:
    return points[..., 0] + 1j * points[..., 1]
