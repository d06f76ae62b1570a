"""The rectangle that holds some regions of a domain."""

from __future__ import annotations

import numpy as np

from .._types import Mask
from ..problem.domain import Domain
from .outline import Box, Outline, box_of, drawn_once, in_half_plane

_CHORDS = 200  # across the domain, which places a box to 1e-4 of its size
_MARGIN = 0.35  # of the curves' longer side, for a field that fills the plane
_SHORTEST = 1.2  # likewise: the window's shorter side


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


def whole_window(domain: Domain, sides: Mask, roomy: bool = True) -> Box:
    """The `extent`; or else the box of the curves and sources, with a margin if it is `roomy`."""
    if box := extent(domain, sides):
        return box
    boundary = drawn_once(domain)[0]
    curves = Outline.of(boundary, boundary.diameter / _CHORDS).ends
    low, high = box_of(np.append(curves, domain.excitation.points))
    if not roomy:
        return low, high
    size = (high - low).real, (high - low).imag
    room = complex(*(max(_MARGIN * max(size), (_SHORTEST * max(size) - s) / 2) for s in size))
    return in_half_plane(domain, (low - room, high + room))
