"""Where to cut off infinite shapes, and the first elements on the way there.

A structure of size L has a far field (L/r)^λ. An insulating enclosure at the distance R reflects
it, and the reflection is (L r / R²)^λ at the distance r. An enclosure that fixes the constant of
the potential leaves (L/R)^λ. Elements that grow geometrically reach any R cheaply.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .._arrays import ragged
from .._types import Array
from ..geometry.arrangement.arrangement import Arrangement
from ..geometry.arrangement.unfolding import with_enclosure_at
from ..problem.domain import Cutoff, Domain
from ..problem.exponents import far_exponent
from ..problem.parts import linked_faces
from ..spaces.cells import Cells

_SHARE = 0.03  # of the tolerance, for the cut
_STEEPEST = 4.0  # λ that is counted on; in a channel the field falls exponentially
_MOST_SLENDER = 1e13  # length over width of a layer whose two sides rounding still tells apart
_WIDEST_FLARE = 1e-4  # of the diameter, at the far end of a sliver, so that no picture shows it
_FURTHEST = 1e20  # in diameters
_FIRST, _GROWTH = 0.3, 5.0  # diameters to the first vertex, and the ratio, for a Bernstein ρ = 2.6


def cut_off(domain: Domain, tolerance: float, reach: float) -> Domain:
    """With infinite shapes so long that the field holds within `reach` diameters."""
    boundary = domain.boundary
    if not boundary.far.any():
        return domain
    framed, remote = boundary.curve == boundary.enclosure, boundary.far.any(axis=1)
    exponent = min(far_exponent(domain, _lively(domain)), _STEEPEST) if framed.any() else 1.0

    # Layers carry a field further by their contrast, and a wall with the reaction r by k/r.
    close = with_enclosure_at(boundary, None)
    stretched = with_enclosure_at(boundary, 4 * boundary.diameter)
    widths = [np.abs(np.diff(b.points[framed][:, [0, -1]]))[:, 0] for b in (close, stretched)]
    layers = widths[0][widths[1] < 1.5 * widths[0]]
    k = domain.face_coefficient[boundary.face[remote]]
    reaction = domain.reaction[remote]
    size = max(boundary.diameter, layers.sum() * k.max() / k.min() / 2)
    size += (k[reaction > 0] / reaction[reaction > 0]).max(initial=0)

    trusted = reach * boundary.diameter
    order, length = 2 * exponent, np.sqrt(size * max(size, trusted))
    if (domain.potential_data & framed).any():
        order, length = min(exponent, 1), size
    thinnest = layers.min(initial=np.inf)
    if domain.tied[remote].any():
        thinnest = max(thinnest, _WIDEST_FLARE * boundary.diameter)
    furthest = min(_MOST_SLENDER * thinnest, _FURTHEST * boundary.diameter)
    steps = min(-np.log(_SHARE * tolerance) / order, np.log(furthest / length))
    distance = max(length * np.exp(steps), 4 * trusted, 4 * boundary.diameter)
    cutoff = Cutoff(exponent, float((length / distance) ** order), trusted, bool(len(layers)))
    boundary = with_enclosure_at(boundary, distance)
    if distance > _MOST_SLENDER * layers.min(initial=np.inf):
        boundary = _flared(boundary, min(distance / _MOST_SLENDER, thinnest))
    return replace(domain, boundary=boundary, cutoff=cutoff)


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


def _lively(domain: Domain) -> Array:
    """(F,) the faces with a field; there is none behind one infinite curve with nothing else."""
    boundary, part = domain.boundary, linked_faces(domain)
    count = len(domain.conditions)
    own = boundary.curve < count - 1  # the last is the enclosure
    curves = np.unique(part[boundary.face[own]] * count + boundary.curve[own]) // count
    lively = np.bincount(curves, minlength=part.max() + 1) > 1
    lively[part[domain.excitation.faces]] = True
    return lively[part]


def graded_outward(spans: Cells) -> Cells:
    """The cells of whole spans, with those that run out to the cut in geometric steps."""
    boundary = spans.mesh.boundary
    far = boundary.far[spans.span]
    rays = np.flatnonzero(far[:, 0] != far[:, 1])
    first = _FIRST * boundary.diameter / spans.size[rays]
    counts = np.maximum(np.log(0.4 / first) / np.log(_GROWTH), 0).astype(int)
    ray, place = ragged(counts)
    inward = far[rays[ray], 0]
    fraction = first[ray] * (_GROWTH ** np.where(inward, counts[ray] - place, place + 1) - 1)
    return spans.inserted(rays[ray], np.where(inward, -fraction, fraction)) if len(ray) else spans
