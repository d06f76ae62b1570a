"""Seeded problems about an axis: fields that are chosen first, and capacitances in closed form.

A chosen field is a sum of terms that are singular just outside the domain: rings, a disc, or the
tip of a cone. Rings are taken from Carlson's integrals, which the solver does not use for them.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import special

import igabem_petsc as ig
from igabem_petsc._types import Array, Points, Reals

from .checks import Check, Random, Settings, check, matrix_check
from .manufactured import star
from .probing import Probing
from .scene import BOTH, LEFT, RIGHT, Edge, Potential, Scene, condition, traced, xy
from .totals import Totals

_FREE_RADIUS = 0.8  # of a sphere that lies within every outline, and around every body
_PLACES = (0.5j, -0.45j, 0.45 + 0.1j)  # of the bodies
_DERIVATIVE_SLACK = 100  # tolerances, that a derivative may be off


def ring(place: complex, strength: float) -> Potential:
    """The potential of a ring, or of a point on the axis, that is `strength`/d far away."""

    def potential(z: Points) -> tuple[Reals, Points]:
        near, mirrored = z - place, z + place.conjugate()
        squares = np.abs(near) ** 2, np.abs(mirrored) ** 2
        slopes = near * special.elliprd(0, *squares[::-1]) + mirrored * special.elliprd(0, *squares)
        factor = 2 * strength / np.pi
        return factor * special.elliprf(0, *squares), -factor / 3 * slopes

    return potential


def cone(tip: complex, power: float, strength: float) -> Potential:
    """ρ^ν P_ν(cos θ) about a `tip` on the axis. It is singular on the axis above that."""

    def potential(z: Points) -> tuple[Reals, Points]:
        offset = z - tip
        distance = np.abs(offset) + 1e-300
        sine = offset.real / distance
        half = np.sin(np.arctan2(offset.real, -offset.imag) / 2) ** 2
        value = special.hyp2f1(-power, power + 1, 1, half)
        slope = -power * (power + 1) / 2 * special.hyp2f1(1 - power, power + 2, 2, half) * sine
        gradient = (power * value + 1j * slope) * offset * distance ** (power - 2)
        return strength * distance**power * value, strength * gradient

    return potential


def disc(centre: complex, radius: float) -> Potential:
    """The potential of a conducting disc at 1."""

    def potential(z: Points) -> tuple[Reals, Points]:
        root = np.sqrt(z - (centre + radius)) * np.sqrt(z - (centre - radius)) + 1e-300
        w = np.log(((z - centre) + root) / radius)  # r + iz = radius cosh w
        angle = np.arctan2(1, np.sinh(w.real))
        return 2 / np.pi * angle, -2 / np.pi / np.cosh(w.real) / root.conj()

    return potential


def wave(number: float, strength: float) -> Potential:
    """J₀(kr) exp(kz), which is singular nowhere."""

    def potential(z: Points) -> tuple[Reals, Points]:
        growth = strength * np.exp(number * z.imag)
        value = growth * special.j0(number * z.real)
        return value, number * (1j * value - growth * special.j1(number * z.real))

    return potential


@dataclass
class Field:
    """A sum of `terms` where k = 1, which may go on into a material of coefficient `k`.

    That lies below the height of `centre`, or in a ball of this `radius` about it. The field is
    then made of the terms' even and odd parts, or of a uniform one and a volume `source`.
    """

    terms: list[Potential] = field(default_factory=list)
    shape: str = ""
    k: float = 1
    centre: complex = 0
    radius: float = 0
    source: float = 0

    def inside(self, z: Points) -> Array:
        if self.shape == "ball":
            return np.abs(z - self.centre) < self.radius
        return (z.imag < self.centre.imag) & bool(self.shape)

    def coefficient(self, z: Points) -> Reals:
        return np.where(self.inside(z), self.k, 1)

    def __call__(self, z: Points) -> tuple[Reals, Points]:
        z = np.abs(z.real) + 1j * z.imag  # a probe beside a pole may have crossed the axis
        if self.shape == "ball":
            return self._around_ball(z)
        u, gradient = self._summed(z)
        if not self.shape:
            return u, gradient
        mirrored, other = self._summed(z.conj() + 2 * self.centre)
        odd = 1 / self.coefficient(z)
        return (1 + odd) * u + (1 - odd) * mirrored, (1 + odd) * gradient + (1 - odd) * other.conj()

    def _summed(self, z: Points) -> tuple[Reals, Points]:
        u, gradient = np.sum([term(z) for term in self.terms], axis=0)
        return u.real, gradient

    def _around_ball(self, z: Points) -> tuple[Reals, Points]:
        w, inside = z - self.centre, self.inside(z)
        distance = np.where(inside, self.radius, np.abs(w))
        dipole = (1 - self.k) / (2 + self.k) * (self.radius / distance) ** 3
        heat = self.source * self.radius**3 / (3 * distance)
        u = w.imag * (1 + dipole) + heat
        u += inside * self.source * (self.radius**2 - np.abs(w) ** 2) / (6 * self.k)
        outer = (3 * dipole * w.imag + heat) / distance**2
        return u, 1j * (1 + dipole) - w * np.where(inside, self.source / (3 * self.k), outer)


def body_field(random: Random, settings: Settings) -> list[Check]:
    """Cans, cones and smooth shells with bodies, rings and discs, a material and any conditions."""
    exterior = random.random() < 0.3
    known = Field(shape="" if exterior else str(random.choice(["", "", "slab", "ball"])))
    walls = [] if exterior else [Edge(curve, LEFT) for curve in _outline(random, known)]
    for place in random.permutation(_PLACES)[: random.integers(exterior, 4)]:
        walls.append(_body(random, known, place, 0.2 * 10 ** -random.exponential(0.5)))
    materials = _material(random, known)
    kinds = random.choice(list(random.choice(["D", "DN", "DNFR"])), len(walls))
    kinds[0] = "D" if kinds[0] in "NF" and not exterior else kinds[0]
    conditions = [
        condition(
            "D" if wall.sides == BOTH else kind,
            wall.curve,
            known,
            known.coefficient,
            film=10 ** random.uniform(-1, 2),
        )
        for kind, wall in zip(kinds, walls, strict=True)
    ]
    side = "exterior" if exterior else "interior"
    solution = ig.solve(conditions, side, materials=materials, axisymmetric=True, **settings)

    scene = Scene(known, walls, region=lambda z: 1 * known.inside(z), coefficients=(1, known.k))
    scene.axisymmetric = True
    breaks = [(w.curve, np.setdiff1d(scene.breaks(w.curve, 1), w.knots)) for w in walls]
    crossings = [traced(curve, s)[0] for curve, s in breaks]
    scene.junctions = np.concatenate(crossings)
    scene.points = np.array([0, 1e-12, 1e-6, *[1e3 + 2e3j] * exterior]) + 0.05j
    probing = Probing(scene, random)
    totals = Totals(solution, probing, settings["tolerance"])
    checks = probing.checks(solution, settings["tolerance"])
    transect = ig.arc((0, 0), _FREE_RADIUS, -90, random.choice([90, random.uniform(-60, 90)]))
    checks += [*totals.fluxes(), totals.flux_through(transect)]
    if not known.source:
        checks.append(totals.energy())
    if not known.shape and not exterior:
        checks.append(totals.integral())
    for wall, met in zip(walls, crossings, strict=True):
        if wall.sides == RIGHT:
            checks.append(totals.force([wall]))
        if wall.sides == RIGHT and not len(scene.corners([wall])) and not len(met):
            checks.append(totals.peak_field([wall]))
    return checks


def _profile(random: Random, count: int, least: float) -> Points:
    """The corners of an outline from the axis round to the axis, at radii from `least` to 1."""
    angles = (np.arange(count) + random.uniform(-0.3, 0.3, count)) * np.pi / (count - 1)
    corners = -1j * random.uniform(least, 1, count) * np.exp(1j * angles)
    corners[[0, -1]] = 1j * np.abs(corners[[0, -1]]) * [-1, 1]
    return corners


def _outline(random: Random, known: Field) -> list[ig.Curve]:
    """Anticlockwise, around the sphere of `_FREE_RADIUS`."""
    known.terms.append(wave(random.uniform(0.3, 1.5) * random.choice([-1, 1]), 1))
    corners = 1.8 * _profile(random, random.integers(5, 8), 0.65)
    if not known.shape:
        place = random.uniform(2.2, 3) * np.exp(1j * random.uniform(-1.5, 1.5))
        known.terms.append(ring(place, random.uniform(-3, 3)))
    kind = random.integers(4)
    if kind == 0:
        return [_half_ellipse(0, *random.uniform(1, 1.8, 2))]
    if kind == 1:
        width, height = random.uniform(0.9, 1.4, 2)
        corners = np.array([-1j * height, width - 1j * height, width + 1j * height, 1j * height])
    elif not known.shape:
        known.terms.append(cone(corners[-1], random.uniform(0.5, 1.5), random.uniform(-1, 1)))
    return [ig.polyline(xy([a, b])) for a, b in pairwise(corners)]


def _half_ellipse(centre: complex, across: float, along: float) -> ig.Curve:
    """From its lower pole to its upper one."""
    arc = ig.arc((0, 0), 1, -90, 90)
    points = arc.control_points * [across, along] + xy(centre)
    return ig.Curve(arc.degree, arc.knots, points, arc.weights)


def _body(random: Random, known: Field, place: complex, size: float) -> Edge:
    """A hole or a disc. Beside a material it has no term of its own, whose image would be wrong."""
    kind = random.integers(3)
    singular = not known.shape
    if kind == 0 and not place.real:
        known.terms += [disc(place, size)] * singular
        return Edge(ig.polyline(xy([place, place + size])), BOTH)
    known.terms += [ring(place, random.uniform(0.3, 1) * max(size, place.real))] * singular
    if place.real:
        corners = xy(place + size * star(random, random.integers(4, 8), 0.6))
        return Edge(ig.polygon(corners) if kind else ig.through(corners, closed=True), RIGHT)
    if kind == 1:
        return Edge(_half_ellipse(place, *size * random.uniform(0.3, 1, 2)), RIGHT)
    return Edge(ig.polyline(xy(place + size * _profile(random, random.integers(3, 6), 0.6))), RIGHT)


def _material(random: Random, known: Field) -> list[ig.Material]:
    if not known.shape:
        return []
    known.k = 10 ** random.uniform(-2, 2)
    known.centre = 1j * random.uniform(-0.7, 0.7)
    if known.shape == "slab":
        return [ig.Material(ig.rectangle((0, -5), (5, known.centre.imag)), known.k)]
    known.radius = random.uniform(0.2, 1)
    known.source = random.uniform(-1, 1) * min(known.k, 1)
    return [ig.Material(sphere(known.centre.imag, known.radius), known.k, source=known.source)]


def sphere(height: float, radius: float) -> ig.Curve:
    return ig.arc((0, height), radius, -90, 90)


Bodies = tuple[list[Any], dict[str, Any], Reals]  # conductors, more arguments, and their matrix


def _two_spheres(random: Random) -> Bodies:
    """Maxwell's series, from a gap of a thousandth of a radius on."""
    a, b = 1, 10 ** random.uniform(-1.5, 0)
    gap = b * 10 ** random.uniform(-3, 1)
    c = a + b + gap
    u = 2 * np.arcsinh(np.sqrt(gap * (c + a + b) / (4 * a * b)))
    n = np.arange(1, 40 / u + 2)
    own = [(1 / (p * np.sinh(n * u) + q * np.sinh((n - 1) * u))).sum() for p, q in ((b, a), (a, b))]
    mutual = -(1 / np.sinh(n * u)).sum() / c
    matrix = 4 * np.pi * a * b * np.sinh(u) * np.array([[own[0], mutual], [mutual, own[1]]])
    return [sphere(0, a), sphere(c, b)], {}, matrix


