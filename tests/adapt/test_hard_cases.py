"""Problems that are aimed at the estimate, each against its exact value."""

from itertools import pairwise

import numpy as np
import pytest
from numpy import pi
from problem_cases import EXPONENTIAL, Exact, as_points, line
from pytest import approx
from scipy.special import ellipk

import igabem_petsc as ig


def holds(error, result, tolerance=1e-8):
    return abs(error) <= min(tolerance, 2 * result.error_estimate)


def test_a_small_diagonal_beside_a_thin_gap():
    conductors = [ig.circle(radius=1.001), ig.circle(), line((-0.6, 0), (0.6, 0))]
    result = ig.capacitance(conductors, tolerance=1e-4)
    assert holds(result.matrix[2, 2] * ellipk(1 - 0.6**4) / (8 * ellipk(0.6**4)) - 1, result, 1e-4)


def test_stacked_plates_with_one_thin_gap():
    y = np.r_[0, 1e-6, np.arange(1, 7)]
    walls = [line((x, a), (x, b)) for x in (0, 1) for a, b in pairwise(y)]
    plates = [line((0, a), (1, a)) for a in y]
    result = ig.capacitance(plates, insulators=walls, domain="interior", tolerance=1e-6)
    exact = np.append(1 / np.diff(y), 0) + np.append(0, 1 / np.diff(y))
    assert holds(np.abs(result.matrix.diagonal() / exact - 1).max(), result, 1e-6)


def test_a_channel_100000_times_longer_than_wide():
    ends, sides = [line((x, 0), (x, 1)) for x in (0, 1e5)], [line((0, y), (1e5, y)) for y in (0, 1)]
    result = ig.capacitance(ends, insulators=sides, domain="interior")
    assert holds(result.matrix[0, 0] * 1e5 - 1, result)
    field = result.solution([0, 1])
    assert holds(2 * (field.potential((3e4, 0.2)) - 0.3), field)


def test_zero_speed_on_both_sides_of_a_joint():
    wall = ig.Curve(2, [0, 0, 0, 1, 2, 2, 2], [(0, 0), (0.5, 0), (0.5, 0), (1, 0)])
    rest = line((1, 0), (1, 1), (0, 1), (0, 0))
    solution = EXPONENTIAL.solve([wall, rest], "ND")
    assert holds(solution.potential((0.5, 1e-6)) - np.exp(0.5) * np.cos(1e-6), solution)
    capacity = ig.logarithmic_capacity([wall, rest])
    assert holds(capacity / 0.5901702995080481 - 1, capacity)


def test_handles_that_lie_on_their_ends():
    corners = [(0, 0), (1, 0), (1, 1), (0, 1), (0, 0)]
    sides = [ig.Curve(3, [0] * 4 + [1] * 4, [a, a, b, b]) for a, b in pairwise(corners)]
    solution = ig.solve(ig.Dirichlet(sides, lambda x, y: x * y))
    assert holds(2 * (solution.potential((0.3, 0.4)) - 0.12), solution)


def test_dirichlet_meets_neumann_at_350_degrees():
    turn, power = np.exp(-1j * np.radians(175)), 9 / 35
    exact = Exact(lambda z: -1j * (z * turn) ** power / turn**power)
    given = ig.Dirichlet([line((0, 0), (1, 0)), ig.arc((0, 0), 1, 0, 350)], exact.potential)
    solution = ig.solve([given, ig.Neumann(line(as_points(turn**-2), (0, 0)), 0)], tolerance=1e-10)
    assert holds(2 * (solution.potential((0, -1e-9)) - exact.potential(0, -1e-9)), solution, 1e-10)


@pytest.mark.parametrize("degrees", [0, 30])
def test_noise_at_a_corner_stays_there(degrees):
    turn = np.exp(1j * np.radians(degrees))
    z = as_points(turn * np.array([0, 1, 1 + 1j, -1 + 1j, -1 - 1j, -1j, 0]))
    axis, factor, pole = turn * np.exp(0.75j * pi), np.exp(-0.25j * pi), turn * (-1.02 + 0.237j)
    exact = Exact(
        lambda z: factor * (z / axis) ** (1 / 3) + 2e-4 / (z - pole),
        lambda z: factor * (z / axis) ** (1 / 3) / (3 * z) - 2e-4 / (z - pole) ** 2,
    )
    solution = exact.solve([line(*z[:4]), line(*z[3:6]), line(*z[5:])], "DNN", tolerance=1e-5)
    point = as_points(turn * (-0.9 + 0.2j))
    assert holds(2 * (solution.potential(point) - exact.potential(*point)), solution, 1e-5)


