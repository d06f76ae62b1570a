"""Layers with contact resistances between them, flat or round, by separation of variables.

With ζ = z for a stack and ζ = ln z for rings, u = Re (a + b ζ + c e^(mζ) + d e^(-mζ)) in each
layer. The flux goes on from layer to layer, and u rises by the resistance times it.
"""

import numpy as np

import igabem_petsc as ig
from igabem_petsc._types import Indices, Points, Reals

from .checks import Check, Random, Settings, check
from .probing import Probing
from .scene import BOTH, LEFT, RIGHT, Edge, Frame, Scene, condition, traced
from .totals import Totals


class _Layers:
    """The solution that is zero at the first of the `levels` of Re ζ, with the wave number m.

    `resistances` are per unit of ζ. The mean reaches 1 at the last level, and the wave `ripple`.
    """

    def __init__(
        self, levels: Reals, k: Reals, resistances: Reals, m: float, ripple: float, rings: bool
    ) -> None:
        self._levels = levels
        self._m = m
        self._rings = rings
        mean = wave = 0.0
        wave_flux = 1.0
        rows = []
        for i, (thickness, resistance) in enumerate(
            zip(np.diff(levels), [*resistances, 0], strict=True)
        ):
            odd = wave_flux / (m * k[i])
            rows.append([mean, 1 / k[i], wave, odd])
            cosh = np.cosh(m * thickness)
            sinh = np.sinh(m * thickness)
            wave_flux = m * k[i] * (wave * sinh + odd * cosh)
            wave = wave * cosh + odd * sinh + resistance * wave_flux
            mean += thickness / k[i] + resistance
        self._terms = np.array(rows) * [1 / mean, 1 / mean, ripple / wave, ripple / wave]

    def layer(self, z: Points) -> Indices:
        return np.searchsorted(self._levels[1:-1], np.log(np.abs(z)) if self._rings else z.real)

    def __call__(self, z: Points) -> tuple[Reals, Points]:
        i = self.layer(z)
        zeta = (np.log(z) if self._rings else z) - self._levels[i]
        a, b, even, odd = np.moveaxis(self._terms[i], -1, 0)
        cosh = np.cosh(self._m * zeta)
        sinh = np.sinh(self._m * zeta)
        slope = (b + self._m * (even * sinh + odd * cosh)) / (z if self._rings else 1)
        return (a + b * zeta + even * cosh + odd * sinh).real, slope.conj()


def layers(random: Random, settings: Settings) -> list[Check]:
    """2 to 4 layers at contrasts up to 1e4, with contacts worth 1e-4 to 100 of their widths."""
    frame = Frame.drawn(random)
    size = abs(frame.axis)
    rings = random.random() < 0.5
    count = random.integers(2, 5)
    levels = np.append(0, 10 ** random.uniform(-1.5, -0.2, count)).cumsum()
    k = np.ones(count) if random.random() < 0.2 else 10 ** random.uniform(-2, 2, count)
    resistances = 10 ** random.uniform(-4, 2, count - 1) / np.minimum(k[1:], k[:-1])
    m = random.integers(1, 4) * (1 if rings else np.pi)
    known = _Layers(levels, k, resistances, m, random.uniform(0, 1), rings)

    if rings:
        radii = np.exp(levels)
        curves = [frame.circle(0, radius) for radius in radii]
        shapes = [curves[i : i + 2] for i in range(count)]
        resistances = resistances * radii[1:-1]
        sides = []
        transect = frame.line(1.001j, 0.999j * radii[-1] * np.exp(0.02j))
    else:
        curves = [frame.line(level, level + 1j) for level in levels]
        shapes = [[frame.box(complex(levels[i]), levels[i + 1] + 1j)] for i in range(count)]
        sides = [Edge(frame.line(0, levels[-1]), LEFT)]
        sides.append(Edge(frame.line(1j, levels[-1] + 1j), RIGHT))
        transect = frame.line(0.1j, levels[-1] + 0.8j)
    scene = Scene(
        frame.potential(known),
        [Edge(curves[0], RIGHT), Edge(curves[-1], LEFT), *sides],
        interfaces=[Edge(curve, BOTH) for curve in curves[1:-1]],
        region=lambda z: known.layer(frame.back(z)),
        coefficients=k,
        junctions=() if rings else frame(np.append(levels, levels + 1j)),
    )
    film = k[-1] * 10 ** random.uniform(-1, 2) / size
    conditions = [
        ig.Dirichlet(curves[0], 0),
        condition(
            random.choice(["D", "R", "F"]), curves[-1], scene.potential, lambda z: k[-1], film
        ),
        *(ig.Neumann(side.curve, 0) for side in sides),
        *(ig.Contact(c, size * r) for c, r in zip(curves[1:-1], resistances, strict=True)),
    ]
    materials = [ig.Material(*layer) for layer in zip(shapes, k, strict=True) if layer[1] != 1]
    solution = ig.solve(conditions, "interior", materials=materials, **settings)

    probing = Probing(scene, random)
    totals = Totals(solution, probing, settings["tolerance"])
    electrodes = scene.walls[:2]
    checks = [
        *probing.checks(solution, settings["tolerance"]),
        *totals.fluxes(),
        totals.flux_through(transect),
        totals.energy(),
        totals.integral(),
        *(totals.force([wall]) for wall in electrodes),
        *(totals.peak_field([wall]) for wall in electrodes),
    ]
    for curve in curves[1:-1]:
        s = random.uniform(*curve.interval, 12)
        z, tangent = traced(curve, s)
        left, right = (scene.sample(z, 1j * side * tangent / np.abs(tangent)) for side in BOTH)
        checks.append(
            check(
                "jump",
                solution.jump(s, curve) - (left.u - right.u),
                rounding=left.u_rounding + right.u_rounding,
                estimate=2 * solution.estimate("potential"),
                bound=2 * settings["tolerance"] * probing.half_range,
                where=z,
            )
        )
    return checks
