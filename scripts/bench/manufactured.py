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

Analytic = Callable[[Array], tuple[Array, Array]]  # a value and its derivative
Random = np.random.Generator
_DEPTHS = np.array([0, 1e-11, 1e-7, 1e-4, 1e-2])[:, None]  # of probes, in sizes of their curve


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

    def condition(self, kind: str, curve: ig.Curve, film: float) -> Any:
        def potential(x: Array, y: Array) -> Array:
            return self(x + 1j * y)[0]

        def slope(x: Array, y: Array, nx: Array, ny: Array) -> Array:
            return (self(x + 1j * y)[1] * (nx - 1j * ny)).real

        def flux(x: Array, y: Array, nx: Array, ny: Array) -> Array:
            return slope(x, y, nx, ny) * np.where(self.inside(x + 1j * y), self.k, 1)

        def ambient(x: Array, y: Array, nx: Array, ny: Array) -> Array:
            return potential(x, y) + flux(x, y, nx, ny) / film

        if kind == "R":
            return ig.Robin(curve, film, ambient)
        made, data = {
            "D": (ig.Dirichlet, potential),
            "N": (ig.Neumann, slope),
            "F": (ig.Flux, flux),
        }[kind]
        return made(curve, data)


def field_problem(random: Random, tolerance: float) -> tuple[float, float]:
    """Solves one, and returns its true error and its estimate."""
    exterior, shape = random.random() < 0.25, random.choice(["", "", "line", "disc"])
    field = Field([], 10 ** random.uniform(-2, 2), "" if exterior else str(shape))
    curves: list[tuple[ig.Curve, int]] = []  # each with the side of the domain, or 0 for a slit
    if not exterior:
        curves += [(curve, 1) for curve in _outline(random, field)]
    for place in random.permutation([0.3 + 0.2j, -0.3 + 0.25j, -0.05 - 0.35j])[
        : random.integers(exterior, 4)
    ]:
        curves.append(_body(random, field, place, 0.15 * 10 ** -random.exponential(0.7)))
    options = _material(random, field)
    kinds = random.choice(list(random.choice(["D", "DN", "DNFR"])), len(curves))
    kinds[0] = "D" if kinds[0] in "NF" else kinds[0]
    conditions = [
        field.condition(kind if side else "D", curve, 10 ** random.uniform(-1, 2))
        for kind, (curve, side) in zip(kinds, curves, strict=True)
    ]
    solution = ig.solve(
        conditions, "exterior" if exterior else "interior", tolerance=tolerance, **options
    )
    z = np.concatenate([_probes(random, curve, side) for curve, side in curves])
    exact = field(z)[0]
    error = np.abs(solution.potential(z[:, None].view(float)) - exact).max()
    return float(error / (np.ptp(exact) / 2)), solution.error_estimate


def _xy(z: Any) -> Array:
    return np.stack([np.real(z), np.imag(z)], axis=-1)


def _pole(place: complex, strength: complex) -> Analytic:
    return lambda z: (strength / (z - place), -strength / (z - place) ** 2)


def _phase(random: Random) -> complex:
    return complex(np.exp(2j * np.pi * random.random()))


def _star(random: Random, count: int, least: float) -> Array:
    angles = (np.arange(count) + random.uniform(-0.3, 0.3, count)) * 2 * np.pi / count
    return random.uniform(least, 1, count) * np.exp(1j * angles) * _phase(random)


def _outline(random: Random, field: Field) -> list[ig.Curve]:
    """Anticlockwise, around the disc of radius 0.6."""
    rate, corners = (
        random.uniform(0.5, 2) * _phase(random),
        1.8 * _star(random, random.integers(6, 10), 0.5),
    )
    field.terms.append(lambda z: (np.exp(rate * z), rate * np.exp(rate * z)))
    if not field.shape:
        field.terms.append(_pole(random.uniform(2.1, 3) * _phase(random), _phase(random)))
    if random.random() < 0.35:
        return [ig.through(_xy(corners), closed=True, degree=int(random.choice([2, 3, 5])))]
    if not field.shape:  # singular at a corner, with its cut outside
        tip, power, size = corners[0], random.uniform(0.5, 1.5), _phase(random)
        field.terms.append(
            lambda z: (
                size * ((tip - z) / tip) ** power,
                -size * power / tip * ((tip - z) / tip + 1e-300) ** (power - 1),
            )
        )
    return [ig.polyline(_xy([a, b])) for a, b in zip(corners, np.roll(corners, -1), strict=True)]


def _body(random: Random, field: Field, place: complex, size: float) -> tuple[ig.Curve, int]:
    """A hole or a slit. Beside a material it has no term of its own, whose image would be wrong."""
    kind, axis, own = random.integers(4), size * _phase(random), not field.shape
    if kind == 0:

        def around(z: Array) -> tuple[Array, Array]:
            behind, ahead = (z - (place - axis)) / axis, (z - (place + axis)) / axis
            w, root = (behind + ahead) / 2, np.sqrt(ahead) * np.sqrt(behind) + 1e-300
            return 1 / (w + root), -1 / (w + root) / root / axis

        field.terms += [around] * own
        return ig.polyline(_xy([place - axis, place + axis])), 0
    field.terms += [_pole(place, 0.3 * axis)] * own
    if kind == 1:
        return ig.ellipse(
            _xy(place), (size, size * random.uniform(0.3, 1)), random.uniform(0, 180)
        ), -1
    corners = _xy(place + size * _star(random, random.integers(4, 8), 0.6))
    return (ig.polygon(corners) if kind == 2 else ig.through(corners, closed=True)), -1


def _material(random: Random, field: Field) -> dict[str, Any]:
    if not field.shape:
        return {}
    field.centre, field.axis = (
        0.7 * random.random() * _phase(random),
        random.uniform(0.2, 1) * _phase(random),
    )
    if field.shape == "line":
        outline = ig.polygon(
            _xy(field.centre + field.axis / abs(field.axis) * np.array([-5, -5 - 5j, 5 - 5j, 5]))
        )
    else:
        outline, field.source = (
            ig.circle(_xy(field.centre), abs(field.axis)),
            random.uniform(-1, 1) * min(field.k, 1),
        )
    return {"materials": ig.Material(outline, field.k, source=field.source)}


def _probes(random: Random, curve: ig.Curve, side: int) -> Array:
    """Points that are sure to be in the domain: on the curve and beside it, also near its knots."""
    knots = np.unique(np.clip(curve.knots, *curve.interval))
    # At a tip, the rounding of a probe itself would show.
    near = 10.0 ** -random.uniform(1, 9 if side else 4, 8)
    fractions = np.concatenate([random.uniform(0.05, 0.95, 12), near[:4], 1 - near[4:]])
    s = (knots[:-1, None] + np.diff(knots)[:, None] * fractions).ravel()
    z, tangent = curve(s) @ [1, 1j], curve.derivative(s) @ [1, 1j]
    room = np.tile(np.minimum(fractions, 1 - fractions), len(knots) - 1) * np.diff(knots).repeat(20)
    return (z + 1j * (side or 1) * tangent * room * _DEPTHS).ravel()
