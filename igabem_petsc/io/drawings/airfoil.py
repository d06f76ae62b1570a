"""Airfoil coordinates in Selig's or Lednicer's order."""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from ..._types import Array
from ...errors import InputError
from ...geometry.curve import Curve
from ...geometry.shapes import through


def selig_order(points: Array) -> Array:
    """The points from the trailing edge round to it again.

    Lednicer's files start with two counts, and run along each side from the leading edge.
    """
    if (np.abs(points[1:] - 999) < 1).all(axis=1).any() and np.median(np.abs(points)) < 100:
        raise InputError("a line of 999 separates several airfoils; put each in its own file")
    counts, rest = points[0], points[1:]
    if len(rest) < 4 or (counts < 2).any() or (counts % 1).any():
        return points
    if counts.sum() == len(rest):
        upper, lower = np.split(rest, [int(counts[0])])
        if (
            all((np.diff(side[:, 0]) >= 0).all() for side in (upper, lower))
            or np.abs(rest).max() < 2
        ):
            return np.vstack([upper[::-1], lower])
    elif np.abs(rest).max() < 2 < counts.min():
        raise InputError(
            f"the first row announces {counts[0]:g} and {counts[1]:g} points for the two sides, "
            f"but {len(rest)} follow; mend the counts"
        )
    return points


def is_airfoil(points: Array) -> bool:
    """Whether the points go from the right end of a slender shape to its left end and back."""
    x, (chord, thickness) = points[:, 0], np.ptp(points, axis=0)
    nose = int(x.argmin())
    steps = np.diff(x) * np.where(np.arange(len(x) - 1) < nose, -1, 1)
    at_tail = min(x[0], x[-1]) >= x.max() - 0.1 * chord
    slender = thickness < 0.7 * chord and (steps > 0).mean() > 0.7
    return bool(len(x) >= 9 and at_tail and slender and steps.min() > -0.02 * chord)


def airfoil_curves(points: Array, closed: bool) -> list[Curve]:
    """Splines from corner to corner, and the straight base of a blunt trailing edge."""
    points = points[np.append(True, np.diff(points, axis=0).any(axis=1))]
    edges = np.diff(points[:, 0] + 1j * points[:, 1])
    turn = np.degrees(np.abs(np.angle(edges[1:] / edges[:-1])))
    beside = np.maximum(np.append(turn[1:], 0), np.append(0, turn[:-1]))
    at_tail = points[1:-1, 0] > points[:, 0].max() - 0.02 * np.ptp(points[:, 0])
    # A round nose turns sharply too, but so do its neighbours.
    corners = 1 + np.flatnonzero((turn > 30) & (turn > 12 * beside) | (turn > 40) & at_tail)
    runs = [points[a : b + 1] for a, b in pairwise([0, *corners, len(points) - 1])]
    if closed and (points[0] != points[-1]).any():
        runs.append(points[[-1, 0]])
    return [through(run) for run in runs]
