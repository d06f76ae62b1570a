"""The exponents ν of the terms ρ^ν φ(θ) where curves end on the axis of a body of revolution.

There each curve is a cone, and θ is the angle from the axis. In place of the plane's modes,

    -(k sin θ φ')' = ν (ν + 1) k sin θ φ,

with φ = 0 beside a given potential and φ' = 0 beside a given flux. For the field around one
conducting cone, ν is a root of P_ν(cos θ). A curve that meets the axis at a right angle has whole
exponents. Each sector is a row of spectral elements, which shrink toward a needle.
"""

from __future__ import annotations

from functools import lru_cache

import numpy as np
from numpy.polynomial import legendre

from .._types import Indices, Mask, Reals
from ..geometry.arrangement.arrangement import Arrangement
from ..geometry.curves import bezier
from ..quadrature.gauss import gauss
from .domain import Domain

_HIGHEST = 3.5  # exponent that a mesh must know of, as in the plane
_DEGREE = 14  # of an element, which gives that exponent to ten digits
_GROWTH = 3.0  # of the distance from the axis along an element; φ is singular on the axis
_WIDEST = 1.0  # radians, of an element
_NARROWEST = 1e-6  # radians; a thinner needle or sector is taken as this wide
_LEAST = 1e-12  # exponent, which a contrast beyond rounding would make zero or negative
_ANGLE_DIGITS = 14  # to which angles are rounded, so that equal tips are computed once


def cone_exponents(domain: Domain) -> tuple[Indices, Reals]:
    """R pairs of a dart that leaves the axis, and an exponent of the field beside it; both (R,)."""
    boundary = domain.boundary
    darts = np.flatnonzero(boundary.at_axis.ravel())
    heights = boundary.points[:, [0, -1]].imag.ravel()[darts]
    rows, values = [np.zeros(0, int)], [np.zeros(0)]
    for height in np.unique(heights):
        for beside, exponents in _at_one_point(domain, darts[heights == height]):
            rows.append(np.repeat(beside, len(exponents)))
            values.append(np.tile(exponents, len(beside)))
    return np.concatenate(rows), np.concatenate(values)


def _at_one_point(domain: Domain, darts: Indices) -> list[tuple[Indices, Reals]]:
    """The darts and the exponents of each row of sectors that interfaces join, among `darts`."""
    boundary = domain.boundary
    span, end = np.divmod(darts, 2)
    handles = bezier.handles(boundary.points[span])[np.arange(len(span)), end]
    chords = boundary.points[span, end - 1] - boundary.points[span, -end]
    # Both copies of a curve are one edge. Tangent edges are ordered by their chords.
    polar = np.arctan2(np.abs([handles.real, chords.real]), [handles.imag, chords.imag])
    edges, edge = np.unique(polar.round(_ANGLE_DIGITS).T, axis=0, return_inverse=True)
    edge = edge.ravel()
    angles = np.concatenate([[0], edges[:, 0], [np.pi]])

    # Sector j lies above edge j, and sector j + 1 below it.
    above, below = boundary.live[span, end], boundary.live[span, 1 - end]
    k = np.zeros(len(edges) + 1)
    k[edge[above]] = domain.face_coefficient[boundary.face[span[above]]]
    k[edge[below] + 1] = domain.face_coefficient[boundary.face[span[below]]]
    joins = np.bincount(edge, domain.tied[span]) > 0
    given = np.pad(np.bincount(edge, ~domain.trace_unknown[span]) > 0, 1).tolist()
    row = np.append(0, np.cumsum(~joins))
    found = []
    for number in np.unique(row[k > 0]):
        first, last = np.flatnonzero((row == number) & (k > 0))[[0, -1]]
        beside = above & (row[edge] == number) | below & (row[edge + 1] == number)
        sectors = tuple(angles[first : last + 2]), tuple(k[first : last + 1])
        found.append((darts[beside], _exponents(*sectors, (given[first], given[last + 1]))))
    return found


def axis_cusps(boundary: Arrangement) -> Mask:
    """(S, 2) the ends at which a curve is tangent to the axis, as a horn torus is."""
    direction = np.angle(bezier.handles(boundary.points))
    return boundary.at_axis & (np.abs(np.cos(direction)) < _NARROWEST)


@lru_cache(maxsize=256)
def _exponents(
    angles: tuple[float, ...], coefficients: tuple[float, ...], given: tuple[bool, bool]
) -> Reals:
    """The exponents ν up to `_HIGHEST`, and at least one, of a row of sectors.

    `angles` are their edges, ascending, and `coefficients` their k. `given` says whether φ
    vanishes at the first and at the last edge.
    """
    from scipy.linalg import eigh

    elements = [
        (low, high, k)
        for start, stop, k in zip(angles, angles[1:], coefficients, strict=False)
        for low, high in _elements(start, stop)
        if stop - start > _NARROWEST or np.ptp(angles) <= len(angles) * _NARROWEST
    ]
    rule = gauss(2 * _DEGREE)
    # The hats of an element's two ends, around the integrals of Legendre's polynomials.
    series = np.zeros((_DEGREE + 1, _DEGREE + 1))
    series[:2, 0], series[:2, -1] = (0.5, -0.5), (0.5, 0.5)
    series[:, 1:-1] = legendre.legint(np.eye(_DEGREE)[:, 1:], lbnd=-1)
    values, slopes = (legendre.legval(rule.nodes, c) for c in (series, legendre.legder(series)))
    stiffness, mass = np.zeros((2, _DEGREE * len(elements) + 1, _DEGREE * len(elements) + 1))
    for number, (low, high, k) in enumerate(elements):
        half = max(high - low, _NARROWEST) / 2
        weights = k * half * rule.weights * np.abs(np.sin(low + half * (1 + rule.nodes)))
        own = slice(_DEGREE * number, _DEGREE * (number + 1) + 1)
        stiffness[own, own] += slopes * (weights / half**2) @ slopes.T
        mass[own, own] += values * weights @ values.T
    free = slice(int(given[0]), len(mass) - given[1])
    # The least eigenvalues keep their digits as the largest of the inverse problem.
    inverses = eigh(mass[free, free], (stiffness + mass)[free, free], eigvals_only=True)[::-1]
    # Each is 1/(ν (ν + 1) + 1). With no given potential, the first belongs to the constant.
    inverses = inverses[0 if any(given) else 1 : _DEGREE]
    exponents = np.maximum(np.sqrt(1 / np.maximum(inverses, _LEAST**2) - 0.75) - 0.5, _LEAST)
    return exponents[: max(np.count_nonzero(exponents < _HIGHEST), 1)]


def _elements(start: float, stop: float) -> list[tuple[float, float]]:
    """The intervals that tile a sector. They are graded where it comes close to the axis."""
    cuts = [start, stop]
    for pole, edge, way in ((0.0, start, 1), (np.pi, stop, -1)):
        distance = max(abs(edge - pole), _NARROWEST) if edge != pole else np.inf
        while (distance := _GROWTH * distance) < _WIDEST:
            cuts.append(pole + way * distance)
    cuts += np.linspace(start, stop, int((stop - start) / _WIDEST) + 2).tolist()
    inner = sorted({cut for cut in cuts if start + _NARROWEST < cut < stop - _NARROWEST})
    return list(zip([start, *inner], [*inner, stop], strict=True))
