"""What the gradient does at a corner: whether it has a limit, and how closely that is known.

The exponents and the data decide wherever they can; see `problem.regularity`. They cannot tell
whether a singular term that the wedge allows is present, nor how singular the data are. There the
gradient is followed toward the corner, on a ladder of distances that fall by a constant ratio. A
term r^λ makes the steps between rungs fall by that ratio to the power λ - 1, so the gradient has
a limit if they fall, as far in as they stand out from its error.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._types import Indices, Mask, Points, Reals
from ..geometry.curves import bezier
from ..problem.data.boundary_data import EPSILON, ROUNDINGS
from ..problem.data.end_values import EndValues
from ..problem.exponents import EXPONENT_ERROR
from ..problem.regularity import Vertices
from ..spaces.mesh import Mesh
from ..system.densities import Densities

_RATIO = 1 / 4  # of one rung's distance to the last one's
_RUNGS = 20  # which reach 1e-12 of a span
_CLEAR = 30  # errors: two steps above this give their ratio to a few percent
# Steps that fall by less than the first ratio are those of ln r or worse. Where the wedge's own
# terms are bounded, only the data can make them rise, and must do so by the second.
_LEVEL = 0.8
_RISING = 1.1
_COMPARED_AT = 1e-5  # diameters from singular corners; much closer, the gradient's error rules
_SETTLED = 0.01  # a gradient that is known this well is a limit, though the wedge allows none

# The gradient (K, 2) on both sides of cells (K,) at places (K,), and its error (K,).
Probe = Callable[[Indices, Reals], tuple[Points, Reals]]


class Limits(NamedTuple):
    """The gradient at K ends of spans.

    Attributes:
        infinite: (K,) where it has no limit.
        radius: (K,) in spans. Closer to the end, a corner map magnifies the gradient's error by
            more than the gradient changes. It is 0 with no map, or with no limit.
        error: (K,) how far the gradient at that distance may be from the limit.
        size: (K,) where it is infinite, its size at one small distance, by which those can be
            compared; elsewhere 0.
    """

    infinite: Mask
    radius: Reals
    error: Reals
    size: Reals


class CornerLimits:
    """The limits of the gradient of some `densities`, which a `probe` evaluates."""

    def __init__(self, densities: Densities, probe: Probe) -> None:
        self._densities = densities
        self._pieces = densities.nodes.cells.pieces
        self._probe = probe
        self.vertices = Vertices(densities.nodes.domain, EXPONENT_ERROR)
        self._bounded = self.vertices.bounded(lambda _: _nodal_end_values(densities))
        self._mapped = self._pieces.power[self._pieces.span_ends] > 1
        self._unknown = self._mapped | ~self._bounded
        shape = self._mapped.shape
        self._table = Limits(np.zeros(shape, bool), *np.zeros((3, *shape)))

    def at(self, span: Indices, end: Indices) -> Limits:
        """The limits at the `end` (K,), 0 or 1, of each `span` (K,). Each is found only once."""
        wanted = np.zeros(self._mapped.shape, bool)
        wanted[span, end] = True
        wanted &= self._unknown
        if wanted.any():
            for table, found in zip(self._table, self._followed(*np.nonzero(wanted)), strict=True):
                table[wanted] = found
            self._unknown &= ~wanted
        return Limits._make(table[span, end] for table in self._table)

    def _followed(self, span: Indices, end: Indices) -> Limits:
        """The limits at some ends, from the gradient on a ladder toward each."""
        radii = _RATIO ** np.arange(1, _RUNGS + 1)
        positions = (1 - 2 * end[:, None]) * radii
        gradient, error = self._probe(
            *cells_at(self._pieces, span.repeat(_RUNGS), positions.ravel())
        )
        gradient = gradient.reshape(len(span), _RUNGS, 2)
        size = np.abs(gradient).max(axis=2)
        steps = np.abs(np.diff(gradient, axis=1)).max(axis=2)
        # The error grows toward the corner, and is small at some places only by chance.
        error = np.maximum.accumulate(error.reshape(size.shape), axis=1)[:, 1:]
        doubts = np.maximum(steps[:, :-1] * _RATIO, steps[:, 1:]) + error[:, 1:]
        rows = np.arange(len(span))
        best = doubts.argmin(axis=1)
        doubt = doubts[rows, best]
        rung = best + 2  # each doubt comes from two steps, and belongs to the rung at their end

        exponent = self.vertices.exponents[span, end]
        usual = self._densities.amplitude / self._pieces.boundary.diameter
        unsettled = doubt > _SETTLED * (size[rows, rung] + usual)
        infinite = _diverges(steps, error, np.where(exponent > 1 + EXPONENT_ERROR, _RISING, _LEVEL))
        infinite |= unsettled & (exponent < 1 - EXPONENT_ERROR)
        infinite &= ~self._bounded[span, end]
        infinite |= self._densities.nodes.domain.at_source[span, end]
        noisy = self._mapped[span, end] & ~infinite
        boundary = self._pieces.boundary
        spans_away = _COMPARED_AT * boundary.diameter / bezier.sizes(boundary.points[span])
        compared = np.zeros(len(span))
        for k in np.flatnonzero(infinite):
            compared[k] = np.interp(-np.log(spans_away[k]), -np.log(radii), size[k])
        return Limits(infinite, radii[rung] * noisy, doubt * noisy, compared)


def cells_at(pieces: Mesh, span: Indices, position: Reals) -> tuple[Indices, Reals]:
    """The cells (K,) at signed positions (K,) in spans (K,), and their τ there."""
    # Complex numbers sort by their real parts first, and here lose no digits of a position.
    starts = 2 * pieces.span + np.signbit(pieces.start) + 1j * pieces.start
    cell = np.searchsorted(starts, 2 * span + np.signbit(position) + 1j * position, "right") - 1
    return cell, np.clip(2 * pieces.fraction(cell, position) - 1, -1, 1)


def _diverges(steps: Reals, error: Reals, ratio: Reals) -> Mask:
    """(K,) whether the last two `steps` (K, m) that are clear of their `error` exceed a `ratio`."""
    clear = steps > _CLEAR * error
    pairs = clear[:, 1:] & clear[:, :-1]
    last = pairs.shape[1] - 1 - pairs[:, ::-1].argmax(axis=1)
    rows = np.arange(len(steps))
    return pairs[rows, last] & (steps[rows, last + 1] > ratio * steps[rows, last])


def _nodal_end_values(densities: Densities) -> EndValues:
    """The data at the spans' ends, from their values on the cells there.

    Under a corner map they show no slope, so there only constant data count as smooth.
    """
    nodes = densities.nodes.drawn
    rule = nodes.rule
    cell = nodes.cells.pieces.span_ends
    values = densities.data[cell]
    changes = values - values[..., :1]
    outward = rule.ends * [1, -1]
    slope = np.einsum("sen,ne->se", changes @ rule.derivative / nodes.speed[cell], outward)
    size = nodes.cells.size[cell]
    spread = np.ptp(values, axis=2)
    rounding = np.abs(values).max(axis=2) + np.abs(nodes.points[cell, 0]) * spread / size
    noise = ROUNDINGS * EPSILON * rounding + np.abs(changes @ rule.analysis[:, -2:]).sum(axis=2)
    return EndValues(
        value=np.einsum("sen,ne->se", values, rule.ends),
        slope=slope,
        value_noise=noise,
        slope_noise=2 * rule.n**2 * noise / size,  # by Markov's inequality
        smooth=(nodes.cells.pieces.power[cell] == 1) | (spread == 0),
    )
