"""Curves and named shapes against closed forms."""

import pickle

import numpy as np
import pytest

from igabem_petsc.errors import InputError
from igabem_petsc.geometry.curves.curve import Curve
from igabem_petsc.geometry.curves.shapes import (
    arc,
    circle,
    ellipse,
    elliptic_arc,
    fit,
    polygon,
    polyline,
    through,
)

S = np.linspace(0, 1, 101)
BEZIER = [(-1, 0), (0, 2), (1, 0)]
CLAMPED = [-1, -1, -1, 1, 1, 1]


def star(t):
    r = 1 + 0.3 * np.cos(5 * t)
    return r * np.cos(t), r * np.sin(t)


def test_parabola_and_its_derivatives():
    curve, s = Curve(2, CLAMPED, BEZIER), 2 * S - 1
    assert abs(curve(s) - np.c_[s, 1 - s**2]).max() < 1e-15
    assert abs(curve.derivative(s) - np.c_[s**0, -2 * s]).max() < 1e-15
    assert curve.derivative(0.3, 2).tolist() == [0, -2]
    assert curve.derivative(np.zeros((2, 3)), 3).tolist() == np.zeros((2, 3, 2)).tolist()


def test_rational_derivatives():
    # ((1 - s^2), 2s) / (1 + s^2) is 2 / (1 - is) - 1.
    curve = Curve(2, [0, 0, 0, 1, 1, 1], [(1, 0), (1, 1), (0, 1)], [1, 1, 2])
    for order, factorial in enumerate([1, 2, 6, 24], 1):
        exact = 2 * factorial * 1j**order / (1 - 1j * S) ** (order + 1)
        assert abs(curve.derivative(S, order) @ [1, 1j] - exact).max() < 1e-12


def test_surplus_end_knots():
    curve = Curve(1, [0, 0, 0, 1, 1, 1], [(9, 9), (0, 0), (2, 0), (9, 9)])
    assert curve([0, 0.5, 1]).tolist() == [[0, 0], [1, 0], [2, 0]]


@pytest.mark.parametrize("curve", [circle(), through(np.c_[star(S[:-1:10] * 2 * np.pi)], True)])
def test_operations_keep_the_curve(curve):
    a, b = curve.interval
    s = a + (b - a) * S
    finer = curve.insert_knots(a + (b - a) * np.array([0.01, 0.3, 0.3, 0.99]))
    assert len(finer.knots) == len(curve.knots) + 4
    assert abs(finer(s) - curve(s)).max() < 1e-14
    assert abs(curve.reversed()(a + b - s) - curve(s)).max() < 1e-14
    assert abs(curve(s + b - a) - curve(s)).max() < 1e-14
    matrix = np.array([[1, 2], [0, -3]])
    assert abs(curve.transformed(matrix, (4, 5))(s) - curve(s) @ matrix.T - (4, 5)).max() < 1e-14
    assert pickle.loads(pickle.dumps(curve.named("a"))).name == "a"


def test_curves_are_immutable():
    points = np.array(BEZIER, float)
    curve = Curve(2, CLAMPED, points)
    points[0] = 7
    assert curve(-1).tolist() == [-1, 0]
    with pytest.raises(AttributeError):
        curve.degree = 3
    with pytest.raises(ValueError, match="read-only"):
        curve.knots[0] = 3


def test_conics_are_exact():
    assert abs(np.hypot(*(circle((1, 2), 3)(S) - (1, 2)).T) - 3).max() < 2e-15
    z = ellipse((0, 0), (2, 0.5), 30)(S) @ [1, 1j] * np.exp(-1j * np.pi / 6)
    assert abs(np.hypot(z.real / 2, z.imag / 0.5) - 1).max() < 2e-15
    z = arc((0, 0), 2, 350, 200)([0, 0.5, 1]) @ [1, 1j]
    assert abs(z - 2 * np.exp(1j * np.radians([350, 95, 200]))).max() < 1e-14
    assert arc((0, 0), 1, 30, 390).closed
    backwards = elliptic_arc((1, 0), (2, 0), (0, 1), np.pi, 0)
    assert abs(backwards([0, 0.5, 1]) - [(-1, 0), (1, 1), (3, 0)]).max() < 1e-15


