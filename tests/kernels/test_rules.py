"""The compiled rules on single arcs, against NumPy and mpmath."""

import mpmath
import numpy as np
import pytest
from numpy.polynomial import legendre
from numpy.testing import assert_allclose

from igabem_petsc.kernels.pde import Layer
from igabem_petsc.native import compiled
from igabem_petsc.spaces.arcs import Arcs


def test_logarithm_to_two_units_in_the_last_place():
    random = np.random.default_rng(0)
    x = np.concatenate([10 ** random.uniform(-300, 300, 999), 1 + random.normal(0, 1e-3, 999), [1]])
    found = x.copy()
    compiled.logarithms(found)
    assert_allclose(found, [float(mpmath.log(value)) for value in x], rtol=5e-16, atol=0)


@pytest.mark.parametrize("n", [1, 2, 7, 18, 64, 128])
def test_gauss_rule_and_its_lagrange_polynomials(n):
    nodes, weights = compiled.gauss_legendre(n)
    assert_allclose(
        weights @ legendre.legvander(nodes, 2 * n - 1), 2 * np.eye(2 * n)[0], atol=1e-14
    )
    places = np.concatenate([np.linspace(-1, 1, 301), nodes])
    values = compiled.lagrange_values(n, places) @ legendre.legvander(nodes, n - 1)
    assert_allclose(values, legendre.legvander(places, n - 1), atol=2e-14 * n)


def test_pieces_of_a_rational_span_keep_their_digits_at_its_end():
    points, weights = np.array([[1, 1 + 1j, 1j]]) + 1e6, np.array([[1, 0.5**0.5, 1]])
    start, end = np.array([0.25, -3e-20]), np.array([0.5, -1e-20])
    taylor, high, low = compiled.Spans(points, weights).expand(np.zeros(2, int), start, end, 18)
    with mpmath.workdps(60):

        def curve(t):
            terms = [(1 - t) ** 2, 2 * t * (1 - t) * weights[0, 1], t**2]
            return mpmath.fdot(terms, points[0]) / sum(terms)

        for k in range(2):
            a, b = (k + mpmath.mpf(p[k]) for p in (start, end))
            exact = mpmath.taylor(lambda s, a=a, b=b: curve((a + b + s * (b - a)) / 2), 0, 17)
            assert_allclose(taylor[k, :17], np.array(exact[1:], complex), atol=1e-15 * float(b - a))
            assert abs(mpmath.mpc(high[k, 0]) + low[k, 0] - curve(a)) < 1e-15 * (b - a)


class Parabola:
    """z = start + chord (s + bend s (s - 1)) for s = tᵠ, with τ = 2t - 1."""

    def __init__(self, start, chord, bend=0j, power=1):
        self.start, self.chord, self.bend, self.power = start, chord, bend, power

    def moved(self, t):
        s = t**self.power
        return self.chord * (s + self.bend * s * (s - 1))

    def slope(self, t):
        """dz/dτ."""
        s, q = t**self.power, self.power
        return self.chord * (1 + self.bend * (2 * s - 1)) * q * t ** (q - 1) / 2


def arcs_of(*parabolas):
    taylor = np.array([[p.chord / 2, p.chord * p.bend / 4] for p in parabolas], complex)
    ends = np.array([[p.start, p.start + p.chord] for p in parabolas], complex)
    power = np.array([p.power for p in parabolas])
    return Arcs(taylor, ends, 0 * ends, power, np.array([[1.0 * (q == 1), 1] for q in power]))


def test_points_and_tangents_under_a_corner_map():
    curve, tau = Parabola(0, 2 + 1j, 0.1j, 5), np.array([-1 + 2**-30, -0.3, 0.9])
    arcs = arcs_of(curve)
    assert_allclose(np.add(*arcs.points(tau))[0], curve.moved((1 + tau) / 2), rtol=1e-14)
    assert_allclose(arcs.tangents(tau)[0], curve.slope((1 + tau) / 2), rtol=1e-14)


def test_points_are_kept_clear_of_corners():
    curve, tau = Parabola(0, 2 + 1j, 0.1j, 3), np.array([-1, -0.99, 0.2, 1])
    corners, t = np.array([[0, 2 + 1j]]), (1 + tau) / 2
    (points,), (tangents,) = arcs_of(curve).table.guarded(tau[None], corners, np.array([[1e-3, 0]]))
    along = curve.slope(np.maximum(t, 1e-9))
    assert_allclose(tangents, along / np.abs(along), rtol=1e-14)
    assert_allclose(points, np.where(t < 0.1, 1e-3 * tangents, curve.moved(t)), rtol=1e-14)


