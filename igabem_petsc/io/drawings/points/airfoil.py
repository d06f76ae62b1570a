"""Airfoil coordinates in Selig's or Lednicer's order."""

from __future__ import annotations

import re
from itertools import pairwise, product

import numpy as np

from ...._types import Array
from ....errors import InputError
from ....geometry.arrangement.disjoint import is_simple
from ....geometry.curves.curve import Curve
from ....geometry.curves.shapes import through
from ....geometry.measures import as_complex
from ..piece import xy
from ..sheet import Sheet
from .table_numbers import is_number

_LEAST_POINTS = 9
_WIDEST_TAIL = np.radians(60)  # between the two surfaces; thick sections have about 40°
_IN_REMARKS = 2  # lines of two numbers that may stand among the text after the points
_STRAIGHTENED = (0.002, 0.01, 0.03, 0.1, 0.3)  # shares of the chord, from its end


def coordinates_only(text: str, sheet: Sheet) -> str:
    """An airfoil file less its line of four grid limits, and any text after its points."""
    lines = text.splitlines()
    counts = [
        len(cells) * all(map(is_number, cells))
        for cells in (re.findall(r"[^\s,;]+", line) for line in lines)
    ]
    pairs = [k for k, count in enumerate(counts) if count == 2]
    if len(pairs) < _LEAST_POINTS:
        return text
    for k in range(pairs[0]):
        lines[k] = "" if counts[k] == 4 else lines[k]
    # Remarks may hold numbers too, so the points end where no run of them follows.
    starts = [k for k in range(pairs[0], len(lines)) if lines[k].strip() and counts[k] != 2]
    later = np.array(pairs)
    end = next((k for k in starts if len(later) - np.searchsorted(later, k) <= _IN_REMARKS), None)
    # A point with a slip in it is no remark, and is left to be refused.
    if end is not None and not re.fullmatch(r"\s*[-+]?\d*\.\d+[\s,;]*\S*\s*", lines[end]):
        sheet.note(f"the text from line {end + 1} on is passed over")
        del lines[end:]
    return "\n".join(lines)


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


def along_chord(points: Array) -> Array | None:
    """The points (n, 2), turned so that the tail is on the right; None if they are no airfoil.

    Files usually have it there, and then any slender shape counts. A turned one must also double
    back at its first point, as it does at a trailing edge.
    """
    if len(points) < _LEAST_POINTS:
        return None
    if _runs_round_the_nose(points):
        return points
    z = as_complex(points)
    tail = (z[0] + z[-1]) / 2
    chord = tail - z[np.abs(z - tail).argmax()]
    turned = xy((z - tail) * np.exp(-1j * np.angle(chord)))
    wedge = abs(np.angle((z[1] - z[0]) * (z[-2] - z[-1]).conj()))
    return turned if wedge < _WIDEST_TAIL and _runs_round_the_nose(turned) else None


def _runs_round_the_nose(points: Array) -> bool:
    """Whether the points go from the right end of a slender shape to its left end and back."""
    x, (chord, thickness) = points[:, 0], np.ptp(points, axis=0)
    nose = int(x.argmin())
    steps = np.diff(x) * np.where(np.arange(len(x) - 1) < nose, -1, 1)
    at_tail = min(x[0], x[-1]) >= x.max() - 0.1 * chord
    slender = thickness < 0.7 * chord and (steps > 0).mean() > 0.7
    return bool(at_tail and slender and steps.min() > -0.02 * chord)


def airfoil_curves(points: Array, x: Array, closed: bool, sheet: Sheet) -> list[Curve]:
    """Splines from corner to corner, and the straight base of a blunt trailing edge.

    `x` (n,) is the place of each of the `points` (n, 2) along the chord, toward the tail.
    """
    distinct = np.append(True, np.diff(points, axis=0).any(axis=1))
    points = points[distinct]
    depth = (x.max() - x[distinct]) / np.ptp(x)
    edges = np.diff(points[:, 0] + 1j * points[:, 1])
    turn = np.degrees(np.abs(np.angle(edges[1:] / edges[:-1])))
    beside = np.maximum(np.append(turn[1:], 0), np.append(0, turn[:-1]))
    at_tail = depth[1:-1] < 0.02
    # A round nose turns sharply too, but so do its neighbours.
    corners = 1 + np.flatnonzero((turn > 30) & (turn > 12 * beside) | (turn > 40) & at_tail)
    base = [through(points[[-1, 0]])] if closed and (points[0] != points[-1]).any() else []
    inner = np.arange(len(points)) % (len(points) - 1) > 0
    attempts = []
    # Straight edges stand in near a thin trailing edge: through its points or, if rounding has
    # put those on each other, past them.
    for reach, passed in [(0, False), *product(_STRAIGHTENED, (False, True))]:
        near = depth < reach
        stops = near | np.roll(near, 1) | np.roll(near, -1) | ~inner
        stops[corners] = True
        kept = ~(near & inner & passed)
        used = points[kept]
        ends = np.flatnonzero(stops[kept])
        attempts.append([through(used[a : b + 1]) for a, b in pairwise(ends)] + base)
        if is_simple(attempts[-1]):
            if reach:
                sheet.note(f"a spline would cross itself, so the last {reach:.1%} is straight")
            return attempts[-1]
    return attempts[0]
