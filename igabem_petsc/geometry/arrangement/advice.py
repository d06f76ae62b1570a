"""Warn of layouts that have a meaning, but probably not the one that was meant."""

from __future__ import annotations

import numpy as np

from ..._arrays import components
from ..._types import Mask
from ...errors import InputError
from .. import measures
from ..curves import bezier
from ..noding.extraction import label, locate
from ..noding.proximity import close_points
from .nesting import Nesting
from .overlay import Overlay, joined_regions
from .refusals import (
    borders_domain,
    describe_gap,
    describe_lone_exit,
    describe_missed_axis,
    describe_stray,
    loose_ends,
    outside_cell,
)
from .subdivision import Subdivision

# Of the smaller slit's size. Drawing programs leave such gaps, and hardly anyone draws them.
_NEAR_MISS = 1e-6
_MOSTLY = 0.51  # of a loop's length; a recess that is centred on the wall loses half


def probable_mistakes(plane: Subdivision, nesting: Nesting, domain: Overlay) -> tuple[str, ...]:
    """The warnings on a layout, a sentence for the first case of each kind of probable mistake.

    `plane`, `nesting` and `domain` are the steps of `build.arrange`. Raises InputError if a body of
    revolution is claimed to be interior, and is not enclosed.
    """
    found = []
    bordering = borders_domain(plane, domain)
    if not bordering.all():
        found.append(_unused_curve(plane, nesting, domain, bordering))
        found.append(_swallowed_loop(plane, domain, bordering))
    if len(plane.shifts):
        outlines = np.flatnonzero(plane.role[plane.spans.curve] >= 0)
        if lone_exit := describe_lone_exit(plane, nesting, outlines):
            found.append(f"{lone_exit}, unless it is meant to be cut off")
    if not domain.exterior:
        found.append(_near_miss(plane))
    if plane.layout.axisymmetric:
        found.append(_pinhole(plane))
    if plane.layout.claimed_interior and domain.live[domain.faces == 0].any():
        if plane.layout.axisymmetric:  # there it would leave out the flux to infinity
            raise InputError(
                'domain="interior" needs a closed conductor around all others; leave it out'
            )
        found.append(
            'domain="interior" needs a closed conductor around all others, so it is ignored; '
            "leave it out"
        )
    return tuple(sentence for sentence in found if sentence)


def _unused_curve(
    plane: Subdivision, nesting: Nesting, domain: Overlay, bordering: Mask
) -> str | None:
    """The warning for a slit wholly outside the domain, or a shape apart from the cell; or None.

    `bordering` flags those of the spans `plane.given` that bound the domain.
    """
    spans = plane.spans
    curve = spans.curve[plane.given]
    loop = plane.loop[curve]
    shape = np.where(loop < 0, curve, loop)
    at_side = np.isin(spans.vertices[plane.given], spans.vertices[plane.on_cell]).any(axis=1)
    enough = bordering | at_side | plane.on_axis[plane.given]
    enough |= (loop >= 0) & ~outside_cell(plane, nesting)[plane.given]
    unused = ~np.isin(shape, shape[enough])
    return describe_stray(plane, nesting, domain, int(unused.argmax())) if unused.any() else None


def _swallowed_loop(plane: Subdivision, domain: Overlay, bordering: Mask) -> str | None:
    """The warning for a closed curve that crosses the wall around the field, or None.

    Overlapping loops of one condition are their union, so the part of the curve in the field is
    dropped. If that is most of it, it was probably meant as a body that touches the wall, as a
    drain wire does its foil. `bordering` flags those of the spans `plane.given` that bound the
    domain.
    """
    spans, given = plane.spans, plane.given
    region = joined_regions(plane, domain)[0]
    with_field = region[plane.faces[domain.edges][domain.live]]
    lost = ~bordering & np.isin(region[plane.faces[given, 0]], with_field)
    loop = plane.loop[spans.curve[given]]
    lengths = bezier.sizes(spans.points[given]) * (loop >= 0)
    swallowed = np.bincount(loop + 1, lengths * lost) > _MOSTLY * np.bincount(loop + 1, lengths)
    if not swallowed.any():
        return None
    span = int((lost & swallowed[loop + 1]).argmax())
    return (
        f"the loop {label(spans, span)} crosses the wall around the field, so the two are their "
        f"union, and its part through {locate(spans, span, spans.points[span, 0])} is dropped. "
        "If it is a body in the field, make it touch that wall exactly, or keep clear of it"
    )


def _pinhole(plane: Subdivision) -> str | None:
    """The warning for a loose end that was probably meant to be on the axis, or None."""
    span, z = loose_ends(plane)
    near = z.real < _NEAR_MISS * plane.scales.size[plane.spans.curve[span]]
    if not near.any():
        return None
    missed = describe_missed_axis(plane, span[near][0], z[near][0])
    return f"{missed}, which leaves a pinhole. Give it x = 0, or widen the hole if it is meant"


def _near_miss(plane: Subdivision) -> str | None:
    """The warning for two loose ends that were probably meant to close a loop, or None."""
    spans = plane.spans
    span, z = loose_ends(plane)
    if len(z) < 2:
        return None
    open_spans = plane.given[plane.loop[spans.curve[plane.given]] < 0]
    slit = components(spans.vertices.max() + 1, *spans.vertices[open_spans].T)[spans.vertices[:, 0]]
    open_spans = open_spans[np.argsort(slit[open_spans])]
    slits, heads = np.unique(slit[open_spans], return_index=True)
    low, high = measures.boxes(spans.points[open_spans], heads)
    size = np.hypot(*(high - low).T)[np.searchsorted(slits, slit[span])]
    i, j = close_points(z, _NEAR_MISS * size, np.zeros(len(z)))
    if not len(i):
        return None
    pair = [i[0], j[0]]
    return (
        f"two loose ends nearly meet: {describe_gap(plane, span[pair], z[pair])}. "
        "Close the gap, or widen it if they are the tips of slits"
    )
