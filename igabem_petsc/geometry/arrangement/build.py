"""From the user's curves to the boundary of a domain."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from ..._types import Array
from ...errors import InputError
from ..curves.curve import Curve
from ..noding.continuity import vertex_continuity
from ..noding.extraction import end_spans, extract
from ..noding.intersections import refuse_contacts
from ..noding.joining import attach_ends, weld_ends
from ..noding.pieces import cut_pieces
from . import domain
from .arrangement import Arrangement
from .nesting import nest
from .topology import find_loops, order_chains


def build_boundary(
    curves: Curve | Iterable[Curve], exterior: bool, *, thin: bool = False
) -> Arrangement:
    """Join curves into loops and slits, check them, and find the side the domain is on.

    With `thin`, every curve is a sheet with the domain on both sides, so any nesting is fine.
    """
    spans, scales = extract(_as_curves(curves))
    spans = weld_ends(spans, scales)
    first, last = end_spans(spans)
    nodes = np.column_stack([spans.vertices[first, 0], spans.vertices[last, 1]])
    pieces = cut_pieces(spans, scales)
    attached = attach_ends(spans, scales, pieces, thin)
    if attached is not None:
        spans, pieces = attached, cut_pieces(attached, scales)
    refuse_contacts(spans, scales, pieces)

    valence = np.bincount(spans.vertices.ravel())
    order, backwards, chain, sense = order_chains(spans, find_loops(spans, pieces, nodes), valence)

    def arranged(array: Array) -> Array:
        return np.where(backwards[:, None], array[order, ::-1], array[order])

    vertices = arranged(spans.vertices)
    boundary = replace(
        spans,
        points=arranged(spans.points),
        weights=arranged(spans.weights),
        vertices=(np.cumsum(valence > 0) - 1)[vertices],
        continuity=vertex_continuity(spans, scales, valence)[vertices[:, 0]],
        curve=spans.curve[order],
        parameters=arranged(spans.parameters),
        chain=chain,
    )
    boundary = Arrangement(
        **vars(boundary), senses=sense, sides=sense, parents=sense, exterior=bool(exterior)
    )
    is_loop = sense != 0
    if thin:
        domain.refuse_crossing_loops(boundary, is_loop)
    else:
        domain.refuse_touching_loops(boundary, is_loop)
        if not exterior:
            domain.refuse_gaps(boundary, is_loop)
    depth, parents = nest(boundary, is_loop)
    sides = np.where((depth + boundary.exterior) % 2, -sense, sense) * (not thin)
    boundary = replace(boundary, senses=sense, sides=sides, parents=parents)
    if not thin:
        domain.refuse_strays(boundary, is_loop, depth)
    return boundary


def _as_curves(curves: Curve | Iterable[Curve]) -> list[Curve]:
    listed = list(curves) if isinstance(curves, Iterable) else [curves]
    if not listed:
        raise InputError("there are no curves; give at least one")
    for curve in listed:
        if not isinstance(curve, Curve):
            raise InputError(
                f"expected a Curve, such as circle() or polygon(points); got {curve!r:.80}"
            )
    return listed
