"""The gradient at and beside knots, joints and right angles, and the estimates of what uses it."""

import numpy as np
import pytest
from operator_cases import options
from problem_cases import EXPONENTIAL, L_SHAPE, as_points, line
from pytest import approx

import igabem_petsc as ig

BESIDE = np.array([0, 1e-12, 1e-9, 1e-6, 1e-4, 1e-2, 0.5])
SQUARE = [line((0, 0), (1, 0)), line((1, 0), (1, 1)), line((1, 1), (0, 1)), line((0, 1), (0, 0))]


def beside_knots(curve):
    knots = np.unique(curve.knots)
    steps = np.diff(knots)[:, None] * BESIDE
    return np.append(knots[:-1, None] + steps, knots[1:, None] - steps)


def assert_gradient(solution, derivative, tolerance, floor=0, density=True):
    """On all curves, against the complex `derivative`; relative to it, or to a `floor`."""
    bound = 100 * min(tolerance, 2 * solution.error_estimate)
    for curve in solution.curves:
        s = beside_knots(curve)
        exact = derivative(curve(s) @ [1, 1j]).conj()
        size = np.maximum(np.abs(exact), floor)
        assert (np.abs(solution.gradient(curve(s)) @ [1, 1j] - exact) / size).max() < bound
        if density:
            tangent = curve.derivative(s) @ [1, 1j]
            normal = np.abs((exact * tangent.conj()).imag / np.abs(tangent))
            assert (np.abs(np.abs(solution.density(s, curve)) - normal) / size).max() < bound


def assert_peak(solution, exact, tolerance):
    error = abs(solution.peak_field().value - exact)
    assert error <= min(100 * tolerance * exact, 2 * solution.estimate("peak_field"))


def rounded_square(radius):
    centres = (1 - radius) * np.array([1 - 1j, 1 + 1j, -1 + 1j, -1 - 1j])
    curves = []
    for k, centre in enumerate(centres):
        ends = np.array([centres[k - 1], centre]) - radius * 1j ** (k + 1)
        arc = ig.arc((centre.real, centre.imag), radius, 90 * k - 90, 90 * k)
        curves += [ig.polyline(as_points(ends)), arc]
    return curves


@pytest.mark.parametrize(("radius", "tolerance"), [(0.9, 1e-8), (0.01, 1e-5)])
def test_joints_of_lines_and_arcs(radius, tolerance):
    wall = ig.Dirichlet(rounded_square(radius), lambda x, y: np.exp(x) * np.cos(y))
    assert_gradient(ig.solve(wall, tolerance=tolerance), np.exp, tolerance, floor=0.5)


def test_a_jump_of_curvature_under_constant_data():
    """The density has a term r ln r on each side, but it and the field are continuous."""
    curves = rounded_square(0.3)
    conditions = [ig.Dirichlet(curves, 1), ig.Dirichlet(ig.circle(radius=3), 0)]
    solution = ig.solve(conditions, tolerance=1e-6)
    straight = solution.density(curves[0].interval[1], 0)
    assert solution.density(curves[1].interval[0], 1) == approx(straight, rel=1e-4)
    assert solution.gradient((0.7, -1 - 1e-10)) == approx([0, straight], abs=1e-4 * straight)


@pytest.mark.parametrize(("kind", "degree"), [("D", None), ("N", None), ("D", 3)])
def test_a_right_angle_with_a_logarithm(kind, degree):
    """Im z² ln z has smooth data on both sides of the origin."""

    def derivative(z):
        return 1 + 0.5j - 1j * z * (2 * np.log(z + 1e-300) + 1)

    def potential(x, y):
        z = x + 1j * y
        return ((1 + 0.5j) * z - 1j * z * z * np.log(z + 1e-300)).real

    def flux(x, y, nx, ny):
        return (derivative(x + 1j * y) * (nx + 1j * ny)).real

    last = ig.Dirichlet(SQUARE[1], potential) if kind == "D" else ig.Neumann(SQUARE[1], flux)
    tolerance = 1e-5 if degree else 1e-7
    conditions = [ig.Dirichlet([SQUARE[0], *SQUARE[2:]], potential), last]
    solution = ig.solve(conditions, tolerance=tolerance, degree=degree)
    assert_gradient(solution, derivative, tolerance, floor=1)


