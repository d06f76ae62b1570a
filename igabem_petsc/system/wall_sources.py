"""The singular part of the trace beside a source that lies on a wall or an interface.

In the faces that it feeds, such a source has the field uₛ of `incident.of_point_source`, and u - uₛ
is bounded. So uₛ joins the particular solution, whose boundary values are taken out of the layers.
On each span that leaves the source, the trace is then written as

    u = held trace + φ,    φ = uₛ - t uₛ(far end),

where the span's parameter t runs from 0 at the source to 1. As φ vanishes at the far end, the held
trace is continuous, and the usual splines serve for it. Every nodal array of μ or u is the held
one; the functions here give φ to the results that need u itself on those spans.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._types import Indices, Points, Reals
from ..problem.incident import of_point_source, of_volume_source
from ..quadrature.gauss import gauss
from ..spaces.mesh import unsigned
from .nodes import BoundaryNodes
from .reaction import reaction_derivative

_RATIO = 0.25  # of the intervals in which φ is integrated, each of which then has a Bernstein ρ = 3
_INTERVALS = 24  # which reach the rounding of τ
_LEAST_NODES = 16  # in each, since 3⁻³² is rounding too


class _Beside(NamedTuple):
    """The cells of one span that leaves a source.

    Attributes:
        source: its index in the excitation.
        span, end: the span, and its end at which the source lies, 0 or 1.
        cells: the range of the span's cells.
        far_value: uₛ at the span's other end.
    """

    source: int
    span: int
    end: int
    cells: slice
    far_value: float

    def rows(self, cell: Indices) -> Indices:
        """Which of the cells `cell` (K,) are among them."""
        return np.flatnonzero((cell >= self.cells.start) & (cell < self.cells.stop))

    def ramp(self, nodes: BoundaryNodes, cell: Indices, place: Reals) -> Reals:
        """t uₛ(far end) (K, m) on cells (K,), where τ is `place` (m,) or (K, m)."""
        position = nodes.cells.pieces.position_at(*np.broadcast_arrays(cell[:, None], place))
        return self.far_value * unsigned(-position if self.end else position)


def _spans_beside(nodes: BoundaryNodes) -> Iterator[_Beside]:
    domain = nodes.domain
    first = nodes.cells.pieces.first
    for source, span, end in domain.source_ends.T.tolist():
        far_end = domain.boundary.mapped_points[span, [end - 1]]
        value = float(of_point_source(domain, source, far_end)[0][0])
        yield _Beside(source, span, end, slice(first[span], first[span + 1]), value)


def held_particular(nodes: BoundaryNodes) -> tuple[Reals, Points]:
    """The particular solution less φ, and a vector with its normal derivative; both are (C, n)."""
    domain = nodes.domain
    value, gradient = of_volume_source(domain, nodes.points, nodes.face)
    if not domain.has_wall_sources:
        return value, gradient
    high, low = nodes.cells.arcs.points(nodes.rule.nodes)
    beside = list(_spans_beside(nodes))
    for source in np.flatnonzero(domain.excitation.on_walls).tolist():
        cell = np.flatnonzero(nodes.face == domain.excitation.faces[source])
        own_value, own_gradient = of_point_source(domain, source, high[cell], low[cell])
        for span in (span for span in beside if span.source == source):
            rows = span.rows(cell)
            own_value[rows] = span.ramp(nodes, cell[rows], nodes.rule.nodes)
            if domain.boundary.at_axis[span.span, span.end]:
                own_gradient[rows] = 0  # it runs along the cone, and its rounding has no bound
        value[cell] += own_value
        gradient[cell] += own_gradient
    return value, gradient


def singular_trace(
    nodes: BoundaryNodes, cell: Indices, place: Reals, points: Points | None = None
) -> Reals:
    """φ (K, m) on cells (K,), where τ is `place` (m,) or (K, m).

    The `points` (K, m) of those places, in the mapped planes, may be given if they are exact.
    """
    place = np.broadcast_to(place, (len(cell), place.shape[-1]))
    found = np.zeros(place.shape)
    for span in _spans_beside(nodes):
        if len(rows := span.rows(cell)):
            tau = place[rows]
            where = nodes.cells.arcs[cell[rows]].points(tau) if points is None else (points[rows],)
            found[rows] += of_point_source(nodes.domain, span.source, *where)[0]
            found[rows] -= span.ramp(nodes, cell[rows], tau)
    return found


def singular_slope(nodes: BoundaryNodes, cell: Indices, place: Reals) -> Reals:
    """dφ/ds (K,) on cells (K,), where τ is `place` (K,), per unit of the mapped length."""
    found = np.zeros(len(cell))
    for span in _spans_beside(nodes):
        if len(rows := span.rows(cell)):
            arcs = nodes.cells.arcs[cell[rows]]
            tau = place[rows, None]
            gradient = of_point_source(nodes.domain, span.source, *arcs.points(tau))[1]
            found[rows] += (gradient * np.exp(-1j * np.angle(arcs.tangents(tau)))).real[:, 0]
            rise = span.ramp(nodes, cell[rows], nodes.rule.nodes) @ nodes.rule.derivative
            found[rows] -= nodes.per_length(rise, cell[rows], place[rows])
    return found


def integrable_singular_trace(nodes: BoundaryNodes) -> Reals | float:
    """Nodal values (C, n) that stand for φ in `BoundaryNodes.totals`; 0 with no such source.

    They are those of its projection on each cell's polynomials, with the girth as the weight.
    """
    if not nodes.domain.has_wall_sources:
        return 0.0
    rule = gauss(max(nodes.rule.n, _LEAST_NODES))
    outer = 2 * _RATIO ** np.arange(_INTERVALS)[:, None]
    half_widths = outer * (1 - _RATIO) / 2
    from_source = (outer - half_widths * (1 + rule.nodes)).ravel()
    weights = (half_widths * rule.weights).ravel()
    found = np.zeros(nodes.speed.shape)
    for span in _spans_beside(nodes):
        cell = np.arange(len(found))[span.cells]
        place = 1 - from_source if span.end else from_source - 1
        high, low = nodes.cells.arcs[cell].points(place)
        values = of_point_source(nodes.domain, span.source, high, low)[0]
        values -= span.ramp(nodes, cell, place)
        values *= nodes.domain.boundary.girth(high + low) * weights
        found[cell] += values @ nodes.rule.interpolation(place) / nodes.girth[cell]
    return found / nodes.rule.weights


def singular_reaction(nodes: BoundaryNodes) -> Reals | float:
    """What φ adds to ∂u/∂ν (C, n) on Robin walls, per unit of τ; 0 if it adds nothing."""
    if not nodes.domain.has_wall_sources or not nodes.domain.reaction.any():
        return 0.0
    dipole = np.asarray(nodes.side * integrable_singular_trace(nodes), float)
    return reaction_derivative(nodes, dipole)
