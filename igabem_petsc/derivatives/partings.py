"""Where a motion changes which curves touch, so that the result has a kink and no derivative.

That is where no velocity keeps a vertex on all its curves, where curves that share an edge part,
and where a curve that leaves the axis opens a path for the flux.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from .._types import Indices, Points
from ..geometry.curves import bezier
from .curves import SpanMotions
from .incidence import Incidence

AXIS = "the axis"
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
    every = [at_vertices, _edge_mismatches(incidence, motions)]
    if incidence.boundary.axisymmetric:
        names = (*names, AXIS)
        every.append(_openings_on_axis(incidence, motions))
    for speeds, one, other, points in every:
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


def _openings_on_axis(incidence: Incidence, motions: SpanMotions) -> Mismatches:
    """How fast curves leave the axis, where the result would change to first order or faster.

    That is at a pinhole in a curve across which u jumps, and at a bore: a wall's part along the
    axis, with a field beside it. The hole in a conductor's face has an effect of third order.
    """
    boundary = incidence.boundary
    curves = incidence.curves
    place, span, t = incidence.at_vertices
    leaky = np.isin(place, incidence.place[boundary.at_axis & incidence.jumping[:, None]])
    is_wall = curves.curve[span] < incidence.walls
    on_axis = np.abs(curves.points[span].real).max(axis=1) <= incidence.reach[span]
    bore = np.flatnonzero(is_wall & on_axis)
    inward = np.sign((curves.points[span[bore]].mean(axis=1) - incidence.places[place[bore]]).imag)
    # At an end on the axis, the face on a wall's left lies above it if the wall runs outward.
    ends = boundary.at_axis & (boundary.live.any(axis=1) & (boundary.side != 0))[:, None]
    above = (boundary.side[:, None] * [1, -1])[ends]
    with_field = 3 * incidence.place[ends] + above
    leaky[bore] |= np.isin(3 * place[bore] + inward, with_field)
    rows = np.flatnonzero(leaky & is_wall)
    speeds = curves.velocities(motions, span[rows], t[rows]).real
    axis = np.full(len(rows), len(incidence.names))
    return Mismatches(speeds, curves.curve[span[rows]], axis, incidence.places[place[rows]])
