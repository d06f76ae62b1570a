"""The vertices at which the exponents and the data make the gradient continuous.

It is so where no exponent is below 1, provided that the data fit together:

- they are smooth up to the vertex on each side;
- no point source lies there;
- two given potentials agree, or else the gradient grows like 1/r;
- where λ = 1, a gradient that is constant in each wedge meets both conditions, or else it grows
  like ln r. This is the Fredholm alternative for the term of first order;
- no magnet has a corner there, at which its equivalent surface current would jump.

Such a vertex is *regular* if its exponents are whole, as at the knots of a curve, the joint of a
line and an arc, or a right angle. The roughest term of the potential is then r² ln r, and the
gradient can be held to a tolerance right up to the vertex.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._types import Indices, Mask, Points, Reals
from ..geometry.arrangement.faces import wedges
from ..geometry.curves import bezier
from .data.end_values import EndValues
from .domain import Domain
from .exponents import is_whole, tied_vertices, vertex_exponents

LIPSCHITZ = 2  # from this exponent on, a term's gradient changes about in proportion to r


class _FanEdges(NamedTuple):
    """K fans of wedges, each between two span ends with a condition, which are numbered 2 s + e.

    Attributes:
        first, last: (K,) those ends.
        transfer: (K,) the component of the gradient that the last condition prescribes, in a
            piecewise linear potential where the one that the first prescribes is 1.
    """

    first: Indices
    last: Indices
    transfer: Reals


# Gives the data at the flagged ends (S, 2) of the spans.
DataAtEnds = Callable[[Mask], EndValues]


class Vertices:
    """The vertices of a `domain`. Within `tolerance` an exponent is whole, and two data are equal.

    Attributes:
        exponents: (S, 2) the least λ at both ends of each span.
    """

    def __init__(self, domain: Domain, tolerance: float) -> None:
        self._domain = domain
        self._tolerance = tolerance
        self._vertex = tied_vertices(domain)[domain.boundary.vertices]
        ends, spectrum = vertex_exponents(domain)
        self._spectrum = spectrum.real
        self._wedge = ends[0]
        self._whole = is_whole(spectrum, tolerance) & (np.round(self._spectrum) > 0)
        least = np.full(self._vertex.max() + 1, np.inf)
        np.minimum.at(least, self._vertex.ravel()[self._wedge], self._spectrum)
        self.exponents: Reals = least[self._vertex]

    def bounded(self, data_at: DataAtEnds) -> Mask:
        """(S, 2) the ends of spans at which the gradient is continuous."""
        return self._with_fitting_data(~self._whole & (self._spectrum < 1), data_at)

    def regular(self, data_at: DataAtEnds) -> Mask:
        """(S, 2) the ends of spans that lie at a regular vertex."""
        least = self.exponents.ravel()[self._wedge]
        leading = (self._spectrum < LIPSCHITZ) | (self._spectrum == least)
        return self._with_fitting_data(leading & ~self._whole, data_at)

    def _with_fitting_data(self, harmful: Mask, data_at: DataAtEnds) -> Mask:
        """(S, 2) the ends at knots, and at vertices with fitting data and no `harmful` exponent."""
        domain = self._domain
        boundary = domain.boundary
        knot = ~boundary.corners[boundary.vertices]
        rough = (boundary.stalls > 1) | boundary.far | domain.at_source
        rough.flat[self._wedge[harmful]] = True
        if domain.face_remanence.any():
            opening = wedges(boundary.points, boundary.weights, boundary.vertices)[1]
            bent = np.abs(opening / np.pi - 1).reshape(-1, 2) > self._tolerance
            rough |= bent & (domain.face_remanence[boundary.face, None] != 0)
        candidate = ~knot & ~np.isin(self._vertex, self._vertex[rough])
        if not candidate.any():
            return knot
        data = data_at(candidate)
        fans = _fans(domain, candidate)
        linear = self._whole & (np.round(self._spectrum) == 1)
        resonant = np.isin(fans.first, self._wedge[linear])
        clashing = _potential_jumps(domain, fans, data)
        clashing |= resonant & _gradient_clashes(domain, fans, data, self._tolerance)
        rough |= ~data.smooth
        # A potential with a slope on the axis is a cone there.
        given = boundary.at_axis & ~domain.trace_unknown[:, None]
        rough |= given & (np.abs(data.slope) > data.slope_noise)
        for apex in np.unique(boundary.points[:, [0, -1]][given]):  # where potentials may differ
            ends = given & (boundary.points[:, [0, -1]] == apex)
            rough |= ends & (np.ptp(data.value[ends]) > data.value_noise[ends].sum())
        rough.flat[fans.first[clashing]] = True
        return knot | ~np.isin(self._vertex, self._vertex[rough])


def _fans(domain: Domain, wanted: Mask) -> _FanEdges:
    """The fans at the `wanted` ends (S, 2), without the rings, which have no data."""
    boundary = domain.boundary
    following = wedges(boundary.points, boundary.weights, boundary.vertices)[0]
    along = np.exp(1j * np.angle(bezier.handles(boundary.mapped_points))).ravel()
    stretch = boundary.end_stretch.ravel()
    # The component that each end's condition prescribes: along the span, or along its normal ν.
    normal = -1j * along * np.tile([1, -1], len(boundary))
    axis: Points = np.where(domain.trace_unknown.repeat(2), normal, along)
    k = domain.face_coefficient[boundary.face]

    first = np.flatnonzero(wanted & boundary.live & ~domain.tied[:, None])
    gradient = axis[first]
    last = following[first]
    while (crossing := domain.tied[last // 2]).any():
        end = last[crossing]
        twin = boundary.twin[end // 2]
        beyond = 2 * twin + end % 2
        local = gradient[crossing] / along[end] * (stretch[end] / stretch[beyond])
        gradient[crossing] = along[beyond] * (local.real + 1j * local.imag * k[end // 2] / k[twin])
        last[crossing] = following[beyond]
    return _FanEdges(first, last, (gradient * axis[last].conj()).real)


def _potential_jumps(domain: Domain, fans: _FanEdges, data: EndValues) -> Mask:
    """(K,) the fans between two given potentials that differ."""
    ends = np.stack([fans.first, fans.last])
    value = data.value.ravel()[ends]
    differ = np.abs(value[0] - value[1]) > data.value_noise.ravel()[ends].sum(axis=0)
    return differ & ~domain.trace_unknown[ends // 2].any(axis=0)


def _gradient_clashes(domain: Domain, fans: _FanEdges, data: EndValues, tolerance: float) -> Mask:
    """(K,) the fans in which no piecewise constant gradient meets both conditions, if λ = 1.

    Each edge prescribes one component g = given - (r/k) [u] of the gradient, for its reaction r.
    The two fit if transfer × g_first = g_last. Unless a potential that is given on the other edge
    fixes the jump [u], they must fit whatever it is.
    """
    boundary = domain.boundary
    ends = np.stack([fans.first, fans.last])
    span = ends // 2
    is_flux = domain.trace_unknown[span]
    value = data.value.ravel()[ends]
    k = domain.face_coefficient[boundary.face[span]]
    factor = (domain.flux_factor * domain.normal_sign)[span] / k
    # The data are per unit of the drawn length, and the gradient is that in the mapped plane.
    stretch = boundary.end_stretch.ravel()[ends]
    if boundary.maps is not None:
        factor *= stretch ** domain.stretch_power[span]
    given = np.where(is_flux, factor * value, data.slope.ravel()[ends]) / stretch
    noise = np.where(
        is_flux, np.abs(factor) * data.value_noise.ravel()[ends], data.slope_noise.ravel()[ends]
    )
    noise /= stretch
    side = boundary.side[span]
    reaction = domain.reaction[span] * np.where(side, side, 1) / (k * stretch)
    jump_known = ~is_flux[::-1] & (side != 0) & ~domain.paired[span]
    reacting = reaction * value[::-1] * jump_known
    # The other component is not given, and a turn within the tolerance mixes that much of it in.
    typical = np.median(np.abs(given)) if given.size else 0.0
    noise = noise + tolerance * (np.maximum(np.abs(given), typical) + np.abs(reacting))
    free = reaction * ~jump_known

    def clash(components: Reals, slack: Reals) -> Mask:
        miss = np.abs(fans.transfer * components[0] - components[1])
        return miss > np.abs(fans.transfer) * slack[0] + slack[1]

    return clash(given - reacting, noise) | clash(free, tolerance * np.abs(free))