@pytest.mark.parametrize(("gap", "tolerance"), [(0.003, 1e-4), (0.05, 1e-7)])
def test_a_wire_whose_knot_faces_a_plane(gap, tolerance):
    wire = ig.circle((0, 1 + gap), 1)
    ground = ig.polyline([(-np.inf, 0), (np.inf, 0)])
    conditions = [ig.Dirichlet(wire, 1), ig.Dirichlet(ground, 0)]
    solution = ig.solve(conditions, "exterior", tolerance=tolerance)
    eta = np.arccosh(1 + gap)
    focus = np.sinh(eta)
    points = wire(beside_knots(wire))
    exact = np.abs(2 * focus / eta / ((points @ [1, 1j]) ** 2 + focus**2))
    assert np.hypot(*solution.gradient(points).T) == approx(exact, rel=100 * tolerance)
    assert_peak(solution, exact.max(), tolerance)
    assert abs(solution.force()[1] + np.pi / eta**2 / focus) <= 2 * solution.estimate("force")


def sector_coax(radius, angles, k, **settings):
    ends = np.exp(1j * np.radians(angles))
    sector = [ig.arc((0, 0), r, *angles) for r in (radius, 1)]
    sector += [ig.polyline(as_points(np.array([radius * end, end]))) for end in ends]
    conditions = [ig.Dirichlet(ig.circle(radius=radius), 1), ig.Dirichlet(ig.circle(), 0)]
    return ig.solve(conditions, "interior", materials=ig.Material(sector, k), **settings)


@pytest.mark.parametrize("seed", range(4))
def test_interfaces_that_meet_a_wall_at_right_angles(seed):
    rng = np.random.default_rng(seed)
    radius = rng.uniform(0.1, 0.9)
    angles = rng.uniform(0, 200) + np.array([0, rng.uniform(20, 150)])
    k = 10 ** rng.uniform(-3, 3)
    solution = sector_coax(radius, angles, k, tolerance=1e-6, degree=(None, 6)[seed % 2])
    log = np.log(radius)
    assert_gradient(solution, lambda z: 1 / (z * log), 1e-6, floor=1, density=False)
    assert_peak(solution, -1 / (radius * log), 1e-6)
    charge = -(2 * np.pi + (k - 1) * np.radians(np.ptp(angles))) / log
    integral = np.pi * (radius**2 - 1 - 2 * radius**2 * log) / (2 * log)
    for name, exact in (("flux", charge), ("energy", charge), ("integral", integral)):
        assert abs(getattr(solution, name)() - exact) <= 2 * solution.estimate(name)


def test_the_estimate_of_a_peak_includes_rounding():
    assert_peak(sector_coax(0.7, (200, 310), 9), -1 / (0.7 * np.log(0.7)), 1e-8)


@pytest.mark.parametrize("degree", [None, 3])
@pytest.mark.parametrize(
    ("bottom", "left", "infinite"),
    [
        (ig.Dirichlet(SQUARE[0], 1), ig.Dirichlet(SQUARE[3], 0), True),
        (ig.Dirichlet(SQUARE[0], lambda x, y: np.sqrt(x)), ig.Dirichlet(SQUARE[3], 0), True),
        (ig.Dirichlet(SQUARE[0], lambda x, y: x), ig.Neumann(SQUARE[3], 0), True),
        (ig.Dirichlet(SQUARE[0], lambda x, y: x), ig.Neumann(SQUARE[3], -1), False),
        (ig.Dirichlet(SQUARE[0], 1), ig.Robin(SQUARE[3], 2, 0), True),
        (ig.Dirichlet(SQUARE[0], 1), ig.Robin(SQUARE[3], 2, 1), False),
        (ig.Dirichlet(SQUARE[0], lambda x, y: x), ig.Dirichlet(SQUARE[3], 0), False),
    ],
    ids=["jump", "root", "clash", "fit", "cooled", "ambient", "kink"],
)
def test_the_data_decide_whether_a_right_angle_is_singular(bottom, left, infinite, degree):
    conditions = [bottom, left, ig.Neumann(SQUARE[1:3], 0)]
    solution = ig.solve(conditions, tolerance=1e-4 if degree else 1e-6, degree=degree)
    assert np.isnan(solution.gradient((0, 0))).all() == infinite
    assert np.isinf(solution.peak_field(1).value) == infinite


