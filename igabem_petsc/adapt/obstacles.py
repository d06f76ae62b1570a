"""What keeps a solve from its tolerance, in words that end the sentence of a ConvergenceError.

A cause is named only on evidence: a fault of the data must be large enough to explain the residual,
and a corner must be where the error is largest.
"""

from __future__ import annotations

import numpy as np

from ..geometry.measures import place
from ..problem.data.boundary_data import EPSILON
from .coordinates import relative_shifts
from .discretisation import Level
from .refinement import Indicators

FAR_FIELD = "the field falls too slowly along the infinite shapes"
TINY_EXPONENT = (
    "the field crowds into a point where materials of high contrast meet, and a cusp, an edge that "
    "bends or has no speed, unlike anisotropies all round, varying data or rounded coordinates "
    "there allow no more digits"
)
WELDED = "outlines of materials miss other curves by too little to be solved as drawn"
UNBALANCED = (
    "flux is not conserved: the mesh misses some, as it may where good conductors meet at a point"
)
_FAR_OFF = "the coordinates have no more digits; small shapes and gaps keep more near the origin"
_ROUNDING = "rounding errors are as large as the remaining error"

_EXPLAINS = 0.03  # of a residual: a fault of the data spreads, and its modes add up, to this much
_CLEAN = 1e3 * EPSILON  # the relative error that evaluating a clean formula may leave
_AT_CORNER = 1e-6  # of the diameter: only the layers at a corner are so close to it
_SHORT = 1e-9  # of the diameter: on shorter cells the estimates count a residual less
_NEAR_ROUNDING = 10  # times the usual rounding of a residual, which its largest may reach
_MESH_MADE = 10  # the growth beyond which the coordinates' error is the mesh's and not the shapes'


def at_rounding(indicators: Indicators) -> bool:
    """Whether the cell that is furthest from its target has a residual that rounding explains."""
    worst = indicators.ratio.argmax()
    explained = indicators.residual[worst] < _NEAR_ROUNDING * indicators.rounding[worst]
    return bool(explained or not indicators.ratio[worst] > 1)


def mesh_obstacle(level: Level, indicators: Indicators) -> str:
    """Why refining the mesh `level` does not lower the error that its `indicators` show."""
    nodes = level.nodes
    size = nodes.cells.size
    weight = np.minimum(size / (_SHORT * nodes.domain.boundary.diameter), 1)
    residual = weight * indicators.residual
    # An error in a flux moves the potential by as much times the length on which it acts.
    leverage = np.where(nodes.potential_data[:, 0], 1, size / nodes.coefficient[:, 0].clip(max=1))
    from_data = weight * leverage * np.atleast_2d(level.samples.error).max(axis=0)
    worst = int(indicators.ratio.argmax())
    above_rounding = not at_rounding(indicators)

    corner = _corner(level, worst) if above_rounding else ""
    if corner and from_data[worst] <= _EXPLAINS * residual[worst]:
        return corner
    roughest = int(from_data.argmax())
    explained = from_data[roughest] > _EXPLAINS * residual.max()
    if explained and (fault := _data_fault(level, roughest)):
        return f"the data on {_where(level, roughest)} {fault}"
    if not above_rounding:
        return _ROUNDING
    return corner or f"refinement no longer lowers the error on {_where(level, worst)}"


def _data_fault(level: Level, cell: int) -> str:
    """Why no polynomial fits the data on a `cell`; "" if one does, but for rounding."""
    samples = level.samples
    errors = np.atleast_2d(samples.error)[:, cell]  # one row may stand for the whole block
    case = int(errors.argmax())
    error = errors[case]
    values = samples.values[case, cell]
    if error <= _CLEAN * np.abs(samples.values[case]).max():
        return ""
    slope = np.ptp(values) / level.nodes.cells.size[cell]
    if error <= _CLEAN * slope * np.abs(level.nodes.drawn.points[cell]).max():
        return "change too fast for the digits of x and y"
    if error <= np.atleast_2d(samples.noise)[case, cell]:
        return f"are noisy, by about {error:.0e}"
    return "cannot be resolved; they may be unbounded there"


def coordinate_obstacle(level: Level, first: float, latest: float) -> str:
    """Why the error from rounded coordinates is too large on the mesh `level`.

    That error was `first` on the first mesh and is `latest` now. Where the shapes lack digits it
    is much the same on every mesh. But it also grows without bound as layers close in on a corner
    whose field is too singular, and moving the shapes would not help there.
    """
    if latest <= _MESH_MADE * first:
        return _FAR_OFF
    return _corner(level, int(relative_shifts(level.nodes)[0].argmax())) or _FAR_OFF


def _corner(level: Level, cell: int) -> str:
    """The reason if the `cell` is one of the layers at a corner, and else ""."""
    boundary = level.nodes.domain.boundary
    corners = boundary.points[:, [0, -1]][boundary.corners[boundary.vertices]]
    distance = np.abs(corners - level.nodes.drawn.points[cell].mean()).min(initial=np.inf)
    if distance > _AT_CORNER * boundary.diameter:
        return ""
    return f"the field at the corner {_place(level, cell)} is too singular to be resolved"


def _where(level: Level, cell: int) -> str:
    nodes = level.nodes
    return f"{nodes.domain.boundary.names[nodes.curve[cell]]!r} near {_place(level, cell)}"


def _place(level: Level, cell: int) -> str:
    return place(level.nodes.drawn.points[cell].mean(), level.nodes.domain.boundary.diameter)
