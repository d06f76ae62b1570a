"""The part of the plane that a picture shows: the user's, or where the field is."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...errors import InputError
from ...geometry.arrangement.views import folded
from ...results.harmonic import Harmonic, densities_of
from ...validation import as_array
from ..outline import Box, box_of
from ..triangulation import field_window

_TAIL = 0.04  # of the boundary's flux, which may lie beyond each side
_MARGIN = 0.3  # of the box that holds the rest
_WIDEST = 1.8  # width over height, or its inverse
_WORTH = 0.7  # of the whole's size, above which zooming gains too little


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


def windows(solution: Harmonic, roomy: bool, given: Box | None) -> tuple[Box, Box | None]:
    """The box of the whole picture, and the part of it to show if that is not all."""
    domain = densities_of(solution).nodes.domain
    whole = field_window(solution, roomy)
    if given:
        room = 0.2 * (given[1] - given[0])
        return box_of(np.array([*whole, given[0] - room, given[1] + room])), given
    drawn = folded(domain.boundary)[0]
    # Nothing is drawn beyond the box at which infinite shapes end.
    inner = box_of(drawn.points) if domain.cutoff else whole
    focus = None if roomy else _where_the_flux_is(solution)
    if focus is not None:
        low, high = (
            complex(
                np.clip(z.real, inner[0].real, inner[1].real),
                np.clip(z.imag, inner[0].imag, inner[1].imag),
            )
            for z in focus
        )
        if domain.cutoff or abs(high - low) < _WORTH * abs(whole[1] - whole[0]):
            return whole, (low, high)
    return whole, inner if domain.cutoff else None


def _where_the_flux_is(solution: Harmonic) -> Box | None:
    """A box with most of the flux, all sources, and every curve that is no larger than that."""
    densities = densities_of(solution)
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
