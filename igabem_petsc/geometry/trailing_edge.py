"""Finding an airfoil's trailing edge from its shape, however it is placed, turned or mirrored.

The outline has two ends, at its points furthest apart, and each end points along the mean line
there. The *tip* of an end lies between the two points that reach furthest in the directions 45° to
either side of that. They coincide at a sharp edge, and are the two corners of a blunt one, whatever
the height of its base. A base slanted by more than 45° counts as a bevel on a sharp edge. Since
only extreme positions enter, the kinks that rounded coordinates leave do not matter.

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

# Points along the outline, besides its vertices: several within _SECANT.
_SAMPLES = 2000
# The mean line is taken between these depths from an end, in chords. They lie beyond the slanted
# base of a flatback section, and within a flap.
_STATIONS = (0.1, 0.2)
# The length, in chords, over which a surface's direction is measured: short against the radius of
# most noses, and long against the rounding of coordinates.
_SECANT = 0.005
# A turn below this, in radians, is the rounding of a smooth joint.
_LEAST_TURN = 1e-6
# An end is clearly the thinner if the other's angle is larger by this factor and by this much.
_WEDGE_RATIO = 1.5
_WEDGE_MARGIN = np.radians(10)
# Edges this near each other, in chords, are one: coordinates often have only four decimals.
_SAME_PLACE = 5e-4


@dataclass(frozen=True)
class _Reading:
    """Which corners form an edge. Both angles are in radians.

    Attributes:
        slant: the steepest slant of a base.
        sharp: the least turn of the outline at a sharp corner.
    """

    slant: float
    sharp: float


# The choice is in doubt if the strict reading and the generous one differ.
_STRICT = _Reading(slant=np.radians(35), sharp=np.radians(40))
_USUAL = _Reading(slant=np.radians(45), sharp=np.radians(30))
_GENEROUS = _Reading(slant=np.radians(55), sharp=np.radians(20))


@dataclass(frozen=True, eq=False)
class TrailingEdge:
    """Where the flow leaves an outline.

    Attributes:
        spans: (1,) or (2,) the spans that start at a sharp edge, or at a blunt one's corners.
        doubt: why another choice may be meant, as a clause; None if there is no such reason.
    """

    spans: Indices
    doubt: str | None


@dataclass(frozen=True, eq=False)
class _Outline:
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

    def starting_at(self, first: int) -> _Outline:
        order = np.roll(np.arange(len(self.points)), -first)
        return _Outline(self.points[order], self.turn[order], self.span[order], self.chord)


@dataclass(frozen=True, eq=False)
class _Edge:
    """The corners at one end of an outline.

    Attributes:
        spans: (1,) or (2,) the spans that start at them.
        middle: the point between them.
        sharp: whether they are sharp.
        wedge: the angle between the two surfaces that lead to them; negative if those diverge.
    """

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
    if not outline.turn.max() > _LEAST_TURN:
        raise InputError("the outline has no corner for the flow to leave; give it a trailing edge")
    # Seen from the opposite end, the neighbourhood of an end is one range of points.
    views = [outline.starting_at(end) for end in _ends(outline.points)]
    found = [(edge, view) for view in views if (edge := _far_edge(view, _USUAL)) is not None]
    if not found:
        sharpest = outline.span[[outline.turn.argmax()]]
        return TrailingEdge(sharpest, "neither end of the outline has a corner")

    found.sort(key=lambda pair: (not pair[0].sharp, pair[0].wedge))
    edge, view = found[0]
    if len(found) == 2 and found[1][0].sharp == edge.sharp:
        other = found[1][0]
        upstream = ((other.middle - edge.middle) / stream).real > 0
        if other.wedge < max(_WEDGE_RATIO * edge.wedge, edge.wedge + _WEDGE_MARGIN):
            downstream = other if upstream else edge
            return TrailingEdge(downstream.spans, "both ends are alike, and that one is downstream")
        if upstream:
            place = measures.place(other.middle, outline.chord)
            return TrailingEdge(edge.spans, f"the blunter end at {place} is the one downstream")
    return TrailingEdge(edge.spans, _doubt_about_corners(edge, view))


def _doubt_about_corners(edge: _Edge, view: _Outline) -> str | None:
    if not edge.sharp:
        return "that end is rounded, with no sharp corner"
    for reading in (_STRICT, _GENEROUS):
        other = _far_edge(view, reading)
        if other is None or abs(other.middle - edge.middle) > _SAME_PLACE * view.chord:
            return "that end can be read as a sharp edge or as a blunt one, in more than one way"
    return None


def _sampled(loop: Spans) -> _Outline:
    lengths = bezier.sizes(loop.points)
    counts = np.ceil(_SAMPLES * lengths / lengths.sum()).astype(np.intp)
    span = np.repeat(np.arange(len(loop)), counts)
    starts = np.cumsum(counts) - counts
    t = (np.arange(len(span)) - starts[span]) / counts[span]
    points = bezier.evaluate(loop.points[span], loop.weights[span], t)[0]

    offsets = points - points[0]
    sense = 1 if (offsets.conj() * np.roll(offsets, -1)).imag.sum() > 0 else -1
    leaving, backwards = bezier.handles(loop.points).T
    turns = sense * np.angle(-leaving / np.roll(backwards, 1))
    turn = np.zeros(len(points))
    # Rounding decides the sign of a cusp's half turn.
    turn[starts] = np.where(turns < _LEAST_TURN - np.pi, np.pi, turns)
    one, other = _ends(points)
    chord = abs(points[one] - points[other])
    return _Outline(points[::sense], turn[::sense], span[::sense], chord)


def _ends(points: Points) -> tuple[int, int]:
    """Two points far apart: the furthest from the middle, and the furthest from that."""
    one = np.abs(points - points.mean()).argmax()
    return int(one), int(np.abs(points - points[one]).argmax())


def _far_edge(view: _Outline, reading: _Reading) -> _Edge | None:
    """The edge at the end opposite the outline's first point; None if it has no corner."""
    tip = _far_tip(view, reading.slant)
    turn = view.turn[tip]
    if not turn.max() > _LEAST_TURN:
        return None
    sharp = bool(turn.max() >= reading.sharp)
    corners = tip[turn >= (reading.sharp if sharp else turn.max())]
    first, last = corners[0], corners[-1]

    points = view.points
    arc = np.concatenate([[0], np.cumsum(np.abs(np.diff(points)))])
    reach = _SECANT * view.chord
    before, after = np.interp([arc[first] - reach, arc[last] + reach], arc, points)
    return _Edge(
        spans=view.span[np.unique([first, last])],
        middle=complex(points[first] + points[last]) / 2,
        sharp=sharp,
        wedge=float(np.angle((before - points[first]) / (after - points[last]))),
    )


def _far_tip(view: _Outline, slant: float) -> Indices:
    """The points between those that reach furthest at ±`slant` to the far end's direction."""
    points = view.points - view.points[0]
    end = int(np.abs(points).argmax())
    points = points / points[end]  # now the chord runs from 0 to 1
    depth = 1 - points.real

    middles = []
    for station in _STATIONS:
        beyond = np.flatnonzero(np.append(depth, 1) > station)
        before, after = beyond[beyond < end][-1], beyond[beyond > end][0]
        sides = ([before + 1, before], [after - 1, after % len(points)])
        middles.append(sum(np.interp(station, depth[side], points[side]) for side in sides) / 2)
    near = np.arange(before + 1, after)
    along = points[near] / (middles[0] - middles[1])
    first, last = ((along * np.exp(1j * angle)).real.argmax() for angle in (slant, -slant))
    return near[min(first, last) : max(first, last) + 1]
