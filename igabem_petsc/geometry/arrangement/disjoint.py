"""Curves that meet only where one of them ends, as a spline space on whole curves needs them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from ..._types import Indices, Reals
from ...errors import InputError
from ..curves.curve import Curve
from ..curves.unbounded import Unbounded
from ..noding.extraction import extract, label, locate
from ..noding.joining import weld_ends
from ..noding.noder import is_plane_graph
from .arrangement import Arrangement
from .build import arrange
from .faces import wedges
from .layout import Layout
from .views import as_one_face

_LEAST_ANGLE = 1e-5  # radians; curves that leave a point closer than this are taken as tangent
_MISSING = 1e-9  # of a curve's interval: more than the rounding of a sum of its spans' shares


def arrange_disjoint(
    curves: Curve | Iterable[Curve], exterior: bool | None, axisymmetric: bool = False
) -> Arrangement:
    """The loops and slits that finite curves form, as the boundary of one face.

    Raises:
        InputError: as `arrange` does; and if curves cross, overlap or meet at a zero angle, or if
            loops touch.
    """
    layout = replace(Layout.of_curves(curves, exterior), axisymmetric=axisymmetric)
    if endless := [curve for curve in layout.curves if isinstance(curve, Unbounded)]:
        raise InputError(
            f"{endless[0]!r} reaches infinity, which only `solve` and `capacitance` allow; give it "
            "finite ends"
        )
    arrangement = arrange(layout)
    intervals = np.array([curve.interval for curve in layout.curves])
    _refuse_meetings(arrangement, intervals)
    covered = np.abs(np.diff(arrangement.parameters)[:, 0])
    share = np.bincount(arrangement.curve, covered, len(intervals)) / np.diff(intervals)[:, 0]
    if share.min() < 1 - _MISSING:
        mend = ", and leave an outline open along the axis" if axisymmetric else ""
        raise InputError(
            f"{layout.names[share.argmin()]!r} overlaps another curve, or lies outside the domain "
            f"{'or on the axis ' * axisymmetric}in whole or in part; remove that part{mend}"
        )
    return as_one_face(arrangement)


def is_simple(curves: Sequence[Curve]) -> bool:
    """Whether curves that follow each other neither cross nor touch, nor meet at a zero angle."""
    spans, scales = extract(curves)
    spans = weld_ends(spans, scales)
    if np.bincount(spans.vertices.ravel()).max() > 2 or not is_plane_graph(spans, scales):
        return False
    return bool(wedges(spans.points, spans.weights, spans.vertices)[1].min() >= _LEAST_ANGLE)


def _refuse_meetings(arrangement: Arrangement, intervals: Reals) -> None:
    """Refuse crossings, loops that touch, and zero angles; `intervals` (K, 2) are the curves'."""
    ends = arrangement.points[:, [0, -1]].ravel()
    places, place = np.unique(ends, return_inverse=True)
    curve = arrangement.curve.repeat(2)

    def error(darts: Indices, problem: str) -> InputError:
        names = label(arrangement, *(darts // 2))
        where = locate(arrangement, darts[0] // 2, ends[darts[0]])
        return InputError(problem.format(names=names, where=where))

    # Where a curve ends, it has a parameter at an end of its interval, and does not come back.
    at_end = arrangement.parameters.reshape(-1, 1) == intervals[curve]
    tips = np.full(intervals.shape, -1)
    dart, which = np.nonzero(at_end)
    tips[curve[dart], which] = place[dart]
    through = np.flatnonzero(~at_end.any(axis=1) | (tips[curve, 0] == tips[curve, 1]))
    some = np.zeros(len(places), int)
    some[place[through]] = through
    crossing = through[curve[some[place[through]]] != curve[through]]
    if len(crossing):
        raise error(
            np.array([crossing[0], some[place[crossing[0]]]]),
            "{names} intersect at {where}: curves may not cross, touch or overlap. Move them "
            "apart, or trim them so that one ends on the other",
        )
    on_wall = arrangement.side.repeat(2) != 0
    walls = np.bincount(place, on_wall)
    if walls.max() > 2:
        raise error(
            np.flatnonzero(on_wall & (place == walls.argmax()))[[0, -1]],
            "two closed loops touch or cross at {where}, on {names}; move them apart, or draw one "
            "outline around both",
        )
    following, opening = wedges(arrangement.points, arrangement.weights, place.reshape(-1, 2))
    if opening.min() < _LEAST_ANGLE:
        first = opening.argmin()
        raise error(
            np.array([first, following[first]]),
            "there is a zero angle on {names}: the spans overlap or touch tangentially at {where}; "
            "remove the duplicate part, or let them meet at an angle above zero",
        )
