"""Seeded capacitances and capacities that are known by other means."""

import numpy as np
from scipy.special import gamma

import igabem_petsc as ig

from .checks import ROUNDING, Check, Random, Settings, check, matrix_check

_MODES = 56  # of a wire's Laurent series, which converges like 0.5 to this power


def wires(random: Random, settings: Settings) -> list[Check]:
    """Round wires of very different sizes, against a fit of Laurent series."""
    count, centres, radii = random.integers(3, 9), np.zeros(0, complex), np.zeros(0)
    while len(radii) < count:
        z, r = complex(*random.uniform(-3, 3, 2)), 10 ** -random.uniform(0, 4)
        if (np.abs(centres - z) > 2 * (radii + r)).all():
            centres, radii = np.append(centres, z), np.append(radii, r)
    ring = np.exp(2j * np.pi * np.arange(2 * _MODES + 1) / (2 * _MODES + 1))
    offsets = (centres[:, None] - centres)[:, None] + (radii[:, None] * ring)[..., None]
    w = offsets.reshape(-1, count) / radii
    series = (w[..., None] ** -np.arange(1.0, _MODES + 1)).reshape(len(w), -1)
    columns = np.column_stack(
        [-np.log(np.abs(w)) / (2 * np.pi), series.real, series.imag, np.ones(len(w))]
    )
    system = np.vstack([columns, np.arange(columns.shape[1]) < count])
    voltages = np.vstack([np.eye(count).repeat(len(ring), axis=0), np.zeros(count)])
    conductors = [ig.circle((z.real, z.imag), r) for z, r in zip(centres, radii, strict=True)]
    exact = np.linalg.solve(system, voltages)[:count]
    result = ig.capacitance(conductors, **settings)
    return [matrix_check(result, exact, settings["tolerance"])]


def shells(random: Random, settings: Settings) -> list[Check]:
    """A Möbius image of concentric conductors and dielectrics, listed in any order."""
    count, shift = random.integers(2, 6), random.uniform(0, 0.6)
    steps = 10 ** random.uniform(-2.5, 0.3, (count - 1, 2))  # of ln r: a dielectric, then vacuum
    k, radii = 10 ** random.uniform(-1, 2, count - 1), np.exp(-np.append(0, steps.cumsum()))
    right, left = ((r + shift) / (1 + shift * r) for r in (radii, -radii))
    circles = [ig.circle(((a + b) / 2, 0), (a - b) / 2) for a, b in zip(right, left, strict=True)]
    filled = random.random() < 0.6
    materials = [ig.Material(circles[2 * i : 2 * i + 2], k[i]) for i in range(filled * (count - 1))]
    links = 2 * np.pi / (steps[:, 0] / (k if filled else 1) + steps[:, 1])
    differences, order = np.diff(np.eye(count), axis=0), random.permutation(count)
    exact = (differences.T * links @ differences)[np.ix_(order, order)]
    conductors = [circles[2 * i] for i in order]
    result = ig.capacitance(conductors, materials=materials, **settings)
    return [matrix_check(result, exact, settings["tolerance"])]


def triangle(random: Random, settings: Settings) -> list[Check]:
    """The capacity of a triangle, from its Schwarz–Christoffel map."""
    x = 0.02 + 0.94 * random.dirichlet([1, 1, 1])  # its angles over π
    radius, sines = 10 ** random.uniform(-3, 3), np.sin(np.pi * x)
    corners = radius * np.exp(2j * np.pi * (x.cumsum() + random.random()))
    exact = (
        2
        * radius
        * sines.prod()
        / (4 * np.pi**2 * (np.sqrt(x**x / (1 - x) ** (1 - x)) / gamma(x)).prod())
    )
    result = ig.logarithmic_capacity(ig.polygon(corners[:, None].view(float)), **settings)
    return [
        check(
            "logarithmic_capacity",
            result / exact - 1,
            rounding=ROUNDING,
            estimate=result.error_estimate,
            bound=settings["tolerance"],
        )
    ]
