"""A problem's curves together with its known solution, and the means to draw them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

import igabem_petsc as ig
from igabem_petsc._types import Indices, Points, Reals

from .checks import ROUNDING, Random

Potential = Callable[[Points], tuple[Reals, Points]]  # u and ∂u/∂x + i ∂u/∂y
LEFT, RIGHT, BOTH = (1,), (-1,), (1, -1)
_NUDGE = 8 * np.finfo(float).eps  # of the coordinates: a step that surely leaves a curve
_TURN = 1e-7  # radians; a curve that turns by more at a point has a corner there


class Edge(NamedTuple):
    """A curve and the `sides` of it that lie in the domain: LEFT, RIGHT or BOTH."""

    curve: ig.Curve
    sides: tuple[int, ...]

    @property
    def knots(self) -> Reals:
        return np.unique(np.clip(self.curve.knots, *self.curve.interval))


class Sample(NamedTuple):
    """The known solution at points, and how much of it is in doubt from rounding."""

    u: Reals
    gradient: Points
    k: Reals
    u_rounding: Reals
    gradient_rounding: Reals


def _one_region(z: Points) -> Indices:
    return np.zeros(z.shape, int)


@dataclass
class Scene:
    """What is known of a problem.

    Attributes:
        potential: its solution, region by region.
        walls: the curves of its conditions.
        interfaces: the other curves between regions, as far as they lie wholly in the domain.
        region: the number of the region at points.
        coefficients: k in each region.
        junctions: points where materials or kinds of condition meet, which count as corners.
        points: further points of the domain at which to probe.
        clearance: how deep the domain surely is beside every curve.
        source: f, if it is the same everywhere and k = 1.
        rounding: of u and its gradient, relative to their sizes.
        fit_errors: the absolute errors of u and of its gradient, if they come from a fit.
        axisymmetric: whether the curves are turned about x = 0.
    """

    potential: Potential
    walls: Sequence[Edge]
    interfaces: Sequence[Edge] = ()
    region: Callable[[Points], Indices] = _one_region
    coefficients: Sequence[float] | Reals = (1.0,)
    junctions: Sequence[complex] | Points = ()
    points: Sequence[complex] | Points = ()
    clearance: float = np.inf
    source: float = 0
    rounding: float = ROUNDING
    fit_errors: tuple[float, float] = (0, 0)
    axisymmetric: bool = False
    extent: float = field(init=False)
    diameter: float = field(init=False)

    def __post_init__(self) -> None:
        hull = np.concatenate([edge.curve.control_points for edge in self.edges])
        self.extent = float(np.abs(hull).max())
        self.diameter = float(np.hypot(*np.ptp(hull, axis=0)))

    @property
    def edges(self) -> list[Edge]:
        return [*self.walls, *self.interfaces]

    def corners(self, edges: Sequence[Edge]) -> Points:
        """The `sharp_corners` of some edges. A right angle with the axis is none."""
        mirrored = [
            Edge(
                ig.Curve(c.degree, c.knots, c.control_points * [-1, 1], c.weights, c.closed), sides
            )
            for c, sides in edges
            if self.axisymmetric
        ]
        return sharp_corners([*edges, *mirrored])

    def beside(self, z: Points, toward: Any) -> Points:
        """Points moved just off their curve, in the unit direction `toward`."""
        return z + _NUDGE * self.extent * toward

    def sample(self, z: Points, toward: Any) -> Sample:
        """The limit at points from one side. A second step shows what the first has changed."""
        near = self.beside(z, toward)
        u, gradient = self.potential(near)
        u_further, gradient_further = self.potential(self.beside(near, toward))
        steepness = np.abs(gradient)
        return Sample(
            u=u,
            gradient=gradient,
            k=np.asarray(self.coefficients)[self.region(near)],
            u_rounding=2 * np.abs(u - u_further)
            + _NUDGE * self.extent * steepness
            + self.rounding * np.abs(u)
            + self.fit_errors[0],
            gradient_rounding=2 * np.abs(gradient - gradient_further)
            + self.rounding * steepness
            + self.fit_errors[1],
        )

    def breaks(self, curve: ig.Curve, side: int) -> Reals:
        """A curve's knots, and the parameters at which the region on one `side` of it changes."""

        def region(s: Reals) -> Indices:
            z, tangent = traced(curve, s)
            return self.region(self.beside(z, 1j * side * tangent / np.abs(tangent)))

        knots = Edge(curve, BOTH).knots
        fractions = np.linspace(1e-9, 1 - 1e-9, 400)
        s = (knots[:-1, None] + np.diff(knots)[:, None] * fractions).ravel()
        found = region(s)
        change = np.flatnonzero(np.diff(found))
        change = change[(change + 1) % len(fractions) > 0]  # not those at knots
        low = s[change]
        high = s[change + 1]
        for _ in range(48 if len(change) else 0):
            middle = (low + high) / 2
            before = region(middle) == found[change]
            low = np.where(before, middle, low)
            high = np.where(before, high, middle)
        return np.union1d(knots, high)


