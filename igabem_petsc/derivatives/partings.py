"""Where a motion changes which curves touch, so that the result has a kink and no derivative.

That is where no velocity keeps a vertex on all its curves, or curves that share an edge part.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from .._types import Indices, Points
from ..geometry.curves import bezier
from .curves import SpanMotions
from .incidence import Incidence

_PARTING = 1e-6  # of a motion's speed: curves that part more slowly do so by rounding or welding


class Parting(NamedTuple):
    """Two curves, by their names, that a motion parts or makes cross at a `point`."""

    one: str
    other: str
    point: complex


class Mismatches(NamedTuple):
    """How fast (R, D) curves part at R `points`; `one` and `other` (R,) number their names."""

    speeds: sparse.csr_matrix
    one: Indices
    other: Indices
    points: Points


def partings(
    incidence: Incidence, motions: SpanMotions, at_vertices: Mismatches, noise: float
) -> dict[int, Parting]:
    """By the number of each motion that parts curves faster than `noise`, where it does so."""
    limits = _PARTING * abs(motions.points).max(axis=0).toarray().ravel() + noise
    names = incidence.names
    found = {}
    for speeds, one, other, points in (at_vertices, _edge_mismatches(incidence, motions)):
        entries = speeds.tocoo()
        wrong = np.abs(entries.data) > limits[entries.col]
        for motion, row in zip(entries.col[wrong], entries.row[wrong], strict=True):
            found[int(motion)] = Parting(names[one[row]], names[other[row]], points[row])
    return found


def _edge_mismatches(incidence: Incidence, motions: SpanMotions) -> Mismatches:
    """How fast curves that share an edge part along it."""
    boundary = incidence.boundary
    curves = incidence.curves
    item, span, _ = incidence.on_spans
    second = (incidence.governing[item] != np.arange(len(item))) & boundary.live[item].any(axis=1)
    samples = 2 * curves.points.shape[1]  # more than a velocity has zeros
    rows = np.flatnonzero(second).repeat(samples)
    p = np.resize((np.arange(samples) + 0.5) / samples, len(rows))
    own = item[rows]
    z, tangent, _ = bezier.evaluate(boundary.points[own], boundary.weights[own], p)
    apart = curves.velocities(motions, span[rows], incidence.parameters(rows, p)[0])
    apart -= incidence.carried(motions, own, p, 0)
    mismatch = (sparse.diags(np.exp(-1j * np.angle(tangent))) @ apart).imag
    one, other = curves.curve[span[[rows, incidence.governing[own]]]]
    return Mismatches(mismatch, one, other, z)
