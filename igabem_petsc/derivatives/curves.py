"""The user's curves as Bézier spans, and the velocity of their points.

A point of a rational span is z = Σ Rₖ Pₖ. If its control points move with Uₖ, and its weights grow
at the relative rates ωₖ, it moves with Σ Rₖ (Uₖ + ωₖ (Pₖ - z)). D motions are held at once, as the
columns of sparse matrices.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from math import comb
from typing import NamedTuple

import numpy as np
from scipy import sparse

from .._types import Array, Indices, Mask, Points, Reals
from ..geometry import measures
from ..geometry.curves.curve import Curve
from ..geometry.curves.unbounded import Box, Unbounded


class SpanMotions(NamedTuple):
    """D motions of B spans of degree g: U and ω as sparse matrices (B (g + 1), D)."""

    points: sparse.csr_matrix
    weights: sparse.csr_matrix


@dataclass(frozen=True, eq=False)
class BezierCurves:
    """K curves as B spans of one degree g.

    Attributes:
        curves: as given, but for infinite ones, which are cut off.
        points, weights: (B, g + 1).
        curve: (B,) the curve of each span.
        extraction: the sparse matrix that takes the control points of all `curves` to `points`.
    """

    curves: tuple[Curve, ...]
    points: Points
    weights: Reals
    curve: Indices
    extraction: sparse.csr_matrix

    @classmethod
    def of(cls, curves: Sequence[Curve], box: Box) -> BezierCurves:
        """The `curves` as Bézier spans, all raised to the highest of their degrees.

        `box` bounds the finite part of the drawing. An infinite curve is first cut off on a frame
        around it, by `Unbounded.within`.
        """
        finite = tuple(c.within(box) if isinstance(c, Unbounded) else c for c in curves)
        degree = max(curve.degree for curve in finite)
        parts = [_extracted(curve, degree) for curve in finite]
        points, weights, shares, columns = zip(*parts, strict=True)
        first = np.cumsum([0, *(len(curve.weights) for curve in finite)])
        widths = np.concatenate([np.full(one[..., 0].size, one.shape[2]) for one in shares])
        extraction = sparse.csr_matrix(
            (
                np.concatenate([one.ravel() for one in shares]),
                np.concatenate([(one + k).ravel() for one, k in zip(columns, first, strict=False)]),
                np.append(0, np.cumsum(widths)),
            ),
            shape=(len(widths), first[-1]),
        )
        curve = np.repeat(np.arange(len(finite)), [len(one) for one in points])
        return cls(finite, np.concatenate(points), np.concatenate(weights), curve, extraction)

    @property
    def first(self) -> Indices:
        """(K + 1,) each curve's first control point among those of all, and then their count."""
        return np.cumsum([0, *(len(curve.weights) for curve in self.curves)])

    @property
    def control_points(self) -> Points:
        """Those of all curves."""
        return measures.as_complex(np.concatenate([c.control_points for c in self.curves]))

    @property
    def ends(self) -> Mask:
        """(B, 2) the ends of spans at which a curve starts or ends."""
        return np.column_stack(
            [np.diff(self.curve, prepend=-1) > 0, np.diff(self.curve, append=len(self.curves)) > 0]
        )

    @property
    def open_ends(self) -> Mask:
        """(B, 2) those of curves that are not closed."""
        return self.ends & ~np.array([curve.closed for curve in self.curves])[self.curve, None]

    def of_control_points(self, velocities: sparse.spmatrix) -> SpanMotions:
        """The motions in which the control points of all curves have these velocities (·, D)."""
        points = sparse.csr_matrix(self.extraction @ velocities, dtype=complex)
        return SpanMotions(points, sparse.csr_matrix(points.shape))

    def shares(self, span: Indices, t: Reals) -> sparse.csr_matrix:
        """The share (N, ·) of each of the curves' control points in N points of the spans."""
        return self._rows(span, rational_basis(self.weights[span], t, 0)[0]) @ self.extraction

    def velocities(
        self, motions: SpanMotions, span: Indices, t: Reals, order: int = 0
    ) -> sparse.csr_matrix:
        """The velocities (N, D) at N points of the spans, or with `order` 1 their slopes in t."""
        basis = rational_basis(self.weights[span], t, order)
        found = self._rows(span, basis[order]) @ motions.points
        if motions.weights.nnz:
            local = self.points[span] - self.points[span, :1]
            z = (basis * local).sum(axis=2, keepdims=True)
            factors = basis[order] * (local - z[0]) - order * basis[0] * z[order]
            found += self._rows(span, factors) @ motions.weights
        return found

    def _rows(self, span: Indices, values: Array) -> sparse.csr_matrix:
        """The sparse matrix (N, B (g + 1)) with the `values` (N, g + 1) at those spans' points."""
        width = self.points.shape[1]
        columns = span[:, None] * width + np.arange(width)
        entries = values.ravel(), columns.ravel(), width * np.arange(len(span) + 1)
        return sparse.csr_matrix(entries, shape=(len(span), self.points.size))


