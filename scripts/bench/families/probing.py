"""Checks of the potential, the gradient and the density, on curves and beside them."""

from typing import Any, NamedTuple

import numpy as np

import igabem_petsc as ig
from igabem_petsc._types import Mask, Points, Reals

from .checks import GRADIENT_SLACK, Check, Random, check
from .scene import BOTH, Edge, Sample, Scene, traced, xy

# Of probes, in their distances from the nearest knot.
_DEPTHS = np.array([0, 1e-11, 1e-7, 1e-4, 1e-2])[:, None]
CORNER_ZONE = 0.01  # of the diameter: closer to a corner, nothing is promised of a gradient


class _Probes(NamedTuple):
    """Points (depths, K) on one side of a curve, whose first row lies on it at parameters `s`."""

    s: Reals
    z: Points
    inward: Points
    side: Any  # as `Solution.potential` takes it
    known: Sample


class Probing:
    """Probes all curves of a `scene`: at knots, down to 1e-12 spans beside them, and in between.

    Attributes:
        half_range: of the known potential.
        least_gradient: the range over the diameter. A gradient's error is relative to the gradient
            itself, or to this where the field is weaker.
    """

    def __init__(self, scene: Scene, random: Random) -> None:
        self.scene = scene
        self._corners = np.append(scene.corners(scene.edges), scene.junctions)
        self._probes = [self._beside(edge, random) for edge in scene.edges]
        self._sets = [probes for sides in self._probes for probes in sides]
        if len(scene.points):
            z = np.asarray(scene.points, complex)[None]
            self._sets.append(_Probes(np.zeros(0), z, z, None, scene.sample(z, 1j)))
        self.half_range = float(np.ptp(_joined([p.known.u for p in self._sets])) / 2)
        self.least_gradient = 2 * self.half_range / scene.diameter

    def checks(self, solution: ig.Solution, tolerance: float) -> list[Check]:
        found = [self._potential(solution, tolerance), self._gradient(solution, tolerance)]
        found += [
            self._density(solution, tolerance, wall, sides)
            for wall, sides in zip(self.scene.walls, self._probes, strict=False)
        ]
        return [one for one in found if len(one.error)]

    def _beside(self, edge: Edge, random: Random) -> list[_Probes]:
        knots = edge.knots
        near = 10.0 ** -random.uniform(1, 12, 6)
        fractions = np.concatenate([[0], near[:3], random.uniform(0.05, 0.95, 6), 1 - near[3:]])
        widths = np.diff(knots)[:, None]
        s = np.append(knots[:-1, None] + widths * fractions, knots[-1])
        z, tangent = traced(edge.curve, s)
        room = np.append(widths * np.minimum(fractions, 1 - fractions), 0) * np.abs(tangent)
        # At a corner itself, neither side has a meaning.
        kept = self._distances(z) > 1e-12 * self.scene.diameter
        depths = np.minimum(room * _DEPTHS, self.scene.clearance)[:, kept]
        found = []
        for side in edge.sides:
            inward = 1j * side * (tangent / np.abs(tangent))[kept]
            points = z[kept] + inward * depths
            hint: Any = None
            if edge.sides == BOTH:  # straight curves that coincide may run either way
                straight = len(edge.curve.control_points) == 2
                hint = xy(inward[0]) if straight else "left" if side > 0 else "right"
            found.append(_Probes(s[kept], points, inward, hint, self.scene.sample(points, inward)))
        return found

    def _distances(self, z: Points) -> Reals:
        return np.abs(z[..., None] - self._corners).min(axis=-1, initial=np.inf)

    def _away(self, z: Points) -> Mask:
        return self._distances(z) >= CORNER_ZONE * self.scene.diameter

    def _potential(self, solution: ig.Solution, tolerance: float) -> Check:
        sets = self._sets
        return check(
            "potential",
            _joined([solution.potential(xy(p.z), p.side) - p.known.u for p in sets]),
            rounding=_joined([p.known.u_rounding for p in sets])
            + self.scene.rounding * self.half_range,
            estimate=solution.estimate("potential"),
            bound=tolerance * self.half_range,
            where=_joined([p.z for p in sets]),
        )

    def _gradient(self, solution: ig.Solution, tolerance: float) -> Check:
        differences, sizes, roundings, places = [], [], [], []
        for probes in self._sets:
            away = self._away(probes.z)
            known = probes.known.gradient[away]
            found = solution.gradient(xy(probes.z[away]), probes.side) @ np.array([1, 1j])
            differences.append(found - known)
            sizes.append(np.maximum(np.abs(known), self.least_gradient))
            roundings.append(probes.known.gradient_rounding[away])
            places.append(probes.z[away])
        return check(
            "gradient",
            _joined(differences) / _joined(sizes),
            rounding=_joined(roundings) / _joined(sizes),
            estimate=GRADIENT_SLACK * solution.error_estimate,
            bound=GRADIENT_SLACK * tolerance,
            where=_joined(places),
        )

    def _density(
        self, solution: ig.Solution, tolerance: float, wall: Edge, sides: list[_Probes]
    ) -> Check:
        away = self._away(sides[0].z[0])
        known, size, rounding = np.zeros((3, away.sum()))
        for probes in sides:
            on_curve = Sample(*(values[0, away] for values in probes.known))
            known -= on_curve.k * (on_curve.gradient / probes.inward[away]).real
            size += on_curve.k * np.maximum(np.abs(on_curve.gradient), self.least_gradient)
            rounding += on_curve.k * on_curve.gradient_rounding
        return check(
            "density",
            (solution.density(sides[0].s[away], wall.curve) - known) / size,
            rounding=rounding / size,
            estimate=GRADIENT_SLACK * solution.error_estimate,
            bound=GRADIENT_SLACK * tolerance,
            where=sides[0].z[0, away],
        )


def _joined(arrays: list[Any]) -> Any:
    return np.concatenate([np.ravel(array) for array in arrays])
