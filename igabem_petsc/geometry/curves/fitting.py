"""Knots and control points of splines through points and along functions."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from ..._types import Array
from ...errors import InputError
from ...validation import as_reals
from .. import measures

_DEGREE = 9
_MAX_SPANS = 20_000
_MIN_SPAN = 1e-7  # of the interval: only a corner or a jump asks for less
_PROBES = np.array([0.07, 0.29, 0.5, 0.71, 0.93])


def interpolate_points(
    sites: Array, points: Array, degree: int, closed: bool
) -> tuple[Array, Array]:
    """Knots and control points through points (n, 2); if closed, the last repeats the first."""
    # Even degrees interpolate stably only with their knots between the sites.
    middles = (sites[1:] + sites[:-1]) / 2
    if closed:
        if degree % 2 == 0:
            return _cut_at_zero(sites, np.r_[middles, middles[0] + sites[-1]], points, degree)
        knots = _extended(sites, degree, True)
        return knots, _solve(knots, degree, sites[:-1], points[:-1])
    skip = (degree + 1) // 2  # not-a-knot ends
    inner = (sites if degree % 2 else middles)[skip:-skip]
    knots = _extended(np.concatenate([sites[:1], inner, sites[-1:]]), degree, False)
    return knots, _solve(knots, degree, sites, points)


def _cut_at_zero(sites: Array, breaks: Array, points: Array, degree: int) -> tuple[Array, Array]:
    """The periodic interpolant on `breaks`, written so that it starts at the first point."""
    from scipy.interpolate import insert

    period, count = sites[-1], len(sites) - 1
    control = _solve(_extended(breaks, degree, True), degree, sites[1:], points[1:])
    # Two periods hold the wanted one, between a new knot at each of its ends.
    twice = np.concatenate([breaks[:-1] - period, breaks])
    knots = _extended(twice, degree, True)
    control = control[np.arange(2 * count + 2 * degree + 1) % count]
    for knot in (0.0, period):
        parts = [insert(knot, (knots, column, degree)) for column in control.T]
        knots, control = parts[0][0], np.column_stack([part[1] for part in parts])
    first, last = np.searchsorted(knots, [0.0, period])
    return knots[first - degree : last + degree + 1], control[first - degree : last]


def approximate(
    function: Callable[[Any], Any], a: float, b: float, closed: bool, tolerance: float
) -> tuple[int, Array, Array]:
    """Degree, knots and control points of a spline with the error spread evenly over its spans."""
    from scipy.interpolate import BSpline

    # A fixed dense grid sees features that fall between the probes of a coarse spline.
    grid = np.linspace(a, b, 2003)
    on_grid = _sample(function, grid)
    z = measures.as_complex(on_grid)
    size = measures.extent(z)
    if size == 0:
        raise InputError("the function to fit gives one point only; it must trace a curve")
    goal = max(tolerance * size, 2 * measures.ULPS * np.abs(z).max())
    if closed and abs(z[-1] - z[0]) > goal:
        raise InputError(
            f"the function is declared closed but does not close: a gap of {abs(z[-1] - z[0]):.3g} "
            f"at {measures.place(z[0], size)}; give one whole period as the interval"
        )
    breaks = np.linspace(a, b, 9 if closed else 2)
    for attempt in range(60):
        knots = _extended(breaks, _DEGREE, closed)
        sites = np.convolve(knots[1:-1], np.ones(_DEGREE) / _DEGREE, "valid")  # Greville's
        sites = a + (sites[:-_DEGREE] - a) % (b - a) if closed else np.r_[a, sites[1:-1], b]
        sites = np.clip(sites, a, b)
        control = _solve(knots, _DEGREE, sites, _sample(function, sites))
        widths = np.diff(breaks)
        probes = (breaks[:-1, None] + widths[:, None] * _PROBES).ravel()
        spline = BSpline(knots, control - on_grid[0], _DEGREE)
        t, exact = np.r_[probes, grid], np.r_[_sample(function, probes), on_grid]
        misses = np.hypot(*(spline(t) - (exact - on_grid[0])).T)
        if misses.max() <= 0.9 * goal:
            return _DEGREE, knots, control
        errors = np.zeros(len(widths))
        np.maximum.at(errors, np.searchsorted(breaks[1:-1], t), misses)
        breaks = _spread(breaks, errors / goal, closed, coarsen=attempt < 12)
        if len(breaks) > _MAX_SPANS or np.diff(breaks).min() < _MIN_SPAN * (b - a):
            break
    worst = misses.argmax()
    raise InputError(
        f"cannot fit the function to {tolerance:g}: the error stays at {misses[worst] / size:.1e} "
        f"near t = {t[worst]:.6g}, the point {measures.place(complex(*exact[worst]), size)}. "
        "If it has a corner there, fit the smooth pieces one by one; else raise the tolerance"
    )


def _spread(breaks: Array, excess: Array, closed: bool, coarsen: bool) -> Array:
    """New breaks on which errors that are now `excess` times the goal should just meet it."""
    # Neighbours share the worst error, since widths that jump spoil a high degree's accuracy.
    padded = np.pad(excess, 2, "wrap" if closed else "edge")
    excess = np.lib.stride_tricks.sliding_window_view(padded, 5).max(axis=1)
    pieces = np.clip((3 * excess) ** (1 / (_DEGREE + 1)), 0.8 if coarsen else 1, 3)
    total = np.concatenate([[0], np.cumsum(pieces)])
    return np.interp(np.linspace(0, total[-1], int(np.ceil(total[-1])) + 1), total, breaks)


def _sample(function: Callable[[Any], Any], t: Array) -> Array:
    """The function at t (n,), shape (n, 2), whether or not it takes arrays."""
    try:
        values = function(t)
        if len(values) == 2:
            values = np.column_stack(np.broadcast_arrays(*values, t)[:2])
    except (TypeError, ValueError):
        values = [function(float(one)) for one in t]
    points = as_reals(values, "the values of the function to fit")
    if points.shape != (len(t), 2):
        raise InputError("the function to fit must return a pair (x, y) for each t")
    return points


def _extended(breaks: Array, degree: int, closed: bool) -> Array:
    """The periodic or clamped knot vector on these breaks."""
    if not closed:
        return np.pad(breaks, degree, "edge")
    count = len(breaks) - 1
    turns, index = np.divmod(np.arange(-degree, count + degree + 1), count)
    knots = breaks[index] + turns * (breaks[-1] - breaks[0])
    knots[degree:-degree] = breaks
    return knots


def _solve(knots: Array, degree: int, sites: Array, points: Array) -> Array:
    """Control points that interpolate; those beyond the number of sites repeat the first."""
    from scipy.interpolate import BSpline
    from scipy.sparse import csc_matrix
    from scipy.sparse.linalg import splu

    count = len(sites)
    entries = BSpline.design_matrix(sites, knots, degree).tocoo()
    matrix = csc_matrix((entries.data, (entries.row, entries.col % count)), (count, count))
    control = splu(matrix).solve(points - points[0]) + points[0]
    if len(knots) - degree - 1 == count:
        control[[0, -1]] = points[[0, -1]]
    return control[np.arange(len(knots) - degree - 1) % count]