def test_polygons_drop_repeats_and_run_at_unit_speed():
    triangle = polygon([(0, 0), (3, 0), (3, 0), (3, 4), (0, 0)])
    assert triangle.knots.tolist() == [0, 0, 3, 7, 12, 12]
    assert polyline([(0, 0), (3, 0), (3, 4)])(5).tolist() == [3, 2]


@pytest.mark.parametrize("closed", [False, True])
@pytest.mark.parametrize("degree", [1, 2, 3, 4, 5])
@pytest.mark.parametrize("count", [3, 11])
def test_through_interpolates(count, degree, closed):
    points = np.c_[star(np.linspace(0, 5, count))]
    curve = through(points, closed, degree)
    chords = np.r_[0, np.cumsum(np.hypot(*np.diff(points, axis=0).T))]
    assert abs(curve(chords) - points).max() < 1e-13
    for order in range(degree if closed else 0):
        assert np.allclose(*curve.derivative(curve.interval, order), rtol=0, atol=1e-10)


@pytest.mark.parametrize("closed", [False, True])
@pytest.mark.parametrize("tolerance", [1e-4, 1e-12])
def test_fit_meets_its_tolerance(tolerance, closed):
    curve, t = fit(star, (0, 2 * np.pi), closed, tolerance), np.linspace(0, 2 * np.pi, 5000)
    assert np.hypot(*(curve(t) - np.c_[star(t)]).T).max() < 3.5 * tolerance  # its size is 3.5
    assert len(curve.weights) < 120


def test_fit_finds_a_narrow_bump_of_a_scalar_function():
    curve = fit(lambda t: (float(t), np.exp(-1e5 * (float(t) - 0.4) ** 2)), tolerance=1e-9)
    assert abs(curve(0.4) - (0.4, 1)).max() < 2e-9


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Curve(2, [0, 0, 1, 0, 1, 1], BEZIER), "decreasing at index 3"),
        (lambda: Curve(2, [0, 0, 1, 1], BEZIER, name="a"), "'a': .* 6 knots"),
        (lambda: Curve(3, CLAMPED, BEZIER), "at least 4 control points"),
        (lambda: Curve(2, [0] * 6, BEZIER), "empty interval"),
        (lambda: Curve(2.5, CLAMPED, BEZIER), "degree must be a whole number"),
        (lambda: Curve(2, CLAMPED, [(0, 0), (1, np.nan), (2, 0)]), "NaN.*index 1"),
        (lambda: Curve(2, CLAMPED, [(0, 0), (1, "1"), (2, 0)]), "real numbers"),
        (lambda: Curve(2, CLAMPED, [(0, 0), (1,), (2, 0)]), "equal length"),
        (lambda: Curve(2, CLAMPED, np.ones((3, 3))), "pairs"),
        (lambda: Curve(2, CLAMPED, BEZIER, [1, 0, 1]), "positive.*index 1"),
        (lambda: Curve(2, CLAMPED, BEZIER, [1, 1]), "3 weights"),
        (lambda: Curve(2, CLAMPED, BEZIER, closed=True), "does not close: a gap of 2 "),
        (lambda: Curve(2, CLAMPED, BEZIER, closed="no"), "true or false"),
        (lambda: Curve(1, [0, 0, 1, 1, 2, 2], [*BEZIER, (3, 3)]), "discontinuous"),
        (lambda: Curve(2, CLAMPED, BEZIER)(1.5), "runs from -1 to 1"),
        (lambda: circle().insert_knots([0.25]), "more than degree"),
        (lambda: circle().insert_knots([1]), "strictly between"),
        (lambda: circle(radius=-1), "positive"),
        (lambda: ellipse((0, 0), 1), "pair"),
        (lambda: arc((0, 0), 1, 20, 20), "more than 0"),
        (lambda: arc((0, 0), 1, 0, 400), "at most 360"),
        (lambda: polygon([(0, 0), (1, 1), (0, 0)]), "3 distinct points"),
        (lambda: fit(lambda t: (t, abs(t - 0.3))), r"cannot fit.*t = 0\.(3|2999)"),
        (lambda: fit(star, (0, 6), closed=True), "does not close"),
        (lambda: fit(lambda t: t), "pair"),
    ],
)
def test_bad_curves_are_refused(make, message):
    with pytest.raises(InputError, match=message):
        make()
