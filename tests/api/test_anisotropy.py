"""Materials with tensors, against published values and closed forms."""

import pickle
from pathlib import Path

import numpy as np
import pytest
from bench.families.anisotropic import anisotropic
from bench.families.tensor_fields import tensor

import igabem_petsc as ig
from igabem_petsc.problem.exponents import vertex_exponents
from igabem_petsc.problem.statement import Statement

INF = np.inf
TILTED = tensor(10, 2, np.exp(1j * np.pi / 6))
GROUND = ig.polyline([(-INF, 0), (INF, 0)])
LOWER_HALF = ig.rectangle((-INF, -INF), (INF, 0))


def sapphire(degrees):
    return tensor(11.6, 9.4, np.exp(1j * np.radians(degrees)))


def exponents_at(point, conditions, materials, exterior=True):
    curves, by_curve, names = Statement.by_curve(conditions)
    domain = Statement(
        curves=curves, conditions=by_curve, names=names, exterior=exterior, materials=materials
    ).domain()
    darts, exponents = vertex_exponents(domain)
    return np.unique(exponents[domain.boundary.points[:, [0, -1]].ravel()[darts[0]] == point])


@pytest.mark.parametrize(
    ("degrees", "capacitance", "impedance"),
    [
        (90, 22.016069718269, 46.5114548496),
        (45, 20.857939634232, 47.7852780061),
        (0, 19.688870689881, 49.1834984107),
    ],
)
def test_a_thin_microstrip_on_sapphire(degrees, capacitance, impedance):
    slab = ig.Material(ig.rectangle((-INF, 0), (INF, 1)), sapphire(degrees))
    strip = ig.polyline([(-0.5, 1), (0.5, 1)])
    line = ig.line(strip, GROUND, units="mm", materials=slab, conductivity=INF, tolerance=1e-10)
    assert line.impedance == pytest.approx(impedance, rel=1e-9)
    assert line.effective_permittivity == pytest.approx(capacitance / 2.97989865090806, rel=1e-9)


@pytest.mark.parametrize("degrees", [0, 55])
def test_a_coplanar_waveguide_does_not_see_the_axis_of_its_substrate(degrees):
    grounds = [ig.polyline([(-INF, 0), (-11, 0)]), ig.polyline([(11, 0), (INF, 0)])]
    result = ig.capacitance(
        [ig.polyline([(-5, 0), (5, 0)]), grounds],
        materials=ig.Material(LOWER_HALF, sapphire(degrees)),
        tolerance=1e-10,
    )
    assert result.matrix[0, 0] == pytest.approx(16.9708794434971, rel=1e-10)


def test_a_thick_microstrip_on_tilted_sapphire():
    curves = [ig.rectangle((-1, 1), (1, 1.1)), ig.rectangle((-5, 0), (5, 5))]
    slab = ig.Material(ig.rectangle((-5, 0), (5, 1)), sapphire(30))
    result = ig.capacitance(curves, materials=slab, tolerance=1e-11)
    assert result.matrix[0, 0] == pytest.approx(31.024870711, abs=1e-9)
    feet = [exponents_at(x + 1j, [ig.Dirichlet(curves, 0)], (slab,), False)[0] for x in (-1, 1)]
    assert min(feet) == pytest.approx(0.5278544232, abs=1e-10)


@pytest.mark.parametrize("mesh", [{"tolerance": 1e-10}, {"elements": 64, "degree": 8}], ids=str)
def test_the_polarizability_of_a_disc(mesh):
    known = np.array([[4.37918975954941, 1.31912681035216], [1.31912681035216, 2.85599332144527]])
    disc = ig.Material(ig.circle(), TILTED, name="disc")
    for applied, dipole in zip(np.eye(2), known, strict=True):
        solution = ig.solve([], "exterior", materials=disc, applied_gradient=applied, **mesh)
        # Outside, u = g·x - p·x / 2πr².
        found = 4 * np.pi * (2 * applied - solution.potential(2 * np.eye(2)))
        assert found == pytest.approx(dipole, rel=1e-9)
        torque = dipole[0] * applied[1] - dipole[1] * applied[0]
        assert solution.material_torque("disc") == pytest.approx(torque, rel=1e-9)


@pytest.mark.parametrize("ratio", [1e2, 1e6])
def test_a_circle_whose_image_has_sharp_tips(ratio):
    k = tensor(ratio**0.5, ratio**-0.5, np.exp(0.6j))
    disc = ig.Material(ig.circle(), k)
    solution = ig.solve([], "exterior", materials=disc, applied_gradient=(1, 0))
    at_tip = solution.gradient((-np.sin(0.6), np.cos(0.6)), "left")
    assert at_tip == pytest.approx(2 * np.linalg.solve(k + np.eye(2), (1, 0)), rel=100 * 1e-8)


