"""Seeded boundary value problems whose solution is chosen first.

The potential is the real part of a sum of analytic terms, each singular just outside the domain.
A material is added by the method of images in a line or a circle.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

import igabem_petsc as ig
from igabem_petsc._types import Array

from .checks import Check, Random, Settings
from .probing import Probing
from .scene import BOTH, LEFT, RIGHT, Edge, Scene, condition, phase, sharp_corners, traced, xy
from .totals import Totals

Analytic = Callable[[Array], tuple[Array, Array]]  # a value and its derivative
_FREE_RADIUS = 0.58  # of a circle that lies within every outline, and around every body


@dataclass
class Field:
    """Re Σ terms where k = 1, continued into a material of coefficient `k` in `shape`."""

    terms: list[Analytic]
    k: float = 1
    shape: str = ""
    centre: complex = 0
    axis: complex = 1  # along the line, which has the material on its right; or the radius
    source: float = 0

    def inside(self, z: Array) -> Array:
        w = (z - self.centre) / self.axis
        return np.abs(w) < 1 if self.shape == "disc" else (w.imag < 0) & bool(self.shape)

    def __call__(self, z: Array) -> tuple[Array, Array]:
        """u and its complex gradient."""

        def summed(z: Array) -> tuple[Array, Array]:
            values, slopes = np.sum([term(z) for term in self.terms], axis=0)
            return values.real, slopes

        u, slope = summed(z)
        if not self.shape:
            return u, slope.conj()
        w, inside, rho = (z - self.centre) / self.axis, self.inside(z), (1 - self.k) / (1 + self.k)
        disc = self.shape == "disc"
        w_out = np.where(inside, 1, w)
        image, turn = (1 / w_out.conj(), -1 / w_out.conj() ** 2) if disc else (w_out.conj(), 1)
        mirrored, other = summed(self.centre + self.axis * image)
        outer = slope.conj() + rho * other * turn * self.axis / np.conj(self.axis)
        heat = self.source * abs(self.axis) ** 2 / 2
        u = np.where(
            inside,
            (1 + rho) * u + heat * (1 - np.abs(w) ** 2) / (2 * self.k),
            u + rho * mirrored - heat * np.log(np.abs(w_out)),
        )
        rising = -heat * np.where(inside, w / self.k, 1 / w_out.conj()) / np.conj(self.axis)
        return u, np.where(inside, (1 + rho) * slope.conj(), outer) + rising

    def coefficient(self, z: Array) -> Array:
        return np.where(self.inside(z), self.k, 1)


def field_problem(random: Random, settings: Settings) -> list[Check]:
    """Polygons and splines with holes, slits, singular corners, a material and any conditions."""
    exterior, shape = random.random() < 0.25, random.choice(["", "", "line", "disc"])
    field = Field([], 10 ** random.uniform(-2, 2), "" if exterior else str(shape))
    walls = [] if exterior else [Edge(curve, LEFT) for curve in _outline(random, field)]
    for place in random.permutation([0.3 + 0.2j, -0.3 + 0.25j, -0.05 - 0.35j])[
        : random.integers(exterior, 4)
    ]:
        walls.append(_body(random, field, place, 0.15 * 10 ** -random.exponential(0.7)))
    options = _material(random, field)
    kinds = random.choice(list(random.choice(["D", "DN", "DNFR"])), len(walls))
    kinds[0] = "D" if kinds[0] in "NF" else kinds[0]
    conditions = [
        condition(
            "D" if wall.sides == BOTH else kind,
            wall.curve,
            field,
            field.coefficient,
            film=10 ** random.uniform(-1, 2),
        )
        for kind, wall in zip(kinds, walls, strict=True)
    ]
    solution = ig.solve(conditions, "exterior" if exterior else "interior", **settings, **options)

    scene = Scene(field, walls, region=lambda z: 1 * field.inside(z), coefficients=(1, field.k))
    scene.junctions = np.concatenate([_crossings(scene, wall) for wall in walls])
    probing = Probing(scene, random)
    totals = Totals(solution, probing, settings["tolerance"])
    transect = ig.arc((0, 0), _FREE_RADIUS, 0, random.uniform(30, 330))
    checks = probing.checks(solution, settings["tolerance"])
    checks += [*totals.fluxes(), totals.flux_through(transect)]
    # The boundary integrals for these two would need the interface, cut off where the domain ends.
    if not field.source:
        checks.append(totals.energy())
    if not field.shape and not exterior:
        checks.append(totals.integral())
    for wall in walls:
        if wall.curve.closed:
            checks.append(totals.force([wall]))
        if not len(sharp_corners([wall])) and not len(_crossings(scene, wall)):
            checks.append(totals.peak_field([wall]))
    return checks


def _crossings(scene: Scene, wall: Edge) -> Array:
    """The points at which the interface meets a wall."""
    return traced(wall.curve, np.setdiff1d(scene.breaks(wall.curve, 1), wall.knots))[0]


def pole(place: complex, strength: complex) -> Analytic:
    return lambda z: (strength / (z - place), -strength / (z - place) ** 2)


def star(random: Random, count: int, least: float) -> Array:
    """The corners of a polygon around 0, anticlockwise, at radii from `least` to 1."""
    angles = (np.arange(count) + random.uniform(-0.3, 0.3, count)) * 2 * np.pi / count
    return random.uniform(least, 1, count) * np.exp(1j * angles) * phase(random)


def _outline(random: Random, field: Field) -> list[ig.Curve]:
    """Anticlockwise, around the disc of radius 0.6."""
    rate, corners = (
        random.uniform(0.5, 2) * phase(random),
        1.8 * star(random, random.integers(6, 10), 0.5),
    )
    field.terms.append(lambda z: (np.exp(rate * z), rate * np.exp(rate * z)))
    if not field.shape:
        field.terms.append(pole(random.uniform(2.1, 3) * phase(random), phase(random)))
    if random.random() < 0.35:
        return [ig.through(xy(corners), closed=True, degree=int(random.choice([2, 3, 5])))]
    if not field.shape:  # singular at a corner, with its cut outside
        tip, power, size = corners[0], random.uniform(0.5, 1.5), phase(random)
        field.terms.append(
            lambda z: (
                size * ((tip - z) / tip) ** power,
                -size * power / tip * ((tip - z) / tip + 1e-300) ** (power - 1),
            )
        )
    return [ig.polyline(xy([a, b])) for a, b in zip(corners, np.roll(corners, -1), strict=True)]


def _body(random: Random, field: Field, place: complex, size: float) -> Edge:
    """A hole or a slit. Beside a material it has no term of its own, whose image would be wrong."""
    kind = random.integers(4)
    axis = size * phase(random)
    singular = not field.shape
    if kind == 0:

        def around(z: Array) -> tuple[Array, Array]:
            behind, ahead = (z - (place - axis)) / axis, (z - (place + axis)) / axis
            w, root = (behind + ahead) / 2, np.sqrt(ahead) * np.sqrt(behind) + 1e-300
            return 1 / (w + root), -1 / (w + root) / root / axis

        field.terms += [around] * singular
        return Edge(ig.polyline(xy([place - axis, place + axis])), BOTH)
    field.terms += [pole(place, 0.3 * axis)] * singular
    if kind == 1:
        radii = size, size * random.uniform(0.3, 1)
        return Edge(ig.ellipse(xy(place), radii, random.uniform(0, 180)), RIGHT)
    corners = xy(place + size * star(random, random.integers(4, 8), 0.6))
    return Edge(ig.polygon(corners) if kind == 2 else ig.through(corners, closed=True), RIGHT)


def _material(random: Random, field: Field) -> dict[str, Any]:
    if not field.shape:
        return {}
    field.centre, field.axis = (
        0.7 * random.random() * phase(random),
        random.uniform(0.2, 1) * phase(random),
    )
    if field.shape == "line":
        outline = ig.polygon(
            xy(field.centre + field.axis / abs(field.axis) * np.array([-5, -5 - 5j, 5 - 5j, 5]))
        )
    else:
        outline, field.source = (
            ig.circle(xy(field.centre), abs(field.axis)),
            random.uniform(-1, 1) * min(field.k, 1),
        )
    return {"materials": ig.Material(outline, field.k, source=field.source)}
