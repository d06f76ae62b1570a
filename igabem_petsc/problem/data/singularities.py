"""Where boundary data jump, kink or have an infinite slope.

An interval on which no polynomial fits the data is cut in two, and only the parts that still fail
are kept. Smooth features soon drop out, and each singular point is closed in on until rounding
stops it.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..._arrays import ragged
from ..._types import Array
from ...geometry.arrangement.arrangement import Arrangement
from ...geometry.noding.split import split_boundary
from ...quadrature.gauss import gauss
from ...spaces.cells import Cells
from ...spaces.mesh import Mesh, unsigned
from .boundary_data import EPSILON, BoundaryData, grain
from .noise import PROBE_NODES, local_noise, misfit, with_ends

_SINGULAR = 2.0**-24  # of a span: data that need intervals this short are not smooth there
_UNEVEN = 2**0.5 - 1  # where intervals are cut, since a kink at a round place must not be at a cut
_JOINT = 1e-4  # of a cell: the arcs on which slopes beside a joint are compared
_FINEST = 2.0**-60
_MOST = 20_000  # intervals at one level; what so many leave unresolved is noise
_SCREEN = 512  # first intervals along the boundary, whose nodes look for narrow features


def singular_points(data: BoundaryData, cells: Cells, noise: Array) -> tuple[Array, Array, Array]:
    """Their spans, their places in [0, 1], and how uncertain those are; `noise` is by span."""
    varying = np.isnan(data.constant)[cells.span] & ~cells.negligible
    parts = np.maximum(cells.size * varying * _SCREEN / cells.size[varying].sum(), 1).astype(int)
    found, (cell, place) = [_kinked_joints(data, cells, noise)], ragged(parts)
    cells = cells.inserted(cell, (place + _UNEVEN) / parts[cell])
    cells = _some(cells, varying.repeat(parts + 1))
    errors, rough = _errors(data, cells, noise)
    cells, errors = _some(cells, rough), errors[rough]
    while 0 < len(cells) < _MOST:
        halves = cells.inserted(np.arange(len(cells)), np.full(len(cells), _UNEVEN))
        half_errors, rough = _errors(data, halves, noise)
        rough &= halves.pieces.width > _FINEST
        last = ~rough.reshape(-1, 2).any(axis=1) & (cells.pieces.width < _SINGULAR)
        if last.any():
            found.append(_located(data, _some(cells, last), errors[last]))
        cells, errors = _some(halves, rough), half_errors[rough]
    span, place, width, _ = rows = np.concatenate(found, axis=1)
    return _deepest(span.astype(int), place, width, rows[3])


def with_vertices(boundary: Arrangement, span: Array, place: Array, slack: Array) -> Arrangement:
    """With a corner at each singular point. One that close to a joint is the joint."""
    at_start, at_end = place < slack, place > 1 - slack
    joints = np.append(boundary.vertices[span[at_start], 0], boundary.vertices[span[at_end], 1])
    continuity = np.where(np.isin(boundary.vertices[:, 0], joints), -1, boundary.continuity)
    inner = ~at_start & ~at_end
    return split_boundary(replace(boundary, continuity=continuity), span[inner], place[inner])


def _kinked_joints(data: BoundaryData, cells: Cells, noise: Array) -> Array:
    """Rows as from `_located`, for the joints between cells across which the slope jumps."""
    pieces, rule = cells.pieces, gauss(4)
    smooth = (pieces.start != 0) | (data.boundary.continuity >= 0)[cells.span]
    after = np.flatnonzero(smooth & np.isnan(data.constant)[cells.span] & (pieces.width > _JOINT))
    if not (count := len(after)):
        return np.zeros((4, 0))
    ending = np.zeros(pieces.vertices.max() + 1, int)
    ending[pieces.vertices[:, 1]] = np.arange(len(cells))
    index = np.append(ending[pieces.vertices[after, 0]], after)
    start, end = (
        pieces.position(index, np.repeat(f, count)) for f in ([-_JOINT, 0], [-0.0, _JOINT])
    )
    span = cells.span[index]
    arcs = cells.shape.arcs(span, start, end)
    values, half = data.at(span, arcs, rule.nodes), np.abs(arcs.taylor[:, 0])
    slopes = (
        ((values - values[:, :1]) @ rule.derivative) / np.abs(arcs.tangents(rule.nodes)) @ rule.ends
    )
    doubt = (
        1e3
        * (
            noise[span]
            + EPSILON * (np.abs(values).max(axis=1) + np.abs(arcs.discs.high * slopes[:, 0]))
        )
        / half
    )
    doubt += np.abs(np.diff(slopes))[:, 0]
    kinked = after[np.abs(slopes[:count, 1] - slopes[count:, 0]) > doubt[:count] + doubt[count:]]
    return np.array(
        [
            cells.span[kinked],
            unsigned(pieces.start[kinked]),
            np.full(len(kinked), 16 * EPSILON),
            0 * kinked,
        ]
    )


def _some(cells: Cells, kept: Array) -> Cells:
    """Intervals that need not tile the spans."""
    old = cells.pieces
    arrays = old.span, old.start, old.end, old.continuity, old.power
    pieces = Mesh(old.boundary, *(array[kept] for array in arrays))
    return Cells(cells.mesh, cells.shape, pieces, cells.element[kept], cells.size[kept])


def _errors(data: BoundaryData, cells: Cells, noise: Array) -> tuple[Array, Array]:
    """The misfits, and which are more than rounding or noise."""
    rule, every = gauss(PROBE_NODES), np.arange(len(cells))
    values = data.at(cells.span, cells.arcs, with_ends(rule))
    errors, blur = (
        misfit(rule, values, with_ends(rule)),
        grain(cells, every, cells.arcs) / cells.size,
    )
    rounding = 16 * (EPSILON * np.abs(values).max(axis=1) + blur * np.ptp(values, axis=1))
    rough = errors > np.maximum(rounding, noise[cells.span])
    if rough.any():
        rough[rough] = errors[rough] > local_noise(data, cells, every[rough])
    return errors, rough


def _located(data: BoundaryData, cells: Cells, errors: Array) -> Array:
    """Rows of the span, the steepest place, its uncertainty, and the misfit."""
    pieces, values = cells.pieces, data.at(cells.span, cells.arcs, np.linspace(-1, 1, 257))
    step = (np.abs(np.diff(values)).argmax(axis=1) + 0.5) / 256
    rounding = grain(cells, np.arange(len(cells)), cells.arcs) / cells.size
    slack = pieces.width * np.maximum(16 * rounding, 1) + 16 * EPSILON
    return np.array([cells.span, unsigned(pieces.start) + pieces.width * step, slack, errors])


def _deepest(span: Array, place: Array, slack: Array, errors: Array) -> tuple[Array, Array, Array]:
    """Intervals beside a singular point fail for a while too; of each cluster, keep the surest."""
    order = np.lexsort((place, span))
    span, place, slack, errors = span[order], place[order], slack[order], errors[order]
    apart = (np.diff(span) > 0) | (np.diff(place) > 4 * np.maximum(slack[1:], slack[:-1]))
    cluster = np.cumsum(np.append(True, apart))[: len(span)]
    best = np.lexsort((-errors, np.round(np.log2(slack)), cluster))
    best = best[np.diff(cluster[best], prepend=0) > 0]
    return span[best], place[best], slack[best]
