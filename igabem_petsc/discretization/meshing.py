"""First meshes: from a number of elements a curve, or from a knot vector."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .._types import Array
from ..errors import InputError
from ..geometry.boundary import Boundary
from .mesh import Mesh

_SAME_KNOT = 1e-13  # of a curve's interval


def span_mesh(boundary: Boundary, degree: int) -> Mesh:
    """One element a span.

    A flux has one derivative fewer than its curve. Up to the curve's own smoothness the space
    keeps it all, as in the paper; a higher degree would be wasted without the lower continuity.
    """
    continuity = boundary.continuity
    lowered = (continuity > 0) & (continuity < degree - 1)
    return Mesh.of_spans(boundary, continuity - lowered)


def uniform_mesh(boundary: Boundary, degree: int, elements: Array) -> Mesh:
    """About `elements[c]` elements on curve c, at least one a span, equal within each span."""
    lengths = np.abs(np.diff(boundary.parameters, axis=1))[:, 0]
    pieces = np.ones(len(boundary), int)
    order = np.argsort(boundary.curve, kind="stable")
    for spans in np.split(order, np.flatnonzero(np.diff(boundary.curve[order])) + 1):
        pieces[spans] = _apportioned(lengths[spans], int(elements[boundary.curve[spans[0]]]))
    return span_mesh(boundary, degree).divide(pieces)[0]


def knot_mesh(boundary: Boundary, degree: int, knots: Array) -> Mesh:
    """The mesh of one curve with the given knots, and the curve's own where they are missing."""
    mesh = span_mesh(boundary, degree)
    low, high = boundary.parameters.min(), boundary.parameters.max()
    slack = _SAME_KNOT * (high - low)
    inside = knots[(knots >= low - slack) & (knots <= high + slack)]
    values, counts = np.unique(inside, return_counts=True)
    if counts.max(initial=0) > degree + 1:
        raise InputError(
            f"the knot {values[counts.argmax()]:g} is repeated {counts.max()} times, but degree "
            f"{degree} allows at most {degree + 1}: remove the extra copies"
        )
    span, _ = mesh.locate(0, values)
    start, end = boundary.parameters[span].T
    ahead, behind = (values - start) / (end - start), (values - end) / (end - start)
    # A knot within rounding of a joint is that joint, unless the user grades toward it.
    spacing = np.diff(values, prepend=-np.inf, append=np.inf)
    slack = np.minimum(slack, 1e-3 * np.minimum(spacing[:-1], spacing[1:]))
    at_start, at_end = np.abs(values - start) <= slack, np.abs(values - end) <= slack
    new = ~at_start & ~at_end & (ahead > 0) & (behind < 0)
    continuity = mesh.continuity.copy()
    joint = (span + at_end)[at_start | at_end]
    asked = (degree - counts)[at_start | at_end]
    repeated = (joint < len(boundary)) & (joint > 0)
    continuity[joint[repeated]] = np.minimum(boundary.continuity[joint[repeated]], asked[repeated])
    if not _is_clamped(counts, values, low, degree):
        np.minimum.at(continuity, joint[~repeated] * 0, asked[~repeated])
    fraction = np.where(ahead <= 0.5, ahead, behind)[new]
    finer, _ = replace(mesh, continuity=continuity).insert(span[new], fraction)
    finer.continuity[finer.start != 0] = degree - counts[new]
    return finer


def _is_clamped(counts: Array, values: Array, low: float, degree: int) -> bool:
    """Whether the knots start as a clamped vector does, which says nothing about a seam."""
    return bool(len(values) and values[0] == low and counts[0] == degree + 1)


def _apportioned(lengths: Array, total: int) -> Array:
    """Whole shares of `total`, each at least 1, as proportional to `lengths` as they can be."""
    if total <= len(lengths):
        return np.ones(len(lengths), int)
    ideal = lengths / lengths.sum() * total
    shares = np.maximum(np.floor(ideal + 1e-9), 1).astype(int)
    while (missing := total - shares.sum()) != 0:
        if missing > 0:
            shares[np.argsort(-ideal / shares, kind="stable")[:missing]] += 1
        else:
            spare = np.flatnonzero(shares > 1)
            shares[spare[np.argsort(ideal[spare] / (shares[spare] - 1))[:-missing]]] -= 1
    return shares
