"""The paper's assemblies against its published table and against exact solutions."""

import numpy as np
import pytest
from paper_cases import S_SHAPE, best_error, parabola_density, solve_interior, solve_parabola

from igabem_petsc.geometry.curves.curve import Curve
from igabem_petsc.geometry.curves.shapes import circle, ellipse
from igabem_petsc.spaces.basis import Basis

NAMES = ["paper", "element", "collocation"]
TABLE_2 = [  # degree, elements, and the new assembly's condition number, E_R and E_M
    (2, 10, 8.56e1, 1.79e-4, 6.67e-4),
    (2, 20, 1.87e2, 1.72e-5, 5.96e-5),
    (2, 40, 4.50e2, 2.01e-6, 6.98e-6),
    (2, 80, 9.90e2, 2.48e-7, 8.60e-7),
    (2, 160, 2.07e3, 3.08e-8, 1.06e-7),
    (3, 10, 2.14e2, 5.63e-5, 3.87e-4),
    (4, 10, 5.61e2, 2.19e-5, 1.20e-4),
    (5, 10, 1.65e3, 1.05e-5, 5.53e-5),
    (2, 320, 4.25e3, 3.85e-9, 1.34e-8),
    (2, 640, 8.59e3, 4.81e-10, 1.64e-9),
]


def on_parabola(degree, elements):
    return Basis.uniform(degree, elements, (-1, 1))


def with_joints(degree, elements, joints, multiplicity):
    counts = np.ones(elements, dtype=int)
    counts[np.rint(np.multiply(joints, elements)).astype(int)] = multiplicity
    return Basis.from_breaks(degree, np.linspace(0, 1, elements + 1), counts, periodic=True)


@pytest.mark.parametrize(
    ("name", "row"), [("paper", row) for row in TABLE_2] + [("element", row) for row in TABLE_2[:8]]
)
def test_table_2(name, row):
    degree, elements, condition, relative, largest = row
    found_relative, found_largest, matrix = solve_parabola(name, on_parabola(degree, elements))
    assert found_relative <= 1.05 * relative
    assert found_largest <= 1.05 * largest
    if elements >= 20:
        assert np.linalg.cond(matrix) == pytest.approx(condition, rel=0.1)


@pytest.mark.parametrize("name", ["paper", "collocation"])
@pytest.mark.parametrize(
    ("degree", "meshes"),
    [(2, [40, 1100]), (3, [40, 80, 160, 320]), (4, [20, 40, 80, 160]), (5, [20, 40, 80])],
)
def test_order_holds_down_to_ten_digits(name, degree, meshes):
    errors = [solve_parabola(name, on_parabola(degree, count))[0] for count in meshes]
    assert np.all(-np.diff(np.log(errors)) / np.diff(np.log(meshes)) > degree + 0.9)
    assert errors[-1] < 1e-10


def test_no_blow_up_at_degree_five():
    assert solve_parabola("paper", on_parabola(5, 640))[0] < 1e-11  # 5e-13


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("degree", [0, 1, 2, 5, 8])
@pytest.mark.parametrize("mesh", ["graded", "random", "repeated", "discontinuous"])
def test_any_knots_give_nearly_the_best_approximation(name, degree, mesh):
    rng = np.random.default_rng(degree)
    widths, counts = np.ones(8), 1
    if mesh == "graded":
        widths = np.minimum(2.0 ** np.arange(20), 4096)
    elif mesh == "random":
        widths = 10 ** rng.uniform(-1, 0, 16)
    else:
        counts = rng.integers(1, degree + 2, 8) if mesh == "repeated" else degree + 1
    breaks = np.append(0, np.cumsum(widths))
    basis = Basis.from_breaks(degree, 2 * breaks / breaks[-1] - 1, counts)
    error = solve_parabola(name, basis, n_ref=2)[0]
    assert error < 3 * best_error(basis, parabola_density)


@pytest.mark.parametrize(
    ("elements", "best"),
    [(12, 2.20e-1), (24, 7.86e-2), (48, 9.66e-3), (96, 6.40e-4), (192, 1.07e-4)],
)
@pytest.mark.parametrize("name", NAMES)
def test_s_shape(name, elements, best):
    basis = Basis.uniform(3, elements, (-1, 1), periodic=True)
    error, projection = solve_interior(name, S_SHAPE, basis, rules=(12, 10, 31))
    assert projection == pytest.approx(best, rel=0.01)
    assert error < (1.15 if name == "collocation" else 1.1) * best


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize(
    ("curve", "orientation"),
    [
        (circle(), 1),
        (circle().reversed(), -1),
        (circle((3e3, 0), 1000), 1),
        (circle((0.01, 0.02), 1e-6), 1),
        (ellipse((5, -2), (2, 1), 30), 1),
    ],
)
def test_conics_at_any_size_and_orientation(name, curve, orientation):
    basis = with_joints(4, 48, [0, 0.25, 0.5, 0.75], 3)
    error, best = solve_interior(name, curve, basis, orientation)
    assert error < 1.15 * best < 1e-5


@pytest.mark.parametrize("name", ["paper", "collocation"])
def test_joints_do_not_limit_the_order(name):
    error, best = solve_interior(name, circle(), with_joints(5, 96, [0, 0.25, 0.5, 0.75], 4))
    assert error < 1.1 * best < 1e-10
    knots = [0, 0, 0, 0.1, 0.1, 0.5, 0.5, 0.7, 0.7, 1, 1, 1]  # the speed jumps
    uneven = Curve(2, knots, circle().control_points, circle().weights, closed=True)
    error, best = solve_interior(name, uneven, with_joints(4, 80, [0, 0.1, 0.5, 0.7], 4))
    assert error < 1.1 * best < 1e-6


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize(("degree", "elements", "repeats"), [(3, 3, 1), (3, 30, 1), (2, 12, 3)])
def test_loops_whose_knots_are_not_the_curves(name, degree, elements, repeats):
    basis = Basis.from_breaks(degree, np.linspace(0, 1, elements + 1), repeats, periodic=True)
    error, best = solve_interior(name, circle(), basis)
    assert error < 1.3 * best
