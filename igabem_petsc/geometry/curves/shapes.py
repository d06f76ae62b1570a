"""Named shapes. Angles are in degrees, counter-clockwise from the x axis."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from numbers import Real
from typing import Any

import numpy as np

from ..._types import Array
from ...errors import InputError
from ...validation import as_flag, as_integer, as_number, as_pair, as_points
from .. import measures
from .curve import Curve
from .fitting import approximate, interpolate_points
from .unbounded import Unbounded, as_endless

_OVERLAP = 1e-3  # degrees by which a whole turn may be too long, as when 2π is written 6.2832


def circle(center: Any = (0, 0), radius: float = 1, name: str | None = None) -> Curve:
    """An exact circle.

    Args:
        center: its centre (x, y).
        radius: a positive length.
        name: used in messages and results.

    Returns:
        A closed quadratic NURBS `Curve` that runs counter-clockwise from the rightmost point. Its
        parameter goes from 0 to 1, by 1/4 for each quadrant; within one it is not proportional to
        the angle.

    Example:
        >>> print(ig.circle((1, 1), radius=2)([0, 0.25]).round(9))
        [[3. 1.]
         [1. 3.]]
    """
    return arc(center, radius, 0, 360, name)


def ellipse(center: Any, radii: Any, angle: float = 0, name: str | None = None) -> Curve:
    """An exact ellipse.

    Args:
        center: its centre (x, y).
        radii: the lengths (a, b) of the two semi-axes.
        angle: from the x axis to the first semi-axis, counter-clockwise in degrees.
        name: used in messages and results.

    Returns:
        A closed quadratic NURBS `Curve` that runs counter-clockwise from the end of the first
        semi-axis, with a parameter from 0 to 1.

    Example:
        >>> oval = ig.ellipse((0, 0), (3, 1), angle=30)
        >>> print(f"{ig.logarithmic_capacity(oval):.6f}")  # (a + b) / 2
        2.000000
    """
    a, b = as_pair(radii, "the radii")
    if min(a, b) <= 0:
        raise InputError(f"the radii must be positive; got {a:g} and {b:g}")
    cos, sin = _directions(np.radians(as_number(angle, "the angle") % 360))
    return elliptic_arc(center, (a * cos, a * sin), (-b * sin, b * cos), 0, 2 * np.pi, name)


def arc(center: Any, radius: float, start: float, end: float, name: str | None = None) -> Curve:
    """An exact circular arc.

    Args:
        center: the circle's centre (x, y).
        radius: a positive length.
        start, end: the angles of its two ends, in degrees from the x axis. It runs
            counter-clockwise from one to the other, by at most 360.
        name: used in messages and results.

    Returns:
        A quadratic NURBS `Curve` with a parameter from 0 to 1. It is closed if it turns by 360°,
        but for rounding.

    Example:
        >>> print(ig.arc((0, 0), 2, 30, 90)(0.5).round(6))  # 2 cos 60° and 2 sin 60°
        [1.       1.732051]
    """
    if isinstance(center, Real):
        raise InputError(
            "the centre is one pair (x, y), before the radius, as in circle((0, 0), 1)"
        )
    radius = as_number(radius, "the radius")
    if radius <= 0:
        raise InputError(f"the radius must be positive; got {radius:g}")
    start, end = as_number(start, "the start angle"), as_number(end, "the end angle")
    sweep = end - start if end >= start else (end - start) % 360
    if -np.degrees(measures.WELD) <= sweep - 360 <= _OVERLAP:
        sweep = 360
    if not 0 < sweep <= 360:
        raise InputError(
            "an arc must turn by more than 0 and at most 360 degrees; "
            f"got {start:.12g} to {end:.12g}"
        )
    if _looks_like_radians(start, end):
        warnings.warn(
            f"angles are in degrees, so the arc from {start:g} to {end:g} turns by "
            f"only {sweep:.3g}°; for radians, use np.degrees(angle)",
            stacklevel=2,
        )
    first, last = np.radians([start % 360, start % 360 + sweep])
    return elliptic_arc(center, (radius, 0), (0, radius), first, last, name)


def _looks_like_radians(*angles: float) -> bool:
    """Whether all lie within a turn, and one is a multiple of 15° in radians, to three digits."""
    steps = np.abs(angles) * 12 / np.pi
    whole = np.abs(steps - steps.round()) < 6e-4 * steps
    return bool(steps.max() < 24.02 and (whole & (4 * np.array(angles) % 1 != 0)).any())


def elliptic_arc(
    center: Any, axis_u: Any, axis_v: Any, start: float, end: float, name: str | None = None
) -> Curve:
    """The points center + u cos t + v sin t for t from `start` to `end`, in radians.

    `end` may be below `start`. A whole turn gives a closed curve.
    """
    axes = np.array([as_pair(axis_u, "an axis"), as_pair(axis_v, "an axis")])
    start, end = as_number(start, "the start angle"), as_number(end, "the end angle")
    closed = abs(abs(end - start) - 2 * np.pi) < 1e-12
    if not (closed or 0 < abs(end - start) < 2 * np.pi):
        raise InputError(
            f"an arc must turn by more than 0 and at most 2 pi; got {start:g} to {end:g}"
        )
    count = max(1, int(np.ceil(abs(end - start) / (np.pi / 2) - 1e-9)))
    step = (end - start) / count
    unit = np.empty((2 * count + 1, 2))
    unit[::2] = _directions(np.linspace(start, end, count + 1))
    if closed:
        unit[-1] = unit[0]
    unit[1::2] = (unit[:-1:2] + unit[2::2]) / (1 + np.cos(step))
    weights = np.ones(len(unit))
    weights[1::2] = np.cos(step / 2)
    knots = np.concatenate([[0], np.repeat(np.linspace(0, 1, count + 1), 2), [1]])
    points = unit[:, :1] * axes[0] + unit[:, 1:] * axes[1] + as_pair(center, "the center")
    return Curve(2, knots, points, weights, closed, name)


def polygon(points: Any, name: str | None = None) -> Curve:
    """A closed polygon.

    Args:
        points: (n, 2) its three or more corners, in order. The first need not be repeated.
        name: used in messages and results.

    Returns:
        A closed `Curve` of degree 1, whose parameter is the arc length from the first corner.

    Example:
        >>> ig.polygon([(0, 0), (4, 0), (0, 3)]).interval  # the perimeter is 4 + 5 + 3
        (0.0, 12.0)
    """
    return Curve(1, *_linear(*_chords(points, True, "a polygon")), closed=True, name=name)


def polyline(points: Any, name: str | None = None) -> Curve:
    """Straight segments from point to point.

    Args:
        points: (n, 2) two or more, in order. A horizontal or vertical end may run to ±inf, as in
            `[(-inf, 0), (inf, 0)]`.
        name: used in messages and results.

    Returns:
        An open `Curve` of degree 1, whose parameter is the arc length from the first finite point.
        On a line that has none, it is measured from the axis that the line crosses.

    Example:
        >>> print(ig.polyline([(0, 0), (2, 0), (2, 3)])(3).round(9))
        [2. 1.]
    """
    if (endless := as_endless(points)) is not None:
        return Unbounded(endless, False, name)
    return Curve(1, *_linear(*_chords(points, False, "a polyline")), name=name)


def rectangle(corner: Any, opposite: Any, name: str | None = None) -> Curve:
    """A rectangle whose sides are parallel to the axes.

    Args:
        corner, opposite: two opposite corners (x, y), in any order. Coordinates of ±inf give slabs,
            half-spaces and quadrants.
        name: used in messages and results.

    Returns:
        A closed `Curve` of degree 1. If it is finite, its parameter is the arc length,
        counter-clockwise from the lower left corner.

    Example:
        >>> print(ig.rectangle((0, 0), (3, 1))([3, 4]).round(9))
        [[3. 0.]
         [3. 1.]]
    """
    both = as_endless([corner, opposite])
    if both is None:
        both = np.array([as_pair(point, "a corner") for point in (corner, opposite)])
    (left, bottom), (right, top) = np.sort(both, axis=0)
    if left == right or bottom == top:
        raise InputError(
            f"a rectangle's opposite corners must differ in x and in y; got {both.tolist()}. "
            "For a strip of no thickness, use a polyline"
        )
    points = np.array([(left, bottom), (right, bottom), (right, top), (left, top)])
    return polygon(points, name) if np.isfinite(both).all() else Unbounded(points, True, name)


def through(points: Any, closed: bool = False, degree: int = 3, name: str | None = None) -> Curve:
    """A smooth spline that interpolates points.

    Args:
        points: (n, 2) in their order along the curve.
        closed: whether it goes on smoothly from the last point to the first, as a periodic spline.
        degree: of the spline. An open one through n <= degree points has degree n - 1.
        name: used in messages and results.

    Returns:
        A `Curve` whose parameter at each point is the sum of the chords' lengths up to there.

    Example:
        >>> arch = ig.through([(1, 1), (4, 5), (7, 1)])
        >>> print(arch.interval, arch(5).round(9))  # both chords have the length 5
        (0.0, 10.0) [4. 5.]
    """
    closed = as_flag(closed, "closed")
    degree = as_integer(degree, "the degree", 1, measures.MAX_DEGREE)
    sites, points = _chords(points, closed, "a closed spline" if closed else "a spline")
    if not closed:
        degree = min(degree, len(points) - 1)
    return Curve(degree, *interpolate_points(sites, points, degree, closed), None, closed, name)


def fit(
    function: Callable[[Any], Any],
    interval: Any = (0, 1),
    closed: bool = False,
    tolerance: float = 1e-12,
    name: str | None = None,
) -> Curve:
    """A spline that approximates a smooth curve given by a formula.

    Args:
        function: maps the parameter t to the point (x, y).
        interval: the first and the last t.
        closed: whether the function is periodic on that interval; the spline then is too.
        tolerance: the largest distance of the spline from the function, over the curve's size.
        name: used in messages and results.

    Returns:
        A `Curve` with the function's own parameter.

    Example:
        >>> graph = ig.fit(lambda t: (t, np.exp(t)), (0, 2))
        >>> print(graph(1).round(6))  # 1 and e
        [1.       2.718282]
    """
    if not callable(function):
        raise InputError(f"fit needs a function t -> (x, y); got {function!r:.80}")
    a, b = as_pair(interval, "the interval")
    if not a < b:
        raise InputError(f"the interval must run upwards; got {a:g} to {b:g}")
    tolerance = as_number(tolerance, "the tolerance")
    if not 1e-15 <= tolerance < 1:
        raise InputError(f"the tolerance must be from 1e-15 to below 1; got {tolerance:g}")
    closed = as_flag(closed, "closed")
    return Curve(*approximate(function, a, b, closed, tolerance), None, closed, name)


def _directions(angles: Any) -> Array:
    """(cos, sin), shape (..., 2), exact at right angles."""
    unit = np.stack([np.cos(angles), np.sin(angles)], axis=-1)
    return np.where(np.abs(unit) < 4 * measures.EPS, 0.0, unit)


def _chords(values: Any, closed: bool, what: str) -> tuple[Array, Array]:
    """Cumulative chord lengths, and the points without repeats (but the first last if closed)."""
    points = as_points(values, f"the points of {what}")
    if len(points):
        z = measures.as_complex(points)
        steps = np.abs(z[1:] - z[:-1])
        rounding = measures.ULPS * max(np.abs(z).max(), steps.sum())
        points = points[np.concatenate([[True], steps > rounding])]
        gap = abs(complex(*points[-1]) - z[0])
        if closed and len(points) > 1 and gap <= rounding + 1e-12 * measures.extent(z):
            points = points[:-1]
    if len(points) < 2 + closed:
        raise InputError(f"{what} needs at least {2 + closed} distinct points; got {len(points)}")
    if closed:
        points = np.concatenate([points, points[:1]])
    z = measures.as_complex(points)
    return np.concatenate([[0], np.abs(z[1:] - z[:-1]).cumsum()]), points


def _linear(sites: Array, points: Array) -> tuple[Array, Array]:
    return np.concatenate([sites[:1], sites, sites[-1:]]), points
