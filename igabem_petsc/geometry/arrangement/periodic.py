"""The sides of a periodic cell, paired by translation."""

from __future__ import annotations

import numpy as np

from ..._types import Indices, Mask, Points
from ...errors import InputError
from .. import measures
from ..curves import bezier
from ..noding.extraction import Scales, label, locate
from ..noding.noder import lying_on, node, points_on
from ..noding.spans import Spans
from ..noding.split import split_boundary
from .chains import trace_chains

_ALIKE = 100 * measures.WELD  # of the cell, to which sides must match; files often have 8 digits
_PROBES = 0.3, 0.6  # parameters; unsymmetric, since an S-curve and its mirror share their middle
_CORNER = 1e-5  # radians; above the kink that a vertex so far off a straight side would make


def translations(spans: Spans, sides: Indices) -> Points:
    """The shifts that pair the periodic spans `sides`, those that pair most length first.

    A tile that fills the plane by translation has two or three pairs of sides, and with three, one
    shift is the sum of the others. Sides are taken from corner to corner, whatever vertices lie
    between. Only a tile that meets its neighbours partway along a side, as a brick in a wall does,
    needs vertices there to say so. From corner to corner it would pair as a plain rectangle, so a
    pairing of single spans that forms a hexagon comes first.
    """
    if not len(sides):
        return np.zeros(0, complex)
    limit = _tolerance(spans.points[sides])
    by_spans, lone_span = _pairing_shifts(spans.points[sides][:, [0, -1]], limit)
    if lone_span is None and _is_hexagonal(by_spans, limit):
        return by_spans
    corners, first = _corner_to_corner(spans, sides)
    by_corners, lone_side = _pairing_shifts(corners, limit)
    if lone_side is None:
        return by_corners
    if lone_span is None:
        return by_spans
    raise unpaired(spans, first[lone_side], corners[lone_side])


def _tolerance(points: Points) -> float:
    """How far apart two points of a cell with these control points may be, and still match."""
    return float(_ALIKE * measures.extent(points) + measures.ULPS * np.abs(points).max())


def _is_hexagonal(shifts: Points, limit: float) -> bool:
    """Whether there are three shifts, of which one is the sum or the difference of the others."""
    signs = np.array([(1, 1, 1), (1, 1, -1), (1, -1, 1), (1, -1, -1)])
    return len(shifts) == 3 and bool(np.abs(signs @ shifts).min() <= 3 * limit)


def _corner_to_corner(spans: Spans, sides: Indices) -> tuple[Points, Indices]:
    """The ends (n, 2) of the smooth runs that the spans `sides` form, and a span (n,) of each."""
    points = spans.points[sides]
    vertices = spans.vertices[sides]
    handles = bezier.handles(points)
    bend = np.zeros(vertices.max() + 1, complex)
    np.add.at(bend, vertices, handles / np.abs(handles))
    apart = len(bend) + np.arange(vertices.size).reshape(-1, 2)
    nodes = np.where(np.abs(bend[vertices]) < _CORNER, vertices, apart)
    order, backwards, run = trace_chains(nodes, np.zeros(len(sides), int))
    ends = np.where(backwards[:, None], points[order][:, [-1, 0]], points[order][:, [0, -1]])
    heads = np.flatnonzero(np.diff(run, prepend=-1))
    tails = np.append(heads[1:], len(run)) - 1
    return np.column_stack([ends[heads, 0], ends[tails, 1]]), sides[order[heads]]


def _pairing_shifts(ends: Points, limit: float) -> tuple[Points, int | None]:
    """Pair sides by their ends (n, 2). Returns the shifts, and a side that is left over, if any.

    The longest free side takes the shift that pairs the most length.
    """
    chord = ends[:, 1] - ends[:, 0]
    middle = ends.mean(axis=1)
    free = np.arange(len(ends))
    found: list[complex] = []
    while len(free):
        k = free[np.abs(chord[free]).argmax()]
        alike = np.minimum(np.abs(chord - chord[k]), np.abs(chord + chord[k])) <= 2 * limit
        across = np.abs(((middle - middle[k]) * chord[k].conj()).imag) > limit * abs(chord[k])
        shifts = (middle - middle[k])[free[(alike & across)[free]]]
        options = [(shift, *_with_same_ends(ends[free], shift, limit)[:2]) for shift in shifts]
        options = [option for option in options if k in free[option[1]]]
        if not options:
            return np.array(found), int(k)
        shift, one, other = max(options, key=lambda option: np.abs(chord[free[option[1]]]).sum())
        free = np.delete(free, np.concatenate([one, other]))
        found.append(shift)
    return np.array(found), None


