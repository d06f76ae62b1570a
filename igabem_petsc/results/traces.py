"""A solution's values along its boundary."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._types import Array, Indices, Mask, Points, Reals
from ..quadrature.gauss import Gauss, gauss
from ..spaces.mesh import unsigned
from ..system.densities import Densities
from ..system.nodes import BoundaryNodes
from ..system.wall_sources import singular_trace
from .evaluation import Evaluator
from .sides import copies, summed_flux

_MOST_SAMPLES = 128  # on one cell
_MOST_SURPLUS = 20  # times the samples asked for, since short cells get as many as the longest


@dataclass(frozen=True, eq=False)
class Traces:
    """K samples, in the order of the user's curves and of their parameters; all are (K,).

    Attributes:
        length: the arc length from the curve's start.
        weight: of a Gauss rule in arc length.
        point: complex.
        trace: u; on a slit whose flux is given, u to its left less u to its right.
        slit: marks those slits.
        face: of each. A curve between two faces is run through once for each.
    """

    curve: Indices
    parameter: Reals
    length: Reals
    weight: Reals
    point: Points
    density: Reals
    trace: Reals
    slit: Mask
    face: Indices


def traces(
    densities: Densities, least: int = 0, background: complex = 0, wanted: Mask | None = None
) -> Traces:
    """The values at Gauss nodes of the cells: the solver's, or more to make about `least` in all.

    `background` is the gradient of a linear function that is added to u. The cells are those
    flagged in `wanted` (C,), or all.
    """
    nodes = densities.nodes.drawn
    cells = nodes.cells
    boundary = nodes.domain.boundary
    wanted = np.ones(len(cells), bool) if wanted is None else wanted
    rule = _rule(nodes, least, wanted)
    resample = np.eye(rule.n) if rule is nodes.rule else nodes.rule.interpolation(rule.nodes).T
    point = np.add(*cells.arcs.points(rule.nodes))
    tangent = cells.arcs.tangents(rule.nodes)
    charge = densities.charge @ resample + nodes.side * (np.conj(background) * tangent).imag
    trace = densities.trace @ resample
    trace += singular_trace(densities.nodes, np.arange(len(cells)), rule.nodes)
    jump = nodes.domain.normal_sign[cells.span, None] * trace
    trace = np.where(nodes.crack[:, None], jump, trace + (np.conj(background) * point).real)

    low, high = boundary.parameters[cells.span].T[..., None]
    fraction = (rule.nodes + np.where(rule.nodes > 0, -1, 1)) / 2
    place = unsigned(cells.pieces.position(np.arange(len(cells))[:, None], fraction))
    order = _along_curves(nodes)
    order = order[wanted[order]]

    def ordered(values: Array) -> Array:
        return np.where(high < low, values[:, ::-1], values)[order]

    curve = nodes.curve[order]
    speed = ordered(np.abs(tangent))
    before = np.cumsum(speed @ rule.weights) - speed @ rule.weights
    before -= before[np.searchsorted(curve, curve)]
    within = speed @ rule.antiderivative
    within -= (within @ rule.ends)[:, :1]
    return Traces(
        curve=np.repeat(curve, rule.n),
        parameter=ordered(low + (high - low) * place).ravel(),
        length=(before[:, None] + within).ravel(),
        weight=(speed * rule.weights).ravel(),
        point=ordered(point).ravel(),
        density=(ordered(charge * nodes.coefficient) / speed).ravel(),
        trace=ordered(trace).ravel(),
        slit=np.repeat(nodes.crack[order], rule.n),
        face=np.repeat(nodes.face[order], rule.n),
    )


def _rule(nodes: BoundaryNodes, least: int, wanted: Mask) -> Gauss:
    """The rule that gives the longest of the `wanted` cells its share of `least` samples."""
    size = nodes.cells.size[wanted]
    share = int(least * size.max() / size.sum())
    most = min(_MOST_SURPLUS * least // len(size), _MOST_SAMPLES)
    return gauss(max(nodes.rule.n, min(share, most)))


def _along_curves(nodes: BoundaryNodes) -> Indices:
    """(C,) the cells in the order of the user's curves, of their sides and of their parameters."""
    boundary = nodes.domain.boundary
    span = nodes.cells.span
    low, high = boundary.parameters[span].T
    direction = np.where(high < low, -1, 1)
    side = -direction * nodes.side[:, 0] * boundary.two_sided[span]
    # Parameters of cells graded into a corner round to one number, so they cannot order them.
    rank = direction * np.arange(len(span))
    return np.lexsort((rank, np.minimum(low, high), side, nodes.curve))


def density_at(
    nodes: BoundaryNodes, evaluator: Evaluator, curve: Indices, parameter: Reals
) -> Reals:
    """k ∂u/∂n (K,) at parameters (K,) of curves (K,), summed over their sides."""
    values = np.empty(len(curve))
    if not len(curve):
        return values
    order = np.argsort(curve, kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(curve[order])) + 1):
        sides = copies(nodes, curve[rows[0]], parameter[rows])
        values[rows] = summed_flux(evaluator.density, sides, len(rows))
    return values
