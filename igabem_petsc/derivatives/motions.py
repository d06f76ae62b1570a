"""The motions that a user can ask for: of control points, one at a time or together."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy import sparse

from .._types import Indices, Points
from ..errors import InputError
from ..geometry import measures
from ..geometry.curves.curve import Curve, same_shape
from ..geometry.curves.unbounded import Unbounded
from ..problem.domain import Domain
from ..problem.materials import Material
from ..spaces.cells import Cells
from ..validation import as_reals
from .curves import BezierCurves, SpanMotions
from .incidence import Incidence
from .partings import AXIS, Parting
from .stress import slope_positions
from .velocities import SpanVelocities, span_velocities


class MovingCurves:
    """The curves of a `domain` and some outlines of materials, which motions are stated for.

    Args:
        outlines: curves, each with the index of its material, or -1 if that is not known.

    Attributes:
        curves: the domain's, and then the outlines.
    """

    def __init__(self, domain: Domain, outlines: Sequence[tuple[Curve, int]]) -> None:
        boundary = domain.boundary
        count = len(domain.curves)
        self.curves = (*domain.curves, *(curve for curve, _ in outlines))
        self._diameter = boundary.diameter
        self._names = [
            *boundary.names[:count],
            *(domain.medium.names[m] if m >= 0 else c.name or "the outline" for c, m in outlines),
        ]
        self._spans = BezierCurves.of(self.curves, boundary.box)
        materials = np.array([-1] * count + [material for _, material in outlines])
        self._unknown = (materials < 0) & (np.arange(len(materials)) >= count)
        self._incidence = Incidence(domain, self._spans, self._names, materials)

    def velocities(self, motions: SpanMotions, cells: Cells, noise: float = 0.0) -> SpanVelocities:
        """The boundary's velocity on its `cells`; `noise` is as in `span_velocities`."""
        return span_velocities(self._incidence, motions, cells.span, slope_positions(cells), noise)

    def of_each_point(self, curve: Curve) -> SpanMotions:
        """2 n motions, in which each of a curve's n control points moves along x and then along y.

        A point that repeats an earlier one moves with that, and has no motion of its own.
        """
        number = self._number(curve)
        if isinstance(curve, Unbounded):
            raise InputError(
                f"{self._names[number]!r} is infinite, so its points cannot move one by one; ask "
                "for a motion of the whole, as in derivative({curve: (0, 1)})"
            )
        leader = self._ties()
        own = np.arange(*self._spans.first[number : number + 2])
        groups, first = np.unique(leader[own], return_index=True)
        column = np.full(len(leader), -1)
        column[groups] = first
        moving = np.flatnonzero(column[leader] >= 0)
        columns = (2 * column[leader[moving], None] + np.arange(2)).ravel()
        entries = np.tile([1, 1j], len(moving)), (moving.repeat(2), columns)
        return self._spans.of_control_points(
            sparse.csr_matrix(entries, shape=(len(leader), 2 * len(own)))
        )

    def of_velocities(self, given: Mapping[Curve, Any]) -> SpanMotions:
        """The one motion in which the control points of some curves have the user's velocities."""
        first = self._spans.first
        velocities = np.full(first[-1], complex(np.nan))
        for curve, values in given.items():
            self._number(curve)
            for number in (k for k, other in enumerate(self.curves) if alike(curve, other)):
                velocities[first[number] : first[number + 1]] = self._checked(number, values)
        stated = np.flatnonzero(~np.isnan(velocities))
        of_groups = np.zeros(len(velocities), complex)
        leader = self._ties()
        of_groups[leader[stated]] = velocities[stated]
        velocities = np.where(np.isnan(velocities), of_groups[leader], velocities)
        return self._spans.of_control_points(sparse.csr_matrix(velocities[:, None]))

    def explained(self, parting: Parting) -> str:
        """A clause that says why a motion has no derivative."""
        where = measures.place(parting.point, self._diameter)
        if parting.other is AXIS:
            return f"{parting.one!r} and the axis, which meet at {where}, would part"
        if parting.one == parting.other:
            return f"the parts of {parting.one!r} that meet at {where} would part or cross"
        return f"{parting.one!r} and {parting.other!r}, which meet at {where}, would part or cross"

    def _number(self, curve: Curve) -> int:
        """The index of a curve. Raises InputError for an outline that lies nowhere."""
        number = next(k for k, other in enumerate(self.curves) if alike(curve, other))
        if not self._incidence.touches(number, along=self._unknown[number]):
            raise InputError(
                f"{curve!r} is no conductor, wall or outline that borders the field; choose from "
                f"{list(dict.fromkeys(self._incidence.names_in_view))}"
            )
        return number

    def _ties(self) -> Indices:
        """For each control point, the first that it moves with."""
        finite = [not isinstance(curve, Unbounded) for curve in self.curves]
        return self._incidence.ties(np.repeat(finite, np.diff(self._spans.first)))

    def _checked(self, number: int, values: Any) -> Points:
        """The velocities of a curve's control points, from the user's `values`."""
        curve = self.curves[number]
        what = f"the velocities of {self._names[number]!r}"
        points = curve.corners if isinstance(curve, Unbounded) else curve.control_points
        array = as_reals(values, what)
        if array.shape not in ((2,), points.shape):
            raise InputError(
                f"{what} must be one (vx, vy), or one for each of its {len(points)} points; got "
                f"the shape {array.shape}"
            )
        array = np.broadcast_to(array, points.shape)
        if not isinstance(curve, Unbounded):
            return measures.as_complex(array)
        finite = self._spans.curves[number].control_points
        corners = np.clip(points, finite.min(axis=0), finite.max(axis=0))
        nearest = np.abs(finite[:, None] - corners).sum(axis=2).argmin(axis=1)
        array = array * np.isfinite(points)
        for k in range(not curve.closed, len(points)):
            level = (points[k] == points[k - 1]) & np.isinf(points[[k, k - 1]]).any()
            if (array[k] != array[k - 1])[level].any():
                raise InputError(f"{what} would tilt an infinite side; give both its ends one")
        return measures.as_complex(array[nearest])


def alike(curve: Curve, other: Curve) -> bool:
    """Whether two curves have one shape and one parameter, as a curve and its copies have."""
    return curve is other or (curve.closed == other.closed and same_shape(curve, other))


def outlines_of(materials: Sequence[Material]) -> list[tuple[Curve, int]]:
    """The curves of all materials, each with the index that its material has in a `Medium`."""
    shapes = [material.shape for material in materials if material.shape]
    return [(curve, number) for number, shape in enumerate(shapes) for curve in shape]
