"""Finding an airfoil's trailing edge from its shape, however it is placed, turned or mirrored.

The outline has two ends, at its points furthest apart, and each end points along the mean line
there. The *tip* of an end lies between the two points that reach furthest in the directions at
some angle to either side of that. They coincide at a sharp edge. They are the two corners of a
blunt one, whatever the height of its base, if that is slanted by less than this angle. Since only
extreme positions enter, the kinks that rounded coordinates leave in the surfaces do not matter.

The trailing edge is the end with sharp corners in its tip. If both ends have them, as on a coarse
polygon, it is the one where the upper and the lower surface enclose the smaller angle.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._types import Indices, Points, Reals
from ..errors import InputError
from . import measures
from .curves import bezier
from .noding.spans import Spans

NO_CORNER = "the outline has no corner for the flow to leave; give it a trailing edge"

# Points along the outline: several within _SECANT.
_SAMPLES = 2000
# The mean line is taken between these depths from an end, in chords. They lie beyond the slanted
# base of a flatback section, and within a flap.
_STATIONS = (0.1, 0.2)
# The length, in chords, over which a surface's direction is measured: short against the radius of
# most noses, and long against the rounding of coordinates.
_SECANT = 0.005
# A turn below this, in radians, is the rounding of a smooth joint.
LEAST_TURN = 1e-6
# An end is clearly the thinner if the other's angle is larger by this factor and by this much.
_WEDGE_RATIO = 1.5
_WEDGE_MARGIN = np.radians(10)
# Edges this near each other, in chords, are one: coordinates often have only four decimals.
_SAME_PLACE = 5e-4


@dataclass(frozen=True)
class _EdgeCriterion:
    """Which corners form an edge. Both angles are in radians.

    Attributes:
        slant: the steepest slant of a base. A steeper one is a bevel on a sharp edge.
        sharp: the least turn of the outline at a sharp corner.
    """

    slant: float
    sharp: float


# To compare the ends. At a round nose the surfaces then enclose 90°, far more than at any edge.
_NARROW = _EdgeCriterion(slant=np.radians(45), sharp=np.radians(30))
# To collect the chosen end's corners. They are in doubt if a reading to either side differs.
_USUAL = _EdgeCriterion(slant=np.radians(65), sharp=np.radians(15))
_STRICT = _EdgeCriterion(slant=np.radians(55), sharp=np.radians(20))
_GENEROUS = _EdgeCriterion(slant=np.radians(72), sharp=np.radians(12))


@dataclass(frozen=True, eq=False)
class TrailingEdge:
    """Where the flow leaves an outline.

    Attributes:
        spans: (k,) the spans that start at its corners, in order along the outline: one at a
            sharp edge, and two or more at a blunt one.
        doubt: why another choice may be meant, as a clause; None if there is no such reason.
    """

    spans: Indices
    doubt: str | None


@dataclass(frozen=True, eq=False)
class _FinePolygon:
    """A loop as a fine, anticlockwise polygon of N points, in which every vertex occurs.

    Attributes:
        points: (N,).
        turn: (N,) by how much the true outline turns left there; 0 but at its corners.
        span: (N,) the span that each point lies on or starts.
        chord: the distance between the outline's two ends.
    """

    points: Points
    turn: Reals
    span: Indices
    chord: float

    def starting_at(self, first: int) -> _FinePolygon:
        order = np.roll(np.arange(len(self.points)), -first)
        return _FinePolygon(self.points[order], self.turn[order], self.span[order], self.chord)


@dataclass(frozen=True, eq=False)
class _End:
    """The corners at one end of an outline.

    Attributes:
        view: the outline, starting at its other end.
        spans: (k,) the spans that start at them.
        middle: the point between the first and the last.
        sharp: whether they are sharp.
        wedge: the angle between the two surfaces that lead to them; negative if those diverge.
    """

    view: _FinePolygon
    spans: Indices
    middle: complex
    sharp: bool
    wedge: float


def find_trailing_edge(loop: Spans, stream: complex) -> TrailingEdge:
    """The trailing edge of one closed outline, whose spans are in order, either way round.

    `stream` is the direction of the flow, which decides between two ends that are alike.
    An outline with no convex corner raises `InputError`.
    """
    outline = _sampled(loop)
    if outline.turn.max() <= LEAST_TURN:
        raise InputError(NO_CORNER)
    # Seen from the opposite end, the neighbourhood of an end is one range of points.
    views = [outline.starting_at(point) for point in _furthest_apart(outline.points)]
    ends = [end for view in views if (end := _far_end(view, _NARROW)) is not None]
    if not ends:
        sharpest = outline.span[[outline.turn.argmax()]]
        return TrailingEdge(sharpest, "neither end of the outline has a corner")
    end, doubt = _trailing_end(ends, stream)
    if not end.sharp:
        return TrailingEdge(end.spans, doubt or "that end is rounded, with no sharp corner")

    # Each of these readings takes in the narrow one's corners.
    usual, *others = (_far_end(end.view, each) or end for each in (_USUAL, _STRICT, _GENEROUS))
    if any(abs(other.middle - usual.middle) > _SAME_PLACE * outline.chord for other in others):
        doubt = doubt or "a weak corner there may belong to a blunt edge or to a surface"
    return TrailingEdge(usual.spans, doubt)


def corner_turns(loop: Spans) -> Reals:
    """(S,) the angle by which a loop turns where each span starts; positive at a convex corner."""
    area = bezier.swept(loop.points - loop.points[0, 0], loop.weights).sum()
    leaving, backwards = bezier.handles(loop.points).T
    turns = np.sign(area) * np.angle(-leaving / np.roll(backwards, 1))
    # Rounding decides the sign of a cusp's half turn.
    return np.where(turns < LEAST_TURN - np.pi, np.pi, turns)


def _trailing_end(ends: list[_End], stream: complex) -> tuple[_End, str | None]:
    """The one that trails, of one or two ends with corners, and any doubt about that."""
    best, *rest = sorted(ends, key=lambda end: (not end.sharp, end.wedge))
    if not rest or rest[0].sharp != best.sharp:
        return best, None
    other = rest[0]
    downstream = max(ends, key=lambda end: (end.middle / stream).real)
    if other.wedge < max(_WEDGE_RATIO * best.wedge, best.wedge + _WEDGE_MARGIN):
        return downstream, "the other end is like it, only upstream"
    if downstream is other:
        place = measures.place(other.middle, other.view.chord)
        return best, f"the blunter end at {place} lies downstream of it"
    return best, None


def _sampled(loop: Spans) -> _FinePolygon:
    lengths = bezier.sizes(loop.points)
    counts = np.ceil(_SAMPLES * lengths / lengths.sum()).astype(np.intp)
    span = np.repeat(np.arange(len(loop)), counts)
    starts = np.cumsum(counts) - counts
    t = (np.arange(len(span)) - starts[span]) / counts[span]
    points = bezier.evaluate(loop.points[span], loop.weights[span], t)[0]
    turn = np.zeros(len(points))
    turn[starts] = corner_turns(loop)

    offsets = points - points[0]
    sense = 1 if (offsets.conj() * np.roll(offsets, -1)).imag.sum() > 0 else -1
    one, other = _furthest_apart(points)
    chord = abs(points[one] - points[other])
    return _FinePolygon(points[::sense], turn[::sense], span[::sense], chord)


def _furthest_apart(points: Points) -> tuple[int, int]:
    """The point furthest from the middle of a slender shape, and the one furthest from that."""
    one = np.abs(points - points.mean()).argmax()
    return int(one), int(np.abs(points - points[one]).argmax())


def _far_end(view: _FinePolygon, reading: _EdgeCriterion) -> _End | None:
    """The end opposite the outline's first point; None if it has no corner."""
    tip = _far_tip(view, reading.slant)
    sharpest = view.turn[tip].max()
    if sharpest <= LEAST_TURN:
        return None
    first, last = tip[view.turn[tip] >= min(reading.sharp, sharpest)][[0, -1]]
    corners = first + np.flatnonzero(np.abs(view.turn[first : last + 1]) > LEAST_TURN)

    points = view.points
    arc = np.concatenate([[0], np.cumsum(np.abs(np.diff(points)))])
    reach = _SECANT * view.chord
    before, after = np.interp([arc[first] - reach, arc[last] + reach], arc, points)
    return _End(
        view=view,
        spans=view.span[corners],
        middle=complex(points[first] + points[last]) / 2,
        sharp=bool(sharpest >= reading.sharp),
        wedge=float(np.angle((before - points[first]) / (after - points[last]))),
    )


def _far_tip(view: _FinePolygon, slant: float) -> Indices:
    """The points between those that reach furthest at ±`slant` to the far end's direction."""
    points = view.points - view.points[0]
    end = int(np.abs(points).argmax())
    points = np.append(points, 0) / points[end]  # closed, and with the chord from 0 to 1
    depth = 1 - points.real

    middles = []
    for station in _STATIONS:
        beyond = np.flatnonzero(depth > station)
        before = beyond[beyond < end][-1]
        after = beyond[beyond > end][0]
        sides = ([before + 1, before], [after - 1, after])
        middles.append(sum(np.interp(station, depth[side], points[side]) for side in sides) / 2)
    near = np.arange(before + 1, after)  # up to the deeper station
    along = points[near] / (middles[0] - middles[1])
    reached = [(along * np.exp(1j * angle)).real.argmax() for angle in (slant, -slant)]
    return near[min(reached) : max(reached) + 1]
