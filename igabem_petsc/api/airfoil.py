"""Potential flow round an airfoil, with the circulation that the Kutta condition sets.

Let z = c w + O(1) map the outside of the unit circle onto that of the airfoil, and w = 1 onto its
trailing edge. A stream of unit speed at the angle α leaves that edge smoothly for the clockwise
circulation Γ = 4π |c| sin(α - arg c). On the airfoil w = e^(iθ), where θ / 2π is the running total
of its equilibrium charge. So c = ∮ z e^(-iθ) dθ / 2π, and no singular value is extrapolated.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np

from .._types import Array
from ..errors import InputError
from ..geometry.curves.curve import Curve
from ..geometry.curves.foreign import as_curves
from ..problem.conditions.floating import Floating
from ..results.harmonic import densities_of
from ..system.nodes import BoundaryNodes
from ..validation import as_number, as_pair
from .solution import Solution
from .solve import solve

_BLUNT = 0.002  # of the chord: corners this near the hindmost belong to one blunt edge


class Flow:
    """A stream of unit speed past an airfoil.

    Attributes:
        circulation: clockwise.
        chord: the greatest distance from the trailing edge.
        lift_coefficient: twice the circulation over the chord.
        stream_function: the `Solution` ψ, whose level lines are the streamlines.
        error_estimate: of the circulation, relative to its largest value at any angle.
    """

    def __init__(
        self, circulation: float, chord: float, estimate: float, solution: Solution
    ) -> None:
        self.circulation, self.chord, self.stream_function = circulation, chord, solution
        self.lift_coefficient, self.error_estimate = 2 * circulation / chord, estimate

    def __repr__(self) -> str:
        return f"<Flow: lift coefficient {self.lift_coefficient:.6g}>"

    def velocity(self, points: Any) -> Array:
        """(..., 2) at points (..., 2)."""
        return self.stream_function.gradient(points)[..., ::-1] * [1, -1]

    def pressure_coefficient(self, points: Any) -> Array:
        """1 - |velocity|², by Bernoulli's law."""
        return 1 - (self.velocity(points) ** 2).sum(axis=-1)


def airfoil_flow(
    curves: Curve | Iterable[Curve], angle: float, *, trailing_edge: Any = None, **options: Any
) -> Flow:
    """The flow at `angle` degrees to the x axis. Collective.

    Args:
        curves: one closed outline, as from an airfoil file.
        trailing_edge: a point near the corner where the flow leaves. By default that is the corner
            furthest along x, or the middle between those of a blunt edge.
        options: those of `solve`, such as `tolerance`.
    """
    curves, stream = as_curves(curves), np.exp(1j * np.radians(as_number(angle, "the angle")))
    options |= {"domain": "exterior", "infinity": "logarithmic"}
    charged = solve(Floating(curves, 1), **options)
    nodes, charge = densities_of(charged).nodes, densities_of(charged).charge
    cells, rule, side = nodes.cells, nodes.rule, nodes.side[0, 0]
    ends = cells.pieces.vertices
    if not side or (nodes.side != side).any() or (ends[:, 1] != np.roll(ends[:, 0], -1)).any():
        raise InputError("the flow needs one closed outline; close the airfoil, and give no other")
    totals = nodes.integrals(charge)
    within, before = charge @ rule.antiderivative, np.cumsum(totals) - totals
    theta = before[:, None] + within - (within @ rule.ends)[:, :1]

    corners = np.flatnonzero(np.isin(ends[:, 0], np.flatnonzero(nodes.domain.boundary.corners)))
    if not len(corners):
        raise InputError("the outline has no corner for the flow to leave; give it a trailing edge")
    places = cells.arcs.high[corners, 0]
    if trailing_edge is None:
        chosen = places.real >= places.real.max() - _BLUNT * np.ptp(nodes.points.real)
        sharp = _is_sharp(nodes, corners)
        chosen &= sharp | ~(sharp & chosen).any()
    else:
        chosen = (
            np.arange(len(places))
            == np.abs(places - complex(*as_pair(trailing_edge, "trailing_edge"))).argmin()
        )
    turn = -2j * np.pi * side  # a chain with the domain on its left runs clockwise
    edge, start = places[chosen].mean(), np.exp(turn * before[corners[chosen]]).sum()
    c = (
        nodes.integrals((nodes.points - edge) * np.exp(-turn * theta) * charge).sum()
        * start
        / abs(start)
    )
    circulation = float(4 * np.pi * (stream * c.conjugate()).imag)
    gradient = -stream.imag, stream.real
    flow = solve(Floating(curves, -circulation), applied_gradient=gradient, **options)
    return Flow(circulation, _furthest(nodes, edge), 2 * np.pi * charged.error_estimate, flow)


def _is_sharp(nodes: BoundaryNodes, cell: Array) -> Array:
    """Whether the outline turns by over 45° where these cells start."""
    chords = np.diff(nodes.cells.arcs.high, axis=1)[:, 0]
    return np.abs(np.angle(chords[cell] / chords[cell - 1])) > np.pi / 4


def _furthest(nodes: BoundaryNodes, point: complex) -> float:
    """The greatest distance of the outline from a point, by sampling ever more closely."""
    cell = np.argsort(-np.abs(nodes.points - point).max(axis=1))[:4]
    arcs, places = nodes.cells.arcs[cell], np.zeros(len(cell))
    for reach in 0.1 ** np.arange(8):
        tried = np.clip(places[:, None] + reach * np.linspace(-1, 1, 21), -1, 1)
        distances = np.abs(np.add(*arcs.points(tried)) - point)
        places = tried[np.arange(len(cell)), distances.argmax(axis=1)]
    return float(distances.max())
