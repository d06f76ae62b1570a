"""True errors against the tolerance and the estimate, on shapes of every kind."""

import numpy as np
import pytest
from problem_cases import EXPONENTIAL, L_SHAPE, SEGMENT, Exact, as_points, line, pole, root, square

import igabem_petsc as ig

# Singular at the L-shape's re-entrant corner, with the cut outside the domain.
TURN = np.exp(-1.25j * np.pi)
CORNER = Exact(
    lambda z: ((z - 1 - 1j) * TURN) ** (2 / 3),
    lambda z: 2 / 3 * TURN * ((z - 1 - 1j) * TURN) ** (-1 / 3),
)
TIPS = Exact(lambda z: 1 / (z + root(z)), lambda z: -1 / (z + root(z)) / root(z))
PROBLEMS = {
    "disc": (pole(1.3), [ig.circle()], "D", "interior"),
    "corner": (CORNER, [L_SHAPE], "D", "interior"),
    "tips": (TIPS, [SEGMENT], "D", "exterior"),
    "mixed": (pole(0.1), [square(), ig.circle(radius=0.4)], "DN", "interior"),
}


@pytest.mark.parametrize("tolerance", [1e-4, 1e-10])
@pytest.mark.parametrize("name", PROBLEMS)
def test_tolerance_is_met_up_to_the_boundary(name, tolerance):
    exact, *problem = PROBLEMS[name]
    solution = exact.solve(*problem, tolerance=tolerance)
    assert solution.error_estimate <= tolerance
    error = max(exact.error(solution), exact.gradient_error(solution) / 100)
    if name == "tips":  # the gradient is worst where the slit's two elements meet
        error = max(error, np.abs(solution.gradient((0, 1e-11)) - (1, 0)).max() / 100)
    assert error <= min(2 * solution.error_estimate, tolerance)
    assert solution.error_estimate < 100 * max(error, 1e-13)  # below that, both are rounding


def test_default_tolerance():
    default = EXPONENTIAL.solve([ig.circle()], "D")
    assert default.dofs == EXPONENTIAL.solve([ig.circle()], "D", tolerance=1e-8).dofs
    assert EXPONENTIAL.error(default) < 1e-8


@pytest.mark.parametrize(("degree", "elements"), [(0, 40), (3, 24)])
@pytest.mark.parametrize("name", PROBLEMS)
def test_estimate_on_a_fixed_mesh(name, degree, elements):
    exact, *problem = PROBLEMS[name]
    solution = exact.solve(*problem, degree=degree, elements=elements)
    assert solution.error_estimate / 100 < exact.error(solution) <= 2 * solution.error_estimate


@pytest.mark.parametrize(("degree", "tolerance"), [(0, 1e-3), (1, 1e-4), (8, 1e-12)])
def test_tolerance_with_a_chosen_degree(degree, tolerance):
    solution = EXPONENTIAL.solve([ig.circle()], "D", degree=degree, tolerance=tolerance)
    assert solution.degree == degree
    assert EXPONENTIAL.error(solution) <= tolerance


def star(t):
    return as_points((1 + 0.3 * np.cos(3 * t)) * np.exp(1j * t))


def airfoil():
    x = (1 - np.cos(np.linspace(0, np.pi, 12))) / 2
    upper = np.sqrt(x) * (1 - x) * 0.15 * 1j + x
    return ig.through(as_points(np.append(upper[::-1], upper[1:].conj())))


def halting_bezier():
    return ig.Curve(3, [0] * 4 + [1] * 4, [(0, 0), (0, 0), (1, 1), (2, 0)])


