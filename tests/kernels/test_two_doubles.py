"""The loops that need more digits than a double has get them on every processor."""

import re
from fractions import Fraction
from math import comb
from pathlib import Path

import mpmath
import numpy as np
import pytest

import igabem_petsc
from igabem_petsc.native import compiled


@pytest.mark.parametrize("n", [1, 2, 3, 18, 47, 128])
def test_gauss_rules_are_correctly_rounded(n):
    nodes, weights = compiled.gauss_legendre(n)
    with mpmath.workdps(40):
        for k in {0, n // 3, n - 1}:
            root = mpmath.findroot(lambda x: mpmath.legendre(n, x), nodes[k], solver="newton")
            weight = 2 * (1 - root**2) / (n * mpmath.legendre(n - 1, root)) ** 2
            assert nodes[k] == pytest.approx(float(root), rel=0, abs=1e-30)
            assert weights[k] == float(weight)


def bezier(values, weights, t):
    """In exact arithmetic."""
    g = len(values) - 1
    basis = [comb(g, k) * t**k * (1 - t) ** (g - k) * Fraction(w) for k, w in enumerate(weights)]
    return sum(b * Fraction(v) for b, v in zip(basis, values, strict=True)) / sum(basis)


@pytest.mark.parametrize("rational", [False, True])
@pytest.mark.parametrize("degree", [1, 2, 3, 9, 25])
def test_points_of_spans_have_digits_to_tell_tiny_cells_apart(degree, rational):
    random = np.random.default_rng(degree)
    points = random.normal(size=(1, degree + 1, 2)).view(complex)[..., 0] + 3
    weights = random.uniform(0.5, 2, points.shape) if rational else np.ones(points.shape)
    weights[0, 0] = 1
    positions = np.array([1e-9, 0.3, 0.5, -0.45, -1e-9])  # negative ones count from the end
    spans = compiled.Spans(points, weights)
    _, high, low = spans.expand(np.zeros(5, int), positions, positions, 2)
    for position, first, second in zip(positions, high[:, 0], low[:, 0], strict=True):
        for part in (np.real, np.imag):
            exact = bezier(part(points[0]), weights[0], Fraction(position) % 1)
            error = Fraction(part(first)) + Fraction(part(second)) - exact
            assert abs(error) < 1e-30 * 2**degree  # the power form's condition at the middle


def test_no_source_relies_on_a_type_that_may_be_a_plain_double():
    files = Path(igabem_petsc.__file__).parent.rglob("*")
    sources = [path for path in files if path.suffix in (".py", ".pyx", ".pxi", ".h")]
    wide = re.compile(r"long ?double|float128")
    assert [path.name for path in sources if wide.search(path.read_text("utf-8"))] == []