def _with_same_ends(ends: Points, shift: complex, limit: float) -> tuple[Indices, Indices, Mask]:
    """The sides whose ends (n, 2) `shift` takes to another's, those others, and which run back."""
    middle = ends.mean(axis=1)
    distance = np.abs(middle[:, None] + shift - middle)
    # Of several stubs that are shorter than the limit, each takes the nearest.
    nearest = distance <= np.minimum(distance.min(axis=0), distance.min(axis=1, keepdims=True))
    i, j = np.nonzero(nearest & (distance <= limit))
    along = np.abs(ends[i] + shift - ends[j]).max(axis=1)
    against = np.abs(ends[i] + shift - ends[j, ::-1]).max(axis=1)
    matching = np.minimum(along, against) <= limit
    return i[matching], j[matching], (against < along)[matching]


def _partners(spans: Spans, among: Indices, shift: complex) -> tuple[Indices, Indices, Mask]:
    """The spans that `shift` takes to others, those others, and whether they run backwards."""
    points = spans.points[among]
    weights = spans.weights[among]
    limit = _tolerance(points)
    i, j, backwards = _with_same_ends(points[:, [0, -1]], shift, limit)
    other = np.where(backwards[:, None], points[j, ::-1], points[j])
    same = np.abs(points[i] + shift - other).max(axis=1) <= limit
    # One shape may also be parametrised in two ways.
    unsure = np.flatnonzero(~same)
    if len(unsure):
        rows = i[unsure].repeat(2)
        z = bezier.evaluate(points[rows], weights[rows], np.tile(_PROBES, len(unsure)))[0]
        probe, span = points_on(points, weights, z + shift)
        hits = np.unique(probe[span == j[unsure[probe // 2]]]) // 2
        same[unsure] = np.bincount(hits, minlength=len(unsure)) == 2
    return among[i[same]], among[j[same]], backwards[same]


def translates(points: Points, places: Points) -> Points:
    """The control points of spans (n, g + 1), moved so that they have the ends of `places`."""
    moved = points + (places[:, :1] - points[:, :1])
    moved = np.where(points == points[:, :1], places[:, :1], moved)
    return np.where(points == points[:, -1:], places[:, -1:], moved)


def are_repeated(z: Points, others: Points, shifts: Points, sides: Points) -> Mask:
    """Whether each point z is one of `others` in a neighbouring cell.

    `sides` are the control points of the cell. Cells that share only a corner are neighbours too.
    """
    limit = 2 * _tolerance(sides)
    steps = np.concatenate([[0], shifts, -shifts])
    steps = (steps[:, None] + steps).ravel()
    repeated = np.zeros(len(z), bool)
    for step in np.unique(steps[np.abs(steps) > 2 * limit]):
        repeated |= (np.abs(z[:, None] + step - others) <= limit).any(axis=1)
    return repeated


def unpaired(spans: Spans, span: int, ends: Points) -> InputError:
    """The error for a periodic side with these two ends, and this span, that has no partner."""
    start, end = (locate(spans, span, z) for z in ends)
    if start == end:  # to the digits that are shown
        end = f"a point {abs(ends[1] - ends[0]):.2g} further"
    return InputError(
        f"the periodic side of {label(spans, span)} from {start} to {end} does not pair with "
        "another; each side needs a translate across the cell, and so does a hole that covers a "
        "part of it"
    )


def imprint(spans: Spans, scales: Scales, periodic: Mask, shifts: Points) -> Spans:
    """Repeat the vertices on the curves flagged `periodic` on the sides that pair with them."""
    for shift in np.append(shifts, -shifts):
        sides = np.flatnonzero(periodic[spans.curve])
        z = spans.points[sides][:, [0, -1]].ravel() + shift
        z, first = np.unique(z, return_index=True)
        _, span, t = lying_on(spans, scales, z, sides[first // 2])
        if (wanted := periodic[spans.curve[span]]).any():
            spans = node(split_boundary(spans, span[wanted], t[wanted]), scales)[0]
    return spans


def pair_sides(
    spans: Spans, sides: Indices, shifts: Points
) -> tuple[Indices, Indices, Points, Mask]:
    """Pair the spans `sides`, as far as the `shifts` take them onto each other.

    Returns the earlier and the later span of each pair, the shift from one to the other, and
    whether the later one runs the other way.
    """
    none = np.zeros(0, int)
    found = [(none, none, np.zeros(0, complex), np.zeros(0, bool))]
    for shift in shifts:
        if len(sides):
            one, other, backwards = _partners(spans, sides, shift)
            found.append((one, other, np.full(len(one), shift), backwards))
            sides = np.setdiff1d(sides, [one, other])
    one, other, shift, backwards = map(np.concatenate, zip(*found, strict=True))
    return one, other, shift, backwards