# The curves, and a point inside them.
SHAPES = {
    "through": (lambda: [ig.through(star(np.arange(12) * np.pi / 6), closed=True)], 0),
    "fit": (lambda: [ig.fit(star, (0, 2 * np.pi), closed=True)], 0),
    "airfoil": (lambda: [airfoil()], 0.3),
    "thin ellipse": (lambda: [ig.ellipse((0, 0), (1, 0.02))], 0),
    "zero speed": (lambda: [halting_bezier(), line((2, 0), (1, -1), (0, 0))], 1),
    "flat corners": (
        lambda: [ig.polygon([(0, 0), (1, -1e-6), (2, 0), (1, 1), (0.5, 0.501)])],
        1 + 0.4j,
    ),
    "tiny edge": (lambda: [ig.polygon([(0, 0), (1, 0), (1, 1e-7), (0, 1)])], 0.3 + 0.3j),
    "tangent joints": (
        lambda: [ig.arc((0, 0), 1, -90, 90), line((0, 1), (-1, 1), (-1, -1), (0, -1))],
        0,
    ),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_shapes(shape):
    build, inside = SHAPES[shape]
    curves = build()
    solution = EXPONENTIAL.solve(curves, "D" * len(curves), tolerance=1e-6)
    assert EXPONENTIAL.error(solution) <= 1e-6
    solution = pole(inside).solve(curves, "N" * len(curves), "exterior", tolerance=1e-5)
    assert pole(inside).error(solution) <= 1e-5


@pytest.mark.parametrize(
    ("curves", "kinds"),
    [
        ([ig.ellipse((0, 0), (1, 1e-4))], "N"),
        ([ig.circle(), ig.circle(radius=0.999)], "NN"),
        ([ig.circle(), ig.circle(radius=0.9999)], "DD"),
    ],
    ids=["needle", "insulated ring", "ring"],
)
def test_thin_domains(curves, kinds):
    solution = EXPONENTIAL.solve(curves, kinds, tolerance=1e-7)
    assert EXPONENTIAL.error(solution, floating="D" not in kinds) <= 1e-7
    assert EXPONENTIAL.gradient_error(solution) < 1e-5


def test_many_corners():
    turns = np.arange(100)
    gear = ig.polygon(as_points((1 + 0.03 * (-1) ** turns) * np.exp(2j * np.pi * turns / 100)))
    assert pole(0.3).error(pole(0.3).solve([gear], "D", "exterior", tolerance=1e-6)) <= 1e-6


@pytest.mark.parametrize("degree", [1, 2, 3])
def test_optimal_order_on_a_smooth_mixed_problem(degree):
    outer, inner = ig.ellipse((0, 0), (1.5, 1.2)), ig.circle((0.1, 0), 0.5)
    s = np.linspace(*outer.interval, 400, endpoint=False) + 1e-3
    tangent = outer.derivative(s) / np.linalg.norm(outer.derivative(s), axis=1)[:, None]
    flux = EXPONENTIAL.flux(*outer(s).T, tangent[:, 1], -tangent[:, 0])
    trace = EXPONENTIAL.potential(*inner(s).T)
    errors = []
    for elements in (32, 64):
        solution = EXPONENTIAL.solve([outer, inner], "DN", degree=degree, elements=elements)
        misses = solution.density(s) - flux, solution.potential(inner(s)) - trace
        errors.append(np.linalg.norm(misses, axis=1))
    # The trace is one degree higher than the flux.
    assert (np.log2(errors[0] / errors[1]) > [degree + 0.8, degree + 1.8]).all()


@pytest.mark.parametrize("mat_type", ["dense", "shell", "fast"])
def test_every_operator_type_adapts(mat_type):
    exact, *problem = PROBLEMS["mixed"]
    assert exact.error(exact.solve(*problem, tolerance=1e-6, mat_type=mat_type)) <= 1e-6


def test_mixed_iterations_stay_bounded():
    curves = [line((0, 0), (1, 0), (1, 1)), line((1, 1), (0, 1), (0, 0))]
    for elements in (20, 2000):
        solution = EXPONENTIAL.solve(curves, "DN", elements=elements)
        assert solution.iterations <= 100
    assert EXPONENTIAL.error(solution) < 1e-9