def rational_basis(weights: Reals, t: Reals, order: int) -> Reals:
    """(order + 1, N, g + 1) the Rₖ of N spans, each at its own t (N,), and their derivatives."""
    degree = weights.shape[1] - 1
    bernstein = [np.ones((1, len(t)))]
    for _ in range(degree):
        bernstein.append(_raised(bernstein[-1] * t, bernstein[-1] * (1 - t)))
    found: list[Reals] = []
    sums: list[Reals] = []
    for k in range(order + 1):  # Leibniz's rule on W Rₖ = wₖ Bₖ
        value = bernstein[degree - k] if k <= degree else 0 * bernstein[degree]
        for step in range(degree - k + 1, degree + 1) if k <= degree else ():
            value = step * _raised(value, -value)
        value = value * weights.T
        sums.append(value.sum(axis=0))
        for j in range(1, k + 1):
            value = value - comb(k, j) * sums[j] * found[k - j]
        found.append(value / sums[0])
    return np.array(found).swapaxes(1, 2)


def _raised(up: Reals, stay: Reals) -> Reals:
    """The rows of `up` moved on by one, plus those of `stay`; it has one row more than they."""
    out = np.zeros((len(up) + 1, up.shape[1]))
    out[1:] = up
    out[:-1] += stay
    return out


def _extracted(curve: Curve, degree: int) -> tuple[Points, Reals, Reals, Indices]:
    """A curve's B spans at a `degree` g, by blossoming.

    Returns their points and weights (B, g + 1), then the share of each control point in those
    points, and its index; both are (B, g + 1, the curve's degree + 1).
    """
    p = curve.degree
    knots = curve.knots
    interval = p + np.flatnonzero(np.diff(knots[p : len(knots) - p]) > 0)
    active = interval[:, None] + np.arange(-p, 1)
    # de Boor's algorithm on unit vectors, with the span's end as the first k arguments of point k.
    shares = np.tile(np.eye(p + 1), (len(interval), p + 1, 1, 1))
    for level in range(1, p + 1):
        argument = knots[interval[:, None] + (np.arange(p + 1) >= level)][:, :, None, None]
        low = knots[active[:, level:]][:, None, :, None]
        high = knots[active[:, level:] + p + 1 - level][:, None, :, None]
        ratio = (argument - low) / (high - low)
        shares = (1 - ratio) * shares[:, :, :-1] + ratio * shares[:, :, 1:]
    elevation = [
        [comb(p, j) * comb(degree - p, k - j) / comb(degree, k) if j <= k else 0.0
         for j in range(p + 1)]
        for k in range(degree + 1)
    ]  # fmt: skip
    shares = np.array(elevation) @ shares[:, :, 0] * curve.weights[active][:, None]
    weights = shares.sum(axis=2)
    shares /= weights[..., None]
    z = measures.as_complex(curve.control_points)[active]
    points = z[:, :1] + (shares * (z - z[:, :1])[:, None]).sum(axis=2)
    return points, weights, shares, np.broadcast_to(active[:, None], shares.shape)
