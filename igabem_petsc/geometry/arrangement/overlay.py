"""The overlay of boundary curves and materials: which faces are in the domain, and what fills them.

Each face gets the set of loops around it. Loops of one material, or of the boundary, count by their
*depth*, the number of others that wholly contain them. So nested loops give holes and islands,
and loops that merely overlap give their union.
"""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np

from ..._arrays import components
from ..._types import Array
from ...errors import InputError
from ..curves import unbounded
from ..curves.curve import Curve
from ..noding.extraction import Scales, end_spans, extract, label, locate
from ..noding.joining import weld_ends
from ..noding.noder import node
from ..noding.pieces import cut_pieces
from . import periodic
from .arrangement import Arrangement
from .faces import find_faces
from .layout import Layout
from .topology import find_loops

_BOUNDARY, _ENCLOSURE = -1, -2  # the roles of curves that outline no material


@dataclass(frozen=True, eq=False)
class Overlay:
    """Noded spans in the user's order, and the faces between them.

    Attributes:
        curves: the boundary's, then the materials' outlines, then any enclosure.
        edges: the spans that bound a face of the domain, each place once.
        faces: (len(edges), 2) to their left and right, or -1 outside the domain.
        material: by face, as in `Regions`; face 0 is the unbounded one.
        shielded: the faces that are known to have no field.
        shifts: the translations of a periodic cell.
    """

    curves: tuple[Curve, ...]
    spans: Arrangement
    scales: Scales
    edges: Array
    faces: Array
    material: Array
    shielded: Array
    shifts: Array
    enclosure: int
    core: unbounded.Box


def overlay(layout: Layout, enclose: bool = True) -> Overlay:
    """Without `enclose`, infinite lines simply end in an exterior domain."""
    curves = layout.curves + tuple(curve for outline in layout.outlines for curve in outline)
    role = np.repeat(
        np.arange(-1, len(layout.outlines)), [*map(len, (layout.curves, *layout.outlines))]
    )
    names = layout.names + tuple(layout.materials[k] for k in role[len(layout.curves) :])
    core, endless = unbounded.finite_box(curves, layout.marks), np.zeros(len(curves), bool)
    finite = list(curves)
    for k, curve in enumerate(curves):
        if isinstance(curve, unbounded.Unbounded):
            finite[k], endless[k] = curve.within(core), True
    open_ = layout.exterior or any(
        c.closed for c, e in zip(layout.curves, endless, strict=False) if e
    )
    enclosure = len(curves) if endless.any() and enclose and open_ else -1
    if enclosure >= 0:
        finite.append(unbounded.enclosure(core))
        curves, names = (*curves, finite[-1]), (*names, "infinity")
        role = np.append(role, _ENCLOSURE)

    spans, scales = extract(finite)
    spans = weld_ends(replace(spans, names=names), scales)
    loop = _loops(spans, scales, role, layout.exterior)
    flagged, shifts = np.zeros(len(curves), bool), np.zeros(0, complex)
    flagged[: len(layout.curves)] = layout.periodic
    if flagged.any():
        shifts = periodic.translations(spans, np.flatnonzero(flagged[spans.curve]))
    spans, original = node(spans, scales)
    if flagged.any():
        spans, original = node(periodic.imprint(spans, scales, flagged, shifts), scales)
    _refuse_contacts(spans, original, layout, core if endless.any() else None)

    frame, leader = np.flatnonzero(spans.curve == enclosure), np.arange(len(spans))
    leader[original[frame]] = frame  # the far edges of infinite shapes are the enclosure's
    original = leader[original]
    edges = np.flatnonzero(original == np.arange(len(spans)))
    faces = find_faces(spans.points[edges], spans.weights[edges], spans.vertices[edges])
    around = _loops_around(faces, np.searchsorted(edges, original), loop[spans.curve])
    depth = _depths(around, role)
    inside, level, material = _fillings(around, depth, role, loop, layout, enclosure)

    # What lies inside a union of loops, or within one material, is no edge.
    own, walls = loop[spans.curve[edges]], role[spans.curve[edges]] < 0
    covered = (role[spans.curve[edges]] == _BOUNDARY) & (own >= 0) & inside[faces].all(axis=1)
    covered &= (level[faces] == depth[own, None] + 1).all(axis=1)
    walls &= ~covered
    shielded = _shielded(faces, walls, spans.curve[edges], layout)
    material[shielded] = -1
    if enclosure >= 0 and not endless[: len(layout.curves)].any():
        framed = spans.curve[edges] == enclosure
        if shielded[faces[framed].max(axis=1)].all():
            walls[framed], inside[0], shielded[0], enclosure = False, True, True, -1
    kept = walls | (material[faces[:, 0]] != material[faces[:, 1]])
    same = components(len(inside), *faces[~kept].T)
    kept &= inside[faces].any(axis=1)
    _refuse_strays(spans, original, edges[kept], layout)
    faces = np.where(inside[faces], same[faces], -1)[kept]
    found = edges[kept], faces, material, shielded, shifts
    return Overlay(curves, spans, scales, *found, enclosure=enclosure, core=core)


