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
from ..geometry.arrangement.unfolding import with_enclosure_at
from ..problem.domain import Cutoff, Domain
from ..problem.exponents import far_exponent
from ..problem.parts import linked_faces
from ..spaces.cells import Cells

_SHARE = 0.03  # of the tolerance, for the cut
_STEEPEST = 4.0  # λ that is counted on; in a channel the field falls exponentially
_MOST_SLENDER = 1e13  # length over width of a layer whose two sides rounding still tells apart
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
    furthest = min(_MOST_SLENDER * layers.min(initial=np.inf), _FURTHEST * boundary.diameter)
    steps = min(-np.log(_SHARE * tolerance) / order, np.log(furthest / length))
    distance = max(length * np.exp(steps), 4 * trusted, 4 * boundary.diameter)
    cutoff = Cutoff(exponent, float((length / distance) ** order), trusted, bool(len(layers)))
    return replace(domain, boundary=with_enclosure_at(boundary, distance), cutoff=cutoff)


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
