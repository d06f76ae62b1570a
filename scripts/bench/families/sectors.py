"""Sectors of several materials: around a singular vertex, and in a coaxial line."""

from typing import Any

import numpy as np
from scipy.optimize import brentq

import igabem_petsc as ig
from igabem_petsc._types import Indices, Points, Reals

from .checks import INTEGRAL_SLACK, ROUNDING, Check, Random, Settings, check, matrix_check
from .probing import Probing
from .scene import BOTH, LEFT, RIGHT, Edge, Frame, Scene, condition
from .totals import Totals

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(24)


class _Mode:
    """The most singular solution in a fan of sectors: u = Re c (z e^(-iθᵢ))^λ from the ray θᵢ on.

    Args:
        widths, k: (n,) the sectors' angles, which may be adjusted by rounding, and coefficients.
        ends: "D" or "N" for the first ray and the last: whether u or its flux is zero there.
        copies: how many such fans there are, each the mirror image of the one before.
    """

    def __init__(self, widths: Reals, k: Reals, ends: str, copies: int) -> None:
        first = -1j if ends[0] == "D" else 1
        last = {"DD": 1j, "ND": 1j, "DN": 1, "NN": -1}[ends]

        def across(exponent: float) -> tuple[Points, float]:
            """Each sector's c, and Prüfer's angle through all sectors less the wanted one."""
            c = np.full(len(k), first, complex)
            turned = exponent * widths.sum() - np.angle(last) + np.angle(first)
            for i in range(1, len(k)):
                arriving = c[i - 1] * np.exp(1j * exponent * widths[i - 1])
                c[i] = complex(arriving.real, arriving.imag * k[i - 1] / k[i])
                turned += np.angle(c[i] / arriving)
            return c, turned

        exponent = brentq(lambda x: across(x)[1], 1e-9, 7 / widths.min(), xtol=1e-18, rtol=1e-15)
        c = across(exponent)[0]
        # The root is ill-conditioned, so meet the last ray's condition by that sector's angle.
        phases = np.append(exponent * widths[:-1], np.angle(last / c[-1]) % np.pi)
        self.exponent = phases.sum() / widths.sum()
        fans = [(phases, k, c)]
        for copy in range(1, copies):
            phases, k, c = fans[-1]
            sign = -1 if ends[copy % 2] == "D" else 1
            fans.append((phases[::-1], k[::-1], sign * np.conj(c * np.exp(1j * phases))[::-1]))
        phases, self.k, c = (np.concatenate(part) for part in zip(*fans, strict=True))
        self.c = c / np.abs(c).max()
        self.rays = np.append(0, np.cumsum(phases)) / self.exponent

    def sector(self, z: Points) -> Indices:
        return _sector(z, self.rays)

    def analytic(self, z: Points) -> Points:
        i = self.sector(z)
        middle = (self.rays[i] + self.rays[i + 1]) / 2
        angle = np.angle(z * np.exp(-1j * middle)) + middle - self.rays[i]
        return self.c[i] * np.abs(z) ** self.exponent * np.exp(1j * self.exponent * angle)

    def __call__(self, z: Points) -> tuple[Reals, Points]:
        value = self.analytic(z)
        return value.real, np.conj(self.exponent * value / z)


