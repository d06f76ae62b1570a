"""An arrangement with its infinite shapes cut off elsewhere, or with its faces merged into one."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..._arrays import renumbered
from ..._types import Indices, Mask
from ..curves import unbounded
from ..noding.spans import Spans
from .arrangement import Arrangement, bounding_box
from .chains import rearranged, trace_outlines

_VIEW = 1.25  # diameters from the centre to the edge of a picture of infinite shapes


def with_enclosure_at(arrangement: Arrangement, distance: float | None) -> Arrangement:
    """Cut infinite shapes off this far from the centre; None gives the first, close cut."""
    old = arrangement.points[:, [0, -1]]
    ends = unbounded.moved(old, arrangement.box, distance)
    changed = (ends != old).any(axis=1, keepdims=True)
    points = ends[:, :1] + np.diff(ends) * np.linspace(0, 1, arrangement.points.shape[1])
    points[:, -1] = ends[:, 1]
    # The parameter of an infinite line is its arc length, and may fall along a chain.
    direction = np.exp(1j * np.angle(np.diff(old))) * np.sign(np.diff(arrangement.parameters))
    return replace(
        arrangement,
        points=np.where(changed, points, arrangement.points),
        weights=np.where(changed, 1, arrangement.weights),
        parameters=arrangement.parameters + ((ends - old) * direction.conj()).real,
    )


def in_view(arrangement: Arrangement) -> Arrangement:
    """Cut any infinite shapes off at the edge of a picture."""
    if not arrangement.endless:
        return arrangement
    return with_enclosure_at(arrangement, _VIEW * arrangement.diameter)


def folded(arrangement: Arrangement) -> tuple[Arrangement, Indices]:
    """For pictures: one face, with each curve once, and as a slit if the domain is on both sides.

    Infinite shapes are cut off `in_view`. Also returns the span that each of the new ones was.
    """
    arrangement = in_view(arrangement)
    # Of two copies the one with its face on the left stays. A single copy stays in any case.
    heads = np.searchsorted(arrangement.chain, np.arange(len(arrangement.sides)))
    first_edge = arrangement.curve[heads] + 1j * arrangement.parameters[heads].mean(axis=1)
    _, path = np.unique(first_edge, return_inverse=True)
    chains = (arrangement.sides >= 0) | (np.bincount(path)[path] == 1)
    live = np.zeros((len(path), 2), bool)
    np.logical_or.at(live, path, arrangement.chain_live)

    kept = np.flatnonzero(chains[arrangement.chain])
    spans = rearranged(
        arrangement, kept, np.zeros(len(kept), bool), renumbered(arrangement.chain[kept])
    )
    _, vertices = np.unique(spans.points[:, [0, -1]].ravel(), return_inverse=True)
    drawn = _of_one_face(
        arrangement,
        replace(spans, vertices=vertices.reshape(-1, 2)),
        sides=(arrangement.sides * ~arrangement.chain_two_sided)[chains],
        live=live[path[chains]],
    )
    return replace(drawn, exterior=arrangement.outside >= 0, box=bounding_box(drawn.points)), kept


def as_one_face(arrangement: Arrangement) -> Arrangement:
    """The same spans as the boundary of one face, in the order of the user's curves.

    The walls form whole loops, which run on through the junctions with slits. No span may have a
    twin, or a copy for another face.
    """
    spans, order, backwards = trace_outlines(arrangement, np.where(arrangement.side, 0, -1))
    heads = np.flatnonzero(np.diff(spans.chain, prepend=-1))
    sides = arrangement.side[order[heads]]
    live = arrangement.live[order[heads]]
    return _of_one_face(
        arrangement,
        spans,
        sides=np.where(backwards[heads], -sides, sides),
        live=np.where(backwards[heads, None], live[:, ::-1], live),
    )


def _of_one_face(original: Arrangement, spans: Spans, sides: Indices, live: Mask) -> Arrangement:
    """An arrangement of one face with these spans and chains, and otherwise like the original."""
    return replace(
        original,
        **vars(spans),
        sides=sides,
        chain_face=np.zeros(len(sides), int),
        chain_twin=np.arange(len(sides)),
        chain_shift=np.zeros(len(sides), complex),
        chain_two_sided=sides == 0,
        chain_live=live,
        face_material=np.full(1, -1),
        outside=min(original.outside, 0),
        enclosure=-1,
        endless=False,
        chain_moved=None,
        maps=None,
    )
