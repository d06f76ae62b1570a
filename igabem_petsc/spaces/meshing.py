"""First meshes: from a number of elements a curve, or from a knot vector."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .._types import Array
from ..errors import InputError
from ..geometry.arrangement.arrangement import Arrangement
from .mesh import Mesh

SAME_KNOT = 1e-12  # of a curve's interval


def span_mesh(boundary: Arrangement, degree: int, traces: Array | bool = False) -> Mesh:
    """One element a span; `traces` (S,) flags those whose unknown is a density's antiderivative.

    A flux, or a trace's slope, has one derivative fewer than its curve. Up to the curve's own
    smoothness a flux keeps it all, as in the paper; a higher degree would be wasted without the
    lower continuity.
    """
    continuity = boundary.continuity
    lowered = (continuity > 0) & (continuity < degree - 1 + np.asarray(traces))
    return Mesh.of_spans(boundary, continuity - lowered)


def uniform_mesh(boundary: Arrangement, degree: int, elements: Array, traces: Array | bool) -> Mesh:
    """About `elements[c]` elements on curve c, at least one a span, equal within each span.

    Where a curve lies between two faces, both of its copies have those elements.
    """
    lengths = np.abs(np.diff(boundary.parameters, axis=1))[:, 0]
    original = np.arange(len(boundary))
    copied = np.flatnonzero(boundary.two_sided & (boundary.side != 0))
    if len(copied):
        keys = np.column_stack([boundary.curve[copied], boundary.parameters[copied]])
        _, first, same = np.unique(keys, axis=0, return_index=True, return_inverse=True)
        original[copied] = copied[first[same.ravel()]]
    order = np.flatnonzero(original == np.arange(len(boundary)))
    order = order[np.argsort(boundary.curve[order], kind="stable")]
    pieces = np.ones(len(boundary), int)
    for spans in np.split(order, np.flatnonzero(np.diff(boundary.curve[order])) + 1):
        pieces[spans] = _apportioned(lengths[spans], int(elements[boundary.curve[spans[0]]]))
    mesh = span_mesh(boundary, degree, traces)
    return mesh.divide(mesh.alike(pieces[original]))[0]


def knot_mesh(boundary: Arrangement, degree: int, knots: Array, traces: Array | bool) -> Mesh:
    """The mesh of one curve with the given knots, and the curve's own where they are missing."""
    mesh = span_mesh(boundary, degree, traces)
    low, high = boundary.parameters.min(), boundary.parameters.max()
    slack = SAME_KNOT * (high - low)
    values, counts = _distinct(
        mesh, degree, knots[(knots >= low - slack) & (knots <= high + slack)]
    )
    ends = counts[[0, -1]]
    counts[[0, -1]] = np.where(ends > degree, 1, ends)  # a clamped end says nothing about a seam
    span, _ = mesh.locate(0, values)
    start, end = boundary.parameters[span].T
    ahead, behind = (values - start) / (end - start), (values - end) / (end - start)
    # A knot within rounding of a joint is that joint, unless the user grades toward it.
    spacing = np.diff(values, prepend=-np.inf, append=np.inf)
    slack = np.minimum(slack, 1e-3 * np.minimum(spacing[:-1], spacing[1:]))
    at_start = (np.abs(values - start) <= slack) | (ahead <= 0)
    at_end = (np.abs(values - end) <= slack) | (behind >= 0)
    joint = at_start | at_end
    repeats = np.zeros(boundary.vertices.max() + 1, int)
    np.maximum.at(repeats, boundary.vertices[span, 1 * at_end][joint], counts[joint])
    repeats = repeats[boundary.vertices[:, 0]]
    asked = np.minimum(boundary.continuity - ((boundary.continuity > 0) & traces), degree - repeats)
    mesh = replace(mesh, continuity=np.where(repeats > 0, asked, mesh.continuity))
    order = np.lexsort((values * np.sign(end - start), span))
    new = order[~joint[order]]
    finer, _ = mesh.insert(span[new], np.where(ahead <= 0.5, ahead, behind)[new])
    finer.continuity[finer.start != 0] = degree - counts[new]
    return finer


def _distinct(spans: Mesh, degree: int, knots: Array) -> tuple[Array, Array]:
    """The knots' values and multiplicities; those that differ by rounding alone are one knot."""
    values, counts = np.unique(knots, return_counts=True)
    if counts.max() > degree + 1:
        raise InputError(
            f"the knot {values[counts.argmax()]:g} is repeated {counts.max()} times, but degree "
            f"{degree} allows at most {degree + 1}: remove the extra copies"
        )
    joints = spans.boundary.parameters[spans.locate(0, values)[0]]
    magnitude = np.maximum(np.abs(values), np.abs(joints - values[:, None]).min(axis=1))
    first = np.flatnonzero(np.diff(values, prepend=-np.inf) > 8 * np.spacing(magnitude))
    return values[first], np.minimum(np.add.reduceat(counts, first), degree + 1)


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
