"""Give each face its own copy of its boundary."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..._arrays import components, ragged, renumbered
from ..._types import Indices, Mask, Points, Reals
from ..curves import bezier
from ..noding.continuity import vertex_continuity
from ..noding.spans import Spans
from . import periodic
from .arrangement import Arrangement, bounding_box
from .axis import parted_on_axis
from .chains import rearranged, trace_chains
from .faces import with_cusps_opened
from .overlay import Overlay
from .subdivision import ENCLOSURE, Subdivision


def unfold(
    plane: Subdivision, domain: Overlay, moved: Reals, warnings: tuple[str, ...]
) -> Arrangement:
    """Order the edges of a domain along chains, and copy each chain for the faces beside it.

    `moved` (S,) is how far each span of the subdivision lies from its curve as drawn.
    """
    layout = plane.layout
    spans, partner, shift, flipped = _with_paired_sides(plane, domain)
    smoothness = _smoothness(plane, domain)
    if layout.axisymmetric:
        spans = parted_on_axis(spans)
        smoothness = np.append(smoothness, np.full(spans.vertices.size, -1))
    on_cell = plane.on_cell[domain.edges]
    order, backwards, path = trace_chains(spans.vertices[domain.edges], _chain_keys(plane, domain))
    edges = rearranged(spans, domain.edges[order], backwards, path)
    points, following = with_cusps_opened(edges.points, edges.weights, edges.vertices)

    # A path of edges gives a chain for each face beside it, or one slit if that is the same face.
    lengths = np.bincount(path)
    heads = lengths.cumsum() - lengths
    lead = order[heads]
    turned = (backwards[heads] ^ flipped[lead])[:, None]
    faces = np.where(turned, domain.faces[lead, ::-1], domain.faces[lead])
    live = np.where(turned, domain.live[lead, ::-1], domain.live[lead])
    slit = faces[:, 0] == faces[:, 1]
    source, right = np.nonzero((faces >= 0) & ~(slit[:, None] & [False, True]))
    by_face = np.argsort(faces[source, right], kind="stable")
    source = source[by_face]
    right = right[by_face]
    sides = np.where(slit[source], 0, 1 - 2 * right)
    chain, step = ragged(lengths[source])
    rows = heads[source][chain] + step

    copies = np.full((len(path), 2), -1)
    copies[lead[source], right] = np.arange(len(source))
    curve = edges.curve[heads]
    passable = (plane.role[curve] >= 0) | plane.by_curve(layout.passes_flux)[curve]
    has_twin = ((passable & ~slit) | on_cell[lead])[source]
    twin = np.where(has_twin, copies[partner[lead[source]], 1 - right], np.arange(len(source)))
    # Across a pair, the cell lies to the left of one side and to the right of the other.
    unpaired = (twin < 0) | (on_cell & domain.two_sided)[lead[source]]
    if unpaired.any():
        span = domain.edges[lead[source[unpaired.argmax()]]]
        raise periodic.unpaired(spans, span, spans.points[span, [0, -1]])

    bounded = faces[source, right]
    used = np.bincount(bounded).nonzero()[0]
    endless = bool(plane.far[domain.edges].any())
    arrangement = Arrangement(
        points=points[rows],
        weights=edges.weights[rows],
        vertices=_vertices_by_face(following, rows, sides[chain]),
        continuity=smoothness[edges.vertices[rows, 0]],
        curve=edges.curve[rows],
        parameters=edges.parameters[rows],
        chain=chain,
        names=spans.names,
        sides=sides,
        chain_face=renumbered(bounded),
        chain_twin=twin,
        chain_shift=shift[lead[source]],
        chain_two_sided=domain.two_sided[lead[source]],
        chain_live=live[source] & (sides[:, None] * [1, -1] >= 0),
        face_material=domain.material[used],
        exterior=domain.exterior,
        outside=0 if used[0] == 0 else -1,
        enclosure=plane.enclosure if plane.enclosure in curve else -1,
        endless=endless,
        box=plane.core if plane.core and endless else bounding_box(points),
        warnings=warnings,
        finest=float(bezier.sizes(plane.drawn.points).min()),
        chain_moved=np.maximum.reduceat(_by_edge(plane, domain, moved)[order], heads)[source],
        axisymmetric=layout.axisymmetric,
    )
    if not layout.axisymmetric:
        return arrangement
    vertices = parted_on_axis(arrangement).vertices  # the copies of an end have shared one
    return replace(arrangement, vertices=renumbered(vertices))


def _by_edge(plane: Subdivision, domain: Overlay, moved: Reals) -> Reals:
    """(E,) the most that any material's span along each edge of the domain has `moved` (S,)."""
    if not moved.any():
        return moved[domain.edges]
    most = np.zeros(len(moved))
    np.maximum.at(most, plane.edge, moved * (plane.role[plane.spans.curve] >= 0))
    # A curve that bounds no face now may have done so as drawn, anywhere. All edges answer for it.
    return np.maximum(most[domain.edges], np.delete(most, domain.edges).max(initial=0))


