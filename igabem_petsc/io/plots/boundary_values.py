"""The density and the potential along the curves that a picture shows, as finely as it can.

The solver's nodes crowd to within rounding of a corner. There the density's point values are mostly
error, and even a faint singularity would look like the strongest. So the density is drawn as its
mean over intervals as short as a line is wide. Those are fluxes, which are accurate everywhere.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from ..._types import Indices, Mask, Points, Reals
from ...results.traces import Traces, traces
from ...system.densities import Densities
from ...system.nodes import BoundaryNodes
from ..outline import as_pairs
from ..regions import has_given_flux, is_constant
from .view import View

_SAMPLES = 3000
_INTERVALS = 600  # along the whole panel
_FEWEST_INTERVALS = 4  # on a run, however short
_ROUNDING = 1e-12  # of the coordinates
_LEAP = 1.01  # times the arc between two samples: no chord along one curve is that long
_BACKWARD = 1e-9  # of the parameters' range; a larger step back begins another pass of the curve


class Values(NamedTuple):
    """A quantity, with for each run the arc lengths from its start and the values there."""

    name: str
    unit: str
    by_run: list[tuple[Reals, Reals]]


class CurveRun(NamedTuple):
    """A stretch of one side of a curve with no corner in it, by its K samples.

    Attributes:
        first: whether it does not go on from the run before it.
        corners: whether it starts at a corner or an end of its curve, and whether it ends at one.
        samples: (K,) their indices in the `Traces`.
        arc, points: (K,) their arc lengths from its start, and their places.
    """

    curve: int
    length: float
    first: bool
    corners: tuple[bool, ...]
    samples: Indices
    arc: Reals
    points: Points


def boundary_values(
    densities: Densities, view: View, sides: Mask, background: complex
) -> tuple[list[CurveRun], list[Values]]:
    """The runs of the curves in view, and the values on them that tell something.

    Only the `sides` (S, 2) of the spans count. A uniform `background` gradient is added.
    """
    nodes = densities.nodes
    wanted = _wanted_cells(densities, view, sides)
    if not wanted.any():
        return [], []
    found = traces(densities, _SAMPLES, background, wanted)
    runs = _runs(densities, found, view)
    if not runs:
        return [], []
    physics = nodes.domain.medium.physics
    shown = []
    flux_given = has_given_flux(nodes.domain)[nodes.cells.span]
    # A crack's density is the sum over its faces, which is zero unless it carries a layer.
    no_news = flux_given | (nodes.crack & ~densities.charge.any(axis=1))
    if not no_news[wanted].all():
        # The density of a constant is zero, and not the noise that was computed.
        factor = physics.factor("density") * bool(background or not is_constant(densities))
        interval = sum(run.length for run in runs) / _INTERVALS
        means = [_means(run, factor * found.density, found.weight, interval) for run in runs]
        shown.append(Values(_density_name(nodes, wanted), physics.unit("density"), means))
    if nodes.trace_unknown[wanted].any() and (found.trace.any() or not shown):
        u = physics.symbol("potential")
        name = f"{u}, or its jump across a slit" if found.slit.any() else f"{u} on the boundary"
        name = f"jump of {u}" if found.slit.all() else name
        values = [(run.arc, found.trace[run.samples]) for run in runs]
        shown.append(Values(name, physics.unit("potential"), values))
    return runs, shown


def _density_name(nodes: BoundaryNodes, wanted: Mask) -> str:
    """What k ∂u/∂n is on the `wanted` cells (C,)."""
    physics = nodes.domain.medium.physics
    if not physics.kind:
        plain = (nodes.coefficient == 1).all() and nodes.domain.medium.tensors is None
        return "density ∂u/∂n" if plain else "density k ∂u/∂n"
    # A flux that only passes through is no charge.
    passing = nodes.domain.paired[nodes.cells.span[wanted]].all()
    return "normal flux" if passing else physics.name("density")


def _wanted_cells(densities: Densities, view: View, sides: Mask) -> Mask:
    """(C,) the cells in view and on the `sides`: the user's, or with none those of interfaces.

    In magnetostatics the interfaces' values would tell nothing, and are never taken.
    """
    nodes = densities.nodes
    domain = nodes.domain
    span = nodes.cells.span
    wanted = view.shows(nodes.drawn.points).any(axis=1) & (nodes.curve != domain.boundary.enclosure)
    wanted &= sides[span].any(axis=1)
    # The other side of an interface has the same potential, and the same flux.
    wanted &= ~((domain.tied & domain.boundary.two_sided)[span] & (nodes.side[:, 0] < 0))
    own = wanted & (nodes.curve < len(domain.curves))
    return own if own.any() or domain.medium.physics.magnetic else wanted


def _runs(densities: Densities, found: Traces, view: View) -> list[CurveRun]:
    """The samples in view, divided at corners, and where they leap to another place or face."""
    boundary = densities.nodes.domain.boundary
    hard = boundary.corners[boundary.vertices]
    corners = np.unique((boundary.curve[:, None] + 1j * boundary.parameters)[hard])
    # Complex numbers sort by their real parts first.
    piece = np.searchsorted(corners, found.curve + 1j * found.parameter)
    seen = np.flatnonzero(view.shows(found.point))
    if not len(seen):
        return []
    rounding = _ROUNDING * (np.abs(found.point[seen]).max() + boundary.diameter)
    leaps = np.abs(np.diff(found.point[seen])) > _LEAP * np.diff(found.length[seen]) + rounding
    leaps |= (np.diff(seen) > 1) | (np.diff(found.curve[seen]) != 0)
    leaps |= np.diff(found.parameter[seen]) < -_BACKWARD * np.ptp(found.parameter[seen])
    breaks = np.flatnonzero(leaps | (np.diff(piece[seen]) != 0) | (np.diff(found.face[seen]) != 0))
    firsts = np.append(True, leaps[breaks])
    tips = boundary.points[:, [0, -1]][hard]
    to_corner = np.full(len(found.point), np.inf)
    if len(tips):
        to_corner = KDTree(as_pairs(tips)).query(as_pairs(found.point))[0]
    runs = []
    for first, samples in zip(firsts, np.split(seen, breaks + 1), strict=True):
        ends = samples[[0, -1]]
        arc = found.length[samples] - found.length[ends[0]]
        # A cell's outermost node is nearer to its end than that node's weight.
        at_corners = tuple(to_corner[ends] <= found.weight[ends] + rounding)
        if arc[-1] > rounding:
            curve = int(found.curve[ends[0]])
            runs.append(
                CurveRun(curve, arc[-1], first, at_corners, samples, arc, found.point[samples])
            )
    return runs


def _means(run: CurveRun, values: Reals, weights: Reals, interval: float) -> tuple[Reals, Reals]:
    """The arc lengths and the means of `values` over parts of a run, about `interval` long."""
    count = max(round(run.length / interval), _FEWEST_INTERVALS)
    part = (run.arc * (count / run.length)).astype(int).clip(0, count - 1)
    weights = weights[run.samples]
    totals = np.bincount(part, weights)
    filled = totals > 0
    arc, means = (np.bincount(part, weights * a)[filled] for a in (run.arc, values[run.samples]))
    return arc / totals[filled], means / totals[filled]
