"""Check an arrangement against the curves as they were drawn, by other means than built it.

Faces are found from the order of the edges around each vertex, and are filled by a walk from face
to face. One wrong order, or one crossing that was missed, would put materials in the wrong faces
far from the fault, and the solver could not notice. So once curves have been split or welded:

1. Every span must still lie on the curve that it comes from.
2. Euler's formula V - E + F = 1 + C must hold for the C connected parts.
3. Beside every edge, rays must find the same drawn loops around a point as the walk did around its
   face. Those loops also say again which material is there, and whether it is in the domain.
4. The faces inside each loop must add up to the area of that loop as drawn.

Curves that do not touch are left as they are, and their faces come from such rays in the first
place. Merging faces and copying their boundaries afterwards is bookkeeping, which rounding cannot
disturb.
"""

from __future__ import annotations

import numpy as np

from ..._arrays import components
from ..._types import Indices, Mask, Points, Reals
from ...errors import InputError
from .. import measures
from ..curves import bezier
from ..noding.extraction import label, locate
from ..noding.projection import feet, points_near_curves
from .nesting import Nesting
from .overlay import Overlay
from .rays import surrounding
from .subdivision import BOUNDARY, Subdivision

_MOST_REACHES = 10  # that a curve may move in all its snaps; rounded boards need about three
_SAMPLES = np.linspace(0, 1, 5)  # a snap moves a span by a function of low degree
_LEAST_OFFSET = 1e-11  # of the layout: where a ray's start is clear of a curve at any degree
_OFFSET_ROUNDINGS = 8  # likewise, far from the origin; splitting and evaluating each add a few
_AREA_ERROR = 1e-8  # of a span's length squared, which is far more than `bezier.swept` leaves


def displacements(plane: Subdivision) -> Reals:
    """(S,) how far each span lies from its curve as drawn; 0 if that is only rounding.

    Raises:
        InputError: if that is further than snapping can explain.
    """
    spans = plane.spans
    drawn = plane.drawn
    moved = np.zeros(len(spans))
    if spans is drawn:
        return moved
    source = _sources(plane)
    same = (spans.points == drawn.points[source]) & (spans.weights == drawn.weights[source])
    span = np.flatnonzero(~same.all(axis=1)).repeat(len(_SAMPLES))
    z = bezier.evaluate(spans.points[span], spans.weights[span], np.resize(_SAMPLES, len(span)))[0]
    points = drawn.points[source[span]]
    weights = drawn.weights[source[span]]
    rounding = plane.scales.noise.max()
    reach = max(plane.layout.weld or 0, measures.WELD * plane.scales.size.max()) + rounding
    near, t = feet(points, weights, z, np.full(len(z), _MOST_REACHES * reach))
    distance = np.full(len(z), np.inf)
    distance[near] = np.abs(bezier.evaluate(points[near] - z[near, None], weights[near], t)[0])
    if len(near) < len(z):
        k = distance.argmax()
        raise _failure(plane, span[k], z[k], "the curve has moved from where it was drawn")
    np.maximum.at(moved, span, distance * (distance > rounding))
    return moved


def verify(plane: Subdivision, nesting: Nesting, domain: Overlay, moved: Reals) -> None:
    """Raise an InputError with the place, unless the faces are those of the curves as drawn.

    `moved` (S,) are the spans' `displacements`, within which the two may differ.
    """
    if plane.spans is plane.drawn:
        return
    _check_euler(plane)
    _check_beside_edges(plane, nesting, domain, float(moved.max()))
    _check_areas(plane, nesting, moved)


def _sources(plane: Subdivision) -> Indices:
    """(S,) the span as drawn of which each span is a part."""
    drawn = plane.drawn
    # Complex numbers sort by their real parts first.
    starts = drawn.curve + 1j * drawn.parameters[:, 0]
    middles = plane.spans.curve + 1j * plane.spans.parameters.mean(axis=1)
    return np.searchsorted(starts, middles, "right") - 1