def _over_plane(random: Random) -> Bodies:
    """A unit sphere over a ground plane."""
    gap = 10 ** random.uniform(-3, 1.5)
    u = 2 * np.arcsinh(np.sqrt(gap / 2))
    value = 4 * np.pi * np.sinh(u) * (1 / np.sinh(np.arange(1, 40 / u + 2) * u)).sum()
    plane = ig.polyline([(0, -gap), (np.inf, -gap)])
    return [sphere(1, 1), plane], {}, value * np.array([[1, -1], [-1, 1]])


def _over_dielectric(random: Random) -> Bodies:
    """The same over a half-space, by its images."""
    gap, k = 10 ** random.uniform(-2, 1), 10 ** random.uniform(-2, 2)
    u = 2 * np.arcsinh(np.sqrt(gap / 2))
    n = np.arange(1, 40 / u + 2)
    value = 4 * np.pi * np.sinh(u) * (((k - 1) / (k + 1)) ** (n - 1) / np.sinh(n * u)).sum()
    below = ig.Material(ig.rectangle((0, -np.inf), (np.inf, -gap)), k)
    return [sphere(1, 1)], {"materials": below}, np.array([[value]])


def _spheroid(random: Random) -> Bodies:
    """From a lens of 1:100 to a needle of 100:1."""
    along = 10 ** random.uniform(-2, 2)
    value = 4 * np.pi / special.elliprf(1, 1, along**2)
    return [_half_ellipse(0, 1, along)], {}, np.array([[value]])