def test_the_exponents_of_a_quadrant_may_be_complex():
    def at_origin(k):
        return exponents_at(0, [], (ig.Material(ig.rectangle((0, 0), (1, 1)), k),))

    assert at_origin(TILTED)[0] == pytest.approx(0.7539801713, abs=1e-10)
    pair = 0.8816020382 + 0.3230787589j * np.array([-1, 1])
    assert at_origin([10, 0.1])[:2] == pytest.approx(pair, abs=1e-10)


def test_the_right_angles_of_a_box_become_singular():
    walls = [ig.polyline([(0, 0), (1, 0)]), ig.polyline([(0, 1), (1, 1)])]
    sides = [ig.polyline([(x, 0), (x, 1)]) for x in (0, 1)]
    conditions = [ig.Dirichlet(walls[0], 0), ig.Dirichlet(walls[1], 1), ig.Neumann(sides, 0)]
    # The image of the square is a rhombus, which is its own dual.
    solution = ig.solve(conditions, materials=ig.Material(None, [[5, 3], [3, 5]]), tolerance=1e-9)
    assert solution.energy() == pytest.approx(4, rel=1e-9)
    assert solution.peak_field(0).value == INF
    assert np.isnan(solution.gradient([(0, 0), (1, 0)])).any(axis=1).tolist() == [True, False]


@pytest.mark.parametrize("seed", [0, 1, 2, 3, 5, 90])
def test_seeded_problems_are_within_their_bounds_and_estimates(seed):
    random = np.random.default_rng(seed)
    settings = {"tolerance": 10 ** -random.uniform(3, 9), "mat_type": "auto"}
    assert [str(check) for check in anisotropic(random, settings) if not check.right] == []


def test_a_heated_ellipse():
    a, b, source = 2.0, 0.5, 3.0
    height = source / (2 * TILTED[0, 0] / a**2 + 2 * TILTED[1, 1] / b**2)
    solution = ig.solve(
        ig.Dirichlet(ig.ellipse((1, 1), (a, b)), 0),
        materials=ig.Material(None, TILTED, source=source),
        tolerance=1e-10,
    )
    integral = height * np.pi * a * b / 2
    assert solution.potential((2, 1.25)) == pytest.approx(height / 2, rel=1e-10)
    assert solution.integral() == pytest.approx(integral, rel=1e-10)
    assert solution.energy() == pytest.approx(source * integral, rel=1e-10)
    assert solution.peak_field().value == pytest.approx(2 * height / b, rel=1e-8)
    across = solution.flux_through(ig.polyline([(1, 1), (3, 1)]))
    assert across == pytest.approx(height * TILTED[0, 1], rel=1e-9)
    copy = pickle.loads(pickle.dumps(solution))
    assert copy.gradient((2, 1.25)) == pytest.approx(-2 * height * np.array([1 / 4, 1]), rel=1e-9)


def test_a_source_in_a_half_plane_has_an_image():
    mean = np.sqrt(np.linalg.det(TILTED))
    slope = (1j * mean - TILTED[0, 1]) / TILTED[1, 1]
    solution = ig.solve(
        [],
        "exterior",
        materials=ig.Material(LOWER_HALF, TILTED),
        sources=ig.Source((0.5, -1), 2),
        infinity="logarithmic",
        tolerance=1e-7,
    )
    source = 0.5 - slope
    below, above = 1 - 2 * slope, -1 + 0.5j
    reflected = (mean - 1) / (mean + 1) * np.log(abs(below - source.conjugate()))
    direct = np.log(np.abs(np.array([below, above]) - source))
    known = -np.array([(direct[0] + reflected) / mean, 2 * direct[1] / (mean + 1)])
    assert solution.potential([(1, -2), (-1, 0.5)]) == pytest.approx(known / np.pi, abs=1e-8)


def test_a_floating_shell_between_confocal_electrodes():
    matrix = np.linalg.cholesky(TILTED)
    circle = ig.circle()
    core, shield = (
        ig.Curve(2, circle.knots, r * circle.control_points @ matrix.T, circle.weights, True, name)
        for r, name in ((1, "core"), (3, "shield"))
    )
    conditions = [ig.Floating(core, 5), ig.Dirichlet(shield, 1)]
    solution = ig.solve(conditions, materials=ig.Material(None, TILTED), tolerance=1e-10)
    known = 1 + 5 * np.log(3) / (2 * np.pi * np.sqrt(20))
    assert solution.floating_potential()["core"] == pytest.approx(known, rel=1e-10)