def _with_paired_sides(plane: Subdivision, domain: Overlay) -> tuple[Spans, Indices, Points, Mask]:
    """Make the later of each two periodic sides a translate of the earlier, in the same direction.

    Returns the spans of the subdivision so changed, and for each edge of the domain (E,): its
    partner or else itself, the shift from that partner if it is the later one, and whether it was
    reversed.
    """
    spans = plane.spans
    edges = domain.edges
    partner = np.arange(len(edges))
    shift = np.zeros(len(edges), complex)
    flipped = np.zeros(len(spans), bool)
    if len(plane.shifts):
        sides = edges[plane.on_cell[edges]]
        one, other, step, backwards = periodic.pair_sides(spans, sides, plane.shifts)
        flipped[other] = backwards
        spans = rearranged(spans, np.arange(len(spans)), flipped, spans.chain)
        spans.weights[other] = spans.weights[one]
        spans.points[other] = periodic.translates(spans.points[one], spans.points[other])
        one, other = np.searchsorted(edges, [one, other])
        partner[one] = other
        partner[other] = one
        shift[other] = step
    return spans, partner, shift, flipped[edges]


def _chain_keys(plane: Subdivision, domain: Overlay) -> Indices:
    """(E,) numbers that are equal for edges that may follow each other in a chain.

    Such edges agree in their kind of condition, in whether flux passes them, and in whether the
    domain lies on both sides. The enclosure is a kind of its own, 0, and all outlines are one, -1.
    """
    layout = plane.layout
    kind = plane.by_curve(2 * (layout.kind - layout.kind.min(initial=0)) + layout.passes_flux + 1)
    kind[len(layout.curves) :] = np.where(plane.role[len(layout.curves) :] == ENCLOSURE, 0, -1)
    key = 2 * kind[plane.spans.curve[domain.edges]] + domain.two_sided
    # Each span of a periodic side is a chain, so that twins match whatever meets them.
    on_cell = plane.on_cell[domain.edges]
    return np.where(on_cell, key.max() + 1 + np.arange(len(key)), key)


def _smoothness(plane: Subdivision, domain: Overlay) -> Indices:
    """The parametric continuity of the domain's boundary at each vertex of the subdivision."""
    spans = plane.spans
    valence = np.bincount(spans.vertices[domain.edges].ravel(), minlength=spans.vertices.max() + 1)
    hidden = np.ones(len(spans), bool)
    hidden[domain.edges] = False
    valence[spans.vertices[hidden]] = 0  # the smoothness of a hidden curve does not count
    smoothness = vertex_continuity(spans, plane.scales, valence)
    smoothness[spans.vertices[plane.on_cell]] = -1
    return smoothness


def _vertices_by_face(following: Indices, edge: Indices, side: Indices) -> Indices:
    """A vertex (S, 2) for each wedge, or for each row of wedges that only slits part.

    `following` is the next dart around each dart's vertex. Span s is the copy of `edge[s]` that has
    its face on `side[s]`.
    """
    before = np.empty_like(following)
    before[following] = np.arange(len(following))
    left = np.array([2 * edge, before[2 * edge + 1]]).T
    right = np.array([before[2 * edge], 2 * edge + 1]).T
    wedge = components(len(following), left[side == 0].ravel(), right[side == 0].ravel())
    return renumbered(wedge[np.where(side[:, None] < 0, right, left)])
