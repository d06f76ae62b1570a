"""Where two nearly straight curves cross or touch, from the gap between them.

Both are graphs over the bisector of their chords, so the gap g(x) = y₂(x) - y₁(x) is a smooth
function. It is interpolated at Chebyshev points. Its changes of sign are the crossings, and its
extrema of nearly zero are the points of tangency. Unlike subdivision, this costs the same however
close together the curves run, and however small the angle at which they cross.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np

from ..._types import Indices, Mask, Points, Reals
from ...native import compiled

_DEGREE = 16  # resolves the gap between circular arcs of 20° to rounding
_SEARCH_POINTS = 4  # for each degree, at which signs are compared
_OVERHANG = 1e-6  # of the interval, so that two neighbours cannot both miss an extremum at its end
_MOST_STEPS = 64  # enough for plain bisection


@dataclass(frozen=True, eq=False)
class Gaps:
    """n pairs of curves, and the gap of each over the interval of x that both cover.

    Attributes:
        points: (n, 2, g + 1) the curves, turned so that x runs along the bisector.
        weights: (n, 2, g + 1).
        start, length: (n,) of the interval, on which u = (x - start) / length runs from 0 to 1.
        joined: (n, 2) whether the curves share a vertex at u = 0, and at u = 1.
        values: (n, N + 1) the gap at the Chebyshev points.
    """

    points: Points
    weights: Reals
    start: Reals
    length: Reals
    joined: Mask
    values: Reals

    @classmethod
    def between(cls, points: Points, weights: Reals, shared: Mask) -> Gaps:
        """For pairs (n, 2, g + 1) whose first curve shares the ends `shared` (n, 2)."""
        chords = np.exp(1j * np.angle(points[..., -1] - points[..., 0]))
        opposed = (chords[:, 0] * chords[:, 1].conj()).real < 0
        bisector = chords[:, 0] + np.where(opposed, -1, 1) * chords[:, 1]
        points = points * (np.abs(bisector) / bisector)[:, None, None]
        ends = points[..., [0, -1]].real
        start = ends.min(axis=2).max(axis=1)
        length = np.maximum(ends.max(axis=2).min(axis=1) - start, 0)

        nodes = _chebyshev(1 if points.shape[2] == 2 else _DEGREE)[0]
        rows = np.arange(len(points)).repeat(len(nodes))
        x = (start[:, None] + length[:, None] * nodes).ravel()
        y = _above(points[rows], weights[rows], x)[1]
        values = (y[:, 1] - y[:, 0]).reshape(len(points), -1)
        values[:, [0, -1]] *= ~shared
        return cls(points, weights, start, length, shared, values)

    def take(self, rows: Indices | Mask) -> Gaps:
        """The pairs `rows`."""
        return Gaps(*(field[rows] for field in vars(self).values()))

    @property
    def error(self) -> Reals:
        """(n,) an estimate of the interpolant's error: its last two Chebyshev coefficients."""
        degree = self.values.shape[1] - 1
        if degree == 1:
            return np.zeros(len(self.values))
        nodes, weights, _ = _chebyshev(degree)
        last = np.column_stack([weights, 2 * weights * (2 * nodes - 1)]) / degree
        return np.abs(self.values @ last).max(axis=1)

    def wider_than(self, distance: Reals) -> Mask:
        """(n,) whether the gap keeps its sign and exceeds `distance` at all nodes but the joins."""
        exempt = np.zeros(self.values.shape, bool)
        exempt[:, [0, -1]] = self.joined
        above = (self.values > distance[:, None]) | exempt
        below = (self.values < -distance[:, None]) | exempt
        return np.logical_or(above.all(axis=1), below.all(axis=1))

    def meetings(self, rounding: Reals, touch: Reals, join: Reals) -> tuple[Indices, Reals, Mask]:
        """Find where the curves meet, other than at the vertices that they share.

        Args:
            rounding: (n,) the gap that has no sign.
            touch: (n,) the gap at which tangent curves touch.
            join: (n,) how far from a shared vertex a crossing is still that vertex.

        Returns:
            The pair (m,) of each meeting, the parameters (m, 2) of its two curves there, and
            whether (m,) it is a point of tangency.
        """
        degree = self.values.shape[1] - 1
        search = _chebyshev(1 if degree == 1 else _SEARCH_POINTS * degree)[0]
        margin = np.minimum(join / np.maximum(self.length, join), 0.5)[:, None] * self.joined
        u = np.clip(search, margin[:, :1], 1 - margin[:, 1:])
        slopes = self.values @ _chebyshev(degree)[2]
        gap = _interpolate(self.values, u)

        # Between its extrema the gap is monotonic, so with them in the search no root is missed.
        extremum = np.zeros(u.shape, bool)
        if degree > 1:
            pair, place, at = _extrema(slopes, u)
            u[pair, place] = at
            gap[pair, place] = _interpolate(self.values[pair], at[:, None])[:, 0]
            extremum[pair, place] = True
        parted = np.abs(gap) > touch[:, None]
        tangent = extremum & ~parted & parted.any(axis=1, keepdims=True)
        # Curves that leave a vertex tangentially stay close for a while. That is no second contact.
        tangent &= np.logical_or.accumulate(parted, axis=1) | ~self.joined[:, :1]
        tangent &= np.logical_or.accumulate(parted[:, ::-1], axis=1)[:, ::-1] | ~self.joined[:, 1:]

        pair, at = _roots(self, slopes, u, gap, rounding)
        is_tangent = np.repeat([False, True], [len(pair), tangent.sum()])
        pair = np.append(pair, np.nonzero(tangent)[0])
        x = self.start[pair] + self.length[pair] * np.append(at, u[tangent])
        return pair, _above(self.points[pair], self.weights[pair], x)[0], is_tangent


