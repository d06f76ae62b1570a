"""From the densities on a closed domain to those on the drawn one, so that no result sees a disc.

The arcs are dropped. Each edge goes on to its vertex in geometric layers of cells, on which σ and μ
are those of the disc's series. By Green's formula their layers are the same potential, in the disc
and outside it.

No layers reach the end of a tiny exponent: at λ = 0.001, 94% of the charge lies within 1e-26 of the
radius. So on the last cell each r^λ is replaced by a polynomial with the same end values. That
keeps the cell's charge and its energy, and moves them by less than its size.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._types import Indices, Reals
from ..geometry.noding.spans import SMOOTH
from ..native.compiled import HIGHEST_POWER
from ..problem.conditions.condition import Condition
from ..problem.data.boundary_data import BoundaryData
from ..problem.discs import WIDEST_DISC, Closure
from ..quadrature.gauss import Gauss
from ..quadrature.panels import Panels
from ..spaces.arcs import Shape
from ..spaces.cells import Cells
from ..spaces.mesh import Mesh
from .constants import Constants
from .discs import DiscMap, values_at_cell_ends
from .nodes import BoundaryNodes
from .reaction import condition_derivative
from .solved import Solved

_LAST_CELL = 1e-26  # of a disc's radius; 1e-12 from the vertex it then looks like a point
_INTERPOLATION = 1e-3  # of the residual that is wanted: the error of polynomials on the layers
_LEAST_RATE = 5.0  # by which that error falls with each node; layers then shrink 650-fold at most
_HALF = 1e-9  # a position this close to ½ is the middle of its span


def with_discs_restored(solved: Solved, accuracy: float) -> Solved:
    """The same potentials on the drawn domain, to the relative `accuracy`; as they are if open."""
    closed = solved.nodes
    closure = closed.domain.closure
    if closure is None:
        return solved
    rule = closed.rule
    radii = _layer_radii(rule.n, _INTERPOLATION * accuracy)
    cells, source, inner = _drawn_cells(closure, closed.cells, radii)
    nodes = BoundaryNodes(closure.drawn, Panels(cells, rule.n))
    data, charge, dipole = (
        block[:, source] for block in (solved.data, solved.charge, solved.dipole)
    )

    filled = inner[closure.cut.ravel() > 0].ravel()
    for conditions, values, level in zip(closure.cases, data, solved.level, strict=False):
        _continue_data(nodes, conditions, filled, values, level)
    charge[:, filled] = 0
    dipole[:, filled] = 0
    for disc_map in closed.disc_maps:
        _add_series(disc_map, solved, radii, inner[disc_map.disc.darts], (data, charge, dipole))
    # What a condition gives is taken from there, since the series meets it only to its own error.
    given = filled[~nodes.trace_unknown[filled]]
    dipole[:, given] = data[:, given] * nodes.side[given]
    given = filled[nodes.trace_unknown[filled] & ~closure.drawn.tied[cells.span[filled]]]
    derivative = condition_derivative(nodes, data, dipole)
    charge[:, given] = derivative[:, given] * nodes.side[given]
    whole = replace(solved, nodes=nodes, data=data, charge=charge, dipole=dipole, given=None)
    return Constants(nodes).centred(whole)


def _layer_radii(n: int, accuracy: float) -> Reals:
    """The radii (L + 1,) of the layers in a disc, from 1 down to 0, for cells with n nodes.

    Under the strongest corner map, r^λ has its branch point at t = 0, which bounds a layer's ratio.
    At the depth d = ln(clearance / r) the terms that matter have λ of about n / d, so a layer may
    be no thicker than some share of d either.
    """
    rate = max(accuracy ** (-1 / (n - 1)), _LEAST_RATE)
    thickest = 2 * HIGHEST_POWER * np.log((rate + 1) / (rate - 1))
    depths = [0.0]
    while depths[-1] < -np.log(_LAST_CELL):
        depths.append(depths[-1] + min(3 / rate * (depths[-1] - np.log(WIDEST_DISC)), thickest))
    return np.append(np.exp(-np.array(depths)), 0)


def _drawn_cells(closure: Closure, closed: Cells, radii: Reals) -> tuple[Cells, Indices, Indices]:
    """The C cells of the drawn domain: the `closed` one's without the arcs, and the layers.

    Also returns for each (C,) the closed cell that it is or adjoins, and for each dart (2S, L) its
    layers, from the arc inward.
    """
    boundary = closure.drawn.boundary
    pieces = closed.pieces
    cut = closure.cut
    layers = len(radii) - 1
    counts = np.diff(pieces.first)[closure.span]
    before, after = (layers * (cut > 0)).T
    first = np.append(0, np.cumsum(before + counts + after))
    span = np.repeat(np.arange(len(boundary)), np.diff(first))
    place = np.arange(len(span)) - (first[:-1] + before)[span]
    source = pieces.first[closure.span][span] + np.clip(place, 0, counts[span] - 1)
    inner = np.stack([first[:-1] + layers - 1, first[1:] - layers], 1)[..., None]
    inner = (inner + np.outer([-1, 1], np.arange(layers))).reshape(-1, layers)

    # A corner map counts from its own end of the span, which is never one that was cut. So a
    # position at the middle is counted from the end that was not cut.
    start = pieces.start[source]
    middle = np.abs(np.abs(start) - 0.5) < _HALF
    start = np.where(middle, start % 1 - (cut[span, 0] > 0), start)
    start = start * (1 - cut.sum(axis=1))[span]
    start = np.where(np.signbit(start), start - cut[span, 1], start + cut[span, 0])
    power = pieces.power[source]
    for end, positions in enumerate((radii[1:], -radii[:-1])):
        spans = np.flatnonzero(cut[:, end])
        assert (power[inner[2 * spans + end]] == 1).all()
        start[inner[2 * spans + end]] = cut[spans, end, None] * positions
        power[inner[2 * spans + end]] = HIGHEST_POWER
    stop = np.roll(start, -1)
    stop[first[1:] - 1] = -0.0
    mesh = Mesh(boundary, span, start, stop, np.full(len(span), SMOOTH), power)
    shape = Shape(boundary)
    size = shape.measure(span, start, stop)[0]
    return Cells(mesh, shape, mesh, np.arange(len(span)), size), source, inner


def _continue_data(
    nodes: BoundaryNodes,
    conditions: Sequence[Condition],
    layers: Indices,
    data: Reals,
    level: float,
) -> None:
    """Sample any functions of the `conditions` on the cells `layers`, into the `data` (C, n).

    Constants are there already. The data are held less their `level`.
    """
    boundary = nodes.domain.boundary
    given = BoundaryData(boundary, conditions, boundary.vertices.max() + 1)
    cells = layers[np.isnan(given.constant[nodes.cells.span[layers]])]
    if len(cells):
        arcs = nodes.cells.drawn.arcs[cells]
        values = given.at(nodes.cells.span[cells], arcs, nodes.rule.nodes)
        data[cells] = values - level * nodes.potential_data[cells]


def _add_series(
    disc_map: DiscMap,
    solved: Solved,
    radii: Reals,
    layers: Indices,
    blocks: tuple[Reals, Reals, Reals],
) -> None:
    """Add one disc's σ and μ on the `layers` (W, 2, L) of its wedges' edges, in place.

    `blocks` (k, C, n) are the data, σ and μ of the drawn domain.
    """
    data, charge, dipole = blocks
    disc = disc_map.disc
    rule = solved.nodes.rule
    series = disc_map.series(solved.data, solved.dipole)
    # Walls whose data vary have different potentials at the arc, but no jump at the vertex. They
    # differ there by no more than they vary inside the disc, so only more than that is a jump.
    walls = data[:, layers[[0, -1], [0, 1]]]
    jump = np.abs(np.diff(walls[..., -1, 0])[:, 0])
    current = series.current * (jump > np.ptp(walls, axis=(2, 3)).sum(axis=1))
    powers, slopes, logarithm = _radial_functions(disc.modes.exponents, radii, rule)
    values, outflow = disc.edge_modes
    for (wedge, edge), dart in np.ndenumerate(disc.darts):
        along = 1 - 2 * (dart % 2)  # whether τ runs away from the vertex
        outward = 2 * edge - 1  # whether θ runs out of the wedge
        trace = np.tensordot(series.coefficients * values[wedge, edge], powers, 1)
        trace += series.base[:, wedge, edge, None, None]
        flux = np.tensordot(series.coefficients * outflow[wedge, edge], slopes, 1)
        flux += outward * current[:, None, None] * logarithm
        dipole[:, layers[wedge, edge]] -= outward * along * trace[..., ::along]
        charge[:, layers[wedge, edge]] += flux[..., ::along] / disc.fan.coefficients[wedge]


def _radial_functions(exponents: Reals, radii: Reals, rule: Gauss) -> tuple[Reals, Reals, Reals]:
    """(r/ε)^λ (M, L, n) at the layers' nodes, its slope in τ, and the slope (L, n) of ln r.

    Here τ runs away from the vertex. On the last layer the powers become t^m, with m in proportion
    to λ, since then all ∫ r^λ d(r^λ') keep their values. Their slopes are projected on polynomials.
    """
    roots = radii[:, None] ** (1 / HIGHEST_POWER)
    half = (roots[:-1] - roots[1:]) / 2
    t = roots[1:] + half * (1 + rule.nodes)
    logarithm = HIGHEST_POWER * half / t
    powers = t ** (HIGHEST_POWER * exponents[:, None, None])
    slopes = exponents[:, None, None] * powers * logarithm

    # ∫ m t^(m-1) Pⱼ(2t - 1) dt over [0, 1] is the product of (m - i) / (m + i) for i = 1 … j.
    m = 2 * exponents[:, None] / exponents[0]
    order = np.arange(rule.n - 1)
    moments = np.cumprod((m - order) / (m + order), axis=1)
    slopes[:, -1] = (moments * (order + 0.5)) @ rule.legendre[order]
    slopes[:, -1] *= radii[-2] ** exponents[:, None]
    rising = slopes[:, -1] @ rule.antiderivative
    powers[:, -1] = rising - values_at_cell_ends(rule, rising)[:, :1]
    return powers, slopes, logarithm
