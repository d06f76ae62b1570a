"""Where boundary data jump, kink or have an infinite slope.

An interval on which no polynomial fits the data is cut in two, and only the parts that still fail
are kept. Smooth features soon drop out, and each singular point is closed in on until rounding
stops it.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..._arrays import ragged
from ..._types import Indices, Mask, Reals
from ...geometry.arrangement.arrangement import Arrangement
from ...geometry.noding.split import split_boundary
from ...quadrature.gauss import gauss
from ...spaces.arcs import Arcs
from ...spaces.cells import Cells
from ...spaces.mesh import Mesh, unsigned
from .boundary_data import EPSILON, ROUNDINGS, BoundaryData, grain
from .noise import PROBE_NODES, local_noise, misfit, with_ends

_SINGULAR = 2.0**-24  # of a span: data that need intervals this short are not smooth there
_UNEVEN = 2**0.5 - 1  # where intervals are cut, since a kink at a round place must not be at a cut
_JOINT = 1e-4  # of a cell: the arcs on which slopes beside a joint are compared
_JOINT_NODES = 4  # on those arcs, where a cubic fits smooth data to rounding
_KINK = 1e3  # times the noise of a slope, before a jump in it is believed
_FINEST = (
    2.0**-60
)  # of a span: the search ends here at a span's end, where rounding does not stop it
_STEPS = 256  # across the last interval, among which the steepest is the singular place
_CLUSTER = 4  # uncertainties, within which two places are one
_MOST = 20_000  # intervals at one level; what so many leave unresolved is noise
_SCREEN = 512  # first intervals along the boundary, whose nodes look for narrow features


def singular_points(data: BoundaryData, cells: Cells, noise: Reals) -> tuple[Indices, Reals, Reals]:
    """The points at which the data are not smooth; `noise` (S,) is their typical noise.

    Returns their spans, their places in [0, 1], and how uncertain those places are.
    """
    found = [_kinked_joints(data, cells, noise)]
    cells = _first_intervals(data, cells)
    errors, rough = _errors(data, cells, noise)
    cells = _some(cells, rough)
    errors = errors[rough]
    while 0 < len(cells) < _MOST:
        halves = cells.inserted(np.arange(len(cells)), np.full(len(cells), _UNEVEN))
        half_errors, rough = _errors(data, halves, noise)
        rough &= halves.pieces.width > _FINEST
        last = ~rough.reshape(-1, 2).any(axis=1) & (cells.pieces.width < _SINGULAR)
        if last.any():
            found.append(_located(data, _some(cells, last), errors[last]))
        cells = _some(halves, rough)
        errors = half_errors[rough]
    span, place, slack, errors = np.concatenate(found, axis=1)
    return _deepest(span.astype(int), place, slack, errors)


def with_vertices(boundary: Arrangement, span: Indices, place: Reals, slack: Reals) -> Arrangement:
    """The boundary with a corner at each of the `singular_points`, or at a joint within `slack`."""
    at_start = place < slack
    at_end = place > 1 - slack
    joints = np.append(boundary.vertices[span[at_start], 0], boundary.vertices[span[at_end], 1])
    continuity = np.where(np.isin(boundary.vertices[:, 0], joints), -1, boundary.continuity)
    inner = ~at_start & ~at_end
    return split_boundary(replace(boundary, continuity=continuity), span[inner], place[inner])


def _first_intervals(data: BoundaryData, cells: Cells) -> Cells:
    """The cells whose data are functions, cut into about `_SCREEN` intervals in all."""
    varying = np.isnan(data.constant)[cells.span] & ~cells.negligible
    parts = np.maximum(cells.size * varying * _SCREEN / cells.size[varying].sum(), 1).astype(int)
    cell, place = ragged(parts)
    return _some(cells.inserted(cell, (place + _UNEVEN) / parts[cell]), varying.repeat(parts + 1))


def _kinked_joints(data: BoundaryData, cells: Cells, noise: Reals) -> Reals:
    """Rows as from `_located`, for the joints between cells across which the slope jumps."""
    pieces = cells.pieces
    smooth = (pieces.start != 0) | (data.boundary.continuity >= 0)[cells.span]
    after = np.flatnonzero(smooth & np.isnan(data.constant)[cells.span] & (pieces.width > _JOINT))
    count = len(after)
    if not count:
        return np.zeros((4, 0))
    ending = np.zeros(pieces.vertices.max() + 1, int)
    ending[pieces.vertices[:, 1]] = np.arange(len(cells))
    index = np.append(ending[pieces.vertices[after, 0]], after)
    start = pieces.position(index, np.repeat([-_JOINT, 0], count))
    end = pieces.position(index, np.repeat([-0.0, _JOINT], count))
    span = cells.span[index]
    slopes, doubt = _end_slopes(data, span, cells.shape.arcs(span, start, end), noise[span])
    kinked = after[np.abs(slopes[:count, 1] - slopes[count:, 0]) > doubt[:count] + doubt[count:]]
    slack = np.full(len(kinked), ROUNDINGS * EPSILON)
    return np.array([cells.span[kinked], unsigned(pieces.start[kinked]), slack, 0 * slack])


def _end_slopes(data: BoundaryData, span: Indices, arcs: Arcs, noise: Reals) -> tuple[Reals, Reals]:
    """The data's slopes (K, 2) at both ends of short arcs, and how far (K,) they may be off."""
    rule = gauss(_JOINT_NODES)
    values = data.at(span, arcs, rule.nodes)
    speed = np.abs(arcs.tangents(rule.nodes))
    slopes = ((values - values[:, :1]) @ rule.derivative) / speed @ rule.ends
    rounding = EPSILON * (np.abs(values).max(axis=1) + np.abs(arcs.discs.high * slopes[:, 0]))
    doubt = _KINK * (noise + rounding) / np.abs(arcs.taylor[:, 0])
    return slopes, doubt + np.abs(np.diff(slopes))[:, 0]


