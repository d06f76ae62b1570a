"""The data's value and slope at the ends of spans, from a short arc at each."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._types import Mask, Reals
from ...quadrature.gauss import gauss
from ...spaces.arcs import Shape
from .boundary_data import EPSILON, ROUNDINGS, BoundaryData
from .noise import misfit, with_ends

_ARC = 1e-4  # of a span, on which a polynomial fits any smooth data to rounding
_NODES = 6  # of that polynomial; more would only magnify the rounding in its slope
_EXTRAPOLATION = 4  # the Lebesgue constant of those nodes at the arc's ends
_MARKOV = 2 * _NODES**2  # bounds the polynomial's slope by its size over the arc's length
# On an axis the data are level by symmetry, so their slope does not show the gradient across the
# curve, through which the rounding of the height enters them.
_NOISE_FACTOR_ON_AXIS = 30


class EndValues(NamedTuple):
    """The data at both ends (S, 2) of each span.

    Attributes:
        value, slope: the limits there; the slope is by arc length, away from the vertex.
        value_noise, slope_noise: how far rounding and noise may have moved those.
        smooth: False where no polynomial fits the data up to the end, so that these mean nothing.
    """

    value: Reals
    slope: Reals
    value_noise: Reals
    slope_noise: Reals
    smooth: Mask


def end_values(data: BoundaryData, shape: Shape, wanted: Mask, noise: Reals) -> EndValues:
    """The data at the `wanted` ends (S, 2), whose speed must not vanish.

    `noise` (S,) is the data's typical noise. Other ends get zeros, unless their data are constant.
    """
    value = np.repeat(np.nan_to_num(data.constant)[:, None], 2, axis=1)
    slope, value_noise, slope_noise = np.zeros((3, *wanted.shape))
    found = EndValues(value, slope, value_noise, slope_noise, np.ones(wanted.shape, bool))
    span, end = np.nonzero(wanted & np.isnan(data.constant)[:, None])
    if not len(span):
        return found
    rule = gauss(_NODES)
    arcs = shape.arcs(span, np.where(end, -_ARC, 0.0), np.where(end, -0.0, _ARC))
    samples = data.at(span, arcs, with_ends(rule))
    values = samples[:, 1:-1]
    slopes = (values - values[:, :1]) @ rule.derivative / np.abs(arcs.tangents(rule.nodes))
    rows = np.arange(len(span))
    value[span, end] = (values @ rule.ends)[rows, end]
    slope[span, end] = (slopes @ rule.ends)[rows, end] * (1 - 2 * end)

    length = 2 * np.abs(arcs.taylor[:, 0])
    coordinates = np.abs(arcs.discs.high) + data.boundary.diameter
    size = np.abs(values).max(axis=1) + coordinates * np.ptp(samples, axis=1) / length
    level = _EXTRAPOLATION * np.maximum(ROUNDINGS * EPSILON * size, noise[span])
    level *= np.where(data.boundary.at_axis[span, end], _NOISE_FACTOR_ON_AXIS, 1)
    value_noise[span, end] = level
    slope_noise[span, end] = _MARKOV * level / length
    found.smooth[span, end] = misfit(rule, samples, with_ends(rule)) <= level
    return found