def sharp_corners(edges: Sequence[Edge]) -> Points:
    """The ends of spans from which no other span goes straight on."""
    places, leaving = [], []
    for edge in edges:
        knots = edge.knots
        ends = np.concatenate([knots[:-1], np.nextafter(knots[1:], -np.inf)])
        z, tangent = traced(edge.curve, ends)
        places.append(z)
        leaving.append(tangent / np.abs(tangent) * np.repeat([1, -1], len(knots) - 1))
    z = np.concatenate(places)
    direction = np.concatenate(leaving)
    together = np.abs(z[:, None] - z) <= 1e-12 * np.abs(z).max()
    straight = np.abs(direction[:, None] + direction) < _TURN
    return z[~(together & straight).any(axis=1)]


class Frame(NamedTuple):
    """The similarity z → origin + axis z, which puts a standard shape where a user might."""

    origin: complex
    axis: complex

    @classmethod
    def drawn(cls, random: Random) -> "Frame":
        """Of any size from 1e-3 to 1e3. Half are upright at the origin; half turned and moved."""
        size = 10 ** random.uniform(-3, 3)
        if random.random() < 0.5:
            return cls(0, size)
        return cls(size * random.uniform(0, 3) * phase(random), size * phase(random))

    def __call__(self, z: Any) -> Any:
        return self.origin + self.axis * np.asarray(z)

    def back(self, z: Points) -> Points:
        return (z - self.origin) / self.axis

    def potential(self, standard: Potential) -> Potential:
        def placed(z: Points) -> tuple[Reals, Points]:
            u, gradient = standard(self.back(z))
            return u, gradient / np.conj(self.axis)

        return placed

    def line(self, *points: complex) -> ig.Curve:
        return ig.polyline(xy(self(points)))

    def box(self, low: complex, high: complex) -> ig.Curve:
        corners = [low, complex(high.real, low.imag), high, complex(low.real, high.imag)]
        return ig.polygon(xy(self(corners)))

    def arc(self, centre: complex, radius: float, start: float, end: float) -> ig.Curve:
        """Anticlockwise, between angles in radians."""
        angles = np.degrees(np.array([start, end]) + np.angle(self.axis))
        return ig.arc(xy(self(centre)), radius * abs(self.axis), *angles)

    def circle(self, centre: complex, radius: float) -> ig.Curve:
        return ig.circle(xy(self(centre)), radius * abs(self.axis))


def condition(
    kind: str, curve: ig.Curve, potential: Potential, k: Callable[[Points], Any], film: float
) -> Any:
    """The Dirichlet, Neumann, Flux or Robin condition, by its initial, that a `potential` meets.

    `k` gives the coefficient at points, and `film` is that of a Robin condition.
    """

    def value(x: Reals, y: Reals) -> Reals:
        return potential(x + 1j * y)[0]

    def slope(x: Reals, y: Reals, nx: Reals, ny: Reals) -> Reals:
        return (potential(x + 1j * y)[1] * (nx - 1j * ny)).real

    def flux(x: Reals, y: Reals, nx: Reals, ny: Reals) -> Reals:
        return slope(x, y, nx, ny) * k(x + 1j * y)

    def ambient(x: Reals, y: Reals, nx: Reals, ny: Reals) -> Reals:
        return value(x, y) + flux(x, y, nx, ny) / film

    if kind == "R":
        return ig.Robin(curve, film, ambient)
    if kind == "D":
        return ig.Dirichlet(curve, value)
    return ig.Neumann(curve, slope) if kind == "N" else ig.Flux(curve, flux)


def traced(curve: ig.Curve, s: Reals) -> tuple[Points, Points]:
    """A curve's points and derivatives, as complex numbers."""
    return curve(s) @ np.array([1, 1j]), curve.derivative(s) @ np.array([1, 1j])


def xy(z: Any) -> Reals:
    return np.stack([np.real(z), np.imag(z)], axis=-1)


def phase(random: Random) -> complex:
    return complex(np.exp(2j * np.pi * random.random()))
