"""The flux across any curve, as the step of the conjugate function along it.

The curve is split where it meets the boundary, so that each piece lies in one face, along a curve
of the boundary, or outside. On a piece, the flux is k times the change of ψ/k from end to end, in
which each pole counts by the angle that the piece subtends at it. No gradient is integrated, so the
curve may end at a corner or a tip, where the gradient is infinite.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._types import Indices, Mask, Points, Reals
from ..errors import InputError
from ..geometry.arrangement.arrangement import Arrangement
from ..geometry.arrangement.axis import in_half_plane
from ..geometry.arrangement.faces import wedges
from ..geometry.arrangement.views import with_enclosure_at
from ..geometry.curves import bezier
from ..geometry.curves.curve import Curve
from ..geometry.curves.unbounded import Unbounded
from ..geometry.measures import WELD, as_complex, place
from ..geometry.noding.extraction import extract
from ..geometry.noding.joining import weld_ends
from ..geometry.noding.noder import node, points_on
from ..geometry.noding.proximity import near_pairs
from ..problem.domain import Domain
from ..problem.incident import unit_laplacian
from ..quadrature.gauss import gauss
from .conjugate import Conjugate, Poles
from .evaluation import Evaluator

_CLEAR = 16  # distances of contact: a point so far from a curve is surely on one side of it
_AT_VERTEX = 1e-22  # of a piece: its end's distance from a vertex, whose place has no rounding
_CUSP = 1e-4  # radians; no point that rounding can place lies in the tip of a narrower wedge
_BEYOND = 4  # times the curve's reach: infinite shapes are cut off there, well clear of it
_AREA_NODES = 24  # of the Gauss rule for the area that half a piece sweeps
_MOST_HALVINGS = 60  # of a piece, until a pole lies outside the hull of each part


class _Transect(NamedTuple):
    """The n pieces of a curve, in its direction.

    Attributes:
        points, weights: (n, g + 1) of their Bézier spans.
        along: (n,) the span of the boundary that a piece runs along, or -1.
        backward: (n,) whether it runs against that span.
        openings: (n, 2, 2) the angle to the next edge at its start and end, to its left and right.
    """

    points: Points
    weights: Reals
    along: Indices
    backward: Mask
    openings: Reals


def flux_through(
    domain: Domain, evaluator: Evaluator, conjugate: Conjugate, curve: Curve, jumps: Points
) -> float:
    """∫ k ∂u/∂n over the part of a `curve` that lies in the domain, with n to its right.

    Along a slit or an interface it takes the mean over the sides that have a field. The curve
    may not meet the points `jumps`, where the given potential jumps.
    """
    if domain.axisymmetric:
        curve = in_half_plane([curve], [curve.name or "the curve"])[0]
    _check(domain, curve, jumps)
    boundary = domain.boundary
    layers = evaluator.layers
    pieces = _pieces(boundary, curve)
    halfway = np.full(len(pieces.points), 0.5)
    middle, tangent, _ = bezier.evaluate(pieces.points, pieces.weights, halfway)
    aside = 1j * _CLEAR * layers.contact * tangent / np.abs(tangent)
    beside = middle[:, None] + aside[:, None] * [1, -1]
    faces = layers.located(beside.ravel()).face.reshape(-1, 2)  # to each piece's left and right

    # ψ is read just off each end of a piece, on the bisector of the wedge beside it. `turns`
    # (n, end, side) are the angles from the piece to those bisectors.
    # Off the boundary both sides of a piece are one wedge, so each end may use the wider.
    openings = pieces.openings
    turns = np.array([[1, -1], [-1, 1]]) * openings / 2
    wider = np.take_along_axis(turns, openings.argmax(axis=2)[..., None], 2)
    turns = np.where(pieces.along[:, None, None] >= 0, turns, wider)
    inside = _counted_sides(boundary, evaluator.has_field, pieces, faces)
    usable = inside & (np.abs(turns).min(axis=1) > _CUSP / 2)
    stuck = np.flatnonzero(inside.any(axis=1) & ~usable.any(axis=1))
    if len(stuck):
        raise InputError(
            f"the curve runs into a cusp of the domain beside "
            f"{place(middle[stuck[0]], boundary.diameter)}; move it clear of the cusp's tip"
        )
    piece, side = np.nonzero(usable)
    if not len(piece):
        raise InputError(f"{curve!r} lies outside the domain, so no flux crosses it")
    face = faces[piece, side]
    points = pieces.points[piece]
    weights = pieces.weights[piece]
    turn = turns[piece, :, side]

    ends = points[:, [0, -1]]
    at_vertex = np.isin(ends, boundary.points[:, [0, -1]])
    distance = _CLEAR * layers.contact / np.sin(np.minimum(np.abs(turn), np.pi / 2))
    distance = np.where(at_vertex, _AT_VERTEX * bezier.sizes(points)[:, None], distance)
    inward = distance * np.exp(1j * (np.angle(bezier.handles(points)) + turn))
    if boundary.maps:  # ψ and its poles are those of the mapped planes
        points, ends, inward = (boundary.mapped(z, face) for z in (points, ends, inward))
        turn = np.angle(inward / bezier.handles(points) * np.exp(-1j * turn)) + turn
    if domain.axisymmetric:  # ψ is even in r
        inward = np.where(ends.real == 0, np.abs(inward.real) + 1j * inward.imag, inward)
        turn = np.where(ends.real == 0, np.angle(inward / bezier.handles(points)), turn)
    regular = conjugate.regular(ends.ravel(), face.repeat(2), inward.ravel()).reshape(-1, 2)
    from_poles = _step_from_poles(conjugate.poles, points, weights, face, turn)
    fluxes = domain.face_coefficient[face] * (regular[:, 1] - regular[:, 0] + from_poles)
    if domain.face_source.any():  # the particular solution's flux is -f times the volume swept
        fluxes -= domain.face_source[face] * _swept(domain, points, weights, face)
    return float((fluxes / usable.sum(axis=1)[piece]).sum())


def _counted_sides(
    boundary: Arrangement, has_field: Mask, pieces: _Transect, faces: Indices
) -> Mask:
    """(n, 2) the sides of the pieces that have a field, or else those that lie in the domain.

    `faces` (n, 2) are on those sides, and `has_field` (S, 2) is for the sides of the spans.
    """
    inside = faces >= 0
    with_field = inside & (np.bincount(boundary.face, has_field.any(axis=1)) > 0)[faces]
    on_slit = (pieces.along >= 0) & (boundary.side[pieces.along] == 0)
    beside_slit = has_field[pieces.along]
    beside_slit = np.where(pieces.backward[:, None], beside_slit[:, ::-1], beside_slit)
    with_field[on_slit] &= beside_slit[on_slit]
    return np.where(with_field.any(axis=1, keepdims=True), with_field, inside)


def _check(domain: Domain, curve: Curve, jumps: Points) -> None:
    """Raise InputError for a curve across which the flux is not known."""
    if isinstance(curve, Unbounded):
        raise InputError(f"flux_through takes finite curves only; give {curve!r} finite ends")
    z = as_complex(curve.control_points)
    if domain.cutoff and np.abs(z - domain.boundary.centre).max() >= domain.cutoff.trusted:
        raise InputError(f"{curve!r} reaches further than the field is known; give it nearer ends")
    for points, fault in (
        (domain.excitation.points, "passes through the source at {}; move it to one side"),
        (jumps, "meets the jump of u at {}, where the flux is infinite; keep it clear of that"),
    ):
        if len(points):
            spans = extract([curve])[0]
            met = points[points_on(spans.points, spans.weights, points)[0]]
            if len(met):
                where = place(met[0], domain.boundary.diameter)
                raise InputError(f"the curve {fault.format(where)}")


def _pieces(boundary: Arrangement, curve: Curve) -> _Transect:
    """The curve, split where it meets the boundary."""
    path = extract([curve])[0].points
    if boundary.endless:
        reach = max(np.abs(path - boundary.centre).max(), boundary.diameter)
        boundary = with_enclosure_at(boundary, _BEYOND * reach)

    # Only the boundary's spans near the curve take part, each as a curve of its own.
    width = max(path.shape[1], boundary.points.shape[1])
    hulls = [np.pad(z, ((0, 0), (0, width - z.shape[1])), "edge") for z in (path, boundary.points)]
    margins = np.full(len(path) + len(boundary), 2 * WELD * bezier.sizes(path).sum())
    pairs = near_pairs(np.concatenate(hulls), margins, len(path))
    near = np.unique(np.concatenate([np.zeros(0, int), *(j - len(path) for _, j in pairs)]))
    degree = boundary.points.shape[1] - 1
    knots = np.repeat([0.0, 1.0], degree + 1)
    walls = [
        Curve(degree, knots, boundary.points[k, :, None].view(float), boundary.weights[k])
        for k in near
    ]
    # The boundary comes first, so that its points and its spans win where the two coincide.
    spans, scales = extract([*walls, curve])
    spans, original = node(weld_ends(spans, scales), scales)
    edges = np.flatnonzero(original == np.arange(len(spans)))
    following, opening = wedges(spans.points[edges], spans.weights[edges], spans.vertices[edges])
    clockwise = np.empty_like(opening)
    clockwise[following] = opening

    # `start` and `end` are the darts that leave each piece's ends; see `arrangement.faces`.
    mine = np.flatnonzero(spans.curve == len(walls))
    edge = original[mine]
    backward = (spans.vertices[edge, 0] != spans.vertices[mine, 0])[:, None]
    start = 2 * np.searchsorted(edges, edge) + backward[:, 0]
    end = start ^ 1
    openings = [[opening[start], clockwise[start]], [clockwise[end], opening[end]]]
    return _Transect(
        points=np.where(backward, spans.points[edge, ::-1], spans.points[edge]),
        weights=np.where(backward, spans.weights[edge, ::-1], spans.weights[edge]),
        along=np.append(near, -1)[spans.curve[edge]],
        backward=backward[:, 0],
        openings=np.moveaxis(np.array(openings), 2, 0),
    )


def _step_from_poles(
    poles: Poles, points: Points, weights: Reals, face: Indices, turn: Reals
) -> Reals:
    """(n,) what the poles of each Bézier piece's `face` add to the step of ψ/k along it.

    A piece's ends count as lying just beside it, turned from its direction by `turn` (n, 2).
    """
    piece, pole = np.nonzero(face[:, None] == poles.faces)
    seen = points[piece] - poles.points[pole, None]
    at_ends = seen[:, [0, -1]] == 0
    angles = _subtended(seen, weights[piece]) + (at_ends * turn[piece]) @ [-1, 1]
    return -np.bincount(piece, angles * poles.charges[pole], len(points)) / (2 * np.pi)


def _subtended(points: Points, weights: Reals) -> Reals:
    """(n,) the angle that each Bézier curve turns through about the origin, where it may end."""
    total = np.zeros(len(points))
    rows = np.arange(len(points))
    for _ in range(_MOST_HALVINGS):
        ends = points[:, [0, -1]]
        rays = np.where(ends == 0, bezier.handles(points), ends)
        # Once its control points lie within a right angle, a curve cannot go the long way round.
        narrow = np.abs(bezier.angles(points, rays[:, 0])).max(axis=1) < np.pi / 2
        narrow &= (ends != 0).any(axis=1)
        turned = np.angle(rays[narrow, 1] * rays[narrow, 0].conj())
        total += np.bincount(rows[narrow], turned, len(total))
        if narrow.all():
            break
        points, weights = bezier.subdivide(points[~narrow], weights[~narrow])
        rows = np.tile(rows[~narrow], 2)
    return total


def _swept(domain: Domain, points: Points, weights: Reals, face: Indices) -> Reals:
    """(n,) the flux of ∇w across each Bézier curve in its `face`, for the `unit_laplacian` w."""
    rule = gauss(_AREA_NODES)
    halves, half_weights = (a.repeat(rule.n, axis=0) for a in bezier.subdivide(points, weights))
    t = np.tile((1 + rule.nodes) / 2, 2 * len(points))
    z, velocity, _ = bezier.evaluate(halves, half_weights, t)
    gradient = unit_laplacian(domain, z, np.tile(face, 2).repeat(rule.n))[1]
    across = (gradient.conj() * velocity).imag * domain.boundary.girth(z)
    return (across.reshape(2, -1, rule.n) @ rule.weights).sum(axis=0) / 2
