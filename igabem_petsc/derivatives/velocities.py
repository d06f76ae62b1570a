"""From motions of the user's curves to a continuous velocity on the arrangement's spans.

A span moves with a curve that it lies on, and stretches to follow its ends; see `vertices`.

Outlines of materials need not all be given. One that is not stays where it can be seen, and follows
any given curve with which it shares an edge.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from .._types import Indices, Points, Reals
from ..geometry.arrangement.arrangement import Arrangement
from .curves import SpanMotions, rational_basis
from .incidence import Incidence
from .partings import Parting, partings
from .vertices import PARALLEL, vertex_velocities

_PAIRED = 100  # reaches: sides of a cell that were paired may miss their step by more than a weld


class SpanVelocities(NamedTuple):
    """D motions of a boundary.

    Attributes:
        at_vertices: sparse (V, D).
        slopes: sparse (C m, D), dv/dp at the positions that were asked for.
        strain: (2, 2, D) the rate M at which each step d across a periodic cell changes, by M d.
        partings: by the number of a motion that has no derivative, the reason.
    """

    at_vertices: sparse.csr_matrix
    slopes: sparse.csr_matrix
    strain: Reals
    partings: dict[int, Parting]


def span_velocities(
    incidence: Incidence, motions: SpanMotions, span: Indices, positions: Reals, noise: float = 0.0
) -> SpanVelocities:
    """The boundary's velocity, with its slopes at `positions` (C, m) in the spans `span` (C,).

    Curves that part no faster than `noise` count as moving together.
    """
    boundary = incidence.boundary
    ends = np.arange(len(boundary)).repeat(2)
    at_ends = incidence.carried(motions, ends, np.tile([0.0, 1.0], len(boundary)), 0)
    strain = _strain(incidence, motions)
    at_places, mismatches = vertex_velocities(incidence, motions, at_ends, strain)
    found = partings(incidence, motions, mismatches, noise)

    # What a span's curve leaves of a vertex's velocity is a slide, but for rounding and far ends.
    rest = at_places[incidence.place.ravel()] - at_ends
    tangents = _derivatives(boundary, ends, np.tile([0.0, 1.0], len(boundary)))[0]
    inverse = np.divide(1, tangents, out=0 * tangents, where=tangents != 0)
    slides = (sparse.diags(inverse) @ rest).real
    rest = rest - sparse.diags(tangents) @ slides
    spans = span.repeat(positions.shape[1])
    p = positions.ravel()
    first, second = _derivatives(boundary, spans, p)
    slopes = incidence.carried(motions, spans, p, 1)
    for values, factors in (
        (slides, (second * (1 - p) - first, second * p + first)),
        (rest, (-np.ones(len(p)), np.ones(len(p)))),
    ):
        entries = np.column_stack(factors).ravel(), (2 * spans[:, None] + [0, 1]).ravel()
        shape = len(p), len(ends)
        slopes += sparse.csr_matrix((*entries, 2 * np.arange(len(p) + 1)), shape) @ values
    place_of = np.zeros(boundary.vertices.max() + 1, int)
    place_of[boundary.vertices] = incidence.place
    return SpanVelocities(at_places[place_of], slopes.tocsr(), strain, found)


def _strain(incidence: Incidence, motions: SpanMotions) -> Reals:
    """`SpanVelocities.strain`, from the corners of the cell that are a step apart."""
    boundary = incidence.boundary
    strain = np.zeros((2, 2, motions.points.shape[1]))
    shifts = np.unique(boundary.shift[boundary.shift != 0])
    if not len(shifts):
        return strain
    curves = incidence.curves
    sides = np.isin(curves.curve, boundary.curve[(boundary.shift != 0)[boundary.twin]])
    sides |= np.isin(curves.curve, boundary.curve[boundary.shift != 0])
    width = curves.points.shape[1]
    index = (width * np.flatnonzero(sides)[:, None] + [0, width - 1]).ravel()
    z = curves.points.ravel()[index]
    apart = z[:, None, None] + shifts - z[:, None]
    one, other, step = np.nonzero(np.abs(apart) <= _PAIRED * incidence.reach[sides].max())
    if len(step):
        steps = np.column_stack([shifts[step].real, shifts[step].imag])
        rates = np.linalg.pinv(steps, PARALLEL) @ (
            motions.points[index[other]] - motions.points[index[one]]
        )
        strain[:] = rates.real, rates.imag
    return strain


def _derivatives(boundary: Arrangement, span: Indices, p: Reals) -> Points:
    """(2, N) dz/dp and d²z/dp² at N positions of the boundary's spans."""
    basis = rational_basis(boundary.weights[span], p, 2)[1:]
    return (basis * (boundary.points[span] - boundary.points[span, :1])).sum(axis=2)
