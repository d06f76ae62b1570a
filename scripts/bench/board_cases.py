"""Seeded cross-sections of circuit boards, exact and as drawing programs leave them."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

import igabem_petsc as ig

DECADES = range(-13, -3)  # of the offsets, on boards 2 to 4 wide
_PITCH = 0.05  # of the exact coordinates, so that many edges and corners coincide
_SLOT = 16  # pitches of the board's width for each trace with its mask


@dataclass(frozen=True)
class Board:
    """Conductors, the box first, and dielectrics in the order in which they cover each other."""

    conductors: list[ig.Curve]
    dielectrics: list[ig.Curve]
    permittivities: list[float]

    @property
    def materials(self) -> list[ig.Material]:
        return list(map(ig.Material, self.dielectrics, self.permittivities))

    @property
    def curved(self) -> bool:
        return any(curve.degree > 1 for curve in self.conductors + self.dielectrics)

    def changed(self, change) -> "Board":
        """The board with the control points (n, 2) of each curve replaced by `change(points)`."""

        def redrawn(curve: ig.Curve) -> ig.Curve:
            points = np.array(change(curve.control_points))
            points[-1] = points[0]
            return ig.Curve(curve.degree, curve.knots, points, curve.weights, closed=True)

        conductors = [redrawn(curve) for curve in self.conductors]
        dielectrics = [redrawn(curve) for curve in self.dielectrics]
        return replace(self, conductors=conductors, dielectrics=dielectrics)


def boards(seed: int) -> tuple[Board, Board, int]:
    """An exact board, the same with errors in its coordinates, and the decade of those.

    The errors take turns: each shape's sides are offset, or the turned coordinates are rounded, or
    each control point is shaken. Three boards in ten have arcs, and four in five are turned.
    """
    random = np.random.default_rng(seed)
    decade = DECADES[seed % len(DECADES)]
    error = 10.0**decade * (1 if decade == DECADES[-1] else 10 ** random.uniform(0, 1))
    upright = _exact_board(random, curved=random.random() < 0.3)
    angle = random.uniform(0, 2 * np.pi) * (random.random() < 0.8)
    cos, sin = np.cos(angle), np.sin(angle)

    def turned(points):
        return points[:, :1] * [cos, sin] + points[:, 1:] * [-sin, cos]

    def offset(points):
        share = (points - points.min(axis=0)) / np.ptp(points, axis=0)
        low, high = random.uniform(-error, error, (2, 2))
        return turned(points + low + share * (high - low))

    def rounded(points):
        return np.round(turned(points) / error) * error

    def shaken(points):
        return turned(points) + random.uniform(-error, error, points.shape)

    spoil = (offset, rounded, shaken)[seed % 3]
    return upright.changed(turned), upright.changed(spoil), decade


def _exact_board(random: np.random.Generator, curved: bool) -> Board:
    """A box with one to four layers, and traces on and between the interfaces."""
    width = random.integers(40, 81)
    levels = np.append(0, np.cumsum(random.integers(6, 13, random.integers(1, 5))))
    conductors = [_box(0, 0, width, levels[-1] + random.integers(10, 17))]
    dielectrics = [_box(0, low, width, high) for low, high in pairwise(levels)]
    slots = random.permutation(width // _SLOT)[: random.integers(1, 4)]
    for left in _SLOT * slots + 4:
        level = random.choice(levels[1:])
        shapes = _round_trace if curved else _flat_trace
        trace, masks = shapes(random, left, level)
        conductors.append(trace)
        dielectrics += masks
    if random.random() < 0.2:  # a mask across the whole board
        dielectrics.append(_box(0, levels[-1], width, levels[-1] + random.integers(1, 4)))
    return Board(conductors, dielectrics, list(random.uniform(2, 10, len(dielectrics)).round(1)))


def _flat_trace(random, left, level) -> tuple[ig.Curve, list[ig.Curve]]:
    """A trace that lies on, under, across or off an interface, and perhaps its mask."""
    right = left + random.integers(4, 9)
    bottom = level + random.choice([0, 0, 0, -2, -1, 2])
    slant = random.choice([0, 0, 1])
    corners = [
        (left, bottom),
        (right, bottom),
        (right - slant, bottom + 2),
        (left + slant, bottom + 2),
    ]
    trace = ig.polygon(_PITCH * np.array(corners))
    side, top = random.integers(0, 3, 2)
    return trace, [_box(left - side, bottom, right + side, bottom + 2 + top)] * random.integers(2)


def _round_trace(random, left, level) -> tuple[ig.Curve, list[ig.Curve]]:
    """A wire or a trace with round corners, and its coats, which touch what is around them."""

    def disc(x, y, radius):  # whose knots need not lie where it touches
        start = random.choice([0, 0, 45, random.uniform(0, 90)])
        return ig.ellipse((_PITCH * x, _PITCH * y), (_PITCH * radius,) * 2, start)

    x = left + 4
    match random.integers(6):
        case 0:  # a bare wire that lies on the interface, or is half sunk into it
            return disc(x, level + random.choice([0, 2]), 2), []
        case 1:  # a coated wire on the interface
            return disc(x, level + 3, 2), [disc(x, level + 3, 3)]
        case 2:  # a wire at the bottom of its tube
            return disc(x, level + 2, 2), [disc(x, level + 3, 3)]
        case 3:  # a coat in two layers, of which the inner is the wire's own outline
            return disc(x, level, 2), [disc(x, level, 3), disc(x, level, 2)]
        case 4:  # a coated wire that touches a second coat
            return disc(x - 2, level + 2, 1), [disc(x - 2, level + 2, 2), disc(x + 2, level + 2, 2)]
    trace = _round_box(left, level, left + 8, level + 3, 1)
    return trace, [_round_box(left - 1, level, left + 9, level + 3 + random.integers(3), 1)]


def _box(left, bottom, right, top) -> ig.Curve:
    return ig.rectangle((_PITCH * left, _PITCH * bottom), (_PITCH * right, _PITCH * top))


def _round_box(left, bottom, right, top, radius) -> ig.Curve:
    """A rectangle with quarter circles for corners, as one quadratic NURBS."""
    corners = [
        complex(right, bottom),
        complex(right, top),
        complex(left, top),
        complex(left, bottom),
    ]
    points = [corners[-1] + radius]
    for corner, heading in zip(corners, [1, 1j, -1, -1j], strict=True):
        start = corner - radius * heading
        points += [(points[-1] + start) / 2, start, corner, corner + radius * heading * 1j]
    z = _PITCH * np.array(points)
    knots = np.r_[0, np.arange(9).repeat(2), 8]
    weights = [1, 1, 1, 0.5**0.5] * 4 + [1]
    return ig.Curve(2, knots, np.column_stack([z.real, z.imag]), weights, closed=True)
