"""The gradient beside a regular vertex, recovered from the field further inside.

On the element of length h and degree p at such a vertex, a term r ln r leaves an error of about
h/p² in the gradient, and rounding leaves ε p²/h. So no mesh gives more than half the digits there.
But both errors ripple along the boundary, and have died out a little way into the wedge. With ζ for
the offset from the vertex, the complex derivative of a harmonic function there has the
expansion

    f(ζ) = Σ cₙₘ ζⁿ lnᵐ ζ,    0 ≤ m ≤ n.

Its coefficients are fitted to f on a few rays inside the wedge, by least squares. The series then
stands in for f up to the edges, within the radius at which it gains most.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._types import Indices, Mask, Points, Reals
from ..geometry.curves import bezier
from ..problem.exponents import vertex_wedges
from ..spaces.cells import Cells
from ..system.nodes import BoundaryNodes
from .layers import LayerFields

_ORDER = 6  # the highest n; it gives ten digits up to a few percent of the radius of curvature
_LOGARITHMS = 3  # the highest m, since the further terms are far smaller than those of the next n
_POWERS = np.array([(n, m) for n in range(_ORDER + 1) for m in range(min(n, _LOGARITHMS) + 1)])
_RAYS = np.linspace(-0.4, 0.4, 7)  # their angles from the bisector, in openings
_WINDOW = 9  # samples on each ray, from twice the series' radius inward, halving the distance
_RADII = 12  # that are tried, each half the last
_WIDEST = 1 / 8  # of the shorter span at a vertex: the first of those radii
_CELLS = 5  # on each edge, whose errors are measured; layers that grow up to 27-fold reach far
_GAIN = 3  # a series must promise an error so many times smaller than the elements'
# At fillets and knots a series holds within this share of a span, and gains from 50 to 10,000.
_USUAL_RADIUS = 1 / 32
_USUAL_GAIN = 30
_AGREEMENT = 10  # times the elements' error: a value further from the series is not its wedge's
_DIGITS = 6  # of an opening; wedges that agree in so many share their rays
_RANK = 1e-13  # combinations of terms that are this small on the rays are left out of a fit
_TINY = 1e-300  # keeps ζ ln ζ finite at the vertex


class _Fits(NamedTuple):
    """The series in W wedges, in the variable ζ / (radius × bisector).

    Attributes:
        radius: (W,) within which each one is used; 0 if it gains nothing.
        coefficients: (W, T) of the `_terms`.
        replaced_error: (W,) that of the elements within the radius.
    """

    radius: Reals
    coefficients: Points
    replaced_error: Reals


class VertexSeries:
    """The series of the `layers`' derivative, at regular vertices that the mesh is graded to.

    `error_at` measures the elements' error in the gradient (K,), on cells (K,) at places τ (K,).
    Nothing is fitted until a point close to one of those vertices is asked for. All is in the
    mapped planes.
    """

    def __init__(
        self,
        nodes: BoundaryNodes,
        layers: LayerFields,
        error_at: Callable[[Indices, Reals], Reals],
    ) -> None:
        self._layers = layers
        self._error_at = error_at
        domain = nodes.domain
        boundary = domain.boundary
        cells = nodes.cells
        wedges, following = vertex_wedges(domain)
        edges = np.column_stack([np.arange(len(following)), following])
        cell = cells.pieces.span_ends.ravel()[edges]
        length = np.minimum(np.bincount(cells.span, cells.size), boundary.diameter)
        widest = _WIDEST * length[edges // 2].min(axis=1)
        shortest = cells.size[cell].min(axis=1)
        face = boundary.face.repeat(2)
        harmonic = domain.equations.get(domain.laplace, np.zeros(face.max() + 1, bool))
        kept = (boundary.live & ~boundary.far).ravel() & harmonic[face]
        kept &= _layered(cells)[edges // 2].any(axis=1) & (shortest < widest)
        kept &= (cells.pieces.power[cell] == 1).all(axis=1)

        self._cells = cells
        self._edges = edges[kept]
        self._widest = widest[kept]
        self._face = face[kept]
        self._opening = wedges.opening[kept]
        self._vertex = boundary.mapped_points[:, [0, -1]].ravel()[kept]
        heading = np.angle(bezier.handles(boundary.mapped_points).ravel()[kept])
        self._bisector = np.exp(1j * (heading + self._opening / 2))

    def reaches(self, points: Points, faces: Indices) -> Mask:
        """(M,) which of the `points` (M,) of the `faces` (M,) have a series."""
        reached = np.zeros(len(points), bool)
        reached[self._pairs(points, faces)[0]] = True
        return reached

    def corrections(self, points: Points, faces: Indices, derivative: Points) -> Points:
        """(M,) what the series add to the layers' `derivative` (M,) at `points` of the `faces`.

        A point takes the series that is closest to its own value, and only if it is close. That
        tells the two sides of a slit or a thin wall apart.
        """
        found = np.zeros(len(points), complex)
        point, wedge = self._pairs(points, faces)
        if not len(point):
            return found
        fits = self._fits
        zeta = (points[point] - self._vertex[wedge]) / (fits.radius * self._bisector)[wedge]
        change = (_terms(zeta) * fits.coefficients[wedge]).sum(axis=1) - derivative[point]
        close = np.flatnonzero(np.abs(change) < _AGREEMENT * fits.replaced_error[wedge])
        close = close[np.argsort(np.abs(change[close]))]
        chosen = close[np.unique(point[close], return_index=True)[1]]
        found[point[chosen]] = change[chosen]
        return found

    def _pairs(self, points: Points, faces: Indices) -> tuple[Indices, Indices]:
        """The points (K,) and the wedges (K,) of their faces within whose radius they lie."""
        rows = np.flatnonzero(np.isin(faces, self._face))
        if not len(rows):
            return rows, rows
        from scipy.spatial import KDTree

        tree = KDTree(points[rows, None].view(float), balanced_tree=False)
        near = tree.query_ball_point(self._vertex[:, None].view(float), self._widest)
        point = rows[np.concatenate(near).astype(int)]
        wedge = np.repeat(np.arange(len(near)), [len(found) for found in near])
        if not len(point):
            return point, wedge
        within = np.abs(points[point] - self._vertex[wedge]) < self._fits.radius[wedge]
        within &= faces[point] == self._face[wedge]
        return point[within], wedge[within]

    @cached_property
    def _fits(self) -> _Fits:
        """Each wedge's series, for the radius with the least error inside and outside it."""
        count = len(self._vertex)
        openings, kind = np.unique(self._opening.round(_DIGITS), return_inverse=True)
        windows = self._sampled(openings[kind])
        coefficients = np.zeros((count * _RADII, len(_POWERS)), complex)
        errors = np.zeros(count * _RADII)
        for k, opening in enumerate(openings.tolist()):
            rows = (kind == k).repeat(_RADII)
            coefficients[rows], errors[rows] = _fitted(opening, windows[rows])

        radii = self._widest[:, None] * 0.5 ** np.arange(_RADII)
        distance, of_elements = self._element_errors()
        beyond = (distance[:, None] > radii[..., None]) * of_elements[:, None]
        best = (errors.reshape(radii.shape) + beyond.max(axis=2)).argmin(axis=1)
        best += _RADII * np.arange(count)
        radius = radii.ravel()[best]
        replaced = (of_elements * (distance <= radius[:, None])).max(axis=1)
        return _Fits(radius * (_GAIN * errors[best] < replaced), coefficients[best], replaced)

    def _element_errors(self) -> tuple[Reals, Reals]:
        """The distances (W, K) of the first cells' ends from each vertex, and the errors there.

        An element's error is largest at its ends. Those beyond the widest radius count as 0.
        """
        span, end = np.divmod(self._edges[..., None], 2)
        pieces = self._cells.pieces
        outward = np.minimum(np.arange(_CELLS), np.diff(pieces.first)[span] - 1)
        cell = (pieces.span_ends[span, end] + (1 - 2 * end) * outward).ravel()
        shape = len(span), -1
        errors = self._error_at(cell.repeat(2), np.tile([-1.0, 1.0], len(cell))).reshape(shape)
        distance = np.abs(self._cells.arcs.high[cell].reshape(shape) - self._vertex[:, None])
        return distance, errors * (distance < self._widest[:, None])

    def _sampled(self, opening: Reals) -> Points:
        """(W × radii, N) the derivative at the samples of `_fitted`, for these openings (W,)."""
        distances = 2 * self._widest[:, None] * 0.5 ** np.arange(_RADII + _WINDOW - 1)
        rays = self._bisector[:, None] * np.exp(1j * opening[:, None] * _RAYS)
        offsets = rays[..., None] * distances[:, None]
        each = offsets[0].size
        vertex = self._vertex.repeat(each)
        points = vertex + offsets.ravel()
        lost = offsets.ravel() - (points - vertex)
        values = self._layers.at(self._layers.derivatives, points, self._face.repeat(each), lost)
        rungs = np.arange(_RADII)[:, None] + np.arange(_WINDOW)
        # A failed solve has no values, and least squares would raise an error for that.
        windows = np.nan_to_num(values).reshape(offsets.shape)[..., rungs].swapaxes(1, 2)
        return windows.reshape(len(opening) * _RADII, -1)