def _check_euler(plane: Subdivision) -> None:
    """In each connected part, V - E + F = 2, where F counts the faces that it borders."""
    vertices = plane.spans.vertices[plane.edges]
    part = components(vertices.max() + 1, *vertices.T)
    of_edge = part[vertices[:, 0]]
    bordered = np.unique(of_edge[:, None] * plane.face_count + plane.faces[plane.edges])
    characteristic = np.bincount(part[np.unique(vertices)]) - np.bincount(of_edge)
    characteristic += np.bincount(bordered // plane.face_count)
    wrong = characteristic[of_edge] != 2
    if wrong.any():
        # The fault is likely where an edge has one face on both sides.
        one_face = plane.faces[plane.edges, 0] == plane.faces[plane.edges, 1]
        edge = plane.edges[(wrong * (1 + one_face)).argmax()]
        raise _failure(plane, edge, plane.spans.points[edge, 0], "the edges form no plane graph")


def _check_beside_edges(
    plane: Subdivision, nesting: Nesting, domain: Overlay, moved: float
) -> None:
    """Compare each face with what the drawn loops put at a point beside each of its edges."""
    spans = plane.spans
    edges = plane.edges
    middle, tangent, _ = bezier.evaluate(
        spans.points[edges], spans.weights[edges], np.full(len(edges), 0.5)
    )
    offset = 2 * moved + _LEAST_OFFSET * measures.extent(spans.points)
    offset += _OFFSET_ROUNDINGS * plane.scales.noise.max()
    z = (middle[:, None] + offset * (tangent / np.abs(tangent))[:, None] * [1j, -1j]).ravel()
    point, loop = _drawn_loops_around(plane, z)

    bit = {number: 1 << k for k, number in enumerate(nesting.loops)}
    around = [0] * len(z)
    for k, number in zip(point.tolist(), loop.tolist(), strict=True):
        around[k] |= bit[number]
    faces = plane.faces[edges].ravel().tolist()
    wrong = np.array([a != nesting.around[f] for a, f in zip(around, faces, strict=True)])
    wrong = wrong.reshape(-1, 2)

    kept = np.searchsorted(edges, domain.edges)
    material, level = (a.reshape(-1, 2)[kept] for a in _fillings(nesting, point, loop, len(z)))
    wrong[kept] |= domain.live & (domain.material[domain.faces] != material)
    wrong[kept] |= _misplaced(plane, domain, level)

    # In a face that is thinner than the offset, a point may have left it.
    suspects = np.flatnonzero(wrong.any(axis=1))
    if len(suspects):
        alone = ~_near_other_edges(plane, middle[suspects], edges[suspects], 2 * offset)
        if alone.any():
            k = suspects[alone.argmax()]
            raise _failure(plane, edges[k], middle[k], "the shapes as drawn put something else")


def _drawn_loops_around(plane: Subdivision, z: Points) -> tuple[Indices, Indices]:
    """The pairs of a point z and a loop around it."""
    drawn = plane.drawn
    loop = plane.loop[drawn.curve]
    order = np.argsort(loop, kind="stable")[(loop < 0).sum() :]
    if not len(order):
        return order, order
    loops = drawn.points[order], drawn.weights[order], loop[order]
    return surrounding(*loops, z, np.full(len(z), -1), np.zeros(len(plane.loop), int))


def _fillings(
    nesting: Nesting, point: Indices, loop: Indices, count: int
) -> tuple[Indices, Indices]:
    """From the loops around `count` points: the material at each, and how deep it is in walls."""
    role = nesting.plane.role[loop]
    levels = nesting.depth[loop] + 1
    level = np.zeros(count, int)
    np.maximum.at(level, point[role == BOUNDARY], levels[role == BOUNDARY])
    # A point is in a material if the deepest of its outlines around the point is not a hole.
    order = np.lexsort((levels, role, point))
    deepest = order[
        (np.diff(point[order], append=-1) != 0) | (np.diff(role[order], append=-1) != 0)
    ]
    filled = deepest[(role[deepest] >= 0) & (levels[deepest] % 2 == 1)]
    material = np.full(count, -1)
    np.maximum.at(material, point[filled], role[filled])
    return material, level


def _misplaced(plane: Subdivision, domain: Overlay, level: Indices) -> Mask:
    """(E, 2) the sides of the domain's edges that their `level` among the walls contradicts."""
    inside = domain.faces >= 0
    if plane.layout.is_capacitance:  # where conductors have the domain on both sides
        return inside & (level == 0) & (not domain.exterior)
    expected = level == 0 if domain.exterior else level % 2 == 1
    if plane.enclosure >= 0 or len(plane.shifts):  # which cut more off than the walls do
        return inside & ~expected
    return inside != expected


def _near_other_edges(plane: Subdivision, z: Points, edge: Indices, distance: float) -> Mask:
    """Whether an edge other than its own `edge` passes within `distance` of each point z."""
    points = plane.spans.points[plane.edges]
    weights = plane.spans.weights[plane.edges]
    near = np.zeros(len(z), bool)
    for point, other in points_near_curves(
        z, np.full(len(z), distance), points, np.zeros(len(points))
    ):
        hit = feet(points[other], weights[other], z[point], np.full(len(point), distance))[0]
        near[point[hit][plane.edges[other[hit]] != edge[point[hit]]]] = True
    return near


def _check_areas(plane: Subdivision, nesting: Nesting, moved: Reals) -> None:
    """No face may be inside out, and those in each loop must fill it."""
    spans = plane.spans
    edges = plane.edges
    sizes = bezier.sizes(spans.points)
    slack = 2 * (moved + plane.scales.noise.max()) * sizes
    if spans.points.shape[1] > 2:
        slack += _AREA_ERROR * sizes**2 * (np.ptp(spans.weights, axis=1) > 0)
    faces = plane.faces[edges].ravel()
    swept = bezier.swept(spans.points[edges], spans.weights[edges])
    area = np.bincount(faces, np.outer(swept, [1, -1]).ravel())
    face_slack = np.bincount(faces, slack[edges].repeat(2))
    inverted = (area < -face_slack)[faces] & (faces > 0)
    if inverted.any():
        edge = edges[inverted.argmax() // 2]
        raise _failure(plane, edge, spans.points[edge, 0], "a face is inside out")

    filled = np.zeros(len(plane.loop))
    loop = plane.loop[spans.curve]
    allowed = np.bincount(loop[loop >= 0], slack[loop >= 0], len(filled))
    for face, around in enumerate(nesting.around):
        while around:
            bit = around.bit_length() - 1
            filled[nesting.loops[bit]] += area[face]
            around ^= 1 << bit
    wrong = np.abs(filled - _drawn_areas(plane, nesting)) > allowed
    if wrong.any():
        span = int(np.searchsorted(spans.curve, wrong.argmax()))
        raise _failure(plane, span, spans.points[span, 0], "the faces do not fill the loop")


def _drawn_areas(plane: Subdivision, nesting: Nesting) -> Reals:
    """(N,) the area inside each loop as drawn; 0 for other curves."""
    spans = plane.spans
    curves = np.flatnonzero(plane.loop >= 0)
    # The curves of a loop run either way. Each one's first span shows on which side it is inside.
    first = np.searchsorted(spans.curve, curves)
    backwards = spans.vertices[first, 0] != spans.vertices[plane.edge[first], 0]
    left = plane.faces[first, backwards.astype(int)]
    bit = {number: k for k, number in enumerate(nesting.loops)}
    sense = [
        1 if nesting.around[face] >> bit[number] & 1 else -1
        for face, number in zip(left.tolist(), plane.loop[curves].tolist(), strict=True)
    ]
    swept = np.bincount(plane.drawn.curve, bezier.swept(plane.drawn.points, plane.drawn.weights))
    return np.bincount(plane.loop[curves], sense * swept[curves], len(plane.loop)).astype(float)


def _failure(plane: Subdivision, span: int, z: complex, finding: str) -> InputError:
    """The error for a check that fails at the point z of a span."""
    return InputError(
        f"the curves could not be arranged reliably: {finding} near "
        f"{locate(plane.spans, span, z)}, at {label(plane.spans, span)}. Where curves nearly "
        "coincide, give them the same points or move them apart"
    )
