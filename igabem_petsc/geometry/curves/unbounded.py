"""Lines and rectangles that reach infinity, and the boxes at which they are cut off.

They are joined inside a small *enclosure* around all that is finite. Between the *inner box* and
that enclosure there are only horizontal and vertical lines, so the enclosure can afterwards be
moved out to any distance without changing how the curves meet.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, NoReturn

import numpy as np

from ..._types import Array
from ...errors import InputError
from ...validation import as_points, as_reals
from .. import measures
from .curve import Curve

Box = tuple[complex, complex]
_INNER, _ENCLOSURE = 0.3, 0.5  # their margins around the finite part, over its longer side


def as_endless(points: Any) -> Array | None:
    """The points (n, 2), if they are numbers of which some are infinite."""
    try:
        array = np.array(points, float)
    except (TypeError, ValueError, OverflowError):
        return None
    if not np.isinf(array).any():
        return None
    as_points(np.where(np.isinf(array), 0, array), "the points")
    return array


class Unbounded(Curve):
    """A polyline or a rectangle with infinite `corners` (n, 2).

    A polyline's parameter is the arc length from its first finite point, or else from the axis that
    it crosses. `interval` and the control points cover only a finite part.
    """

    corners: Array

    def __init__(self, corners: Array, closed: bool, name: str | None) -> None:
        if not closed:
            _check_ends(corners)
        x, y = (np.append(part[np.isfinite(part)], 0) for part in corners.T)
        vars(self).update(corners=corners, closed=closed, name=name)
        finite = self.within((complex(x.min() - 1, y.min() - 1), complex(x.max() + 1, y.max() + 1)))
        super().__init__(1, finite.knots, finite.control_points, None, closed, name)

    def __reduce__(self) -> tuple[Any, ...]:
        return Unbounded, (self.corners, self.closed, self.name)

    def __repr__(self) -> str:
        name = f" {self.name!r}" if self.name else ""
        return f"<Curve{name}: an infinite {'rectangle' if self.closed else 'polyline'}>"

    def derivative(self, s: Any, order: int = 1) -> Array:
        s = as_reals(s, "a curve's parameter")
        inside = s if self.closed else np.clip(s, *self.interval)
        onward = (s - inside)[..., None] * super().derivative(inside, 1) * (order == 0)
        return super().derivative(inside, order) + onward

    def named(self, name: str | None) -> Curve:
        return Unbounded(self.corners, self.closed, name)

    def _with(self, **changes: Any) -> NoReturn:
        raise InputError(f"{self!r} cannot be changed; make a new one from other points")

    def within(self, core: Box) -> Curve:
        """Cut off at the enclosure of `core`, with a vertex where it leaves the inner box."""
        inner, outer = (_bounds(core, margin) for margin in (_INNER, _ENCLOSURE))
        corners, points = self.corners, []
        for k, corner in enumerate(corners):
            neighbours = np.take(corners, [k - 1, k + 1], axis=0, mode="wrap")
            present = self.closed or k > 0, self.closed or k < len(corners) - 1
            before, after = (
                [np.clip(corner, *inner)] if there and np.isfinite(corner[corner == other]).all()
                and np.isinf(corner).any() else []
                for other, there in zip(neighbours, present, strict=True)
            )  # fmt: skip
            points += [*before, np.clip(corner, *outer), *after]
        path = np.array(points + points[:1] * self.closed)
        lengths = np.append(0, np.cumsum(np.hypot(*np.diff(path, axis=0).T)))
        if not self.closed:
            finite = corners[np.isfinite(corners).all(axis=1)]
            zero = finite[0] if len(finite) else np.nan_to_num(corners[0], posinf=0, neginf=0)
            lengths -= (zero - path[0]) @ (path[1] - path[0]) / lengths[1]
        return Curve(1, np.pad(lengths, 1, "edge"), path, None, self.closed, self.name)


def _check_ends(corners: Array) -> None:
    endless = np.isinf(corners)
    sound = len(corners) > 1 and not endless[1:-1].any()
    for end, next_ in ((0, 1), (-1, -2)) if sound else ():
        if endless[end].any():
            sound &= endless[end].sum() == 1
            sound &= ((corners[end] == corners[next_]) == ~endless[end]).all()
    if not sound:
        raise InputError(
            "only the ends of a polyline may be infinite, and there it must be horizontal or "
            f"vertical, as in [(-inf, 0), (inf, 0)]; got {corners.tolist()!s:.80}"
        )


def finite_box(curves: Iterable[Curve], others: Array, with_axis: bool = False) -> Box:
    """Around the finite coordinates of curves and of the complex points `others`, and any axis."""
    points = [c.corners if isinstance(c, Unbounded) else c.control_points for c in curves]
    columns = np.concatenate([*points, np.column_stack([others.real, others.imag])]).T
    x, y = (part[np.isfinite(part)] if np.isfinite(part).any() else np.zeros(1) for part in columns)
    low, high = complex(0 if with_axis else x.min(), y.min()), complex(x.max(), y.max())
    return (low, high) if low != high else (low - (not with_axis) - 1j, high + 1 + 1j)


def _bounds(core: Box, margin: float) -> Array:
    """The lower and upper corner (2, 2) of the box with that margin."""
    corners = np.array([[z.real, z.imag] for z in core])
    return corners + margin * np.ptp(corners, axis=0).max() * np.array([[-1], [1]])


def enclosure(core: Box, from_axis: bool = False) -> Curve:
    """The rectangle at which infinite shapes are first cut off, or its part beside an axis."""
    infinite = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)]) * np.inf
    if from_axis:
        infinite[[0, -1], 0] = 0
    return Unbounded(infinite, True, "infinity").within(core)


def beyond(z: Array, core: Box) -> Array:
    """Whether points lie on the enclosure, wherever that has been moved."""
    return moved(z, core, None) != moved(z, core, 2 * abs(core[1] - core[0]))


def moved(z: Array, core: Box, distance: float | None) -> Array:
    """Points, with those on the enclosure at this distance from the centre, or at the first."""
    xy, centre = np.stack([z.real, z.imag], -1), sum(core) / 2
    low, high = _bounds(core, (_INNER + _ENCLOSURE) / 2)
    target = _bounds(core, _ENCLOSURE)
    if distance is not None:
        target = [centre.real, centre.imag] + distance * np.array([[-1], [1]])
    return measures.as_complex(np.where(xy < low, target[0], np.where(xy > high, target[1], xy)))
