"""The largest field on a curve: found among the nodes, then closed in on by sampling."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._types import Mask
from ..system.densities import Densities
from .evaluation import Evaluator

_CANDIDATES = 6  # cells, since the nodes may miss the higher of two nearly equal peaks
_SAMPLES, _STEPS = 17, 6  # each step narrows the place eightfold, and the value 64-fold
_CORNER = 1e-8  # of a cell: closer to a mapped corner, rounding would show in the gradient


class Peak(NamedTuple):
    """The largest |∇u| on a curve, infinite at a singular corner, and the point (x, y) of it."""

    value: float
    point: tuple[float, float]


def peak(densities: Densities, evaluator: Evaluator, chosen: Mask) -> Peak:
    """The largest |∇u| on the `chosen` cells (C,)."""
    nodes, cells = densities.nodes, densities.nodes.cells
    cell = np.flatnonzero(chosen & ~nodes.remote)
    row, end = np.nonzero(np.stack([cells.pieces.start[cell], cells.pieces.end[cell]], 1) == 0)
    corner, place = cell[row], 2.0 * end - 1
    singular = evaluator.singular(end[:, None] == [0, 1], corner, place)
    if singular.any():
        corner, end, place = corner[singular], end[singular], place[singular]
        beside = cells.clear_of_corners(corner, place, _CORNER)
        best = np.abs(evaluator.one_sided(corner, beside)).max(axis=1).argmax()
        z = nodes.domain.boundary.points[cells.span[corner[best]], -end[best]]
        return Peak(np.inf, (float(z.real), float(z.imag)))

    low, high = np.full(len(cell), -1.0), np.ones(len(cell))
    for _ in range(_STEPS + 1):
        places, rows = np.linspace(low, high, _SAMPLES, axis=1), cell.repeat(_SAMPLES)
        clear = cells.clear_of_corners(rows, places.ravel(), _CORNER)
        values = np.abs(evaluator.one_sided(rows, clear)).max(axis=1).reshape(places.shape)
        kept = np.argsort(-values.max(axis=1), kind="stable")[:_CANDIDATES]
        place, step = places[kept, values[kept].argmax(axis=1)], (high - low)[kept] / (_SAMPLES - 1)
        cell, low, high = cell[kept], np.maximum(place - step, -1), np.minimum(place + step, 1)
    z = np.add(*cells.arcs[cell[:1]].points(place[:1]))[0, 0]
    return Peak(float(values.max()), (float(z.real), float(z.imag)))