def expected_gain(cells: Cells, regular: Mask) -> Reals:
    """(C,) the factor by which series will lessen the gradient's rounding on each cell, or 1.

    `regular` (S, 2) flags the ends of spans that lie at regular vertices.
    """
    pieces = cells.pieces
    end = np.signbit(pieces.start).astype(int)
    outer = np.maximum(np.abs(pieces.start), np.abs(pieces.end))
    covered = regular[cells.span, end] & _layered(cells)[cells.span] & (outer < _USUAL_RADIUS)
    covered &= not pieces.boundary.axisymmetric  # the series is that of the plane
    return np.where(covered, _USUAL_GAIN, 1.0)


def _layered(cells: Cells) -> Mask:
    """(S,) the spans with a map, such as refinement leaves on the layers at a regular vertex."""
    return np.bincount(cells.span, cells.pieces.power > 1) > 0


def _terms(zeta: Points) -> Points:
    """(K, T) ζⁿ lnᵐ ζ."""
    n, m = _POWERS.T
    return zeta[:, None] ** n * np.log(zeta[:, None] + _TINY) ** m


def _fitted(opening: float, values: Points) -> tuple[Points, Reals]:
    """The coefficients (K, T) and the errors (K,) of K series with the radius 1, in equal wedges.

    `values` (K, N) are those at the samples, ray by ray. Each is weighed by its distance, since its
    rounding is like ε/r. The error is the largest miss, or the change that the highest order makes
    on the edges.
    """
    zeta = np.outer(np.exp(1j * opening * _RAYS), 2 * 0.5 ** np.arange(_WINDOW)).ravel()
    weights = np.abs(zeta) / 2
    terms = _terms(zeta) * weights[:, None]
    norms = np.linalg.norm(terms, axis=0)
    values = values * weights

    def coefficients(order: int) -> Points:
        used = _POWERS[:, 0] <= order
        found = np.zeros((len(values), len(used)), complex)
        found[:, used] = np.linalg.lstsq((terms / norms)[:, used], values.T, _RANK)[0].T
        return found / norms

    full = coefficients(_ORDER)
    on_edges = _terms(np.outer([0, 0.1, 1], np.exp([-0.5j * opening, 0.5j * opening])).ravel())
    doubts = np.hstack([full @ terms.T - values, (full - coefficients(_ORDER - 1)) @ on_edges.T])
    return full, np.abs(doubts).max(axis=1)
