"""The goals of an energy form whose derivatives are wanted.

The form itself is stationary, so an error in the matrix or in the linear solve enters it squared.
Its derivative gains the square only from Galerkin's orthogonality, which such an error does not
have. So the linear system must hold to the tolerance itself.

Where a corner lies at a small distance d from another curve, the field changes wholly within a
motion by d. The error of a derivative is then that of the form over d, so the mesh aims lower.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..geometry.arrangement.arrangement import Arrangement
from ..geometry.curves import bezier
from ..geometry.noding.joining import positions
from ..geometry.noding.projection import feet, points_near_curves
from ..system.accuracy import Accuracy
from .energy import Energy
from .homogenisation import CellEnergy
from .request import FINEST_AIM, Request

# Of the diameter. Across a gap d, a derivative is off by up to one tolerance over d. From this
# width on, that is within the 100 tolerances over the diameter that are promised.
_NARROW = 1e-2


class DifferentiableEnergy(Energy):
    """`Energy`, with a linear system that is accurate enough for derivatives."""

    def accuracy(self, tolerance: float) -> Accuracy:
        accuracy = super().accuracy(tolerance)
        return replace(accuracy, matrix=min(accuracy.matrix, tolerance))


class DifferentiableCellEnergy(DifferentiableEnergy, CellEnergy):
    """`CellEnergy`, likewise."""


def aimed_for_derivatives(request: Request, boundary: Arrangement) -> Request:
    """The `request`, with the aim that the narrowest gap beside a corner of the `boundary` asks."""
    if request.tolerance is None or request.tolerance <= FINEST_AIM:
        return request
    width = _NARROW * boundary.diameter
    share = _narrowest_gap(boundary, width) / width
    return request.aiming_at(max(share * request.tolerance, FINEST_AIM))


def _narrowest_gap(boundary: Arrangement, width: float) -> float:
    """The least distance from a corner to a span that does not end there, or `width` if less."""
    z = np.unique(positions(boundary)[boundary.corners])
    widths = np.full(len(z), width)
    least = width
    for point, span in points_near_curves(z, widths, boundary.points, np.zeros(len(boundary))):
        to_ends = np.abs(boundary.points[span][:, [0, -1]] - z[point, None])
        least = to_ends[to_ends > 0].min(initial=least)
        foreign = to_ends.all(axis=1)
        if foreign.any():
            point, span = point[foreign], span[foreign]
            hit, t = feet(boundary.points[span], boundary.weights[span], z[point], widths[point])
            foot = bezier.evaluate(boundary.points[span[hit]], boundary.weights[span[hit]], t)[0]
            least = np.abs(foot - z[point[hit]]).min(initial=least)
    return float(least)
