"""The user's curve: a B-spline or NURBS in the plane."""

from __future__ import annotations

from functools import cached_property
from math import comb
from operator import attrgetter
from typing import Any

import numpy as np

from ..._types import Array
from ...errors import InputError
from ...validation import as_flag, as_integer, as_pair, as_points, as_reals
from .. import measures


class Curve:
    """An immutable B-spline or NURBS curve in the plane.

    Args:
        degree: the polynomial degree, at least 1.
        knots: (n + degree + 1,) non-decreasing, clamped or not. The parameter runs from
            `knots[degree]` to `knots[-degree - 1]`.
        control_points: (n, 2). A periodic curve has unclamped knots and repeats its first `degree`
            points at the end.
        weights: (n,) positive; all 1 by default.
        closed: declares that the curve ends where it starts, which is checked.
        name: used in messages and results.

    Attributes:
        degree, knots, control_points, weights, closed, name: the arguments, with read-only arrays
            in place of lists.

    Example:
        >>> corners, weights = [(1, 0), (1, 1), (0, 1)], [1, np.sqrt(0.5), 1]
        >>> quarter_circle = ig.Curve(2, [0, 0, 0, 1, 1, 1], corners, weights)
        >>> print(quarter_circle(0.5).round(6))  # cos 45° and sin 45°
        [0.707107 0.707107]
    """

    degree: int
    knots: Array
    control_points: Array
    weights: Array
    closed: bool
    name: str | None
    # The unit of the drawing that it was read from, by name and in metres; lost in any change.
    _drawn_in: tuple[str, float] | None = None

    def __init__(
        self,
        degree: int,
        knots: Any,
        control_points: Any,
        weights: Any = None,
        closed: bool = False,
        name: str | None = None,
    ) -> None:
        if name is not None and not isinstance(name, str):
            raise InputError(f"a curve's name must be text; got {name!r:.80}")
        try:
            degree = as_integer(degree, "the degree", 1, measures.MAX_DEGREE)
            points = as_points(control_points, "the control points")
            knots = _checked_knots(knots, degree, len(points))
            weights = _checked_weights(weights, len(points))
            closed = as_flag(closed, "closed")
            for array in (knots, points, weights):
                array.flags.writeable = False
            vars(self).update(degree=degree, knots=knots, control_points=points)
            vars(self).update(weights=weights, closed=closed, name=name)
            self._check_gaps()
        except InputError as error:
            raise InputError(f"curve {name!r}: {error}" if name else str(error)) from None

    def __setattr__(self, key: str, value: Any) -> None:
        raise AttributeError("a Curve cannot be changed; use named() or transformed()")

    def __reduce__(self) -> tuple[Any, ...]:
        state = {"_drawn_in": self._drawn_in} if self._drawn_in else None
        return Curve, tuple(self._arguments().values()), state

    def __repr__(self) -> str:
        name = f" {self.name!r}" if self.name else ""
        kind = "closed" if self.closed else "open"
        return f"<Curve{name}: {kind}, degree {self.degree}, {len(self.weights)} control points>"

    @property
    def interval(self) -> tuple[float, float]:
        """The pair (a, b) of the curve's first and last parameter."""
        return float(self.knots[self.degree]), float(self.knots[-self.degree - 1])

    def __call__(self, s: Any) -> Array:
        """Evaluate the curve.

        Args:
            s: parameters in `interval`, in any shape (...). A closed curve wraps others around.

        Returns:
            The points (..., 2).
        """
        return self.derivative(s, 0)

    def derivative(self, s: Any, order: int = 1) -> Array:
        """Differentiate the curve with respect to its parameter.

        Args:
            s: parameters in `interval`, in any shape (...). A closed curve wraps others around.
            order: how many times to differentiate; 0 gives the points themselves.

        Returns:
            The derivatives (..., 2). At an inner knot they are the limits from larger s.
        """
        order = as_integer(order, "the order of a derivative", 0, 100)
        s = self._parameters(s)
        lifted = [self._spline(s, k) for k in range(min(order, self.degree) + 1)]
        found: list[Array] = []
        for k in range(order + 1):  # Leibniz's rule on (w x) = w * x
            value = lifted[k][..., :2] if k <= self.degree else np.zeros_like(found[0])
            for j in range(1, min(k, self.degree) + 1 if self._rational else 0):
                value = value - comb(k, j) * lifted[j][..., 2:] * found[k - j]
            found.append(value / lifted[0][..., 2:] if self._rational else value)
        return found[order] if order else found[0] + self.control_points[0]

    def insert_knots(self, knots: Any) -> Curve:
        """Refine the knot vector by Boehm's algorithm.

        Args:
            knots: one knot or several, strictly inside `interval`. No knot may then occur more than
                `degree` times.

        Returns:
            A new curve with the same point at each parameter, and one more control point for each
            new knot.
        """
        new = np.sort(as_reals(knots, "the knots to insert").ravel())
        p, (a, b) = self.degree, self.interval
        if len(new) and not a < new[0] <= new[-1] < b:
            raise InputError(f"the knots to insert must lie strictly between {a:g} and {b:g}")
        t, w, points = self.knots, self.weights, self.control_points
        for knot in new:  # Boehm's algorithm
            j = int(np.searchsorted(t, knot, "right"))
            if t[j - p] == knot:
                raise InputError(
                    f"knot {knot:g} would be repeated more than degree = {p} times; "
                    "insert it fewer times"
                )
            ratio = (knot - t[j - p : j]) / (t[j : j + p] - t[j - p : j])
            before, after = slice(j - p - 1, j - 1), slice(j - p, j)
            mixed = w[before] + ratio * (w[after] - w[before])
            share = (ratio * w[after] / mixed)[:, None]
            between = points[before] + share * (points[after] - points[before])
            points = np.concatenate([points[: j - p], between, points[j - 1 :]])
            w = np.concatenate([w[: j - p], mixed, w[j - 1 :]])
            t = np.concatenate([t[:j], [knot], t[j:]])
        return self._with(knots=t, control_points=points, weights=w)

    def reversed(self) -> Curve:
        """Turn the curve's direction round.

        Returns:
            A new curve on the same interval (a, b), whose point at s is this one's at a + b - s.
        """
        a, b = self.interval
        old = self.knots[::-1]
        knots = np.where(old == a, b, np.where(old == b, a, (a + b) - old))
        return self._with(
            knots=knots, control_points=self.control_points[::-1], weights=self.weights[::-1]
        )

    def named(self, name: str | None) -> Curve:
        """Give the curve another name.

        Args:
            name: the name for messages and results, or None to have none.

        Returns:
            A new curve that differs only in its name.
        """
        return self._with(name=name)

    def transformed(self, matrix: Any = None, shift: Any = (0, 0)) -> Curve:
        """Apply the affine map x -> matrix @ x + shift, which is exact for a NURBS.

        Args:
            matrix: (2, 2), such as a rotation or a scaling; by default the identity.
            shift: the translation (dx, dy), which follows the matrix.

        Returns:
            A new curve, with the same parameter and name.
        """
        points = self.control_points
        if matrix is not None:
            matrix = as_reals(matrix, "the matrix")
            if matrix.shape != (2, 2):
                raise InputError(f"the matrix must have shape (2, 2); got {matrix.shape}")
            # Not `@`: BLAS may round equal rows differently, and equal points must stay equal.
            points = points[:, :1] * matrix[:, 0] + points[:, 1:] * matrix[:, 1]
        return self._with(control_points=points + as_pair(shift, "the shift"))

    def _arguments(self) -> dict[str, Any]:
        keys = ("degree", "knots", "control_points", "weights", "closed", "name")
        return {key: getattr(self, key) for key in keys}

    def _with(self, **changes: Any) -> Curve:
        return Curve(**(self._arguments() | changes))

    @cached_property
    def _rational(self) -> bool:
        return bool((self.weights != 1).any())

    @cached_property
    def _spline(self) -> Any:
        """(w x, w y, w) about the first control point, so that a far shift costs no digits."""
        from scipy.interpolate import BSpline

        p, (a, b) = self.degree, self.interval
        w = self.weights[:, None]
        lifted = np.hstack([w * (self.control_points - self.control_points[0]), w])
        # SciPy evaluates the last parameter on the last span even if that is empty.
        first = np.searchsorted(self.knots, a, "right") - p - 1
        last = np.searchsorted(self.knots, b, "left")
        return BSpline(self.knots[first : last + p + 1].copy(), lifted[first:last], p)

    def _parameters(self, s: Any) -> Array:
        s = as_reals(s, "a curve's parameter")
        a, b = self.interval
        slack = 1e-12 * (b - a) + measures.ULPS * max(abs(a), abs(b))
        outside = (s < a - slack) | (s > b + slack)
        if outside.any():
            if not self.closed:
                raise InputError(
                    f"the parameter of {self!r} runs from {a:.15g} to {b:.15g}; "
                    f"got {s[outside][0]:.15g}"
                )
            s = np.where(outside, a + (s - a) % (b - a), s)
        return np.asarray(np.clip(s, a, b))

    def _check_gaps(self) -> None:
        """Raise InputError if the curve jumps at a knot, or is declared closed and is not."""
        p, t, (a, b) = self.degree, self.knots, self.interval
        z = measures.as_complex(self.control_points)
        size = measures.extent(z)
        tolerance = measures.WELD * size + measures.ULPS * np.abs(z).max()
        for knot in sorted({knot for knot in t[p:][t[p:] == t[:-p]].tolist() if a < knot < b}):
            left = z[np.searchsorted(t, knot, "left") - 1]
            gap = abs(z[np.searchsorted(t, knot, "right") - p - 1] - left)
            if gap > tolerance:
                raise InputError(
                    f"the curve is discontinuous at {measures.place(left, size)}, with a gap of "
                    f"{gap:.3g}: knot {knot:g} is repeated more than degree = {p} times; "
                    "repeat it less often, or give two curves"
                )
        if self.closed:
            clamped = t[0] == a < t[p + 1] and t[-1] == b > t[-p - 2]
            start, end = z[[0, -1]] if clamped else measures.as_complex(self([a, b]))
            if abs(end - start) > tolerance:
                raise InputError(
                    f"the curve is declared closed but does not close: a gap of "
                    f"{abs(end - start):.3g} from {measures.place(end, size)} to "
                    f"{measures.place(start, size)}; repeat the first control point at the end "
                    "(with periodic knots, the first `degree` points), or drop `closed`"
                )


