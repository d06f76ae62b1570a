"""Data that are rough, extreme, or written carelessly; and tolerances out of reach."""

import math

import numpy as np
import pytest
from problem_cases import EXPONENTIAL, L_SHAPE, SEGMENT, Exact, as_points, square
from pytest import approx

import igabem_petsc as ig

DISC = ig.circle()


def harmonic_measure(start, end):
    """The potential in the unit disc that is 1 on the arc between two angles, and else 0."""
    a, b = np.exp(1j * start), np.exp(1j * end)
    return Exact(
        lambda z: (end - start) / (2 * np.pi) - 1j * (np.log(1 - z / b) - np.log(1 - z / a)) / np.pi
    )


@pytest.mark.parametrize("angle", [np.pi / 2, 1.1], ids=["at knots", "inside spans"])
def test_jumps_on_a_smooth_curve(angle):
    data = ig.Dirichlet(DISC, lambda x, y: np.abs(np.arctan2(y, x)) < angle)
    solution = ig.solve(data, tolerance=1e-4)
    z = np.exp(1j * angle) * (1 - np.outer([1, 1e-2, 1e-5, 1e-9], np.exp([-0.9j, 0, 0.5j])))
    exact = harmonic_measure(-angle, angle).f(z).real
    assert solution.potential(as_points(z)) == approx(exact, abs=1e-4)
    assert solution.energy() == np.inf


def test_jumps_at_corners():
    solution = ig.solve(ig.Dirichlet(square(), lambda x, y: y == 1), tolerance=1e-4)
    assert solution.potential([(0, 0), (1 - 1e-9, 1 - 1e-9)]) == approx([0.25, 0.5], abs=1e-4)


def test_jump_on_a_slit():
    solution = ig.solve(ig.Dirichlet(SEGMENT, lambda x, y: x > 0.2), "exterior", tolerance=1e-4)
    assert solution.potential((0, 1e12)) == approx(np.arccos(0.2) / np.pi, abs=1e-4)


@pytest.mark.parametrize("mesh", [{"tolerance": 1e-6}, {"elements": 200}], ids=str)
def test_jump_in_a_flux(mesh):
    data = ig.Neumann(DISC, lambda x, y: (x > 0.3) - np.arccos(0.3) / np.pi)
    assert ig.solve(data, **mesh).gradient((0, 0)) == approx([2 * 0.91**0.5 / np.pi, 0], abs=1e-6)


@pytest.mark.parametrize("place", [1, np.exp(0.7j)], ids=["at a knot", "inside a span"])
def test_square_root(place):
    exact = Exact(lambda z: np.sqrt(1 - z / place))
    assert exact.error(exact.solve([DISC], "D", tolerance=1e-6)) < 2e-6


@pytest.mark.parametrize("level", [0, 0.3], ids=["at knots", "inside spans"])
def test_kinks(level):
    solution = ig.solve(ig.Dirichlet(DISC, lambda x, y: np.maximum(x - level, 0)), tolerance=1e-6)
    mean = (np.sqrt(1 - level**2) - level * np.arccos(level)) / np.pi
    assert solution.potential((0, 0)) == approx(mean, abs=1e-7)


def test_narrow_electrode_is_found():
    data = ig.Dirichlet(DISC, lambda x, y: np.abs(np.arctan2(y, x) - 1) < 0.01)
    z = np.array([0, 0.99 * np.exp(1j)])
    exact = harmonic_measure(0.99, 1.01).f(z).real
    assert ig.solve(data, tolerance=1e-3).potential(as_points(z)) == approx(exact, rel=1e-3)


def test_offset_costs_no_digits():
    exact = Exact(lambda z: 3000 + np.exp(z), np.exp)
    assert exact.error(exact.solve([DISC, square(0.3)], "DN")) < 3e-8


def test_flux_that_is_infinite_at_a_corner():
    exact = Exact(np.sqrt, lambda z: 0.5 / np.sqrt(z))
    solution = exact.solve([ig.polygon([(0, 0), (1, 0), (0, 1)])], "N", tolerance=1e-5)
    assert exact.error(solution, floating=True) < 3e-5


def test_high_frequency():
    exact = Exact(lambda z: z**60)
    assert exact.error(exact.solve([DISC], "D", tolerance=1e-6)) < 2e-6