def test_many_jumps():
    square_wave = ig.Dirichlet(ig.circle(), lambda x, y: np.sign(np.sin(40 * np.arctan2(y, x))))
    solution, z = ig.solve(square_wave, tolerance=1e-3), 0.98 * np.exp(0.3j)
    assert holds(solution.potential(as_points(z)) - 4 / pi * np.arctanh(z**40).imag, solution, 1e-3)


def test_two_jumps_1e_8_apart():
    def u(x, y):
        return (np.arctan2(y, x - 0.3) + np.arctan2(y, x - (0.3 + 1e-8))) / pi

    solution = ig.solve(ig.Dirichlet(ig.rectangle((-1, 0), (1, 1)), u), tolerance=1e-7)
    assert holds(solution.potential((0.3, 1e-8)) - u(0.3, 1e-8), solution, 1e-7)


def test_a_fourth_root_in_the_data():
    exact = Exact(lambda z: (z - 0.3) ** 0.25)
    solution = exact.solve([ig.rectangle((-1, 0), (1, 1))], "D")
    assert holds(2 * (solution.potential((0.3, 1e-7)) - exact.potential(0.3, 1e-7)), solution)


def test_every_kink_of_a_table_is_found_at_once():
    angles, lines = np.linspace(-pi, pi, 73), []
    table = ig.Dirichlet(
        ig.circle(), lambda x, y: np.interp(np.arctan2(y, x), angles, np.cos(angles))
    )
    solution = ig.solve(table, tolerance=1e-6, progress=lines.append)
    assert holds(solution.potential((0.5, 0)) - 0.5 * np.sinc(1 / 72) ** 2, solution, 1e-6)
    assert sum(text.startswith("assembling") for text in lines) == 1


def test_the_field_at_a_sharp_but_smooth_tip():
    b, outer = 3e-4, np.sqrt(8 + 9e-8)
    shells = [ig.Dirichlet(ig.ellipse((0, 0), r), u) for r, u in (((1, b), 1), ((3, outer), 0))]
    solution, exact = ig.solve(shells, tolerance=1e-9), 1 / b / np.log((3 + outer) / (1 + b))
    assert [-solution.gradient((1, 0))[0], solution.peak_field().value] == approx(
        [exact] * 2, rel=1e-7
    )


def test_a_flux_between_opposite_jumps_is_undefined():
    corners = (0, 0), (3, 0), (0, 1), (0, 0)
    given = [ig.Dirichlet(line(*corners[k : k + 2]), u) for k, u in enumerate((0, 1, -1))]
    solution = ig.solve(given, tolerance=1e-4)
    assert [solution.flux(k) for k in range(3)] == approx([np.nan, np.inf, -np.inf], nan_ok=True)


def test_a_shape_far_from_the_origin_claims_only_the_digits_that_it_has():
    far = ig.circle((1e9 + 0.1, 0), 0.3)
    capacity = ig.logarithmic_capacity(far, tolerance=1e-6)
    assert holds(capacity / 0.3 - 1, capacity, 1e-6)
    for solve in (
        ig.logarithmic_capacity,
        lambda c: ig.solve([ig.Dirichlet(c, 1), ig.Dirichlet(ig.circle((1e9, 0), 2), 0)]),
    ):
        with pytest.raises(ig.ConvergenceError, match="coordinates"):
            solve(far)


@pytest.mark.parametrize("film", [1e-8, 1e8])
def test_extreme_films(film):
    solution = ig.solve(
        ig.Robin(ig.ellipse((0, 0), (1, 1)), film), materials=ig.Material(source=film)
    )
    assert solution.potential((0, 1)) == approx(0.5, rel=1e-8, abs=1e-8 * film)


@pytest.mark.parametrize(
    "conditions",
    [
        [ig.Dirichlet(ig.circle(), 1), ig.Dirichlet(ig.circle((2.0001, 0)), 0)],
        [ig.Dirichlet(line((0, y), (1, y)), y) for y in (0, 1e-4)],
        [ig.Dirichlet(line((1, 0), (0, 0), (1, 0.005)), lambda x, y: x)],
    ],
    ids=["gap", "plates", "wedge"],
)
def test_thin_gaps_and_wedges_take_few_iterations(conditions):
    assert ig.solve(conditions, "exterior", mat_type="fast", tolerance=1e-6).iterations <= 60