def vertex(random: Random, settings: Settings) -> list[Check]:
    """A wedge or a disc in which up to 8 sectors meet, at contrasts up to 1e6."""
    frame = Frame(0, Frame.drawn(random).axis)  # only at the origin do probes near it keep digits
    copies = random.choice([1, 1, 2, 4])
    ends = random.choice(["DD", "NN"] if copies == 2 else ["DD", "DN", "ND", "NN"])
    count = 2 if copies == 4 else random.integers(2, 5)
    opening = random.uniform(0.5, 6) if copies == 1 else 2 * np.pi / copies
    widths = random.uniform(0.15, 1, count)
    contrast = 10 ** random.uniform(0, 6)
    powers = random.random(count) if random.random() < 0.5 else np.arange(count) % 2
    k = contrast ** (powers if random.random() < 0.5 else 1 - powers)
    mode = _Mode(opening * widths / widths.sum(), k, ends, copies)

    tips = np.exp(1j * mode.rays)
    if copies > 1:
        tips[-1] = tips[0]
    rays = [frame.line(0, tip) for tip in tips]
    arcs = [frame.arc(0, 1, *mode.rays[i : i + 2]) for i in range(len(mode.k))]
    sides = [Edge(rays[0], LEFT), Edge(rays[-1], RIGHT)] if copies == 1 else []
    scene = Scene(
        frame.potential(mode),
        [*(Edge(arc, LEFT) for arc in arcs), *sides],
        interfaces=[Edge(ray, BOTH) for ray in rays[len(sides) // 2 : -1]],
        region=lambda z: mode.sector(frame.back(z)),
        coefficients=mode.k,
        junctions=frame(np.append(tips, 0)),
    )
    conditions = [condition("D", arc, scene.potential, lambda z: 1, 0) for arc in arcs]
    conditions += [
        (ig.Dirichlet if kind == "D" else ig.Neumann)(side.curve, 0)
        for kind, side in zip(ends, sides, strict=False)
    ]
    materials = [ig.Material([arc, *rays[i : i + 2]], mode.k[i]) for i, arc in enumerate(arcs)]
    solution = ig.solve(conditions, materials=materials, **settings)
    checks = Probing(scene, random).checks(solution, settings["tolerance"])
    return checks + _vertex_totals(random, solution, mode, frame, scene, settings["tolerance"])


def _vertex_totals(
    random: Random, solution: ig.Solution, mode: _Mode, frame: Frame, scene: Scene, tolerance: float
) -> list[Check]:
    """The integrals in r are taken in closed form, since no quadrature can follow a tiny λ."""
    exponent = mode.exponent
    size = abs(frame.axis)
    halves = np.diff(mode.rays)[:, None] / 2
    weights = halves * _WEIGHTS
    u = (mode.c[:, None] * np.exp(1j * exponent * halves * (_NODES + 1))).real
    density = exponent * mode.k[:, None] * u
    exchanged = max((np.abs(density) * weights).sum(), mode.k.min())
    # Data on a good conductor are rounded, and that error drives a flux of its own.
    noise = 4 * np.finfo(float).eps * (mode.k * np.abs(mode.c)).max() + ROUNDING * exchanged

    def judged(result: str, known: Any, scale: float, rounding: float, *curve: ig.Curve) -> Check:
        asked = curve if result == "flux" else ()
        return check(
            result,
            getattr(solution, result)(*curve) - known,
            rounding=rounding,
            estimate=solution.estimate(result, *asked),
            bound=INTEGRAL_SLACK * tolerance * scale,
        )

    last = mode.c[-1] * np.exp(2j * exponent * halves[-1, 0])
    fluxes = [*(density * weights).sum(axis=1), mode.k[0] * mode.c[0].imag, -mode.k[-1] * last.imag]
    inner = random.uniform(0.1, 0.9) * np.exp(1j * random.uniform(0, mode.rays[-1], 1))
    through = mode.k[mode.sector(inner)] * mode.analytic(inner).imag
    integral = size**2 * (u * weights).sum() / (exponent + 2)
    return [
        *(
            judged("flux", flux, exchanged, noise, wall.curve)
            for wall, flux in zip(scene.walls, fluxes, strict=False)
        ),
        judged("flux_through", through, exchanged, noise, frame.line(0, inner[0])),
        judged("energy", (u * density * weights).sum(), 2 * exchanged, 2 * noise),
        judged("integral", integral, size**2, ROUNDING * size**2),
    ]


def coaxial(random: Random, settings: Settings) -> list[Check]:
    """A coaxial line with 2 to 6 sectors at contrasts up to 1e4, in which the field is radial."""
    frame = Frame.drawn(random)
    count = random.integers(2, 7)
    widths = random.uniform(0.1, 1, count)
    rays = 2 * np.pi * np.append(0, widths.cumsum()) / widths.sum()
    k = np.append(1, (10 ** random.uniform(0, 4)) ** random.random(count - 1))
    radius = random.uniform(0.05, 0.95)

    def potential(z: Points) -> tuple[Reals, Points]:
        return np.log(np.abs(z)) / np.log(radius), 1 / (z.conj() * np.log(radius))

    tips = np.exp(1j * rays[:-1])
    spokes = [frame.line(radius * tip, tip) for tip in tips]
    materials = [
        ig.Material(
            [frame.arc(0, r, *rays[i : i + 2]) for r in (radius, 1)]
            + [spokes[i], spokes[(i + 1) % count]],
            k[i],
        )
        for i in range(1, count)
    ]
    core = frame.circle(0, radius)
    shield = frame.circle(0, 1)
    solution = ig.solve(
        [ig.Dirichlet(core, 1), ig.Dirichlet(shield, 0)], materials=materials, **settings
    )

    scene = Scene(
        frame.potential(potential),
        [Edge(core, RIGHT), Edge(shield, LEFT)],
        interfaces=[Edge(spoke, BOTH) for spoke in spokes],
        region=lambda z: _sector(frame.back(z), rays),
        coefficients=k,
        junctions=frame(np.append(tips, radius * tips)),
    )
    probing = Probing(scene, random)
    totals = Totals(solution, probing, settings["tolerance"])
    transect = frame.arc(0.2 * (1 - radius), (1 + radius) / 2, 0.1, random.uniform(1, 6))
    result = ig.capacitance([core, shield], materials=materials, **settings)
    known = np.diff(rays) @ k / -np.log(radius) * (2 * np.eye(2) - 1)
    return [
        *probing.checks(solution, settings["tolerance"]),
        *totals.fluxes(),
        totals.flux_through(transect),
        totals.energy(),
        totals.integral(),
        *(totals.force([wall]) for wall in scene.walls),
        *(totals.peak_field([wall]) for wall in scene.walls),
        matrix_check(result, known, settings["tolerance"]),
    ]


def _sector(z: Points, rays: Reals) -> Indices:
    """The sector that holds each point, or else the nearest. The `rays` rise from the angle 0."""
    half = rays[-1] / 2
    return np.searchsorted(rays[1:-1], np.angle(z * np.exp(-1j * half)) + half)
