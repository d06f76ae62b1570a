"""What a potential that is given as a function g(x, y) adds to the derivative of the energy.

A wall that moves meets other values of g, which adds 2 ∫ k σ ∇g·v. A parameter of g itself adds
2 ∫ k σ ∂g/∂p. The gradient is differenced from both sides, and what they disagree on, as at a kink
or a singular point of g, is its error.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .._types import Points, Reals
from ..errors import InputError
from ..problem.conditions.condition import Condition
from ..system.nodes import BoundaryNodes
from .differences import FORWARD
from .fields import fine_rule

_STEP = 1e-3  # of a cell, on which g is resolved: truncation and rounding are then about 1e-12
_LEAST_STEP = 1e-7  # of the diameter
_SAME = 1e-3  # of the data, on average: a function that differs by more did not give them


class GivenPotentials:
    """The curves of `nodes` whose potential is a function, for one solution.

    Args:
        charge, data: (C, n) its σ and its boundary data.

    Raises:
        InputError: if the functions are no longer known, or depend on the normal.
    """

    def __init__(self, nodes: BoundaryNodes, charge: Reals, data: Reals) -> None:
        conditions = nodes.domain.conditions
        varying = np.array([callable(condition.data) for condition in conditions])
        cells = np.flatnonzero(varying[nodes.curve])
        rule = fine_rule(nodes.panels)
        lagrange = nodes.rule.interpolation(rule.nodes).T
        self._nodes = nodes = nodes.drawn
        self._cells = cells
        self._points = np.add(*nodes.cells.arcs[cells].points(rule.nodes))
        self._weights = rule.weights * nodes.domain.boundary.girth(self._points)
        self._fluxes = nodes.coefficient[cells] * (charge[cells] @ lagrange)
        values = self._values(conditions, self._points)
        limit = _SAME * np.ptp(data) * np.abs(self._fluxes).sum()
        for other in (data[cells] @ lagrange, self._values(conditions, self._points, normal=1j)):
            if np.abs((values - other) * self._fluxes).sum() > limit:
                raise InputError(
                    "this energy has no derivative, since its potentials depend on the normal, or "
                    "are those of a later case; give f(x, y) in a solve of its own"
                )

    def work(self, conditions: Sequence[Condition]) -> Reals:
        """(1,) 2 ∫ k σ g for the functions g of other `conditions` on the same curves."""
        values = self._values(conditions, self._points)
        return 2 * (self._fluxes * values * self._weights).sum(keepdims=True)[0]

    def forces(self) -> tuple[Points, float]:
        """The f (C, N) of `StressSums.add_forces`, and its error for a velocity of 1."""
        nodes = self._nodes
        domain = nodes.domain
        least = _LEAST_STEP * domain.boundary.diameter
        step = 2.0 ** np.round(np.log2(np.maximum(_STEP * nodes.cells.size[self._cells], least)))
        centre = self._values(domain.conditions, self._points)
        sides = np.zeros((2, *self._points.shape), complex)
        for side, way in enumerate((1, -1)):
            for axis in (1, 1j):
                for k, (weight, _) in FORWARD.items():
                    points = self._points + way * axis * k * step[:, None]
                    values = self._values(domain.conditions, points) - centre
                    sides[side] += way * axis * weight * values / step[:, None]
        forces = np.zeros((len(nodes.cells), self._points.shape[1]), complex)
        forces[self._cells] = self._fluxes * sides.sum(axis=0).conj()
        return forces, float((np.abs(self._fluxes * (sides[0] - sides[1])) * self._weights).sum())

    def _values(self, conditions: Sequence[Condition], z: Points, normal: complex = 1) -> Reals:
        """The data (K, N) of the `conditions` at points z (K, N), with a row for each cell."""
        curve = self._nodes.curve[self._cells]
        values = np.zeros(z.shape)
        for number in np.unique(curve):
            points = z[curve == number].ravel()
            try:
                found = conditions[number].values(points, np.full(len(points), complex(normal)))
            except InputError as error:
                raise InputError(
                    f"a derivative needs the data beside their curve too, but {error}"
                ) from None
            values[curve == number] = found.reshape(-1, z.shape[1])
        return values