def test_a_laminate_with_a_contact():
    other = np.array([[1, -0.5], [-0.5, 3]])
    cell = ig.rectangle((0, 0), (2, 1))
    materials = [ig.Material(None, TILTED), ig.Material(ig.rectangle((0, 0), (2, 0.4)), other)]
    contact = ig.Contact(ig.polyline([(0, 0.4), (2, 0.4)]), 0.2)
    k, shares = np.array([TILTED, other]), np.array([0.6, 0.4])
    across = 1 / (shares @ (1 / k[:, 1, 1]) + 0.2)
    tilt = shares @ (k[:, 0, 1] / k[:, 1, 1])
    along = shares @ (np.linalg.det(k) / k[:, 1, 1]) + tilt**2 * across
    known = np.array([[along, tilt * across], [tilt * across, across]])
    result = ig.effective_coefficient(cell, materials, contacts=contact, tolerance=1e-10)
    assert result.tensor == pytest.approx(known, rel=1e-9)
    solution = ig.solve(
        [ig.Periodic(cell), contact], materials=materials, applied_gradient=(1, 2), tolerance=1e-9
    )
    upward = solution.flux_through(ig.polyline([(2, 0.7), (0, 0.7)]))
    assert upward == pytest.approx(2 * known[1] @ (1, 2), rel=1e-9)


def test_a_neumann_datum_is_the_flux_over_the_normal_coefficient():
    wall = ig.polyline([(1, 0), (0, 2)])
    conditions = [ig.Dirichlet(ig.polyline([(0, 2), (0, 0), (1, 0)]), 0), ig.Neumann(wall, 3)]
    solution = ig.solve(conditions, materials=ig.Material(None, TILTED))
    normal = np.array([2, 1]) / np.sqrt(5)
    assert -solution.flux(0) == pytest.approx(3 * normal @ TILTED @ normal * np.sqrt(5), rel=1e-8)


def test_beside_an_infinite_wall_the_applied_flux_must_run_along_it():
    def solved(gradient):
        conditions = [ig.Neumann(GROUND, 0), ig.Neumann(ig.polyline([(0, 1), (1, 1)]), 0)]
        medium = ig.Material(None, TILTED)
        return ig.solve(conditions, "exterior", materials=medium, applied_gradient=gradient)

    along = np.linalg.solve(TILTED, (1, 0))
    assert solved(along).gradient((0.3, 0.5)) == pytest.approx(along, abs=1e-8)
    with pytest.raises(ig.InputError, match="k ∇u must be along them"):
        solved((1, 0))


def test_a_checkerboard_of_one_anisotropy_is_closed_at_any_contrast():
    squares = [ig.rectangle((0, 0), (2, 0.5)), ig.rectangle((2, 0.5), (4, 1))]
    materials = [ig.Material(None, [16, 1]), ig.Material(squares, [16e6, 1e6])]
    result = ig.effective_coefficient(ig.rectangle((0, 0), (4, 1)), materials, tolerance=1e-9)
    assert result.tensor.diagonal() == pytest.approx([16e3, 1e3], rel=1e-9)


def test_a_twisted_junction_with_a_tiny_exponent_is_refused():
    squares = [ig.rectangle((0, 0), (1, 1)), ig.rectangle((1, 1), (2, 2))]
    with pytest.raises(ig.ConvergenceError, match="unlike anisotropies"):
        ig.effective_coefficient(ig.rectangle((0, 0), (2, 2)), ig.Material(squares, [200, 50]))


@pytest.mark.parametrize(
    "options", [{"assembly": "paper", "elements": 16}, {"axisymmetric": True}], ids=str
)
def test_what_takes_no_tensor_says_so(options):
    with pytest.raises(ig.InputError, match="tensor"):
        ig.solve(ig.Dirichlet(ig.circle((2, 0)), 1), materials=ig.Material(None, [1, 2]), **options)


def test_a_multiple_of_the_identity_is_the_number():
    turned = tensor(3, 3, np.exp(0.7j))
    for k in ([3, 3], [[3, 0], [0, 3]], turned, 3):
        coefficient = ig.Material(None, k).coefficient
        assert type(coefficient) is float and coefficient == 3


@pytest.mark.parametrize(
    ("coefficient", "message"),
    [
        ([[2, 1], [0, 2]], "must be a symmetric tensor, but kxy is 1.0 and kyx is 0.0"),
        ([[1, 2], [2, 1]], "positive definite tensor, but its principal values are 3 and -1"),
        ([1, 0], "positive definite"),
        ([-1, -2], "positive definite"),
        ([1, 2, 3], r"\[kxx, kyy\] or"),
        ([1, np.nan], "finite"),
        ([1, 1e9], "differ by more than 1e\\+08"),
        (lambda x, y: 1 + x, "k is constant in each material; .* several materials"),
    ],
)
def test_a_bad_coefficient_is_named(coefficient, message):
    with pytest.raises(ig.InputError, match=f"'clay'.*{message}"):
        ig.Material(None, coefficient, name="clay")


def test_every_matrix_type_on_two_ranks(mpiexec):
    mpiexec(2, Path(__file__).with_name("anisotropy_on_ranks.py"), timeout=120)
