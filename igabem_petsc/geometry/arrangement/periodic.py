"""The sides of a periodic cell, paired by translation."""

from __future__ import annotations

import numpy as np

from ..._types import Array, Indices, Mask, Points
from ...errors import InputError
from .. import measures
from ..curves import bezier
from ..noding.extraction import Scales, label, locate
from ..noding.noder import lying_on, node
from ..noding.spans import Spans
from ..noding.split import split_boundary

_ALIKE = 100 * measures.WELD  # of the cell: how well two sides must match


def translations(spans: Spans, sides: Array) -> Array:
    """The complex shifts that pair all the spans `sides`, those that pair most length first."""
    if not len(sides):
        return np.zeros(0, complex)
    ends = spans.points[sides][:, [0, -1]]
    chord, middle = ends[:, 1] - ends[:, 0], ends.mean(axis=1)
    free, found = np.ones(len(sides), bool), []
    while free.any():
        k = np.flatnonzero(free)[np.abs(chord[free]).argmax()]
        shifts = (middle - middle[k])[free]
        shifts = shifts[np.abs((shifts / chord[k]).imag) > _ALIKE]  # not along the side itself
        options = [(shift, *partners(spans, sides[free], shift)[:2]) for shift in shifts]
        options = [option for option in options if sides[k] in option[1]]
        if not options:
            raise unpaired(spans, sides[k])
        shift, one, other = max(options, key=lambda o: bezier.sizes(spans.points[o[1]]).sum())
        free &= ~np.isin(sides, [one, other])
        found.append(shift)
    return np.array(found)


def partners(spans: Spans, among: Array, shift: complex) -> tuple[Array, Array, Array]:
    """The spans that `shift` takes to others, those others, and whether they run backwards."""
    points = spans.points[among]
    limit = _ALIKE * measures.extent(points) + measures.ULPS * np.abs(points).max()
    middle = points[:, 0] + points[:, -1]
    i, j = np.nonzero(np.abs(middle[:, None] + 2 * shift - middle) <= 2 * limit)
    along, back = (
        np.abs(points[i] + shift - points[j, ::way]).max(axis=1) <= limit for way in (1, -1)
    )
    return among[i[along | back]], among[j[along | back]], ~along[along | back]


def unpaired(spans: Spans, span: int) -> InputError:
    """The error for a periodic side that has no partner."""
    start, end = (locate(spans, span, z) for z in spans.points[span, [0, -1]])
    return InputError(
        f"the periodic side of {label(spans, span)} from {start} to {end} does not pair with "
        "another; each side needs a translate across the cell, with the same vertices"
    )


def imprint(spans: Spans, scales: Scales, periodic: Array, shifts: Array) -> Spans:
    """Repeat the vertices on the curves flagged `periodic` on the sides that pair with them."""
    for shift in np.append(shifts, -shifts):
        own = np.flatnonzero(periodic[spans.curve])
        z = spans.points[own][:, [0, -1]].ravel() + shift
        z, first = np.unique(z, return_index=True)
        _, span, t = lying_on(spans, scales, z, own[first // 2])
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
            one, other, backwards = partners(spans, sides, shift)
            found.append((one, other, np.full(len(one), shift), backwards))
            sides = np.setdiff1d(sides, [one, other])
    one, other, shift, backwards = map(np.concatenate, zip(*found, strict=True))
    return one, other, shift, backwards