def same_shape(curve: Curve, other: Curve) -> bool:
    """Whether two curves have the same knots, control points and weights."""
    description = attrgetter("knots", "control_points", "weights")
    return curve is other or all(map(np.array_equal, description(curve), description(other)))


def _checked_knots(values: Any, degree: int, count: int) -> Array:
    """The user's knots as an array. Raises InputError unless they suit `count` control points."""
    knots = as_reals(values, "the knots")
    if count <= degree:
        raise InputError(
            f"degree {degree} needs at least {degree + 1} control points; got {count}. "
            "Add points or lower the degree"
        )
    if knots.shape != (count + degree + 1,):
        got = len(knots) if knots.ndim == 1 else f"shape {knots.shape}"
        raise InputError(
            f"{count} control points of degree {degree} need a list of {count + degree + 1} "
            f"knots (points + degree + 1); got {got}"
        )
    falls = np.flatnonzero(knots[1:] < knots[:-1])
    if len(falls):
        i = falls[0]
        raise InputError(
            f"the knots are decreasing at index {i + 1}: {knots[i + 1]:.15g} follows "
            f"{knots[i]:.15g}; list them in non-decreasing order"
        )
    if knots[degree] == knots[count]:
        raise InputError(
            f"the knots leave an empty interval: knots[{degree}] and knots[{count}] are both "
            f"{knots[degree]:g}; the second must be larger"
        )
    return knots


def _checked_weights(values: Any, count: int) -> Array:
    if values is None:
        return np.ones(count)
    weights = as_reals(values, "the weights")
    if weights.shape != (count,):
        raise InputError(
            f"{count} control points need a list of {count} weights; got shape {weights.shape}"
        )
    if weights.min() <= 0:
        raise InputError(
            f"the weights must be positive; replace the {weights.min():g} at index "
            f"{weights.argmin()}"
        )
    return weights
