"""The user's data at places on cells."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..._types import Indices, Reals
from ...geometry.arrangement.arrangement import Arrangement
from ...spaces.arcs import Arcs
from ...spaces.cells import Cells
from ..conditions.condition import Condition
from ..domain import normal_signs

EPSILON = float(np.finfo(float).eps)
ROUNDINGS = 16  # units in the last place that a computed point or datum may be off
_ORIGIN = 1e-14  # of the diameter: coordinates below this count as that large, so zero has a grain
_LEAST_RANGE = 1e-5  # of the size of potentials: rounding hides a smaller range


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
        number = np.array(by_curve)[boundary.curve]
        self._number = number
        constants = [np.nan if callable(c.data) else c.data for c in numbers]
        self.constant = np.array(constants, float)[number]
        self.is_flux = np.array([not c.data_are_potentials for c in numbers])[number]
        reacts = np.array([c.reacts for c in numbers])
        self._normal_sign = normal_signs(boundary, outward=reacts[number])
        # Rounding must not carry a point over a corner, where the data may jump or blow up.
        blur = boundary.diameter * np.where(boundary.vertices >= placed, 1, _ORIGIN)
        self._corners = boundary.points[:, [0, -1]]
        guard = ROUNDINGS * EPSILON * (np.abs(self._corners) + blur)
        self._guard = guard * boundary.corners[boundary.vertices]

    def at(self, span: Indices, arcs: Arcs, tau: Reals) -> Reals:
        """The data (K, k) on arcs of the spans (K,), at places (k,) or (K, k)."""
        points, tangents = arcs.table.guarded(
            np.atleast_2d(tau), self._corners[span], self._guard[span]
        )
        normals = tangents * (-1j * self._normal_sign[span, None])
        if len(self._conditions) == 1:
            return self._conditions[0].values(points.ravel(), normals.ravel()).reshape(points.shape)
        values = np.empty(points.shape)
        number = self._number[span]
        order = np.argsort(number, kind="stable")
        for rows in np.split(order, np.flatnonzero(np.diff(number[order])) + 1):
            condition = self._conditions[number[rows[0]]]
            found = condition.values(points[rows].ravel(), normals[rows].ravel())
            values[rows] = found.reshape(len(rows), -1)
        return values


def grain(cells: Cells, index: Indices, arcs: Arcs) -> Reals:
    """The shortest distance (K,) that doubles tell apart on the `arcs` of the cells `index`."""
    pieces = cells.pieces
    along = np.minimum(np.abs(pieces.start[index]), np.abs(pieces.end[index]))
    along *= cells.size[index] / pieces.width[index]
    return EPSILON * (np.abs(arcs.discs.high) + along + _ORIGIN * cells.mesh.boundary.diameter)


def amplitude(potentials: Reals) -> float:
    """Half the range of some potentials, or the least range that rounding lets them have."""
    return float(max(np.ptp(potentials) / 2, _LEAST_RANGE * np.abs(potentials).max()))
