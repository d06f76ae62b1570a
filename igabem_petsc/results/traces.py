"""A solution's values along its boundary."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._types import Array
from ..quadrature.gauss import gauss
from ..spaces.mesh import unsigned
from ..system.densities import Densities
from .sides import copies, summed_flux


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

    curve: Array
    parameter: Array
    length: Array
    weight: Array
    point: Array
    density: Array
    trace: Array
    slit: Array
    face: Array


def traces(
    densities: Densities, least: int = 0, background: complex = 0, wanted: Array | None = None
) -> Traces:
    """At Gauss nodes of every cell: the solver's own, or more to make about `least` in all.

    `background` is the gradient of a linear function that is added to u. Cells are those
    `wanted` (C,), or all.
    """
    nodes = densities.nodes
    cells, boundary = nodes.cells, nodes.domain.boundary
    wanted = np.ones(len(cells), bool) if wanted is None else wanted
    longest = int(least * cells.size[wanted].max() / cells.size[wanted].sum())
    rule = gauss(max(nodes.rule.n, min(longest, 20 * least // len(cells), 128)))
    resample = nodes.rule.interpolation(rule.nodes).T
    if rule is nodes.rule:
        resample = np.eye(rule.n)
    point, tangent = np.add(*cells.arcs.points(rule.nodes)), cells.arcs.tangents(rule.nodes)
    speed = np.abs(tangent)
    slit = nodes.trace_unknown[:, None] & (nodes.side == 0)
    density = densities.charge @ resample + nodes.side * (np.conj(background) * tangent).imag
    density, trace = density * nodes.coefficient, densities.trace @ resample
    facing = nodes.domain.normal_sign[cells.span, None]
    trace = np.where(slit, facing * trace, trace + (np.conj(background) * point).real)

    low, high = boundary.parameters[cells.span].T[..., None]
    fraction = (rule.nodes + np.where(rule.nodes > 0, -1, 1)) / 2
    place = unsigned(cells.pieces.position(np.arange(len(cells))[:, None], fraction))
    curve, backward = boundary.curve[cells.span], high < low
    # Parameters of cells graded into a corner round to one number, so they cannot order them.
    rank = np.arange(len(cells)) * np.where(backward[:, 0], -1, 1)
    side = np.where(backward[:, 0], 1, -1) * nodes.side[:, 0] * boundary.two_sided[cells.span]
    order = np.lexsort((rank, np.minimum(low, high)[:, 0], side, curve))
    order = order[wanted[order]]

    def ordered(values: Array) -> Array:
        return np.where(backward, values[:, ::-1], values)[order].ravel()

    curve, speed = curve[order], ordered(speed).reshape(-1, rule.n)
    before = np.cumsum(speed @ rule.weights) - speed @ rule.weights
    before -= before[np.searchsorted(curve, curve)]
    within = speed @ rule.antiderivative
    within -= (within @ rule.ends)[:, :1]
    return Traces(
        curve=np.repeat(curve, rule.n),
        parameter=ordered(low + (high - low) * place),
        length=(before[:, None] + within).ravel(),
        weight=(speed * rule.weights).ravel(),
        point=ordered(point),
        density=ordered(density) / speed.ravel(),
        trace=ordered(trace),
        slit=np.repeat(slit[order], rule.n),
        face=np.repeat(nodes.face[order], rule.n),
    )


def density_at(densities: Densities, curve: Array, parameter: Array) -> Array:
    """k ∂u/∂n (K,) at parameters (K,) of curves (K,), summed over their sides."""
    values, order = np.empty(len(curve)), np.argsort(curve, kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(curve[order])) + 1) if len(curve) else ():
        sides = copies(densities.nodes, curve[rows[0]], parameter[rows])
        values[rows] = summed_flux(densities, sides, len(rows))
    return values
