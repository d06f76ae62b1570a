"""Where a solution has a field, and the rectangle that holds it or its most telling part."""

from __future__ import annotations

import numpy as np

from .._types import Mask
from ..problem.domain import Domain
from ..results.sides import sides_with_field
from ..system.densities import Densities
from .outline import Box, Outline, box_of, drawn_once, in_half_plane

_CHORDS = 200  # across the domain, which places a box to 1e-4 of its size
_MARGIN = 0.35  # of the curves' longer side, for a field that fills the plane
_SHORTEST = 1.2  # likewise: the window's shorter side
_AROUND_SOURCES = 0.1  # of the window


def shown_sides(densities: Densities, background: complex = 0) -> Mask:
    """(S, 2) the sides of the spans that have a field, or if there is none, that could have one.

    A uniform `background` gradient is a field everywhere.
    """
    driven = sides_with_field(densities)
    return driven if driven.any() and not background else open_sides(densities.nodes.domain)


def open_sides(domain: Domain) -> Mask:
    """(S, 2) the sides that no conductor shields, or all in the domain if that leaves none."""
    boundary = domain.boundary
    return boundary.live if boundary.live.any() else boundary.side[:, None] * [1, -1] >= 0


def extent(domain: Domain, sides: Mask, window: Box | None = None) -> Box | None:
    """The box around the regions beside the `sides` (S, 2); None if they surround all curves.

    Infinite shapes count as far as a picture shows them, and to beyond any `window`.
    """
    boundary, spans = drawn_once(domain, window)
    outline = Outline.of(boundary, boundary.diameter / _CHORDS)
    left, right = ((spans >= 0) & sides[spans, [0, 1]])[outline.mesh.span].T
    start, end = outline.ends.T
    # The area is ∮ x dy, to which an axis at x = 0 adds nothing. It is negative around holes.
    x = (start + end).real / 2 - (0 if domain.axisymmetric else boundary.centre.real)
    area = (x * (end - start).imag) @ (1.0 * left - right)
    if area <= 0:
        return None
    return box_of(outline.ends[left | right])


def whole_window(domain: Domain, sides: Mask) -> Box:
    """The `extent`; or for a field in the whole plane, the curves and sources with room around."""
    if box := extent(domain, sides):
        return box
    boundary = drawn_once(domain)[0]
    low, high = box_of(Outline.of(boundary, boundary.diameter / _CHORDS).ends)
    size = (high - low).real, (high - low).imag
    room = complex(*(max(_MARGIN * max(size), (_SHORTEST * max(size) - s) / 2) for s in size))
    around = _AROUND_SOURCES * (high - low + 2 * room) * np.array([[-1], [1]])
    box = box_of(np.append([low - room, high + room], domain.excitation.points + around))
    return in_half_plane(domain, box)
