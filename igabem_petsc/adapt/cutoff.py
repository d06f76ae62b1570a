"""Where to cut off infinite shapes, and the first elements on the way there.

A structure of size L has a far field (L/r)^λ. An insulating enclosure at the distance R reflects
it, and the reflection is (L r / R²)^λ at the distance r. An enclosure that fixes the constant of
the potential leaves (L/R)^λ. Elements that grow geometrically reach any R cheaply.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._arrays import ragged
from .._types import Mask, Reals
from ..errors import InputError
from ..geometry.arrangement.arrangement import Arrangement
from ..geometry.arrangement.views import with_enclosure_at
from ..problem.conditions.condition import Condition
from ..problem.domain import Cutoff, Domain
from ..problem.exponents import far_exponent
from ..problem.infinite import far_stretches
from ..problem.parts import linked_faces
from ..problem.revolution import open_spans
from ..spaces.cells import Cells

_SHARE = 0.03  # of the tolerance, for the cut
_STEEPEST = 4.0  # λ that is counted on; in a channel the field falls exponentially
_MOST_SLENDER = 1e13  # length over width of a layer whose two sides rounding still tells apart
_WIDEST_FLARE = 1e-4  # of the diameter, at the far end of a sliver, so that no picture shows it
# The error that rounding leaves between two parallel plates, per diameter of the view along them.
# It was measured with a wire or two layers between them.
_PLATE_ROUNDING = 1e-11
_LEAST_VIEW = 10  # diameters, which any picture needs
_FURTHEST = 1e20  # in diameters
_GROWN = 1.5  # moving the enclosure out stretches a wedge's span by more, and a layer's not at all
_MARGIN = 4  # the cut is at least this many times as far out as the shapes and the results reach
_FIRST, _GROWTH = 0.3, 5.0  # diameters to the first vertex, and the ratio, for a Bernstein ρ = 2.6
_LAST = 0.4  # of a ray: no vertex lies beyond, so that the last element is the longest


def cut_off(
    domain: Domain, tolerance: float, view: float, cases: Sequence[Sequence[Condition]]
) -> Domain:
    """The domain with infinite shapes so long that the field holds within `view` diameters.

    `cases` are the conditions of its curves for each set of data. If they drive a flux between
    parallel lines, that grows with the lines' length, and so does its rounding. The view then
    shrinks with the `tolerance`.
    """
    boundary = domain.boundary
    if not boundary.far.any():
        return domain
    framed = boundary.curve == boundary.enclosure
    exponent = 1.0
    slow = (domain.potential_data & framed).any()
    if framed.any() and domain.axisymmetric:
        _check_tubes(domain, cases)
        exponent, slow = _about_axis(domain)
    elif framed.any():
        exponent = min(far_exponent(domain, _faces_with_field(domain)), _STEEPEST)
    layers = _layer_widths(boundary)
    size = _effective_size(domain, layers)
    if len(layers) and any(_differ_far_away(boundary, conditions) for conditions in cases):
        view = min(view, max(tolerance / _PLATE_ROUNDING, _LEAST_VIEW))
    trusted = view * boundary.diameter

    # The error is (length / R)^order.
    if slow:
        order = min(exponent, 1)
        length = size
    else:
        order = 2 * exponent
        length = np.sqrt(size * max(size, trusted))
    # The maps of the faces may bring the cut that much closer, and make a layer that much thinner.
    distortion = boundary.stretch**2
    length *= distortion
    layers = layers / distortion
    thinnest = layers.min(initial=np.inf)
    if domain.tied[np.any(boundary.far, axis=1)].any():
        thinnest = max(thinnest, _WIDEST_FLARE * boundary.diameter)
    furthest = min(_MOST_SLENDER * thinnest, _FURTHEST * boundary.diameter)
    steps = min(-np.log(_SHARE * tolerance) / order, np.log(furthest / length))
    distance = max(length * np.exp(steps), _MARGIN * trusted, _MARGIN * boundary.diameter)
    cutoff = Cutoff(
        exponent=exponent,
        error=float((length / distance) ** order),
        trusted=trusted,
        layered=bool(len(layers)),
    )
    boundary = with_enclosure_at(boundary, distance)
    if distance > _MOST_SLENDER * layers.min(initial=np.inf):
        boundary = _flared(boundary, distortion * min(distance / _MOST_SLENDER, thinnest))
    return replace(domain, boundary=boundary, cutoff=cutoff)


def _about_axis(domain: Domain) -> tuple[float, bool]:
    """The λ of the far field about an axis, and whether the cut's error is only of first order.

    In open space u falls like 1/r, and a cut at R costs 1/R. Above a plane with a given potential
    it falls like 1/r², and we bound the cost by 1/R². In a slab or a tube it falls exponentially.
    """
    boundary = domain.boundary
    stretch = far_stretches(domain)
    opening = stretch[open_spans(domain) & _faces_with_field(domain)[boundary.face]]
    if not len(opening) and not domain.zero_at_infinity:
        return _STEEPEST, False
    chords = np.diff(boundary.points[:, [0, -1]])[:, 0]
    planes = stretch[domain.potential_data & (chords.imag == 0)]
    return 1.0, domain.zero_at_infinity or not np.isin(opening, planes).all()


def _check_tubes(domain: Domain, cases: Sequence[Sequence[Condition]]) -> None:
    """Raise InputError if open space lies between two infinite tubes at different potentials.

    There u far away follows the cut like 1/ln R, so that no cut is far enough out.
    """
    boundary = domain.boundary
    stretch = far_stretches(domain)
    given = domain.potential_data & (boundary.curve < len(domain.curves))
    upright = np.diff(boundary.points[:, [0, -1]])[:, 0].real == 0
    for opening in np.unique(stretch[open_spans(domain)]):
        lines = given & (stretch == opening)
        curves = np.unique(boundary.curve[lines])
        if upright[lines].all() and any(len({c[k].data for k in curves}) > 1 for c in cases):
            raise InputError(
                "the field outside two infinite tubes at different potentials depends on their "
                'length; give them finite ends, or ask for the inside with domain="interior"'
            )


def _differ_far_away(boundary: Arrangement, conditions: Sequence[Condition]) -> bool:
    """Whether the `conditions` give the infinite curves more than one potential."""
    remote = np.any(boundary.far, axis=1) & (boundary.curve != boundary.enclosure)
    infinite = [conditions[k] for k in np.unique(boundary.curve[remote]) if k < len(conditions)]
    return len({c.data for c in infinite if c.data_are_potentials}) > 1


def _flared(boundary: Arrangement, width: float) -> Arrangement:
    """Tilt the infinite lines, so that those on one side of the enclosure end `width` apart.

    A sliver between two of them would otherwise be too slender for the cut to lie far enough out.
    The tilt is about 1e-13, and changes the field by no more than that times the contrast.
    """
    ends = boundary.points[:, [0, -1]]
    shift = np.zeros(ends.shape, complex)
    for outward in (1, 1j, -1, -1j):
        seen = (ends - boundary.centre) / outward
        on_side = boundary.far & (np.abs(seen.imag) < seen.real / 2)
        places, place = np.unique((ends / outward).imag[on_side], return_inverse=True)
        lacking = np.maximum(width - np.diff(places), 0)
        shift[on_side] = 1j * outward * np.append(0, np.cumsum(lacking))[place]
    along = np.linspace(0, 1, boundary.points.shape[1])
    shifts = shift[:, :1] * (1 - along) + shift[:, 1:] * along
    return replace(boundary, points=boundary.points + shifts)


def _layer_widths(boundary: Arrangement) -> Reals:
    """The widths of the layers between parallel infinite lines.

    Those are the lengths of the enclosure's spans that do not grow when it is moved out.
    """
    framed = boundary.curve == boundary.enclosure
    close, stretched = (
        np.abs(np.diff(with_enclosure_at(boundary, distance).points[framed][:, [0, -1]]))[:, 0]
        for distance in (None, _MARGIN * boundary.diameter)
    )
    return close[stretched < _GROWN * close]


def _effective_size(domain: Domain, layers: Reals) -> float:
    """The length L beyond which the far field takes over, among `layers` of these widths.

    Layers carry a field further by their contrast, and a wall with the reaction r by k/r.
    """
    boundary = domain.boundary
    remote = np.any(boundary.far, axis=1)
    k = domain.face_coefficient[boundary.face[remote]]
    reaction = domain.reaction[remote]
    size = max(boundary.diameter, layers.sum() * k.max() / k.min() / 2)
    return float(size + (k[reaction > 0] / reaction[reaction > 0]).max(initial=0))


def _faces_with_field(domain: Domain) -> Mask:
    """(F,) the faces with a field; there is none behind one infinite curve with nothing else."""
    boundary = domain.boundary
    part = linked_faces(domain)
    count = len(domain.conditions)
    drawn = boundary.curve != boundary.enclosure
    part_of_curve = np.unique(part[boundary.face[drawn]] * count + boundary.curve[drawn]) // count
    has_field = np.bincount(part_of_curve, minlength=part.max() + 1) > 1
    has_field[part[domain.excitation.faces]] = True
    return has_field[part]


def graded_outward(spans: Cells) -> Cells:
    """The cells of whole `spans`, with those that run out to the cut in geometric steps."""
    boundary = spans.mesh.boundary
    far = boundary.far[spans.span]
    rays = np.flatnonzero(far[:, 0] != far[:, 1])
    first = _FIRST * boundary.diameter / spans.drawn.size[rays]
    counts = np.maximum(np.log(_LAST / first) / np.log(_GROWTH), 0).astype(int)
    ray, place = ragged(counts)
    if not len(ray):
        return spans
    inward = far[rays[ray], 0]
    fraction = first[ray] * (_GROWTH ** np.where(inward, counts[ray] - place, place + 1) - 1)
    return spans.inserted(rays[ray], np.where(inward, -fraction, fraction))
