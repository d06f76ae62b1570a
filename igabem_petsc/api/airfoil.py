"""Potential flow round an airfoil, with the circulation that the Kutta condition sets.

Let z = c w + O(1) map the outside of the unit circle onto that of the airfoil, and w = 1 onto its
trailing edge. A stream of unit speed at the angle α leaves that edge smoothly for the clockwise
circulation Γ = 4π |c| sin(α - arg c). On the airfoil w = e^(iθ), where θ / 2π is the running total
of its equilibrium charge. So c = ∮ z e^(-iθ) dθ / 2π, and no singular value is extrapolated.

The flow cannot be smooth at all corners of a blunt edge. If the outline turns there by the angles
π βⱼ at wⱼ, then dz/dw has the Schwarz–Christoffel factor Π (w - wⱼ)^βⱼ. From a few heights of the
base away, this is the factor of one sharp edge at the mean Σ βⱼ wⱼ / Σ βⱼ. We put w = 1 there, so
that the flow at that distance leaves smoothly, as it does past the dead water behind a real base.
"""

from __future__ import annotations

import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np

from .._types import Indices, Points, Reals
from ..errors import InputError
from ..geometry import measures
from ..geometry.arrangement.arrangement import Arrangement
from ..geometry.curves.curve import Curve
from ..geometry.curves.foreign import as_curves
from ..geometry.trailing_edge import LEAST_TURN, NO_CORNER, corner_turns, find_trailing_edge
from ..problem.conditions.floating import Floating
from ..results.harmonic import densities_of
from ..system.nodes import BoundaryNodes
from ..validation import as_number, as_reals
from .solution import Solution
from .solve import solve

# The furthest point is sought in this many cells, to this many decimals of a cell. The distance is
# stationary there, so it has twice as many.
_CELLS_SEARCHED = 4
_DECIMALS = 8


class Flow:
    """The result of `airfoil_flow`: a stream of unit speed past an airfoil.

    Attributes:
        circulation: ∮ velocity · ds, clockwise round the airfoil.
        chord: the greatest distance of the outline from the trailing edge.
        lift_coefficient: twice the circulation over the chord.
        stream_function: the `Solution` ψ, whose level lines are the streamlines.
        error_estimate: of the circulation, relative to its largest value at any angle.

    Example:
        >>> lens = [ig.arc((0, -1), 2**0.5, 45, 135), ig.arc((0, 1), 2**0.5, 225, 315)]
        >>> flow = ig.airfoil_flow(lens, 0, trailing_edge=(1, 0), tolerance=1e-4)
        >>> speed = np.hypot(*flow.velocity((0, 2**0.5 - 1)))  # on top: (8/3)² sin²(3π/8) / 4
        >>> print(f"{flow.chord:.3f} {speed:.3f}")
        2.000 1.517
    """

    def __init__(
        self, circulation: float, chord: float, estimate: float, solution: Solution
    ) -> None:
        self.circulation = circulation
        self.chord = chord
        self.lift_coefficient = 2 * circulation / chord
        self.stream_function = solution
        self.error_estimate = estimate

    def __repr__(self) -> str:
        return f"<Flow: lift coefficient {self.lift_coefficient:.6g}>"

    def velocity(self, points: Any) -> Reals:
        """The velocity of the fluid, in units of the stream's speed.

        Args:
            points: (..., 2).

        Returns:
            (∂ψ/∂y, -∂ψ/∂x), of shape (..., 2). It is NaN inside the airfoil.
        """
        return self.stream_function.gradient(points)[..., ::-1] * [1, -1]

    def pressure_coefficient(self, points: Any) -> Reals:
        """The pressure less that far away, over the stream's dynamic pressure.

        Args:
            points: (..., 2).

        Returns:
            1 - |velocity|² (...), by Bernoulli's law. It is NaN inside the airfoil.
        """
        return 1 - (self.velocity(points) ** 2).sum(axis=-1)


def airfoil_flow(
    curves: Curve | Iterable[Curve], angle: float, *, trailing_edge: Any = None, **options: Any
) -> Flow:
    """Solve for the potential flow round an airfoil, with the Kutta condition. Collective.

    Args:
        curves: one closed outline, as from an airfoil file.
        angle: from the x axis to the stream's direction, counter-clockwise in degrees.
        trailing_edge: a point near the corner where the flow leaves, or two points near the corners
            of a blunt edge. By default the edge is found from the shape, with a warning if the
            choice is in doubt.
        options: further arguments of `solve`, such as `tolerance`.

    Returns:
        The `Flow` of a stream of unit speed.

    Example:
        >>> lens = [ig.arc((0, -1), 2**0.5, 45, 135), ig.arc((0, 1), 2**0.5, 225, 315)]
        >>> flow = ig.airfoil_flow(lens, 5, trailing_edge=(1, 0), tolerance=1e-4)
        >>> print(f"{flow.lift_coefficient:.3f}")  # Kármán and Trefftz: (8π/3) sin 5°
        0.730
    """
    curves = as_curves(curves)
    stream = complex(np.exp(1j * np.radians(as_number(angle, "the angle"))))
    given = None if trailing_edge is None else _as_edge(trailing_edge)
    options |= {"domain": "exterior", "infinity": "logarithmic"}
    charged = solve(Floating(curves, 1), **options)
    densities = densities_of(charged)
    nodes = densities.nodes
    outline = nodes.domain.boundary
    _require_one_loop(outline)

    spans = _found_edge(outline, stream) if given is None else _nearest_corners(outline, given)
    edge = complex(outline.points[spans[[0, -1]], 0].mean())
    c = _map_coefficient(nodes, densities.charge, spans, edge)
    circulation = 4 * np.pi * (stream * c.conjugate()).imag
    gradient = (-stream.imag, stream.real)
    return Flow(
        circulation=circulation,
        chord=_greatest_distance(nodes, edge),
        estimate=2 * np.pi * charged.error_estimate,
        solution=solve(Floating(curves, -circulation), applied_gradient=gradient, **options),
    )