def _extrema(slopes: Reals, u: Reals) -> tuple[Indices, Indices, Reals]:
    """Each extremum's pair, the nearer of the search points u (n, M) around it, and its own u."""
    widened = u.copy()
    widened[:, 0] -= _OVERHANG * (u[:, 0] == 0)
    widened[:, -1] += _OVERHANG * (u[:, -1] == 1)
    rising = _interpolate(slopes, widened) > 0
    pair, cell = np.nonzero(rising[:, 1:] != rising[:, :-1])
    sign = np.where(rising[pair, cell], -1.0, 1.0)[:, None]
    curvatures = slopes[pair] @ _chebyshev(slopes.shape[1] - 1)[2]
    low, high = u[pair, cell], u[pair, cell + 1]
    at = _root_of_interpolant(sign * slopes[pair], sign * curvatures, low, high)
    # The first and the last search point stay, since they show the signs at the ends.
    return pair, np.clip(cell + (high - at < at - low), 1, u.shape[1] - 2), at


def _roots(
    gaps: Gaps, slopes: Reals, u: Reals, gap: Reals, rounding: Reals
) -> tuple[Indices, Reals]:
    """The pair and the u of each crossing, from the gap (n, M) at the search points u (n, M)."""
    # At a join the gap is exactly 0, and by Markov's inequality its error grows by N² at most.
    to_join = np.minimum(np.where(gaps.joined[:, :1], u, 1), np.where(gaps.joined[:, 1:], 1 - u, 1))
    degree = gaps.values.shape[1] - 1
    signed = np.abs(gap) > rounding[:, None] * np.minimum(degree**2 * to_join, 1)
    pair, place = np.nonzero(signed)
    positive = gap[signed] > 0
    change = np.flatnonzero((pair[1:] == pair[:-1]) & (positive[1:] != positive[:-1]))
    crossing = pair[change]
    sign = np.where(positive[change], -1.0, 1.0)[:, None]
    low, high = u[crossing, place[change]], u[crossing, place[change + 1]]
    at = _root_of_interpolant(sign * gaps.values[crossing], sign * slopes[crossing], low, high)
    # A crossing right at the end of the interval shows no change of sign on either side of it.
    at_end, end = np.nonzero(~signed[:, [0, -1]] & ~gaps.joined & signed.any(axis=1, keepdims=True))
    return np.append(crossing, at_end), np.append(at, end)


@cache
def _chebyshev(degree: int) -> tuple[Reals, Reals, Reals]:
    """Chebyshev extrema on [0, 1], their barycentric weights, and D with values @ D = slopes."""
    nodes = np.sin(np.pi / 2 * np.arange(degree + 1) / degree) ** 2
    weights = np.resize([1.0, -1.0], degree + 1)
    weights[[0, -1]] /= 2
    derivative = weights[:, None] / weights / (nodes - nodes[:, None] + np.eye(degree + 1))
    derivative -= np.diag(derivative.sum(axis=0))
    return nodes, weights, derivative


def _interpolate(values: Reals, u: Reals) -> Reals:
    """Each row of `values` (n, N + 1) at its own points u (n, m), by the barycentric formula."""
    nodes, weights, _ = _chebyshev(values.shape[1] - 1)
    offsets = u[..., None] - nodes
    terms = weights / np.where(offsets == 0, 1e-200, offsets)
    return (terms @ values[..., None])[..., 0] / terms.sum(axis=2)


def _root_of_interpolant(values: Reals, slopes: Reals, low: Reals, high: Reals) -> Reals:
    """The root of each interpolant (n, N + 1) that rises through 0 between `low` and `high`."""
    if not len(values):
        return low
    both = np.concatenate([values, slopes])

    def value_and_slope(u: Reals) -> tuple[Reals, Reals]:
        found = _interpolate(both, np.tile(u, 2)[:, None])[:, 0]
        return found[: len(u)], found[len(u) :]

    resolution = 1e-14 * np.abs(values).max(axis=1) * np.minimum(high, 1 - low)
    return _newton(value_and_slope, (low + high) / 2, low, high, resolution)


def _above(points: Points, weights: Reals, x: Reals) -> tuple[Reals, Reals]:
    """The parameters (n, 2) and the heights (n, 2) of pairs of graphs (n, 2, g + 1) at x (n,)."""
    order = points.shape[2]
    curves = points.reshape(-1, order), weights.reshape(-1, order)
    t, y = compiled.graph_heights(*curves, x.repeat(2))
    return t.reshape(-1, 2), y.reshape(-1, 2)


def _newton(
    function: Callable[[Reals], tuple[Reals, Reals]],
    x: Reals,
    low: Reals,
    high: Reals,
    resolution: Reals,
) -> Reals:
    """Newton's method for rising functions from x, with bisection where it leaves the bracket.

    A value below `resolution` counts as 0. Without a root in the bracket, the result is its end.
    """
    for _ in range(_MOST_STEPS):
        value, slope = function(x)
        low = np.where(value < 0, x, low)
        high = np.where(value > 0, x, high)
        open_ = (np.abs(value) > resolution) & (high - low > 1e-15)
        if not open_.any():
            break
        better = x - value / np.where(slope > 0, slope, np.nan)
        better = np.where((low < better) & (better < high), better, (low + high) / 2)
        x = np.where(open_, better, x)
    return x
