"""Cut small discs out of an arrangement, each around one of its vertices.

The spans at such a vertex are shortened to the disc's radius, and each wedge there gets a circular
arc as a new wall. Darts are numbered as in `faces`.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._arrays import ragged, renumbered
from ..._types import Array, Indices, Points, Reals
from ..curves import bezier
from ..noding.spans import SMOOTH, Spans
from .arrangement import Arrangement

_WIDEST = 1.6  # radians, a little over a right angle: the most that one span of an arc turns by
_NEWTON_STEPS = 5  # within a disc a span is nearly straight, so these reach rounding
_ARC_NAME = "the arc around a vertex"


class Sectors(NamedTuple):
    """W wedges to cut out. They include all that share a span or its twin at their vertex.

    Attributes:
        darts: (W, 2) from which each opens anticlockwise, and at which it ends.
        opening, radius: (W,) its angle and its disc's radius, in the mapped plane of its face.
        least_spans: (W,) how many spans its arc must have at least.
    """

    darts: Indices
    opening: Reals
    radius: Reals
    least_spans: Indices


class Excision(NamedTuple):
    """An arrangement of S spans without its sectors.

    Attributes:
        boundary: what is left. The arc of each sector is a curve, numbered after the others, and
            runs anticlockwise.
        span: (S,) the number there of what is left of each span.
        cut: (S, 2) the share of each span's parameter that is lost at its start and at its end.
    """

    boundary: Arrangement
    span: Indices
    cut: Reals


def from_vertices(spans: Spans, darts: Indices) -> tuple[Points, Reals]:
    """The control points and weights (K, g + 1) of the `darts` (K,), with their vertices at 0."""
    backward = darts[:, None] % 2 == 1
    points = spans.points[darts // 2]
    weights = spans.weights[darts // 2]
    points = np.where(backward, points[:, ::-1], points)
    return points - points[:, :1], np.where(backward, weights[:, ::-1], weights)


def excised(boundary: Arrangement, sectors: Sectors) -> Excision:
    """The `boundary` with the `sectors` cut out."""
    cut = _cuts(boundary, sectors)
    trimmed = _trimmed(boundary, cut)
    arcs = _arcs(trimmed, sectors, boundary.points[:, [0, -1]].ravel()[sectors.darts[:, 0]])
    degree = max(boundary.points.shape[1] - 1, 2)
    points, weights = zip(
        *(bezier.elevate(spans.points, spans.weights, degree) for spans in (trimmed, arcs)),
        strict=True,
    )

    count = len(sectors.darts)
    face = np.append(boundary.chain_face, boundary.face[sectors.darts[:, 0] // 2])
    by_face = np.argsort(face, kind="stable")
    new_chain = np.argsort(by_face)
    chain = new_chain[np.append(trimmed.chain, arcs.chain)]
    order = np.argsort(chain, kind="stable")

    def of_spans(*parts: Array) -> Array:
        return np.concatenate(parts)[order]

    def of_chains(old: Array, new: Array) -> Array:
        return np.concatenate([old, new])[by_face]

    live = np.column_stack([np.zeros(count, bool), boundary.live.ravel()[sectors.darts[:, 0]]])
    span = np.argsort(order)[: len(boundary)]
    moved = boundary.chain_moved
    rest = replace(
        boundary,
        points=of_spans(*points),
        weights=of_spans(*weights),
        vertices=renumbered(of_spans(trimmed.vertices, arcs.vertices)),
        continuity=of_spans(trimmed.continuity, arcs.continuity),
        curve=of_spans(trimmed.curve, arcs.curve),
        parameters=of_spans(trimmed.parameters, arcs.parameters),
        chain=chain[order],
        names=arcs.names,
        sides=of_chains(boundary.sides, np.full(count, -1)),
        chain_face=face[by_face],
        chain_twin=of_chains(new_chain[boundary.chain_twin], new_chain[-count:]),
        chain_shift=of_chains(boundary.chain_shift, np.zeros(count, complex)),
        chain_two_sided=of_chains(boundary.chain_two_sided, np.zeros(count, bool)),
        chain_live=of_chains(boundary.chain_live, live),
        chain_moved=None if moved is None else of_chains(moved, np.zeros(count)),
        disc_arcs=count,
    )
    return Excision(rest, span, cut)


def _cuts(boundary: Arrangement, sectors: Sectors) -> Reals:
    """(S, 2) the parameter, from each end, at which a span leaves its disc; else 0."""
    darts = sectors.darts.ravel()
    radius = sectors.radius.repeat(2)
    points, weights = from_vertices(boundary, darts)
    points = boundary.mapped(points, boundary.face[darts // 2])
    t = radius / np.abs(bezier.evaluate(points, weights, np.zeros(len(darts)))[1])
    for _ in range(_NEWTON_STEPS):
        z, tangent, _ = bezier.evaluate(points, weights, t)
        t -= (1 - radius / np.abs(z)) / (tangent / z).real
    cut = np.zeros(boundary.vertices.shape)
    cut.ravel()[darts] = t
    return np.maximum(cut, cut[boundary.twin])


def _trimmed(boundary: Arrangement, cut: Reals) -> Arrangement:
    """The spans without the shares `cut` (S, 2) at their ends, where they get new vertices."""
    points = boundary.points.copy()
    weights = boundary.weights.copy()
    shares = cut[:, 0], cut[:, 1] / (1 - cut[:, 0])
    for way, share in zip((1, -1), shares, strict=True):
        rows = np.flatnonzero(share)
        old = points[rows, ::way]
        local = old - old[:, :1]  # so that each new point is rounded once
        parts = bezier.subdivide(local, weights[rows, ::way], share[rows, None])
        kept, weights[rows, ::way] = (part[len(rows) :] for part in parts)
        points[rows, ::way] = np.where(kept == local[:, -1:], old[:, -1:], kept + old[:, :1])
    vertices = boundary.vertices.copy()
    vertices[cut > 0] = vertices.max() + 1 + np.arange(np.count_nonzero(cut))
    parameters = boundary.parameters + cut * np.diff(boundary.parameters) * [1, -1]
    return replace(
        boundary, points=points, weights=weights, vertices=vertices, parameters=parameters
    )


def _arcs(trimmed: Arrangement, sectors: Sectors, centres: Points) -> Spans:
    """The arcs about the `centres` (W,) that join the ends of the `trimmed` spans in each sector.

    Their chains, curves and inner vertices are numbered after those of `trimmed`.
    """
    ends = trimmed.points[:, [0, -1]].ravel()[sectors.darts]
    face = trimmed.face[sectors.darts[:, 0] // 2]
    first, last = trimmed.mapped(ends - centres[:, None], face).T
    turn = sectors.opening + np.angle(last / first * np.exp(-1j * sectors.opening))
    counts = np.maximum(np.ceil(turn / _WIDEST).astype(int), sectors.least_spans)
    sector, place = ragged(counts)
    step = (turn / counts)[sector, None]
    weights = np.where([False, True, False], np.cos(step / 2), 1)
    headings = np.exp(1j * step * (place[:, None] + [0, 0.5, 1]))
    offsets = first[sector, None] * headings / weights
    if trimmed.maps:
        offsets = trimmed.maps.drawn(offsets, face[sector])
    points = centres[sector, None] + offsets
    vertices = trimmed.vertices.max() + 1 + np.arange(len(sector))[:, None] + np.arange(2)
    for end, rows in enumerate((place == 0, place == counts[sector] - 1)):
        points[rows, -end] = ends[:, end]
        vertices[rows, end] = trimmed.vertices.ravel()[sectors.darts[:, end]]
    return Spans(
        points=points,
        weights=weights,
        vertices=vertices,
        continuity=np.where(place > 0, SMOOTH, -1),
        curve=len(trimmed.names) + sector,
        parameters=place[:, None] + np.arange(2.0),
        chain=len(trimmed.sides) + sector,
        names=trimmed.names + (_ARC_NAME,) * len(counts),
    )
