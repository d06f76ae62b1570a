"""From an overlay to an arrangement in which each face has its own copy of its boundary."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..._arrays import components, ragged, renumbered
from ..._types import Array
from ..curves import unbounded
from ..noding.continuity import vertex_continuity
from . import periodic
from .arrangement import Arrangement, Regions
from .faces import opened
from .layout import Layout
from .overlay import Overlay

_VIEW = 1.25  # diameters from the centre


def unfold(found: Overlay, layout: Layout, keep_shielded: bool) -> Arrangement:
    """The arrangement of the faces in the domain, or of those that have a field."""
    spans, edges, faces = found.spans, found.edges, found.faces
    if not keep_shielded:
        faces = np.where(found.shielded[faces], -1, faces)
        edges, faces = edges[faces.max(axis=1) >= 0], faces[faces.max(axis=1) >= 0]
    valence = np.bincount(spans.vertices[edges].ravel(), minlength=spans.vertices.max() + 1)
    valence[np.delete(spans.vertices, edges, 0)] = 0  # a hidden curve's smoothness does not count
    smoothness = vertex_continuity(spans, found.scales, valence)
    points, weights, vertices, parameters = (
        getattr(spans, name)[edges] for name in ("points", "weights", "vertices", "parameters")
    )
    curve, shift = spans.curve[edges], np.zeros(len(edges), complex)
    on_cell = np.isin(curve, np.flatnonzero(layout.periodic))
    partner = np.arange(len(edges))
    for step in found.shifts:
        free = edges[on_cell & (partner == np.arange(len(edges)))]
        one, other, back = (
            periodic.partners(spans, free, step) if len(free) else np.zeros((3, 0), int)
        )
        one, other = np.searchsorted(edges, one), np.searchsorted(edges, other)
        partner[one], partner[other], shift[other] = other, one, step
        for array in (points, weights, vertices, parameters, faces):
            array[other[back]] = array[other[back], ::-1]
        weights[other] = weights[one]
    # Across a pair, the cell lies to the left of one side and to the right of the other.
    for k in np.flatnonzero(on_cell & ((faces >= 0) == (faces[partner] >= 0)).any(axis=1)):
        raise periodic.unpaired(spans, edges[k])
    smoothness[vertices[on_cell]] = -1

    joined = (curve[1:] == curve[:-1]) & (vertices[1:, 0] == vertices[:-1, 1]) & ~on_cell[1:]
    joined &= np.bincount(vertices.ravel())[vertices[1:, 0]] == 2
    heads = np.flatnonzero(np.append(True, ~joined))
    slit = faces[heads, 0] == faces[heads, 1]
    stretch, right = np.nonzero((faces[heads] >= 0) & ~np.outer(slit, [False, True]))
    order = np.argsort(faces[heads[stretch], right], kind="stable")
    stretch, right = stretch[order], right[order]
    head = heads[stretch]
    chain, place = ragged(np.diff(heads, append=len(edges))[stretch])
    edge, sides = head[chain] + place, np.where(slit[stretch], 0, 1 - 2 * right)

    copies = np.full((len(edges), 2), -1)
    copies[head, right] = np.arange(len(head))
    shared = on_cell[head] | (
        (curve[head] >= len(layout.curves)) & (curve[head] != found.enclosure)
    )
    twin = np.where(shared, copies[partner[head], 1 - right], np.arange(len(head)))
    used, face = np.unique(faces[head, right], return_inverse=True)
    two_sided = (found.faces[np.searchsorted(found.edges, edges[head])] >= 0).all(axis=1)
    outside = 0 if used[0] == 0 else -1
    core, endless = found.core, bool(unbounded.beyond(points[:, [0, -1]], found.core).any())
    if not endless:
        core = tuple(complex(f(points.real), f(points.imag)) for f in (np.min, np.max))  # type: ignore[assignment]
    enclosure = found.enclosure if found.enclosure in curve else -1
    points, following = opened(points, weights, vertices)
    return Arrangement(
        points[edge],
        weights[edge],
        _own_vertices(following, edge, sides[chain]),
        smoothness[vertices[edge, 0]],
        curve[edge],
        parameters[edge],
        chain,
        spans.names,
        np.zeros(len(head), int),
        sides,
        np.full(len(head), -1),
        layout.exterior,
        Regions(
            face,
            twin,
            shift[head],
            two_sided,
            found.material[used],
            outside,
            enclosure,
            endless,
            core,
        ),
    )


def _own_vertices(following: Array, edge: Array, side: Array) -> Array:
    """A vertex (S, 2) for each wedge, or for each row of wedges that only slits part."""
    before = np.empty_like(following)
    before[following] = np.arange(len(following))
    left = np.column_stack([2 * edge, before[2 * edge + 1]])
    right = np.column_stack([before[2 * edge], 2 * edge + 1])
    wedge = components(len(following), left[side == 0].ravel(), right[side == 0].ravel())
    return renumbered(wedge[np.where(side[:, None] < 0, right, left)])


def with_enclosure_at(boundary: Arrangement, distance: float | None) -> Arrangement:
    """With infinite shapes cut off this far from the centre; None gives the first, close cut."""
    assert boundary.regions is not None
    old = boundary.points[:, [0, -1]]
    ends = unbounded.moved(old, boundary.regions.core, distance)
    changed = (ends != old).any(axis=1, keepdims=True)
    points = ends[:, :1] + np.diff(ends) * np.linspace(0, 1, boundary.points.shape[1])
    points[:, -1] = ends[:, 1]
    onward = ((ends - old) * np.exp(-1j * np.angle(np.diff(old)))).real
    return replace(
        boundary,
        points=np.where(changed, points, boundary.points),
        weights=np.where(changed, 1, boundary.weights),
        parameters=boundary.parameters + onward,
    )


def in_view(boundary: Arrangement) -> Arrangement:
    """With any infinite shapes cut off at the edge of a picture."""
    return (
        with_enclosure_at(boundary, _VIEW * boundary.diameter) if boundary.far.any() else boundary
    )


def folded(boundary: Arrangement) -> tuple[Arrangement, Array]:
    """For pictures: each curve once, as a slit if the domain is on both sides, and no far parts.

    Also returns the span that each of the new ones was.
    """
    regions = boundary.regions
    if regions is None:
        return boundary, np.arange(len(boundary))
    boundary = in_view(boundary)
    chains = ~(regions.two_sided & (boundary.sides < 0))
    kept = chains[boundary.chain]
    fields = ("points", "weights", "continuity", "curve", "parameters")
    vertices = np.unique(boundary.points[kept][:, [0, -1]].ravel(), return_inverse=True)[1]
    drawn = replace(
        boundary,
        **{name: getattr(boundary, name)[kept] for name in fields},
        vertices=vertices.reshape(-1, 2),
        chain=renumbered(boundary.chain[kept]),
        senses=boundary.senses[chains],
        sides=(boundary.sides * ~regions.two_sided)[chains],
        parents=boundary.parents[chains],
        exterior=regions.outside >= 0,
        regions=None,
    )
    return drawn, np.flatnonzero(kept)
