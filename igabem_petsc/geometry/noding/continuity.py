"""How smoothly each span follows the one before it on its curve.

The derivatives on the two sides of a knot are compared against the rounding that they inherit from
the control points. A knot at which none of them jumps could be removed, and needs no refinement.
"""

from __future__ import annotations

from functools import cache
from math import comb

import numpy as np

from ..._types import Array, Indices, Mask, Points, Reals
from .. import measures
from ..curves import bezier
from .extraction import Scales, end_spans
from .spans import SMOOTH, Spans

_MAX_KINK = 1e-9  # radians
# Roundings. Where a curve's true knots jump by less than this, others may hide below one rounding.
_CLEAR_JUMP = 30
_FIT_ROUNDINGS = 8  # that interpolation at Chebyshev's points may add to those of the points
_PROBE = 0.4  # of a span; off its middle, which may be one of those points


def vertex_continuity(spans: Spans, scales: Scales, valence: Indices) -> Indices:
    """The continuity (V,) at each vertex, from spans in the user's order.

    It is -1 at a corner, an end or a junction; k where the curve has k continuous derivatives; and
    `SMOOTH` where the knot could be removed. `valence` (V,) counts the spans at each vertex.
    """
    result = np.full(len(valence), -1)
    first, last = end_spans(spans)
    previous = np.arange(len(spans)) - 1
    previous[first] = last
    start = spans.vertices[:, 0]
    right = np.flatnonzero((start == spans.vertices[previous, 1]) & (valence[start] == 2))
    if not len(right):
        return result
    known = spans.continuity.copy()
    known[first] = 0
    left = previous[right]
    known = known[right]
    points = spans.points

    noise = scales.noise[spans.curve]
    arriving = points[left, -1] - points[left, -2]
    leaving = points[right, 1] - points[right, 0]
    shorter = np.minimum(np.abs(arriving), np.abs(leaving))
    kink = np.abs(np.angle(leaving * arriving.conj()))
    straight = (kink - _MAX_KINK) * shorter <= 2 * noise[right]
    smooth = (shorter > 0) & (straight | (known > 0))
    left, right, known = left[smooth], right[smooth], known[smooth]
    if not len(right):
        return result

    # Rounded knots move points along the curve.
    widths = spans.parameters[:, 1] - spans.parameters[:, 0]
    largest_knot = np.maximum(np.abs(spans.parameters[first, 0]), np.abs(spans.parameters[last, 1]))
    noise = noise + measures.ULPS * bezier.sizes(points) * (1 + largest_knot[spans.curve] / widths)
    jumps, weight_jumps = _jumps(spans, left, right, widths, noise)
    curve = spans.curve[right]
    degree = scales.degree[curve]
    orders = np.arange(1, points.shape[1])
    jumps[(orders <= known[:, None]) | (orders > degree[:, None])] = 0
    matching = np.logical_and.accumulate(jumps <= 1, axis=1).sum(axis=1)
    result[start[right]] = np.minimum(matching, degree - 1)

    worst = np.maximum(jumps, weight_jumps).max(axis=1)
    undecidable = np.zeros(len(first), bool)
    undecidable[curve[(worst > 1) & (worst < _CLEAR_JUMP)]] = True
    removable = (worst <= 1) & ~undecidable[curve]
    if removable.any():
        left, right = left[removable], right[removable]
        joined = right[right > left]
        whole = _in_one_piece(spans, joined, noise)
        # That check does not reach across a seam, which therefore joins single spans only.
        unchecked = (right <= left) & (np.isin(left, joined) | np.isin(right + 1, joined))
        result[start[right[whole[left] & whole[right] & ~unchecked]]] = SMOOTH
    return result


@cache
def _to_taylor(degree: int) -> Reals:
    """Bernstein coefficients @ this are the Taylor coefficients at 0."""
    orders = range(degree + 1)
    rows = [[(-1) ** (k + i) * comb(degree, k) * comb(k, i) for k in orders] for i in orders]
    return np.array(rows, float)


