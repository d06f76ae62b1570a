"""The outline of a wide stroke: both offsets of its centre line, with their joins and caps.

The offsets of lines and circular arcs are exact. Others are quintic splines through points of
them. Where offsets cross inside the stroke they are left so, since a conductor is a union.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...errors import InputError
from ...geometry.curves.shapes import through
from .fills import is_loop, runs
from .piece import Piece, bezier, chord_arc, crossing, xy

_SAMPLES = 24  # a span of a spline, which puts its offset within about 1e-7 of its size
_STRAIGHT = 1e-9  # radians, below which a joint needs no join


@dataclass(frozen=True)
class Pen:
    """SVG's words for the ends and the corners of a stroke."""

    cap: str = "butt"
    join: str = "miter"
    limit: float = 4.0


def stroked(
    pieces: Sequence[Piece], widths: Sequence[tuple[float, float]], pen: Pen
) -> list[Piece]:
    """The outline for the `widths` at the start and the end of each piece."""
    halves = {id(piece): (a / 2, b / 2) for piece, (a, b) in zip(pieces, widths, strict=True)}
    outline = []
    for run in runs([piece for piece in pieces if piece.extent]):
        forward = [(piece, *halves[id(piece)]) for piece in run]
        backward = [(piece.reversed(), last, first) for piece, first, last in forward[::-1]]
        for side, other in ((forward, backward), (backward, forward)):
            outline += _side(side, is_loop(run), pen)
            if not is_loop(run):
                outline += _cap(
                    side[-1][0], side[-1][2], outline[-1].ends[1], _start(*other[0][:2]), pen
                )
    return [piece for piece in outline if piece.extent]


def _start(piece: Piece, half: float) -> complex:
    """Where the offset to the right starts."""
    return piece.ends[0] + 1j * half * piece.outward(0)


def _side(run: list[tuple[Piece, float, float]], loop: bool, pen: Pen) -> list[Piece]:
    """The offsets to the right, joined."""
    offsets = [_offset(*item) for item in run]
    joins: list[list[Piece]] = [[] for _ in run]
    for k in range(len(run) - (not loop)):
        after = (k + 1) % len(run)
        one, other, vertex = offsets[k], offsets[after], run[k][0].ends[1]
        arriving, leaving = run[k][0].outward(1), -run[after][0].outward(0)
        turn, a, b = cmath.phase(leaving / arriving), one.ends[1], other.ends[0]
        if abs(a - b) <= _STRAIGHT * abs(a - vertex):
            offsets[k] = one.with_ends(one.ends[0], b)
            continue
        lines = one.degree == other.degree == 1
        directions = (
            (one.outward(1), -other.outward(0))
            if lines and one.extent and other.extent
            else (arriving, leaving)
        )
        across = (directions[0] / directions[1]).imag
        tip = crossing(a, directions[0], b, directions[1]) if abs(across) > _STRAIGHT else math.inf
        mitred = turn > 0 and pen.join.startswith("miter") and math.cos(turn / 2) * pen.limit >= 1
        fits = turn < 0 and abs(tip - a) < one.extent and abs(tip - b) < other.extent
        if lines and (mitred or fits) and tip != math.inf:
            offsets[k], offsets[after] = (
                one.with_ends(one.ends[0], tip),
                other.with_ends(tip, other.ends[1]),
            )
        elif turn > 0 and pen.join == "round":
            joins[k] = [chord_arc(a, b, math.tan(turn / 4))]
        elif turn < 0 or (mitred and tip != math.inf):
            middle = vertex if turn < 0 else tip
            joins[k] = [bezier(a, middle), bezier(middle, b)]
        else:
            joins[k] = [bezier(a, b)]
    return [piece for offset, join in zip(offsets, joins, strict=True) for piece in (offset, *join)]


def _offset(piece: Piece, first: float, last: float) -> Piece:
    ends = _start(piece, first), piece.ends[1] - 1j * last * piece.outward(1)
    if piece.degree == 1:
        return bezier(*ends)
    s = piece.parameters(_SAMPLES)
    z, tangents = piece.at(s), piece.at(s, 1)
    tangents[[0, -1]] = -piece.outward(0), piece.outward(1)
    normals = -1j * np.exp(1j * np.angle(tangents))
    middle = len(s) // 2
    with np.errstate(all="ignore"):
        radius = ((z[middle] - z[0]) / (normals[middle] - normals[0])).real
        centres = z - radius * normals
    if first == last and np.abs(centres - centres[0]).max() < 1e-11 * piece.extent:
        scaled = centres[0] + (piece.z - centres[0]) * (1 + first / radius)
        scaled[[0, -1]] = ends[0], ends[0] if piece.closed else ends[1]
        return Piece(piece.degree, piece.knots, scaled, piece.weights, piece.closed)
    along = np.append(0, np.cumsum(np.abs(np.diff(z))))
    points = z + normals * (first + (last - first) * along / along[-1])
    points[[0, -1]] = ends
    # Inside a bend tighter than the stroke, the offset runs backward and has cusps.
    if ((np.diff(points) * np.diff(z).conj()).real <= 0).any():
        raise InputError("its stroke is wider than one of its bends; convert the stroke to a path")
    return Piece.of(through(xy(points[: -1 if piece.closed else None]), piece.closed, degree=5))


def _cap(piece: Piece, half: float, a: complex, b: complex, pen: Pen) -> list[Piece]:
    if pen.cap == "round" and a != b:
        return [chord_arc(a, b, 1)]
    step = half * piece.outward(1) * (pen.cap == "square")
    return [bezier(a, a + step), bezier(a + step, b + step), bezier(b + step, b)]