def test_clearances():
    arcs = arcs_of(Parabola(0, 2), Parabola(0.5 + 1e-3j, 2), Parabola(4 + 4j, 1))
    assert_allclose(arcs.table.clearances(np.array([0, 0]), np.array([1, 2])), [1e-3, 5], 1e-13)


def tanh_sinh(step):
    """Nodes in (0, 1), their distances from 1, and weights, for singularities at both ends."""
    u = np.arange(-4.6, 3.2, step)
    grown = np.exp(np.pi * np.sinh(u))
    return (
        grown / (1 + grown),
        1 / (1 + grown),
        step * np.pi * np.cosh(u) * grown / (1 + grown) ** 2,
    )


PAIRS = {
    "corner": (Parabola(0, 1), Parabola(0, 0.7j)),
    "sharp mapped corner": (Parabola(0, 1, 0.1j, 3), Parabola(0, 1.5 + 0.6j, -0.1j, 3)),
    "unlike maps": (Parabola(0, 1, 0, 8), Parabola(0, -0.1 + 0.01j, 0.2j, 2)),
    "gap": (Parabola(0, 1, 0.1j), Parabola(0.3 + 0.2j, 1, 0.05j, 4)),
}


@pytest.mark.parametrize("kind", [Layer.SINGLE, Layer.DOUBLE])
@pytest.mark.parametrize("name", PAIRS)
def test_pair_rule_against_tanh_sinh_quadrature(name, kind):
    (outer, inner), n = PAIRS[name], 9
    t, _, w = tanh_sinh(1 / 256)
    apart = (inner.start - outer.start) + (inner.moved(t) - outer.moved(t)[:, None])
    kernel = np.log(np.abs(apart)) if kind == Layer.SINGLE else (inner.slope(t) / apart).imag
    modes = legendre.legvander(2 * t - 1, n - 1) * 2 * w[:, None]
    nodes, weights = legendre.leggauss(n)
    gauss = legendre.legvander(nodes, n - 1) * weights[:, None]
    (values,) = compiled.PairRule(n)(kind, arcs_of(outer, inner).table, *np.array([[0], [1]]))
    assert_allclose(gauss.T @ values @ gauss, modes.T @ kernel @ modes, atol=2e-12)


@pytest.mark.parametrize("kind", [Layer.SINGLE, Layer.DOUBLE])
def test_pair_rule_on_arcs_that_keep_their_distance(kind):
    """At any distance and with any maps, against a composite Gauss rule."""
    random, n = np.random.default_rng(0), 12
    nodes, weights = legendre.leggauss(n)
    gauss = legendre.legvander(nodes, n - 1) * weights[:, None]
    t = ((np.arange(24)[:, None] + (1 + nodes) / 2) / 24).ravel()
    modes = legendre.legvander(2 * t - 1, n - 1) * np.tile(weights / 24, 24)[:, None]
    for _ in range(150):
        start, chord = 10 ** random.uniform([-0.7, -1], 0.5) * np.exp(7j * random.random(2))
        bends = 0.2j * random.uniform(-1, 1, 2) * random.integers(2)
        powers = random.choice([1, 1, 2, 3, 5, 8], 2)
        outer = Parabola(0, 1, bends[0], powers[0])
        inner = Parabola(start, chord, bends[1], powers[1])
        apart = start + inner.moved(t) - outer.moved(t)[:, None]
        if np.abs(apart).min() < 0.2 * max(abs(chord), 1):
            continue
        kernel = np.log(np.abs(apart)) if kind == Layer.SINGLE else (inner.slope(t) / apart).imag
        (values,) = compiled.PairRule(n)(kind, arcs_of(outer, inner).table, *np.array([[0], [1]]))
        assert_allclose(gauss.T @ values @ gauss, modes.T @ kernel @ modes, atol=3e-14)


@pytest.mark.parametrize("power", [1, 2, 5])
def test_an_arc_with_itself_against_mpmath(power):
    """∬ ln|sᵠ - tᵠ| sᵃ tᵇ over the unit square, by the digamma function."""
    n, first = 8, np.zeros(1, int)
    nodes, weights = legendre.leggauss(n)
    (values,) = compiled.PairRule(n)(
        Layer.SINGLE, arcs_of(Parabola(0, 1, 0, power)).table, first, first
    )
    powers = ((1 + nodes[:, None]) / 2) ** np.arange(n) * weights[:, None] / 2

    def half(a, b):
        inner = -mpmath.harmonic(mpmath.mpf(b + 1) / power) / (b + 1)
        return inner / (a + b + 2) - power / ((b + 1) * (a + b + 2) ** 2)

    exact = [[float(half(a, b) + half(b, a)) for a in range(n)] for b in range(n)]
    assert_allclose(powers.T @ values @ powers, exact, atol=1e-13)
