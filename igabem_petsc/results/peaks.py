"""The largest field on a curve: found among samples on each cell, then closed in on."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._types import Indices, Mask, Reals
from ..system.densities import Densities
from .evaluation import GRADIENT_SLACK, Evaluator

_CANDIDATES = 6  # cells, since the samples may miss the higher of two nearly equal peaks
_SAMPLES = 17  # in each step, which narrows the place eightfold, and the value 64-fold
_STEPS = 7  # after which the value is good to rounding


class Peak(NamedTuple):
    """The largest |∇u| on a curve, infinite at a singular corner, and the point (x, y) of it."""

    value: float
    point: tuple[float, float]


def peak(
    densities: Densities, evaluator: Evaluator, chosen: Mask, error: float
) -> tuple[Peak, float]:
    """The largest |∇u| on the `chosen` cells (C,), and its absolute error.

    The solve's `error` bounds that away from corners. Beside them, and where rounding limits the
    gradient, the evaluator's own measure of each sample's error does.
    """
    nodes = densities.nodes
    cells = nodes.cells
    boundary = nodes.domain.boundary
    chosen = chosen & ~nodes.remote
    span, end = np.nonzero(chosen[cells.pieces.span_ends])
    limits = evaluator.corners.at(span, end)
    if limits.infinite.any():
        worst = np.where(limits.infinite, limits.size, -1).argmax()
        z = boundary.points[span[worst], -end[worst]]
        return Peak(np.inf, (float(z.real), float(z.imag))), np.inf

    cell = np.flatnonzero(chosen)
    low = np.full(len(cell), -1.0)
    high = np.ones(len(cell))
    bound = 0.0
    for _ in range(_STEPS):
        places = np.linspace(low, high, _SAMPLES, axis=1)
        values, errors = _sampled(evaluator, cell, places)
        bound = max(bound, (values + errors).max())
        kept = np.argsort(-values.max(axis=1), kind="stable")[:_CANDIDATES]
        best = values[kept].argmax(axis=1)
        place = places[kept, best]
        step = (high - low)[kept] / (_SAMPLES - 1)
        cell = cell[kept]
        low = np.maximum(place - step, -1)
        high = np.minimum(place + step, 1)
    value = float(values.max())
    z = np.add(*cells.drawn.arcs[cell[:1]].points(place[:1]))[0, 0]
    promised = GRADIENT_SLACK * error * max(value, 2 * densities.amplitude / boundary.diameter)
    return Peak(value, (float(z.real), float(z.imag))), max(promised, bound - value)


def _sampled(evaluator: Evaluator, cell: Indices, places: Reals) -> tuple[Reals, Reals]:
    """|∇u| (K, m) at `places` (K, m) on cells (K,), and its error."""
    rows = cell.repeat(places.shape[1])
    gradient, error = evaluator.one_sided(*evaluator.moved_off_corners(rows, places.ravel()))
    span, end, distance = evaluator.nearer_ends(rows, places.ravel())
    corner = evaluator.corners.at(span, end)
    error += corner.error * (distance <= corner.radius)
    return np.abs(gradient).max(axis=1).reshape(places.shape), error.reshape(places.shape)