def test_a_singular_term_that_is_absent_leaves_the_gradient_finite():
    solution = EXPONENTIAL.solve([L_SHAPE], "D")
    corners = L_SHAPE.control_points
    exact = as_points(np.exp(corners @ [1, 1j]).conj())
    assert solution.gradient(corners) == approx(exact, abs=1e-4)


@pytest.mark.parametrize("bulge", [1e-10, 1e-5, 1e-2, 0.4])
def test_the_peak_at_a_blunt_corner(bulge):
    wall = ig.polygon([(-1, -1), (1, -1), (1 + bulge, 0), (1, 1), (-1, 1)])
    solution = EXPONENTIAL.solve([wall], "D", tolerance=1e-6)
    assert_peak(solution, np.exp(1 + bulge), 1e-6)


@pytest.mark.parametrize(("sides", "tolerance"), [(60, 1e-6), (24, 1e-6), (60, 1e-4)])
def test_a_grain_of_the_background_material(sides, tolerance):
    corners = 0.5 + 0.5j + 0.3 * np.exp(2j * np.pi * (np.arange(sides) + 0.5) / sides)
    grain = ig.Material(ig.polygon(as_points(corners)), 1)
    result = ig.capacitance(
        SQUARE[::2],
        insulators=SQUARE[1::2],
        domain="interior",
        materials=grain,
        tolerance=tolerance,
    )
    assert abs(result.matrix[0, 0] - 1) <= min(tolerance, result.error_estimate)


@pytest.mark.parametrize(
    ("gap", "settings"), [(0.3, {"tolerance": 1e-15}), (0.1, {"degree": 4}), (1e-4, {"degree": 4})]
)
def test_the_estimates_of_a_refused_solve(gap, settings):
    wires = [ig.Dirichlet(ig.circle((x * (1 + gap), 0)), u) for x, u in ((1, 1), (-1, 0))]
    limit = 60 if "degree" in settings else 3000
    with options(f"-igabem_max_dofs {limit}"), pytest.raises(ig.ConvergenceError) as refusal:
        ig.solve(wires, "exterior", **settings)
    result = refusal.value.result
    eta = np.arccosh(1 + gap)
    focus = np.sinh(eta)
    found = {
        "energy": result.energy() - np.pi / eta,
        "flux": result.flux() - np.pi / eta,
        "force": result.force()[0] + np.pi / (4 * eta**2 * focus),
        "peak_field": result.peak_field().value - focus / (eta * (focus**2 - gap**2)),
    }
    assert [name for name, error in found.items() if abs(error) > 2 * result.estimate(name)] == []


def test_joints_stay_regular_when_their_control_points_are_rounded():
    """At one joint the flux is nearly zero, so the turn of 1e-10 is large beside it."""
    turn = np.exp(0.3j)
    curves = [
        ig.Curve(
            c.degree, c.knots, as_points(c.control_points @ [1, 1j] * turn).round(11), c.weights
        )
        for c in rounded_square(0.1)
    ]

    def flux(x, y, nx, ny):
        return (np.exp((x + 1j * y) / turn - 0.9 + 1.00001j) * (nx + 1j * ny) / turn).real

    solution = ig.solve(ig.Neumann(curves, flux), tolerance=1e-8)
    assert_gradient(solution, lambda z: np.exp(z / turn - 0.9 + 1.00001j) / turn, 1e-8, floor=0.5)


def test_floating_conductors_of_one_name_are_all_reported():
    discs = [ig.Floating(ig.circle((x, 0), 0.5, name="f")) for x in (2, -2)]
    found = ig.solve(discs, "exterior", applied_gradient=(1, 0)).floating_potential()
    assert list(found) == ["f", "f (curve 2)"]
    assert found["f"] == approx(-found["f (curve 2)"]) and found["f"] > 1