@pytest.mark.parametrize("kind", "DN")
@pytest.mark.parametrize("size", [1e-200, 1e130])
def test_extreme_magnitudes(size, kind):
    exact = Exact(*[lambda z: size * np.exp(z)] * 2)
    assert exact.error(exact.solve([DISC], kind), floating=kind == "N") < 2e-8


@pytest.mark.parametrize("level", [0, 5])
@pytest.mark.parametrize(("domain", "point"), [("interior", (0.9, 0.9)), ("exterior", (3, 3))])
def test_constants(domain, point, level):
    solution = ig.solve(ig.Dirichlet(L_SHAPE, level), domain, tolerance=1e-10)
    found = [
        solution.potential(point),
        *solution.gradient(point),
        solution.flux(),
        solution.energy(),
    ]
    assert found == approx([level, 0, 0, 0, 0], abs=1e-10)


@pytest.mark.parametrize(
    "data",
    [
        lambda x, y: math.exp(x) * math.cos(y),
        lambda x, y: np.exp(complex(x, y)).real,
        lambda x, y: np.exp(x) * np.cos(y) if x < 2 else 0,
        lambda x, y: list(np.exp(x) * np.cos(y)),
        lambda x, y, factor=1: factor * np.exp(x) * np.cos(y),
        lambda x, y: np.exp(x, out=x) * np.cos(y, out=y),
        np.vectorize(lambda x, y: math.exp(x) * math.cos(y)),
    ],
    ids=["math", "complex", "if", "list", "default", "in place", "vectorize"],
)
def test_ways_to_write_data(data):
    assert EXPONENTIAL.error(ig.solve(ig.Dirichlet(DISC, data), tolerance=1e-6)) < 1e-6


@pytest.mark.parametrize(
    ("data", "value"),
    [
        (lambda x, y: np.linalg.norm([x - 3, y]), 2),
        (lambda x, y: round(x, 15), 1),
        (lambda x, y: 7, 7),
        (np.vectorize(lambda x, y, nx, ny: nx), 1),
        (lambda x, y, nx=0, ny=0: nx, 1),
    ],
    ids=["reduction", "round", "constant", "vectorize with normals", "optional normals"],
)
def test_data_written_for_one_point(data, value):
    assert ig.solve(ig.Dirichlet(DISC, data), tolerance=1e-4).potential((1, 0)) == approx(value)


def noisy(size):
    rng = np.random.default_rng(0)
    return ig.Dirichlet(DISC, lambda x, y: x + size * rng.standard_normal(np.shape(x)))


def test_noise_below_the_tolerance_is_harmless():
    assert ig.solve(noisy(1e-9), tolerance=1e-5).potential((0.5, 0)) == approx(0.5, abs=1e-5)


def test_tolerance_below_rounding():
    with pytest.raises(ig.ConvergenceError, match="1e-16 was not met") as caught:
        EXPONENTIAL.solve([DISC], "D", tolerance=1e-16)
    reached = caught.value.result
    assert not reached.converged
    assert "NOT CONVERGED" in repr(reached)
    assert 1e-16 < reached.error_estimate < 1e-12
    assert EXPONENTIAL.error(reached) < 1e-12


@pytest.mark.parametrize(
    "data", [noisy(1e-5), ig.Dirichlet(DISC, lambda x, y: np.float32(x))], ids=["noise", "float32"]
)
def test_noise_above_the_tolerance(data):
    with pytest.raises(ig.ConvergenceError, match="not met") as caught:
        ig.solve(data, tolerance=1e-10)
    reached = caught.value.result
    assert reached.dofs < 1000
    assert abs(reached.potential((0.5, 0)) - 0.5) < reached.error_estimate < 1e-3


def test_noise_on_a_short_arc():
    rng = np.random.default_rng(0)
    data = ig.Dirichlet(DISC, lambda x, y: x + 1e-6 * (x > 0.99) * rng.random(np.shape(x)))
    with pytest.raises(ig.ConvergenceError, match="not met") as caught:
        ig.solve(data)
    assert caught.value.result.dofs < 1000


@pytest.mark.parametrize(
    "condition",
    [
        ig.Dirichlet(DISC, lambda x, y: x * x + y * y - 1),
        ig.Neumann(DISC, lambda x, y, nx, ny: x * ny - y * nx),
    ],
    ids=["potential", "flux"],
)
def test_data_that_are_zero_but_for_rounding(condition):
    assert ig.solve(condition).potential((0.5, 0)) == approx(0, abs=1e-14)
