"""The part of the plane that a picture shows: the user's, or where the field is."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..._types import Mask
from ...errors import InputError
from ...problem.domain import Domain
from ...system.densities import Densities
from ...validation import as_array
from ..extent import extent, shown_sides, whole_window
from ..outline import Box, box_of, in_half_plane
from .view import View

_TAIL = 0.04  # of the boundary's flux, which may lie beyond each side
_MARGIN = 0.3  # of the box that holds the rest
_WIDEST = 1.8  # width over height, or its inverse
_WORTH = 0.7  # of the whole's size, above which zooming gains too little
_BEHIND = 0.055  # of the window: the strip of metal behind a ground plane, with room for its name


def given_window(limits: Any) -> Box | None:
    """From (left, right, bottom, top), if they are given."""
    if limits is None:
        return None
    values = as_array(limits, "the window").ravel()
    if len(values) != 4 or not (np.isfinite(values).all() and (values[1::2] > values[::2]).all()):
        raise InputError(
            f"the window must be left, right, bottom and top, as in (-1, 1, 0, 2); "
            f"got {limits!r:.80}"
        )
    return complex(*values[::2]), complex(*values[1::2])


def solution_view(
    densities: Densities, background: complex, given: Box | None, units: str | None
) -> View:
    """The `given` window; or else the part with most of the flux, without space that has none."""
    domain = densities.nodes.domain
    if given:
        if domain.axisymmetric and given[1].real <= 0:
            raise InputError("the window lies at negative radii; give it a right side above 0")
        return View(in_half_plane(domain, given), units, domain.axisymmetric)
    sides = shown_sides(densities, background)
    whole = whole_view(domain, sides, units)
    if not background and (focus := _where_the_flux_is(densities)):
        low, high = _cut_to_field(focus, domain, sides)
        if domain.boundary.endless or abs(high - low) < _WORTH * abs(whole.high - whole.low):
            return View((low, high), units, domain.axisymmetric)
    return whole


def whole_view(domain: Domain, sides: Mask, units: str | None) -> View:
    """All of the regions beside the `sides` (S, 2) of the spans, or much if they are infinite."""
    window = whole_window(domain, sides)
    if domain.boundary.endless:
        room = _BEHIND * abs(window[1] - window[0]) * (1 + 1j)
        window = _cut_to_field((window[0] - room, window[1] + room), domain, sides)
        return View(window, units, domain.axisymmetric)
    return View(window, units, domain.axisymmetric, framed=extent(domain, sides) is not None)


def _cut_to_field(window: Box, domain: Domain, sides: Mask) -> Box:
    """The `window`, ending just behind the walls that bound the regions beside the `sides`."""
    low, high = window
    if field := extent(domain, sides, window):
        room = _BEHIND * max((high - low).real, (high - low).imag) * (1 + 1j)
        first, last = field[0] - room, field[1] + room
        low = complex(max(low.real, first.real), max(low.imag, first.imag))
        high = complex(min(high.real, last.real), min(high.imag, last.imag))
    return in_half_plane(domain, (low, high))


def _where_the_flux_is(densities: Densities) -> Box | None:
    """A box with most of the flux, all sources, and every curve that is no larger than that."""
    nodes, domain = densities.nodes, densities.nodes.domain
    own = (nodes.curve < len(domain.curves)) & ~nodes.remote
    flux = np.abs(densities.charge * nodes.coefficient * nodes.rule.weights)[own].ravel()
    if (
        not flux.any()
        or domain.face_source.any()
        or nodes.trace_unknown[own].any()
        or domain.excitation.gradient
    ):
        return None
    points, curve = nodes.points[own].ravel(), nodes.curve[own].repeat(nodes.rule.n)
    ends = []
    for part in (points.real, points.imag):
        order = np.argsort(part)
        ends.append(np.interp([_TAIL, 1 - _TAIL], np.cumsum(flux[order]) / flux.sum(), part[order]))
    shown = [ends[0] + 1j * ends[1], domain.excitation.points]
    size = abs(np.diff(shown[0])[0])
    for of_curve in np.split(points[np.argsort(curve)], np.cumsum(np.bincount(curve))[:-1]):
        if len(of_curve) and abs(np.subtract(*box_of(of_curve))) < 1.5 * size:
            shown.append(of_curve)
    low, high = box_of(np.concatenate(shown))
    longest = max((high - low).real, (high - low).imag) * (1 + _MARGIN)
    half = complex(
        *(
            max(s + _MARGIN * longest, longest / _WIDEST) / 2
            for s in ((high - low).real, (high - low).imag)
        )
    )
    return (low + high) / 2 - half, (low + high) / 2 + half