def _loops(spans: Arrangement, scales: Scales, role: Array, exterior: bool) -> Array:
    """For each curve the lowest curve of its loop, or -1 if it is a slit."""
    first, last = end_spans(spans)
    nodes = np.column_stack([spans.vertices[first, 0], spans.vertices[last, 1]])
    loop = np.where(nodes[:, 0] == nodes[:, 1], np.arange(len(role)), -1)
    if np.bincount(role[loop < 0] + 2, minlength=1).max() > 1:
        nodes = nodes + (role[:, None] + 2) * (nodes.max() + 1)  # each role on its own
        for darts in find_loops(spans, cut_pieces(spans, scales), nodes):
            loop[np.array(darts) // 2] = min(darts) // 2
    if (open_ := np.flatnonzero((loop < 0) & (role >= 0))).size:
        span = first[open_[0]]
        raise InputError(
            f"the outline of the material {spans.names[open_[0]]!r} is open at "
            f"{locate(spans, span, spans.points[span, 0])}; close it, or join its curves end to end"
        )
    if not exterior and (loop[role == _BOUNDARY] < 0).all():
        raise InputError(
            "an interior problem needs a closed loop, and the curves form none. Join the curves "
            'end to end, or use domain="exterior"'
        )
    return loop


def _loops_around(faces: Array, edge: Array, loop: Array) -> list[frozenset[int]]:
    """For each face, from the `edge` and `loop` of every span: crossing an edge toggles them."""
    toggles: dict[int, set[int]] = defaultdict(set)
    for e, own in zip(edge[loop >= 0].tolist(), loop[loop >= 0].tolist(), strict=True):
        toggles[e] ^= {own}
    neighbours: dict[int, dict[int, int]] = defaultdict(dict)
    for e, (left, right) in enumerate(faces.tolist()):
        neighbours[left][right] = neighbours[right][left] = e
    around, queue = {0: frozenset[int]()}, [0]
    for face in queue:
        for other, e in neighbours[face].items():
            if other not in around:
                around[other] = around[face] ^ toggles[e]
                queue.append(other)
    return [around[face] for face in range(len(around))]


def _depths(around: list[frozenset[int]], role: Array) -> Array:
    """For each loop, how many others of its role wholly contain it."""
    holders: dict[int, frozenset[int]] = {}
    for loops in around:
        for own in loops:
            holders[own] = holders.get(own, loops) & loops
    depth = np.zeros(len(role), int)
    for own, loops in holders.items():
        depth[own] = sum(role[k] == role[own] and own not in holders[k] for k in loops)
    return depth


def _fillings(
    around: list[frozenset[int]], depth: Array, role: Array, loop: Array, layout: Layout, box: int
) -> tuple[Array, Array, Array]:
    """For each face: whether it is in the domain, its level among the boundary, its material."""
    own = loop[: len(layout.curves)]
    insulating = set(own[~layout.conducting].tolist())
    insulated = insulating - set(own[layout.conducting].tolist())
    depths, roles, rows = depth.tolist(), role.tolist(), []
    for loops in around:
        levels: dict[int, int] = defaultdict(int)
        for k in loops:
            levels[roles[k]] = max(levels[roles[k]], depths[k] + 1)
        level = levels[_BOUNDARY]
        inside = level == 0 if layout.exterior else level % 2 == 1
        if layout.sheets and layout.exterior:
            inside = not loops & insulating
        elif layout.sheets:
            inside = level > 0 and not any(depths[k] for k in loops & insulated)
        material = max([-1, *(r for r, count in levels.items() if count % 2)])
        rows.append((inside and (box < 0 or box in loops), level, material))
    inside, level, material = map(np.array, zip(*rows, strict=True))
    return inside, level, material


def _shielded(faces: Array, walls: Array, curve: Array, layout: Layout) -> Array:
    """Among sheets, the faces that fewer than two conductors reach."""
    count = faces.max() + 1
    if not layout.sheets:
        return np.zeros(count, bool)
    part, metal = components(count, *faces[~walls].T), walls & (curve < len(layout.curves))
    metal[metal] = layout.conducting[curve[metal]]
    reached = np.unique(layout.owner[curve[metal], None] * count + part[faces[metal]]) % count
    return np.bincount(reached, minlength=count)[part] < 2


def _refuse_contacts(
    spans: Arrangement, original: Array, layout: Layout, core: unbounded.Box | None
) -> None:
    """No curve may meet itself, and those of different owners only where one ends."""
    first, last = end_spans(spans)
    ends = np.column_stack([spans.vertices[first, 0], spans.vertices[last, 1]])
    start = spans.vertices[:, 0]
    visits = spans.curve * (start.max() + 1) + start
    passing = (start[:, None] != ends[spans.curve]).all(axis=1) | (np.diff(ends) == 0)[
        spans.curve, 0
    ]
    repeated = np.ones(len(spans), bool)
    repeated[np.unique(visits, return_index=True)[1]] = False
    doubled = (original != np.arange(len(spans))) & (spans.curve[original] == spans.curve)
    for k in np.flatnonzero((repeated & passing) | doubled):
        raise InputError(
            f"{label(spans, k)} intersects itself at {locate(spans, k, spans.points[k, 0])}; a "
            "curve may not cross, touch or overlap itself: check the order of its points"
        )

    own = np.flatnonzero(spans.curve < len(layout.curves))
    for k in own[layout.owner[spans.curve[own]] != layout.owner[spans.curve[original[own]]]]:
        raise _clash(spans, layout, k, original[k], spans.points[k, 0], "overlap")
    vertex, curve = spans.vertices[own].ravel(), spans.curve[own].repeat(2)
    through = (vertex[:, None] != ends[curve]).all(axis=1) | (ends[curve, 0] == ends[curve, 1])
    z, owner = spans.points[own][:, [0, -1]].ravel(), layout.owner[curve]
    near = np.ones(len(z), bool) if core is None else ~unbounded.beyond(z, core)
    for one, other in ((layout.isolated[curve], layout.conducting[curve]), (through, through)):
        met = np.full(vertex.max(initial=0) + 1, -1)
        met[vertex[one]] = np.flatnonzero(one)
        for k in np.flatnonzero(near & other & (met[vertex] >= 0) & (owner[met[vertex]] != owner)):
            raise _clash(spans, layout, own[k // 2], own[met[vertex[k]] // 2], z[k], "intersect")


def _clash(spans: Arrangement, layout: Layout, i: int, j: int, z: complex, how: str) -> InputError:
    curves, where = spans.curve[[i, j]], locate(spans, i, z)
    if layout.conducting[curves].all() and layout.isolated[curves].any():
        return InputError(
            f"the conductors {label(spans, i, j)} touch at {where}, which shorts them; move them "
            "apart, or make them one conductor"
        )
    return InputError(
        f"{label(spans, i, j)} {how} at {where}: curves with different conditions may not cross, "
        "touch or overlap. Move them apart, or trim them so that one ends on the other"
    )


def _refuse_strays(spans: Arrangement, original: Array, edges: Array, layout: Layout) -> None:
    """Each curve must border the domain, unless it is lost in a union with one that does."""
    own = np.flatnonzero(spans.curve < len(layout.curves))
    linked = components(spans.vertices.max() + 1, *spans.vertices[own].T)[spans.vertices[own, 0]]
    key = linked * (layout.owner.max(initial=0) + 1) + layout.owner[spans.curve[own]]
    for k in own[~np.isin(key, key[np.isin(original[own], edges)])]:
        raise InputError(
            f"{label(spans, k)} at {locate(spans, k, spans.points[k, 0])} lies outside the domain "
            f"of this {'exterior' if layout.exterior else 'interior'} problem; remove it, or use "
            f'domain="{"interior" if layout.exterior else "exterior"}"'
        )
    if not len(edges):
        raise InputError("there are no curves and no material with a shape; give at least one")