def _as_edge(trailing_edge: Any) -> Points:
    """One point or two, shape (1,) or (2,)."""
    points = as_reals(trailing_edge, "trailing_edge")
    if points.shape not in ((2,), (1, 2), (2, 2)):
        raise InputError(
            "trailing_edge must be a pair of numbers (x, y), or two of those for a blunt edge; "
            f"got {trailing_edge!r:.80}"
        )
    return measures.as_complex(points.reshape(-1, 2))


def _require_one_loop(outline: Arrangement) -> None:
    starts, ends = outline.vertices.T
    side = outline.side
    if not side[0] or (side != side[0]).any() or (ends != np.roll(starts, -1)).any():
        raise InputError("the flow needs one closed outline; close the airfoil, and give no other")


def _found_edge(outline: Arrangement, stream: complex) -> Indices:
    """The spans that start at the corners of the trailing edge, with a warning if in doubt."""
    edge = find_trailing_edge(outline, stream)
    if edge.doubt:
        corners = outline.points[np.unique(edge.spans[[0, -1]]), 0]
        places = (measures.place(z, outline.diameter) for z in corners)
        warnings.warn(
            f"the trailing edge is taken at {' and '.join(places)}, but {edge.doubt}. To choose "
            "it yourself, give trailing_edge=(x, y), or both corners of a blunt edge",
            stacklevel=3,
        )
    return edge.spans


def _nearest_corners(outline: Arrangement, places: Points) -> Indices:
    """The spans that start at the corner nearest to each of the places."""
    corners = np.flatnonzero(outline.corners[outline.vertices[:, 0]])
    if not len(corners):
        raise InputError(NO_CORNER)
    spans = np.unique(corners[np.abs(outline.points[corners, :1] - places).argmin(axis=0)])
    if len(spans) > 1 and corner_turns(outline)[spans].min() <= LEAST_TURN:
        raise InputError(
            "the two points of trailing_edge must lie near convex corners, as a blunt edge has; "
            "move them there, or give one point"
        )
    return spans


def _map_coefficient(nodes: BoundaryNodes, charge: Reals, spans: Indices, edge: complex) -> complex:
    """The c of the module's formula.

    Args:
        nodes: the quadrature nodes on the outline, whose cells follow each other round it.
        charge: the equilibrium density at those nodes, with a total of 1.
        spans: those that start at the trailing edge's corners.
        edge: the trailing edge, from which z is measured to keep its digits.
    """
    totals = nodes.integrals(charge)
    before_cell = np.cumsum(totals) - totals
    within_cell = charge @ nodes.rule.antiderivative
    within_cell -= (within_cell @ nodes.rule.ends)[:, :1]
    full_turn = -2j * np.pi * nodes.side[0, 0]  # with the domain on its left, a loop runs clockwise
    at_corners = np.exp(full_turn * before_cell[np.searchsorted(nodes.cells.pieces.span, spans)])
    turns = corner_turns(nodes.domain.boundary)[spans]
    at_edge = at_corners @ turns if len(spans) > 1 else at_corners[0]
    w = np.exp(full_turn * (before_cell[:, None] + within_cell)) * abs(at_edge) / at_edge
    return complex(nodes.integrals((nodes.points - edge) / w * charge).sum())


def _greatest_distance(nodes: BoundaryNodes, point: complex) -> float:
    """The greatest distance of the outline from a point, by sampling ever more closely."""
    cells = np.argsort(-np.abs(nodes.points - point).max(axis=1))[:_CELLS_SEARCHED]
    arcs = nodes.cells.arcs[cells]
    places = np.zeros(len(cells))
    for reach in 0.1 ** np.arange(_DECIMALS):
        tried = np.clip(places[:, None] + reach * np.linspace(-1, 1, 21), -1, 1)
        distances = np.abs(np.add(*arcs.points(tried)) - point)
        places = tried[np.arange(len(cells)), distances.argmax(axis=1)]
    return float(distances.max())
