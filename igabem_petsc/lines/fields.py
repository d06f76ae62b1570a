"""A line's two electrostatic fields, with its dielectrics and in vacuum, seen from its signals.

Maxwell's matrices have a row for each signal, each floating conductor, and last the ground. A
floating conductor has no net charge, and so in vacuum no net current. With T the voltages of all
conductors for a unit one on each signal, any energy form M becomes Tᵀ M T.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._types import Reals
from ..api.capacitance import Capacitance
from ..api.derivatives import Derivative
from ..constants import EPSILON_0, MU_0
from ..results.surfaces import Surface


def conductor_voltages(solved: Capacitance, signals: int) -> Reals:
    """T (m, n) for the m conductors but the ground, of which the first n are the `signals`."""
    floating = solved.matrix[signals:-1]
    if not len(floating):
        return np.eye(signals)
    # One that the ground shields from the others has no capacitance at all, and stays at 0.
    induced = np.linalg.lstsq(floating[:, signals:-1], -floating[:, :signals], rcond=None)[0]
    return np.vstack([np.eye(signals), induced])


def signal_parts(solved: Capacitance, signals: int) -> dict[str, Reals]:
    """By material, its part (n, n) in F/m of the capacitance matrix of the n `signals`."""
    T = conductor_voltages(solved, signals)
    return {n: EPSILON_0 * T.T @ part[:-1, :-1] @ T for n, part in solved.material_matrices.items()}


def signal_rate(solved: Capacitance, signals: int, rate: Derivative) -> Derivative:
    """The derivative in F/m of the `signals`' matrix, from that `rate` of Maxwell's.

    The energy is stationary in the floating potentials, so their change adds nothing.
    """
    T = conductor_voltages(solved, signals)
    value, error = (EPSILON_0 * matrix[:-1, :-1] for matrix in rate)
    return Derivative(T.T @ value @ T, np.abs(T.T) @ error @ np.abs(T))


@dataclass(frozen=True)
class StaticFields:
    """The solves of a line with n `signals`. In a uniform medium they are one, with its factor."""

    filled: Capacitance
    vacuum: Capacitance
    signals: int

    def _matrix(self, solved: Capacitance) -> Reals:
        """The signals' capacitances (n, n) in F/m."""
        T = conductor_voltages(solved, self.signals)
        return EPSILON_0 * T.T @ solved.matrix[:-1, :-1] @ T

    @cached_property
    def C(self) -> Reals:
        """(n, n) in F/m, with the dielectrics."""
        return self._matrix(self.filled)

    @cached_property
    def empty(self) -> Reals:
        """C₀ (n, n) in F/m, in vacuum."""
        return self._matrix(self.vacuum) / self.vacuum.permittivity

    @cached_property
    def L(self) -> Reals:
        """The external inductance μ₀ε₀ C₀⁻¹ (n, n) in H/m."""
        return MU_0 * EPSILON_0 * np.linalg.inv(self.empty)

    @cached_property
    def _surfaces(self) -> dict[str, Surface]:
        return self.vacuum.surfaces()

    def current_integrals(self) -> dict[str, Reals]:
        """By conductor, ∮ Kᵢ Kⱼ ds (curves, n, n) over each of its curves, per unit of length.

        Kᵢ is the surface current for a unit current in signal i. A sheet's integrals are infinite.
        """
        voltages = conductor_voltages(self.vacuum, self.signals)
        voltages = voltages @ np.linalg.inv(self._matrix(self.vacuum) / EPSILON_0)
        found = {}
        for name, surface in self._surfaces.items():
            products = surface.products[:, :-1, :-1]
            sheets = ~np.isfinite(products).all(axis=(1, 2), keepdims=True)
            found[name] = np.where(
                sheets, np.inf, voltages.T @ np.where(sheets, 0, products) @ voltages
            )
        return found

    @cached_property
    def span(self) -> float:
        """The distance across the signals and the nearest ground, in the coordinates' unit."""
        *others, ground = (surface.points for surface in self._surfaces.values())
        points = np.vstack(others[: self.signals])
        beyond = ground - ground.clip(points.min(axis=0), points.max(axis=0))
        points = np.vstack([points, ground[np.hypot(*beyond.T).argmin()]])
        return float(np.hypot(*np.ptp(points, axis=0)))

    def detached(self) -> StaticFields:
        """A copy that can be pickled."""
        return replace(self, filled=self.filled.detached(), vacuum=self.vacuum.detached())
