"""Where each point source lies: inside a face, on a wall or on an interface.

A source that is on such a curve, or misses it only by rounding, is moved to it and given a vertex.
Its flux leaves radially and evenly there, so the faces around the vertex take it in proportion to
k ω, for their angles ω. On the axis of a body of revolution those are solid angles.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from .._arrays import components
from .._types import Indices, Mask, Points, Reals
from ..errors import InputError
from ..geometry.arrangement.arrangement import Arrangement
from ..geometry.curves import bezier
from ..geometry.curves.unbounded import Unbounded
from ..geometry.measures import ULPS, WELD, place
from ..geometry.noding.extraction import label
from ..geometry.noding.projection import feet, points_near_curves
from ..geometry.noding.split import split_boundary
from .domain import Domain
from .exponents import vertex_wedges
from .parts import linked_faces
from .sources import Source

_TYPED_DIGITS = 6  # a coordinate with fewer significant digits has lost only trailing zeros
_LEAST_ROUNDED = 4  # digits; a point with fewer in both coordinates is taken to be exact
_TYPED_REACH = 5e-6  # of the diameter: the most that those digits can miss a curve by
# A source at the distance d from an insulated wall acts as one on it, to within (d/L)² at the
# distance L. So it is moved there only if the nearest corner is at least d over this number away.
_FLAT = 1e-6
_NARROWEST = 1e-6  # of the full angle; a narrower wedge is the cusp between two tangent curves


class _Foot(NamedTuple):
    """The `point` of a `span` that is nearest to a source, and its parameter `t` there."""

    span: int
    t: float
    point: complex


def with_sources(domain: Domain, sources: Sequence[Source]) -> Domain:
    """The `domain` with these sources, and with a vertex at each that lies on a curve.

    Raises InputError for one outside the domain, or on a curve that cannot have it.
    """
    if not sources:
        return domain
    given = np.array([complex(*source.point) for source in sources])
    faces = domain.boundary.face_of(given)
    points = given.copy()
    on_curve, placed = np.zeros((2, len(given)), bool)
    for k, spans in _spans_within_reach(domain.boundary, given).items():
        if placed.any():  # the spans have new numbers
            spans = np.arange(len(domain.boundary))
        found = _feet_if_on_curve(domain, complex(given[k]), spans, outside=faces[k] < 0)
        on_curve[k] = bool(found)
        if found and sources[k].strength:  # an idle contact is only a place at which u is read
            domain = replace(domain, boundary=_with_vertex(domain.boundary, found))
            points[k] = _vertex_at(domain.boundary, found[0].point)
            placed[k] = True
    if (lost := (faces < 0) & ~on_curve).any():
        raise InputError(
            f"the source at {place(given[lost.argmax()], domain.boundary.diameter)} lies outside "
            "the domain; move it inside, or remove it"
        )
    if placed.any():
        domain = replace(domain, boundary=_with_spans_of_their_own(domain, points[placed]))

    rows: list[tuple[complex, float, int, float]] = []
    for k, source in enumerate(sources):
        if not on_curve[k]:
            rows.append((points[k], source.strength, faces[k], 1.0))
        elif placed[k]:
            side = (
                faces[k] if abs(given[k] - points[k]) > _rounding(domain.boundary, given[k]) else -1
            )
            for homes, shares in _fans_fed(domain, points[k], side, faces[~on_curve]):
                weights = domain.face_coefficient[homes] * shares
                parts = source.strength * (weights / weights.sum())
                rows += [(points[k], *row) for row in zip(parts, homes, shares, strict=True)]
    if not rows:
        return domain
    points, strengths, faces, shares = map(np.array, zip(*rows, strict=True))
    excitation = replace(
        domain.excitation, points=points, strengths=strengths, faces=faces, shares=shares
    )
    return replace(domain, excitation=excitation)


def _rounding(boundary: Arrangement, z: complex) -> float:
    """The distance from the point z within which arithmetic cannot tell others apart."""
    return ULPS * max(abs(z), boundary.diameter)


def _reach(boundary: Arrangement) -> float:
    """The furthest that any source is moved."""
    return _TYPED_REACH * boundary.diameter + _rounding(boundary, boundary.centre)


def _spans_within_reach(boundary: Arrangement, z: Points) -> dict[int, Indices]:
    """For those of the points z that may be within `_reach` of some spans, these spans."""
    margins = np.full(len(boundary), _reach(boundary))
    found: dict[int, list[int]] = {}
    for points, spans in points_near_curves(z, np.zeros(len(z)), boundary.points, margins):
        for point, span in zip(points.tolist(), spans.tolist(), strict=True):
            found.setdefault(point, []).append(span)
    return {point: np.array(found[point]) for point in sorted(found)}


def _within_typed_digits(z: complex, other: complex) -> bool:
    """Whether a curve whose nearest point is `other` passes a point that is written as z."""
    miss = np.abs([(other - z).real, (other - z).imag])
    decimals = [Decimal(repr(x)) for x in (z.real, z.imag)]
    if max(len(x.normalize().as_tuple().digits) for x in decimals) < _LEAST_ROUNDED:
        return False
    last = [min(int(x.as_tuple().exponent), x.adjusted() + 1 - _TYPED_DIGITS) for x in decimals]
    return bool(miss @ miss <= miss @ np.where([z.real, z.imag], 10.0 ** np.array(last), 0) / 2)


def _feet_if_on_curve(domain: Domain, z: complex, spans: Indices, outside: bool) -> list[_Foot]:
    """The foot of a source at z on each copy of the curve that it counts as lying on, if any.

    That is one of the `spans`. `outside` says that z is not in the domain.
    """
    boundary = domain.boundary
    points, weights = boundary.points[spans], boundary.weights[spans]
    rounding = _rounding(boundary, z)
    hit, t = feet(points, weights, np.full(len(spans), z), np.full(len(spans), _reach(boundary)))
    ends = points[:, [0, -1]]
    row, end = np.nonzero(np.abs(ends - z) <= _reach(boundary))
    span = spans[np.append(row, hit)]
    if not len(span):
        return []
    at = np.append(ends[row, end], bezier.evaluate(points[hit], weights[hit], t)[0])
    t = np.append(end, t)
    distance = np.abs(at - z)
    least = distance.min()

    # A vertex is preferred if rounding, or the source's own miss of the curve, can explain that.
    unfit = _unfit(domain)[span]
    typed = np.array([_within_typed_digits(z, complex(point)) for point in at]) & ~unfit
    meant = typed | (distance <= rounding)
    corners = boundary.points[:, [0, -1]][boundary.corners[boundary.vertices]]
    flat = min(WELD * boundary.diameter, _FLAT * np.abs(corners - z).min(initial=np.inf))
    is_vertex = np.arange(len(span)) < len(row)
    insulated = ~domain.tied[span] & (domain.reaction[span] == 0)
    meant |= insulated & (distance <= flat) & (distance <= least + rounding)
    meant |= unfit & (distance <= WELD * boundary.diameter)
    if outside:
        meant |= distance <= np.where(is_vertex, 2, 1) * least + rounding
    if not meant.any():
        return []
    best = np.lexsort((distance, ~is_vertex, ~meant))[0]
    copies = np.flatnonzero((np.abs(at - at[best]) <= rounding) & (is_vertex == is_vertex[best]))
    if (refused := meant & unfit).any() or (refused := np.isin(span, span[copies]) & unfit).any():
        raise _refusal(domain, z, span[refused.argmax()])
    return [_Foot(int(span[k]), float(t[k]), complex(at[best])) for k in copies]


def _unfit(domain: Domain) -> Mask:
    """(S,) the spans of conductors, slits, contacts and periodic sides."""
    boundary = domain.boundary
    periodic = np.array([condition.periodic for condition in domain.conditions])[boundary.curve]
    contact = domain.paired & ~domain.tied
    return ~domain.trace_unknown | (boundary.side == 0) | contact | periodic


def _refusal(domain: Domain, z: complex, span: int) -> InputError:
    """The error for a source at z on an `_unfit` span."""
    boundary = domain.boundary
    condition = domain.conditions[boundary.curve[span]]
    if not domain.trace_unknown[span]:
        why = "a conductor, which would take up all its flux on the spot"
    elif boundary.side[span] == 0 or condition.two_sided:
        why = "across which u jumps, so it is unclear which side it feeds"
    else:
        why = "and a source on a periodic side is not supported"
    return InputError(
        f"the source at {place(z, boundary.diameter)} lies on {label(boundary, span)}, {why}; move "
        f"it into the domain by more than {WELD * boundary.diameter:.1g}"
    )


def _with_vertex(boundary: Arrangement, found: list[_Foot]) -> Arrangement:
    """The boundary with a corner at the feet of one source."""
    inner = [(foot.span, foot.t) for foot in found if 0 < foot.t < 1]
    if inner:
        return split_boundary(boundary, *zip(*inner, strict=True))
    starts_there = boundary.points[:, 0] == found[0].point
    return replace(boundary, continuity=np.where(starts_there, -1, boundary.continuity))


def _vertex_at(boundary: Arrangement, z: complex) -> complex:
    """The vertex nearest to z."""
    ends = boundary.points[:, [0, -1]].ravel()
    return complex(ends[np.abs(ends - z).argmin()])


def _with_spans_of_their_own(domain: Domain, points: Points) -> Arrangement:
    """The boundary on which each span from one of the `points` ends at a corner.

    The trace that `wall_sources` holds has a kink there. Such a span is halved if it returns to its
    start, or leads to an interface, where a disc may be cut out of it for the solve.
    """
    boundary = domain.boundary
    ends = boundary.points[:, [0, -1]]
    at_source = np.isin(ends, points)
    junction = np.isin(ends, ends[domain.paired]) & boundary.corners[boundary.vertices]
    halved = (at_source & (junction[:, ::-1] | (ends == ends[:, ::-1]))).any(axis=1)
    halved &= ~boundary.far.any(axis=1)
    split = split_boundary(boundary, np.flatnonzero(halved), 0.5)
    ends = split.points[:, [0, -1]]
    far_ends = ends[np.isin(ends, points)[:, ::-1]]
    return replace(split, continuity=np.where(np.isin(ends[:, 0], far_ends), -1, split.continuity))


def _fans_fed(
    domain: Domain, z: complex, side: int, others: Indices
) -> list[tuple[Indices, Reals]]:
    """For each fan that a source at the vertex z feeds, its faces and their shares of the angle.

    `side` is the face toward which it was given, or -1, and `others` are the faces of the sources
    that lie on no curve.
    """
    boundary = domain.boundary
    count = len(boundary.face_material)
    span, end = np.nonzero(boundary.points[:, [0, -1]] == z)
    face = boundary.face[span]
    where = f"the source at {place(z, boundary.diameter)} lies on {label(boundary, *span)}"
    opens = boundary.side[span] == 1 - 2 * end  # the face lies anticlockwise from this end
    on_axis = boundary.at_axis[span, end].any()
    if on_axis:
        points = boundary.points[span]
        if (np.abs(bezier.along_chords(points, points).imag) > _rounding(boundary, z)).any():
            raise InputError(
                f"{where}, and on the axis, which is supported only where the curve is straight; "
                "give the body a small flat there, or move the source along the axis"
            )
        rise = np.sin(np.angle(bezier.handles(points)[np.arange(len(span)), end]))
        shares = np.bincount(face, (1 - np.where(opens, rise, -rise)) / 2, count).astype(float) % 1
    else:
        openings = vertex_wedges(domain)[0].opening[2 * span + end]
        shares = np.bincount(face, openings * opens, count).astype(float) / (2 * np.pi)

    tied = domain.tied[span]
    fan = components(count, face[tied], boundary.face[boundary.twin[span[tied]]])
    fed = _chosen_fans(domain, fan, span, side, others)
    if not len(fed) or np.bincount(fan[face], ~tied)[fed].max() > (1 if on_axis else 2):
        raise InputError(
            f"{where}, with the domain on several sides, so it is unclear which one it feeds; move "
            f"it toward that side by {WELD * boundary.diameter / 10:.0e}"
        )
    homes = np.unique(face[np.isin(fan[face], fed)])
    if shares[homes].min() < _NARROWEST:
        raise InputError(
            f"{where}, in the tip of a cusp, where u has no limit; move it out of that"
        )
    if boundary.maps and len(homes) > len(fed) and boundary.maps.anisotropic[homes].any():
        raise InputError(
            f"{where}, and a source on the interface of an anisotropic material is not supported; "
            "move it a little into one of the materials"
        )
    return [(homes[fan[homes] == one], shares[homes[fan[homes] == one]]) for one in fed]


def _chosen_fans(
    domain: Domain, fan: Indices, span: Indices, side: int, others: Indices
) -> Indices:
    """Which fans a source feeds at the vertex of some `span`s; none if that is unclear.

    `fan` (F,) is equal for faces that interfaces join there, and the rest is as in `_fans_fed`.
    An infinite wall has the domain on both sides, though only one is meant: that which holds
    anything. If neither does, each is solved as if it were the one.
    """
    boundary = domain.boundary
    fans = np.unique(fan[boundary.face[span]])
    if len(fans) == 1:
        return fans
    if side >= 0:
        return fans[fans == fan[side]]
    walls = boundary.curve[span[~domain.tied[span]]]
    if not all(isinstance(domain.curves[curve], Unbounded) for curve in walls):
        return fans[:0]
    part = linked_faces(domain)
    things = ~np.isin(boundary.curve, [*walls, boundary.enclosure])
    held = np.r_[boundary.face[things], np.flatnonzero(boundary.face_material >= 0), others]
    meant = fans[np.isin(part[fans], part[held])]
    return fans if not len(meant) else meant if len(meant) == 1 else fans[:0]
