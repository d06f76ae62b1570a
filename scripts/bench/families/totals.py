"""Checks of the results that are integrals or maxima, by quadrature of the known solution.

With n out of the domain, w = |x - x₀|²/4, and sums over both sides of interfaces:

    energy = ∮ u k ∂u/∂n + f ∫u,    ∫u = ∮ (u ∂w/∂n - w ∂u/∂n) - f ∫w,    force = -∮ T n,

where T = k (∇u ∇u - ½ |∇u|² I) is the stress.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

import igabem_petsc as ig
from igabem_petsc._types import Array, Reals

from .checks import GRADIENT_SLACK, INTEGRAL_SLACK, Check, check
from .probing import Probing
from .scene import RIGHT, Edge, traced

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(16)
_HALVINGS = 13  # of a piece; after more, nodes would come within rounding of a singular end
_FLUX, _ENERGY, _INTEGRAL, _FORCE = range(4)


class Totals:
    """Judges one solution. Each method gives the check of the result of its name."""

    def __init__(self, solution: ig.Solution, probing: Probing, tolerance: float) -> None:
        self._solution = solution
        self._probing = probing
        self._scene = probing.scene
        self._tolerance = tolerance
        self._centre = complex(*self._scene.walls[0].curve.control_points.mean(axis=0))
        self._depth = 2 * np.pi * self._scene.extent if self._scene.axisymmetric else 1
        self._integrated: dict[int, Array] = {}

    def fluxes(self) -> list[Check]:
        return [
            self._check("flux", self._sum([wall])[:, _FLUX], self._exchanged, wall.curve, f"of {i}")
            for i, wall in enumerate(self._scene.walls)
        ]

    def flux_through(self, curve: ig.Curve) -> Check:
        known, gross, rounding = self._along(curve, *RIGHT)[:, _FLUX].real
        return check(
            "flux_through",
            self._solution.flux_through(curve) + known,  # there, n points away from the side
            rounding=rounding,
            estimate=self._solution.estimate("flux_through"),
            bound=INTEGRAL_SLACK * self._tolerance * max(gross, self._exchanged),
        )

    def energy(self) -> Check:
        sums = self._sum(self._scene.edges)
        known = sums[:, _ENERGY] + self._scene.source * sums[:, _INTEGRAL]
        known[2] = sums[2, _ENERGY] + abs(self._scene.source) * sums[2, _INTEGRAL]
        return self._check("energy", known, 2 * self._probing.half_range * self._exchanged)

    def integral(self) -> Check:
        scale = self._probing.half_range * self._scene.diameter**2 * self._depth
        return self._check("integral", self._sum(self._scene.edges)[:, _INTEGRAL], scale)

    def force(self, body: Sequence[Edge]) -> Check:
        known, gross, rounding = self._sum(body)[:, _FORCE]
        curves = [wall.curve for wall in body]
        # The stress of the least gradient, on the body's own length.
        least = (
            self._probing.least_gradient**2 * sum(_length(curve) for curve in curves) * self._depth
        )
        return check(
            "force",
            complex(*self._solution.force(curves)) - known,
            rounding=rounding.real,
            estimate=self._solution.estimate("force", curves),
            bound=2 * GRADIENT_SLACK * self._tolerance * (gross.real + least / 2),
            where=f"on {self._scene.walls.index(body[0])}",
        )

    def peak_field(self, body: Sequence[Edge]) -> Check:
        known, rounding = max(self._peak(wall.curve, side) for wall in body for side in wall.sides)
        curves = [wall.curve for wall in body]
        return check(
            "peak_field",
            self._solution.peak_field(curves).value - known,
            rounding=rounding,
            estimate=np.nan_to_num(self._solution.estimate("peak_field", curves), posinf=0),
            bound=GRADIENT_SLACK * self._tolerance * max(known, self._probing.least_gradient),
            where=f"on {self._scene.walls.index(body[0])}",
        )

    def _check(
        self, result: str, known: Array, scale: float, curve: Any = None, where: str = ""
    ) -> Check:
        arguments = [] if curve is None else [curve]
        return check(
            result,
            getattr(self._solution, result)(*arguments) - known[0].real,
            rounding=known[2].real,
            estimate=self._solution.estimate(result, *arguments),
            bound=INTEGRAL_SLACK * self._tolerance * scale,
            where=where,
        )

    @cached_property
    def _exchanged(self) -> float:
        """∮ |k ∂u/∂n| over the walls; or, if more, the range of u times the least k."""
        least = 2 * self._probing.half_range * min(self._scene.coefficients) * self._depth
        return max(float(self._sum(self._scene.walls)[1, _FLUX].real), least)

    def _sum(self, edges: Sequence[Edge]) -> Array:
        for edge in edges:
            if id(edge) not in self._integrated:
                sides = [self._along(edge.curve, side) for side in edge.sides]
                self._integrated[id(edge)] = np.sum(sides, axis=0)
        return np.sum([self._integrated[id(edge)] for edge in edges], axis=0)

    def _along(self, curve: ig.Curve, side: int) -> Array:
        """(3, 4) the four integrals on one side of a curve, their gross sizes and their rounding.

        Each piece between breaks is run through as sin², which takes out the root at a tip, and is
        halved until Gauss' rule agrees with itself to rounding.
        """
        breaks = self._scene.breaks(curve, side)
        parts = np.column_stack([breaks[:-1], breaks[1:], np.zeros(len(breaks) - 1)])
        whole = self._gauss(curve, side, parts, 1)
        total = np.zeros((3, 4), complex)
        for level in range(1, _HALVINGS + 1):
            parts = parts.repeat(2, axis=0)
            parts[1::2, 2] += 0.5**level
            halves = self._gauss(curve, side, parts, 0.5**level)
            both = halves[::2] + halves[1::2]
            change = np.abs(both - whole)[:, 0]
            done = (change <= both[:, 2].real).all(axis=1) | (level == _HALVINGS)
            both[:, 2] += change
            total += both[done].sum(axis=0)
            if done.all():
                break
            parts = parts[~done.repeat(2)]
            whole = halves[~done.repeat(2)]
        return total

    def _gauss(self, curve: ig.Curve, side: int, parts: Reals, width: float) -> Array:
        """(K, 3, 4) on `parts` (K, 3): the ends of a piece, and where in it the part starts."""
        low, high, start = parts.T[..., None]
        angle = np.pi / 2 * (start + width * (_NODES + 1) / 2)
        z, tangent = traced(curve, low + (high - low) * np.sin(angle) ** 2)
        ds = np.abs(tangent) * (high - low) * np.sin(2 * angle) * np.pi / 4 * width * _WEIGHTS
        normal = -1j * side * tangent / np.abs(tangent)
        u, gradient, k, u_rounding, gradient_rounding = self._scene.sample(z, -normal)
        slope = (gradient / normal).real
        steepness = np.abs(gradient)
        w = np.abs(z - self._centre) ** 2 / 4
        w_slope = ((z - self._centre) / normal).real / 2
        force = -k / 2 * gradient**2 / normal
        if self._scene.axisymmetric:  # it has no volume source, and radial forces cancel
            ds = ds * 2 * np.pi * z.real
            w = (z - self._centre).imag ** 2 / 2
            w_slope = (z - self._centre).imag * normal.imag
            force = 1j * force.imag
        values = np.array(
            [
                k * slope,
                k * u * slope,
                (u - self._scene.source * w / 2) * w_slope - w * slope,
                force,
            ]
        )
        roundings = [
            k * gradient_rounding,
            k * (np.abs(u) * gradient_rounding + u_rounding * steepness),
            u_rounding * np.sqrt(w) + w * gradient_rounding,
            k * steepness * gradient_rounding,
        ]
        rows = [values, np.abs(values), roundings + self._scene.rounding * np.abs(values)]
        return np.einsum("ijkn,kn->kij", np.array(rows), ds)

    def _peak(self, curve: ig.Curve, side: int) -> tuple[float, float]:
        """The largest known |∇u| on one side of a curve, and its rounding."""
        breaks = self._scene.breaks(curve, side)
        low = breaks[:-1]
        high = breaks[1:]
        rows = np.arange(len(low))
        for count in (257, *[33] * 7):
            s = np.linspace(low, high, count, axis=1)
            z, tangent = traced(curve, s)
            known = self._scene.sample(z, 1j * side * tangent / np.abs(tangent))
            steepness = np.abs(known.gradient)
            best = steepness.argmax(axis=1)
            low = s[rows, np.maximum(best - 1, 0)]
            high = s[rows, np.minimum(best + 1, count - 1)]
        top = steepness.argmax()
        return float(steepness.flat[top]), float(known.gradient_rounding.flat[top])


def _length(curve: ig.Curve) -> float:
    z = traced(curve, np.linspace(*curve.interval, 64))[0]
    return float(np.abs(np.diff(z)).sum())