def _jumps(
    spans: Spans, left: Indices, right: Indices, widths: Reals, noise: Reals
) -> tuple[Reals, Reals]:
    """Jumps of derivatives 1..g of the curve and of its weight, over their rounding, (n, g)."""
    points = np.concatenate([spans.points[left, ::-1], spans.points[right]])
    weights = np.concatenate([spans.weights[left, ::-1], spans.weights[right]])
    weights = weights / weights[:, :1]
    matrix = _to_taylor(points.shape[1] - 1)
    taylor, w = (weights * (points - points[:, :1])) @ matrix, (weights - 1) @ matrix
    both = np.concatenate([left, right])
    gain = weights.max(axis=1)[:, None] * np.abs(matrix).sum(axis=0)
    error = gain * noise[both, None]
    w_error = gain * (noise[both] / bezier.sizes(points))[:, None]
    if w.any():
        for k in range(2, len(matrix)):  # divide the series by the weight's
            taylor[:, k] -= (w[:, 1:k] * taylor[:, k - 1 : 0 : -1]).sum(axis=1)
            error[:, k] += (np.abs(w[:, 1:k]) * error[:, k - 1 : 0 : -1]).sum(axis=1)
    unit = np.minimum(widths[left], widths[right])
    scale = np.concatenate([-unit / widths[left], unit / widths[right]])[:, None]
    scale = scale ** np.arange(len(matrix))

    def relative(values: Array, errors: Reals) -> Reals:
        values, errors, n = values * scale, errors * np.abs(scale), len(left)
        return (np.abs(values[:n] - values[n:]) / (errors[:n] + errors[n:]))[:, 1:]

    return relative(taylor, error), relative(w, w_error)


def _in_one_piece(spans: Spans, joined: Indices, noise: Reals) -> Mask:
    """Whether each span's run of spans, `joined` to the one before, is one rational function.

    On a very fine spline every knot looks removable, but no polynomial fits the whole run.
    """
    begins = np.ones(len(spans), bool)
    begins[joined] = False
    run, heads = np.cumsum(begins) - 1, np.flatnonzero(begins)
    low, high = spans.parameters.T
    a, b = low[heads], high[np.append(heads[1:], len(spans)) - 1]
    degree = spans.points.shape[1] - 1
    nodes = -np.cos(np.pi * (np.arange(degree + 1) + 0.5) / (degree + 1))

    def numerator(rows: Indices, s: Reals) -> Points:
        t = (s - low[rows]) / (high - low)[rows]
        z, _, w = bezier.evaluate(spans.points[rows], spans.weights[rows], t)
        head = heads[run[rows]]
        return (z - spans.points[head, 0]) * w / spans.weights[head, 0]

    # Run r covers r to r + 1 of one increasing key, in which the nodes find their spans.
    key = run + (low - a[run]) / (b - a)[run]
    long = np.flatnonzero(np.bincount(run) > 1)
    fractions = (nodes + 1) / 2
    rows = np.searchsorted(key, long[:, None] + fractions).ravel() - 1
    values = np.zeros((len(heads), degree + 1), complex)
    s = a[long, None] + (b - a)[long, None] * fractions
    values[long] = numerator(rows, s.ravel()).reshape(-1, degree + 1)
    vander = np.polynomial.chebyshev.chebvander
    coefficients = np.linalg.solve(vander(nodes, degree), values.T).T

    rows = np.flatnonzero(np.isin(run, long))
    s = low[rows] + _PROBE * (high - low)[rows]
    r = run[rows]
    fitted = (vander(2 * (s - a[r]) / (b - a)[r] - 1, degree) * coefficients[r]).sum(axis=1)
    allowed = _FIT_ROUNDINGS * np.maximum.reduceat(noise, heads)[r]
    return ~np.isin(run, r[np.abs(fitted - numerator(rows, s)) > allowed])
