"""The part of the plane that a picture shows: the user's, or where the field is."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..._types import Mask
from ...errors import InputError
from ...problem.domain import Domain
from ...system.densities import Densities
from ...validation import as_array
from ..extent import extent, whole_window
from ..outline import Box, box_of
from ..units import coordinates
from .field_panel import Choices
from .view import View

_TAIL = 0.04  # of the boundary's flux, which may lie beyond each side
_MARGIN = 0.3  # of the box that holds the rest
_SHOWN_WHOLE = 1.5  # times that box: a smaller curve is never cut by the window
_WIDEST = 1.8  # width over height
_WORTH = 0.7  # of the whole's size, above which zooming gains too little
_BEHIND = 0.055  # of the window: the strip of metal behind a ground plane, with room for its name


def given_window(limits: Any, units: str | None) -> Box | None:
    """From (left, right, bottom, top), if they are given; a text may have other `units`."""
    if limits is None:
        return None
    texts = any(isinstance(one, str) for one in np.array(limits, object).flat)
    given = coordinates(limits, units, "the window") if texts else limits
    values = as_array(given, "the window").ravel()
    if len(values) != 4 or not (np.isfinite(values).all() and (values[1::2] > values[::2]).all()):
        raise InputError(
            f"the window must be left, right, bottom and top, as in (-1, 1, 0, 2); "
            f"got {limits!r:.80}"
        )
    return complex(*values[::2]), complex(*values[1::2])


def solution_view(densities: Densities, sides: Mask, choices: Choices) -> View:
    """The chosen window; or else the part with most of the flux, without space that has none.

    The field is beside the `sides` (S, 2) of the spans.
    """
    domain = densities.nodes.domain
    units = choices.units
    if choices.window:
        return View(choices.window, units, domain.axisymmetric)
    whole = whole_view(domain, sides, units)
    if not choices.background and (focus := _where_the_flux_is(densities)):
        low, high = _cut_to_field(focus, domain, sides)
        if domain.boundary.endless or abs(high - low) < _WORTH * abs(whole.high - whole.low):
            return _open_view((low, high), domain, units)
    return whole


def whole_view(domain: Domain, sides: Mask, units: str | None, roomy: bool = True) -> View:
    """All of the regions beside the `sides` (S, 2), or their curves with room around if `roomy`."""
    window = whole_window(domain, sides, roomy)
    if domain.boundary.endless:
        low, high = window if roomy else domain.boundary.box
        room = (_BEHIND if roomy else _MARGIN / 2) * abs(high - low) * (1 + 1j)
        window = _cut_to_field((low - room, high + room), domain, sides)
    elif not roomy or extent(domain, sides):
        return View(window, units, domain.axisymmetric, framed=True)
    return _open_view(window, domain, units)


def _open_view(window: Box, domain: Domain, units: str | None) -> View:
    """The view of a field that goes on beyond the `window`. It takes in an axis that is near."""
    low, high = window
    if domain.axisymmetric and low.real < (high - low).real:
        return View((complex(0, low.imag), high), units, axisymmetric=True)
    return View(window, units, domain.axisymmetric)


def _cut_to_field(window: Box, domain: Domain, sides: Mask) -> Box:
    """The `window`, ending just behind the walls that bound the regions beside the `sides`."""
    low, high = window
    if field := extent(domain, sides, window):
        room = _BEHIND * max((high - low).real, (high - low).imag) * (1 + 1j)
        first, last = field[0] - room, field[1] + room
        low = complex(max(low.real, first.real), max(low.imag, first.imag))
        high = complex(min(high.real, last.real), min(high.imag, last.imag))
    return low, high


def _where_the_flux_is(densities: Densities) -> Box | None:
    """A box with most of the flux, all sources, and every curve that is not much larger."""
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
    points, curve = nodes.drawn.points[own].ravel(), nodes.curve[own].repeat(nodes.rule.n)
    ends = []
    for part in (points.real, points.imag):
        order = np.argsort(part)
        ends.append(np.interp([_TAIL, 1 - _TAIL], np.cumsum(flux[order]) / flux.sum(), part[order]))
    shown = [ends[0] + 1j * ends[1], domain.excitation.points]
    diagonal = abs(np.diff(shown[0])[0])
    for of_curve in np.split(points[np.argsort(curve)], np.cumsum(np.bincount(curve))[:-1]):
        if len(of_curve) and abs(np.subtract(*box_of(of_curve))) < _SHOWN_WHOLE * diagonal:
            shown.append(of_curve)
    low, high = box_of(np.concatenate(shown))
    longest = max((high - low).real, (high - low).imag) * (1 + _MARGIN)
    size = high - low + _MARGIN * longest * (1 + 1j)
    half = complex(max(size.real, longest), max(size.imag, longest / _WIDEST)) / 2
    return (low + high) / 2 - half, (low + high) / 2 + half