def _some(cells: Cells, kept: Mask) -> Cells:
    """The flagged cells alone, as intervals that need not tile the spans."""
    old = cells.pieces
    arrays = old.span, old.start, old.end, old.continuity, old.power
    pieces = Mesh(old.boundary, *(array[kept] for array in arrays))
    return Cells(cells.mesh, cells.shape, pieces, cells.element[kept], cells.size[kept])


def _errors(data: BoundaryData, cells: Cells, noise: Reals) -> tuple[Reals, Mask]:
    """The misfits (C,) on the cells, and which of them are more than rounding or noise."""
    rule = gauss(PROBE_NODES)
    every = np.arange(len(cells))
    values = data.at(cells.span, cells.arcs, with_ends(rule))
    errors = misfit(rule, values, with_ends(rule))
    blur = grain(cells, every, cells.arcs) / cells.size
    rounding = ROUNDINGS * (EPSILON * np.abs(values).max(axis=1) + blur * np.ptp(values, axis=1))
    rough = errors > np.maximum(rounding, noise[cells.span])
    if rough.any():
        rough[rough] = errors[rough] > local_noise(data, cells, every[rough])
    return errors, rough


def _located(data: BoundaryData, cells: Cells, errors: Reals) -> Reals:
    """Rows (4, C) of each cell's span, its steepest place, that place's doubt, and its misfit."""
    pieces = cells.pieces
    values = data.at(cells.span, cells.arcs, np.linspace(-1, 1, _STEPS + 1))
    step = (np.abs(np.diff(values)).argmax(axis=1) + 0.5) / _STEPS
    rounding = grain(cells, np.arange(len(cells)), cells.arcs) / cells.size
    slack = pieces.width * np.maximum(ROUNDINGS * rounding, 1) + ROUNDINGS * EPSILON
    return np.array([cells.span, unsigned(pieces.start) + pieces.width * step, slack, errors])


def _deepest(
    span: Indices, place: Reals, slack: Reals, errors: Reals
) -> tuple[Indices, Reals, Reals]:
    """The span, place and slack of the surest point in each cluster of `_located` points.

    There are clusters because the intervals beside a singular point fail for a while too.
    """
    order = np.lexsort((place, span))
    span = span[order]
    place, slack, errors = np.stack([place, slack, errors])[:, order]
    apart = (np.diff(span) > 0) | (np.diff(place) > _CLUSTER * np.maximum(slack[1:], slack[:-1]))
    cluster = np.cumsum(np.append(True, apart))[: len(span)]
    best = np.lexsort((-errors, np.round(np.log2(slack)), cluster))
    best = best[np.diff(cluster[best], prepend=0) > 0]
    return span[best], place[best], slack[best]