def _bowl(random: Random) -> Bodies:
    """Kelvin's thin bowl, of any depth."""
    angle = random.uniform(0.05, 3.1)
    bowl = ig.arc((0, 0), 1, -90, np.degrees(angle) - 90)
    return [bowl], {}, np.array([[4 * (angle + np.sin(angle))]])


def _coated(random: Random) -> Bodies:
    """A sphere in thin and thick coats."""
    radii = np.cumsum([1, *10 ** random.uniform(-3, 0, random.integers(1, 4))])
    k = 10 ** random.uniform(-2, 2, len(radii) - 1)
    coats = [ig.Material(sphere(0, radius), one) for radius, one in zip(radii[1:], k, strict=True)]
    value = 4 * np.pi / (np.diff(radii) / (radii[1:] * radii[:-1]) @ (1 / k) + 1 / radii[-1])
    return [sphere(0, 1)], {"materials": coats[::-1]}, np.array([[value]])


_BODIES: list[Callable[[Random], Bodies]] = [
    _two_spheres,
    _over_plane,
    _over_dielectric,
    _spheroid,
    _bowl,
    _coated,
]


def body_capacitance(random: Random, settings: Settings) -> list[Check]:
    """Spheres, bowls and spheroids. Where all is finite, C also grows in proportion to the size."""
    make = _BODIES[random.integers(len(_BODIES))]
    conductors, options, known = make(random)
    finite = make not in (_over_plane, _over_dielectric)
    result = ig.capacitance(
        conductors, axisymmetric=True, derivatives=finite, **options, **settings
    )
    checks = [matrix_check(result, known, settings["tolerance"], rounding=1e-12)]
    if finite:
        curves = conductors + [material.shape[0] for material in options.get("materials", ())]
        rate = result.derivative({curve: curve.control_points for curve in curves})
        checks.append(
            check(
                "derivative",
                (rate.value - known)[0, 0] / known[0, 0],
                rounding=1e-12,
                estimate=rate.estimate[0, 0] / known[0, 0],
                bound=_DERIVATIVE_SLACK * settings["tolerance"],
            )
        )
    return checks
