"""Corner maps: few unknowns and few rounds, at the accuracy asked for."""

from math import gamma, pi, sin

import numpy as np
import pytest
from problem_cases import SEGMENT, square

import igabem_petsc as ig


def triangle_capacity(a, b, c):
    """From its sides, by the Schwarz–Christoffel map of its outside (Haegi's formula)."""
    angles = np.arccos(
        [(y * y + z * z - x * x) / (2 * y * z) for x, y, z in ((a, b, c), (b, c, a), (c, a, b))]
    )
    area, circumradius = b * c * sin(angles[0]) / 2, a / (2 * sin(angles[0]))
    factors = [(x**x / (1 - x) ** (1 - x)) ** 0.5 / gamma(x) for x in angles / pi]
    return area / (4 * pi**2 * circumradius * np.prod(factors))


def lens(opening):
    """Two arcs through ±1 that meet at this angle, in degrees."""
    half = np.radians(opening) / 2
    depth, radius = 1 / np.tan(half), 1 / np.sin(half)
    return [
        ig.arc((0, -s * depth), radius, s * 90 - opening / 2, s * 90 + opening / 2) for s in (1, -1)
    ]


# The shape, its capacity, and the most unknowns at 1e-6 and at 1e-10.
SHAPES = {
    "square": (square(0.5), gamma(1 / 4) ** 2 / (4 * pi**1.5), 40, 72),
    "scalene": (ig.polygon([(0, 0), (4, 0), (0, 3)]), triangle_capacity(3, 4, 5), 42, 80),
    "tips": (SEGMENT, 0.5, 14, 26),
    "bent tips": (ig.arc((0, 0), 1, 0, 90), sin(pi / 8), 26, 44),
    "bent corners": (lens(70), 1 / (2 - 70 / 180), 52, 110),
}


@pytest.mark.parametrize("name", SHAPES)
def test_unknowns_and_rounds(name):
    curves, exact, *most = SHAPES[name]
    for tolerance, limit in zip((1e-6, 1e-10), most, strict=True):
        log = []
        found = ig.logarithmic_capacity(curves, tolerance=tolerance, progress=log.append)
        assert abs(found / exact - 1) <= min(tolerance, 2 * found.error_estimate)
        assert found.dofs <= limit
        assert sum("assembling" in line for line in log) <= 2


@pytest.mark.parametrize("mat_type", ["dense", "shell", "fast"])
def test_six_bars_as_one_block(mat_type):
    bars = [ig.polygon([(x, 1), (x + 1, 1), (x + 1, 1.3), (x, 1.3)]) for x in range(0, 12, 2)]
    found = ig.capacitance(bars, tolerance=1e-6, mat_type=mat_type)
    assert found.dofs <= 240
    alone = found.solution({"conductor 2": 1})
    assert [alone.flux(bar) for bar in bars] == pytest.approx(found.matrix[1], abs=1e-6)


def test_single_precision_factors_keep_ten_digits():
    """Rings far apart in size; each gap has the coax's capacitance."""
    rings = [ig.circle(radius=1.3**k) for k in range(80)]
    found = ig.capacitance(rings, tolerance=1e-10, mat_type="dense")
    assert found.dofs > 2500
    assert found.matrix.diagonal(1) == pytest.approx(-2 * pi / np.log(1.3), rel=2e-10)
