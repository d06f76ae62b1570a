"""The user's data at places on cells."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..._types import Array
from ...geometry.arrangement.arrangement import Arrangement
from ...spaces.arcs import Arcs
from ...spaces.cells import Cells
from ..conditions.condition import Condition
from ..domain import normal_signs

EPSILON = float(np.finfo(float).eps)


class BoundaryData:
    """The data of the `conditions`, one for each curve of the `boundary`.

    The vertices numbered from `placed` on were put where the data are singular.

    Attributes:
        constant: (S,) the datum on each span, or NaN where it is a function.
        is_flux: (S,) whether it is a flux, and no potential.
    """

    def __init__(self, boundary: Arrangement, conditions: Sequence[Condition], placed: int) -> None:
        numbers: dict[Condition, int] = {}
        by_curve = [numbers.setdefault(condition, len(numbers)) for condition in conditions]
        self.boundary = boundary
        self._conditions = list(numbers)
        self._number = number = np.array(by_curve)[boundary.curve]
        constants = [np.nan if callable(c.data) else c.data for c in numbers]
        self.constant = np.array(constants, float)[number]
        self.is_flux = np.array([not c.data_are_potentials for c in numbers])[number]
        reacts = np.array([c.flux(1.0, 1.0).reaction > 0 for c in numbers])
        self._normal_sign = normal_signs(boundary, outward=reacts[number])
        # Rounding must not carry a point over a corner, where the data may jump or blow up.
        blur = boundary.diameter * np.where(boundary.vertices >= placed, 1, 1e-14)
        guard = 16 * EPSILON * (np.abs(boundary.points[:, [0, -1]]) + blur)
        self._guard = guard * boundary.corners[boundary.vertices]

    def at(self, span: Array, arcs: Arcs, tau: Array) -> Array:
        """The data (K, k) on arcs of the spans (K,), at places (k,) or (K, k)."""
        (high, low), tangents = arcs.points(tau), arcs.tangents(tau)
        tangents = np.where(tangents == 0, arcs.taylor[:, :1], tangents)
        tangents /= np.abs(tangents)
        points, discs = high + low, arcs.discs
        for end, sign in ((0, 1), (1, -1)):
            corner, guard = self.boundary.points[span, -end], self._guard[span, end]
            near = (guard > 0) & (
                np.abs(discs.high - corner + discs.low) < 1.5 * discs.radius + guard
            )
            if near.any():
                guard, corner = guard[near, None], corner[near, None]
                close = np.abs(high[near] - corner + low[near]) < guard
                points[near] = np.where(close, corner + sign * guard * tangents[near], points[near])
        normals = -1j * self._normal_sign[span, None] * tangents
        values, number = np.empty(points.shape), self._number[span]
        order = np.argsort(number, kind="stable")
        for rows in np.split(order, np.flatnonzero(np.diff(number[order])) + 1):
            condition = self._conditions[number[rows[0]]]
            found = condition.values(points[rows].ravel(), normals[rows].ravel())
            values[rows] = found.reshape(len(rows), -1)
        return values


def grain(cells: Cells, index: Array, arcs: Arcs) -> Array:
    """The shortest distance that coordinates and positions can tell apart on some cells."""
    pieces = cells.pieces
    along = np.minimum(np.abs(pieces.start[index]), np.abs(pieces.end[index]))
    along *= cells.size[index] / pieces.width[index]
    return EPSILON * (np.abs(arcs.discs.high) + along + 1e-14 * cells.mesh.boundary.diameter)


def amplitude(potentials: Array) -> float:
    """Half their range; but rounding hides a range below 1e-5 of their size."""
    return float(max(np.ptp(potentials) / 2, 1e-5 * np.abs(potentials).max()))
