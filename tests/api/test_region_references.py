"""Materials, infinite shapes, conditions and sources, against values that others computed."""

import numpy as np
import pytest
from numpy import inf, pi
from pytest import approx
from scipy.special import ellipk

import igabem_petsc as ig
from igabem_petsc import Dirichlet, Material, circle, polyline, rectangle

TOLERANCE = 1e-10
UNIT = rectangle((0, 0), (1, 1))


def plane(y):
    return polyline([(-inf, y), (inf, y)])


def strip(left, right, y=0):
    return polyline([(left, y), (right, y)])


def below(coefficient):
    return Material(rectangle((-inf, -inf), (inf, 0)), coefficient)


def quotient(k):
    return ellipk(k * k) / ellipk(1 - k * k)


def solve(*arguments, tolerance=TOLERANCE, **options):
    return ig.solve(*arguments, tolerance=tolerance, **options)


BOX, SUBSTRATE = (
    rectangle((-5, 0), (5, 5)),
    Material(rectangle((-inf, 0), (inf, 1)), 4.4, name="core"),
)
SECTOR = ig.polygon([(0, 0), (9, 0), (9, 9), (-4.5, 4.5 * 3**0.5)])
CAPACITANCES = {
    "layered coax": (
        [circle(radius=0.5), circle(radius=1.75)],
        [Material(None, 2), Material(circle(), 4)],
        2 * pi / (np.log(2) / 4 + np.log(1.75) / 2),
    ),
    "sector": ([circle(), circle(radius=3)], Material(SECTOR, 6), 16 * pi / 3 / np.log(3)),
    "wires over a half-space": ([circle((-2, 1.5)), circle((2, 1.5))], below(4), 3.0371632836853),
    "waveguide": (
        [strip(-5, 5), [strip(-inf, -11), strip(11, inf)]],
        below(11.45),
        6.225 * 4 * quotient(5 / 11),
    ),
    "finite grounds": (
        [strip(-5, 5), [strip(-50, -11), strip(11, 50)]],
        below(11.45),
        18.2741867774969,
    ),
    "two strips": ([strip(-13, -3), strip(3, 13)], below(11.45), 6.225 / quotient(3 / 13)),
    "stripline": (
        [strip(-0.25, 0.25, 0.5), [plane(0), plane(1)]],
        Material(None, 2.2),
        2.2 * 4 * quotient(np.tanh(pi / 4)),
    ),
    "narrow microstrip": (
        [strip(-0.5, 0.5, 1), plane(0)],
        Material(SUBSTRATE.shape, 9.8),
        19.5913027152586,
    ),
    "wide microstrip": ([strip(-1, 1, 1), plane(0)], SUBSTRATE, 14.1534756300149),
    "microstrip in air": ([strip(-1, 1, 1), plane(0)], None, 4.23155794184903),
    "thick microstrip in a box": ([rectangle((-1, 1), (1, 1.1)), BOX], SUBSTRATE, 14.58072261105),
    "thin microstrip in a box": ([strip(-1, 1, 1), BOX], SUBSTRATE, 14.3033092812),
}


@pytest.mark.parametrize("tolerance", [1e-4, 1e-7, 1e-10])
@pytest.mark.parametrize("name", CAPACITANCES)
def test_capacitances(name, tolerance):
    conductors, materials, exact = CAPACITANCES[name]
    result = ig.capacitance(conductors, materials=materials, tolerance=tolerance)
    error = abs(result.matrix[0, 0] / exact - 1) - 5e-12  # the references' last digit
    assert error <= min(tolerance, 2 * result.error_estimate)


@pytest.mark.parametrize("mat_type", ["shell", "fast"])
@pytest.mark.parametrize("name", ["layered coax", "waveguide", "thick microstrip in a box"])
def test_iterative_matrices(name, mat_type):
    conductors, materials, exact = CAPACITANCES[name]
    result = ig.capacitance(conductors, materials=materials, mat_type=mat_type)
    assert result.matrix[0, 0] == approx(exact, rel=1e-8)
    assert 1 < result.iterations <= 40


def test_a_coupled_stripline_and_its_separate_planes():
    lines = [strip(-0.625, -0.125, 0.5), strip(0.125, 0.625, 0.5), plane(0), plane(1)]
    matrix = ig.capacitance(lines, tolerance=TOLERANCE).matrix
    a, b = np.tanh(pi / 4), np.tanh(3 * pi / 8)
    assert matrix[0, 0] + matrix[0, 1] == approx(4 * quotient(a * b), rel=1e-9)
    assert matrix[0, 0] - matrix[0, 1] == approx(4 * quotient(a / b), rel=1e-9)
    assert (matrix[2, 3], matrix[2, 2]) == (-inf, inf)


def test_an_etched_pair_under_solder_mask():
    trace = np.array([(75, 100), (225, 100), (215, 135), (85, 135)])
    top = np.array([(60, 120), (70, 155), (230, 155), (240, 120), (1000, 120)])
    mask = ig.polygon([(-1000, 100), (1000, 100), *top[::-1], *(top * [-1, 1])])
    conductors = [ig.polygon(trace), ig.polygon(trace * [-1, 1]), rectangle((-1e3, 0), (1e3, 800))]
    materials = [Material(rectangle((-inf, 0), (inf, 100)), 4.2), Material(mask, 3.5)]
    matrix = ig.capacitance(conductors, materials=materials, tolerance=TOLERANCE).matrix
    assert matrix[0, :2] == approx([13.31493641283, -1.15244448093], rel=1e-9)


def test_the_shares_of_layers_far_longer_than_thick():
    d, metal = 0.003, [(-5, 5), (11, 100), (-100, -11)]
    materials = [
        Material(rectangle((-inf, -inf), (inf, -d)), 11.45, name="substrate"),
        Material(rectangle((-inf, -d), (inf, 0)), 4, name="SA"),
        Material([rectangle((a, -d), (b, 0)) for a, b in metal], 5, name="MS"),
        Material([rectangle((a - d, 0), (b + d, 0.1 + d)) for a, b in metal], 10, name="MA"),
    ]
    half = np.array([(100, -100), (100, 0), (11, 0), (11, 0.1), (100, 0.1), (100, 100)])
    ground = ig.polygon([*half, *(half[::-1] * [-1, 1])])
    conditions = [Dirichlet(rectangle((-5, 0), (5, 0.1)), 1), Dirichlet(ground, 0)]
    solution = solve(conditions, materials=materials, tolerance=1e-3)
    shares = [solution.material_energy()[m.name] / solution.energy() for m in materials]
    assert solution.energy() == approx(18.5733, abs=1e-4)
    assert shares == approx([0.913517, 5.6101e-4, 2.20256e-3, 9.6817e-5], rel=2e-5)


def test_a_layered_coax_holds_its_digits_up_to_the_interface():
    conductors, materials, exact = CAPACITANCES["layered coax"]
    solution = ig.capacitance(conductors, materials=materials, tolerance=TOLERANCE).solution([1, 0])
    r = np.array([0.6, 1 - 1e-6, 1 - 1e-12, 1, 1 + 1e-12, 1 + 1e-6, 1.5])
    points, k = r[:, None] * [0.6, 0.8], np.where(r < 1, 4, 2)
    u = 0.617548386009007 - exact / (2 * pi * k) * np.log(r)
    slope = -exact / (2 * pi * r) * np.where(r == 1, 3 / 8, 1 / k)
    assert solution.potential(points) == approx(u, abs=1e-10)
    assert solution.gradient(points) == approx(slope[:, None] * [0.6, 0.8], rel=1e-8)
    assert solution.density(0.3) == approx(exact / pi, rel=1e-9)
    inner = exact**2 * np.log(2) / (8 * pi)
    assert solution.material_energy() == approx({"material 2": inner, "background": exact - inner})


def test_the_share_of_a_substrate_and_the_force_by_virtual_work():
    def conductors(lift):
        return [rectangle((-1, 1 + lift), (1, 1.1 + lift)), BOX]

    solution = ig.capacitance(conductors(0), materials=SUBSTRATE).solution([1, 0])
    assert solution.material_energy()["core"] / solution.energy() == approx(0.87414524, abs=2e-8)

    # Moving a strip along the interface leaves the materials as they are.
    def moved(x):
        return ig.capacitance(
            [rectangle((x, 1), (x + 2, 1.1)), BOX], materials=SUBSTRATE, tolerance=1e-12
        )

    c = [moved(2 + step).matrix[0, 0] for step in (-0.02, -0.01, 0.01, 0.02)]
    field = ig.capacitance(
        [rectangle((2, 1), (4, 1.1)), BOX], materials=SUBSTRATE, tolerance=1e-9
    ).solution([1, 0])
    error = abs(field.force()[0] - np.dot(c, [1, -8, 8, -1]) / 0.24)
    assert error < 2 * field.estimate("force") + 1e-7 < 1e-4


@pytest.mark.parametrize(("radii", "inner"), [((1, 1), (1 / 3, 1 / 3)), ((2, 1), (3 / 7, 3 / 11))])
def test_an_ellipse_in_a_uniform_field(radii, inner):
    body = Material(ig.ellipse((0, 0), radii), 5)
    solution = solve([], "exterior", materials=body, applied_gradient=(1, 1))
    assert solution.gradient([(0, 0), (0.5, -0.7)]) == approx(np.array([inner] * 2), rel=1e-9)
    assert solution.potential((1e6, 0)) == approx(1e6, abs=1e-5)


@pytest.mark.parametrize(
    ("coefficient", "alpha", "bound"),
    [
        (10, 1.73408674179374, 1e-9),
        (0.1, -1.73408674179374, 1e-9),
        (3, 1.02092681352, 1e-9),
        (1e8, 2.18843961522648, 4e-8),
        (1e-8, -2.18843961522648, 4e-8),
    ],
)
def test_the_polarizability_of_a_square(coefficient, alpha, bound):
    body = Material(rectangle((-0.5, -0.5), (0.5, 0.5)), coefficient)
    solution = solve([], "exterior", materials=body, applied_gradient=(1, 0), tolerance=1e-7)
    ring = 2 * np.exp(2j * pi * np.arange(64) / 64)
    scattered = solution.potential(ring[:, None].view(float)) - ring.real
    assert -4 * pi * np.mean(scattered * ring.real) == approx(alpha, rel=bound)


def test_a_charged_wire_over_a_half_space():
    wire = ig.Floating(circle((0, 1.5), name="wire"), 1)
    solution = solve(wire, "exterior", infinity="logarithmic", materials=below(4))
    assert solution.floating_potential() == approx({"wire": 0.0975685767797166}, rel=1e-9)
    assert solution.force() == approx([0, -0.0375508259866767], abs=1e-11)
    assert solution.energy() == inf


@pytest.mark.parametrize(
    ("material", "exact"),
    [
        (Material(circle((0.5, 0.5), (0.5 / pi) ** 0.5), 10), 2.41546738018724),
        (Material(circle((0.5, 0.5), (0.7 / pi) ** 0.5), 50), 6.33592091170779),
        (
            Material([circle((x, y), (0.5 / pi) ** 0.5) for x in (0, 1) for y in (0.2, 1.2)], 10),
            2.41546738018724,
        ),
        (Material([rectangle((0, 0), (0.5, 0.5)), rectangle((0.5, 0.5), (1, 1))], 10), 10**0.5),
        (Material(rectangle((0.25, 0.25), (0.75, 0.75)), 10), (31 / 13) ** 0.5),
    ],
)
def test_effective_coefficients(material, exact):
    result = ig.effective_coefficient(UNIT, material, tolerance=TOLERANCE)
    assert np.abs(result.tensor / exact - np.eye(2)).max() <= 2 * result.error_estimate <= 2e-10


def test_a_laminate_and_its_field():
    layer = Material(rectangle((-inf, 0.2), (inf, 0.45)), 5)
    assert ig.effective_coefficient(UNIT, layer).tensor == approx(np.diag([2, 1.25]), abs=1e-9)
    solution = solve(ig.Periodic(UNIT), materials=layer, applied_gradient=(1, 2))
    assert solution.gradient([(0.5, 0.3), (0.1, 0.9)]) == approx(np.array([(1, 0.5), (1, 2.5)]))
    assert solution.energy() == approx(2 + 4 * 1.25, rel=1e-10)


def test_holes_and_conductors_in_a_hexagonal_cell_are_dual():
    cell = ig.polygon([(np.cos(t), np.sin(t)) for t in np.arange(6) * pi / 3])
    holes = ig.effective_coefficient(cell, insulators=circle(radius=0.6)).tensor
    metal = ig.effective_coefficient(cell, conductors=[circle(radius=0.6)]).tensor
    assert holes @ metal == approx(np.eye(2), abs=1e-8)
    fraction = 0.36 * pi / (1.5 * 3**0.5)
    assert metal[0, 0] == approx((1 + fraction) / (1 - fraction), rel=1e-3)


def test_robin_walls():
    ring = solve([Dirichlet(circle(), 1), ig.Robin(circle(radius=2), 3)])
    assert ring.flux(0) == approx(2 * pi / (np.log(2) + 1 / 6), rel=1e-10)
    assert ring.potential((0, 2)) == approx(0.193840407669941, abs=1e-10)
    disc = solve(ig.Robin(circle(), 2, lambda x, y: (x**3 - 3 * x * y * y) / 2))
    assert disc.potential([(0.5, 0), (-1, 0)]) == approx([0.025, -0.2], abs=1e-11)


def test_a_plate_with_convection():
    conditions = [
        Dirichlet(strip(0, 0.6), 100),
        ig.Flux(polyline([(0, 0), (0, 1)]), 0),
        ig.Robin(polyline([(0.6, 0), (0.6, 1), (0, 1)]), 750),
    ]
    solution = solve(conditions, materials=Material(None, 52))
    expected = [18.253756537134, 3.36776934692466]
    assert solution.potential([(0.6, 0.2), (0, 1)]) == approx(expected, rel=1e-9)
    assert [solution.flux(0), -solution.flux(2)] == approx([10287.9491641] * 2, rel=1e-9)


def test_a_given_flux_goes_through_two_layers():
    ends = [Dirichlet(polyline([(0, 0), (0, 1)]), 0), ig.Flux(polyline([(1, 0), (1, 1)]), 3)]
    walls = ig.Neumann([strip(0, 1), strip(0, 1, 1)], 0)
    solution = solve([*ends, walls], materials=Material(rectangle((0.25, -1), (2, 2)), 6))
    assert solution.potential((1, 0.3)) == approx(0.75 + 0.375, rel=1e-10)
    assert solution.integral() == approx(0.09375 + 0.75 * 0.9375, rel=1e-10)


def test_floating_conductors_and_a_point_source():
    tube = ig.Floating([circle((1, 0), 1.5, "tube"), circle((1, 0), 2, "tube")])
    nested = solve([Dirichlet(circle((1.5, 0), 0.5), 1), tube, Dirichlet(circle(radius=4), 0)])
    assert nested.floating_potential() == approx({"tube": 0.385272515395531}, abs=1e-10)
    assert nested.flux(0) == approx(4.01324998477319, rel=1e-10)
    lone = solve(
        ig.Floating(circle()), "exterior", infinity="logarithmic", sources=ig.Source((3, 0))
    )
    assert lone.potential((1, 0)) == approx(-np.log(3) / (2 * pi), abs=1e-11)
    assert lone.force() == approx([1 / (48 * pi), 0], abs=1e-12)


@pytest.mark.parametrize("height", [1, 1e-5])
def test_the_images_of_a_point_source(height):
    points = np.array([(0.3, 0.4), (-2, 1e-3), (700, 20)]) * height
    z, at = points @ [1, 1j], 1j * height
    direct, image = -np.log(abs(z - at)) / (2 * pi), -np.log(abs(z + at)) / (2 * pi)
    source = {"sources": ig.Source((0, height))}
    grounded = solve(Dirichlet(plane(0), 0), "exterior", **source)
    assert grounded.potential(points) == approx(direct - image, abs=1e-10)
    assert grounded.flux() == approx(-1, rel=1e-10)
    over = solve(
        [], "exterior", infinity="logarithmic", materials=below(4), **source, tolerance=1e-8
    )
    assert over.potential(points) == approx(direct - 0.6 * image, abs=1e-8)
    assert np.isnan(grounded.potential((1e7, 1)))


def test_a_boss_on_a_plane_doubles_the_field():
    solution = solve(Dirichlet([plane(0), circle()], 0), "exterior", applied_gradient=(0, 1))
    assert solution.potential((0, 2)) == approx(1.5, abs=1e-10)
    value, point = solution.peak_field(1)
    assert (value, abs(point[1])) == approx((2, 1), rel=1e-8)


def test_torsion():
    square = solve(Dirichlet(UNIT, 0), materials=Material(source=2))
    assert [2 * square.integral(), square.energy()] == approx([0.140577014955154] * 2, rel=1e-10)
    assert square.peak_field().value == approx(0.675314483313568, rel=1e-9)
    ellipse = solve(Dirichlet(ig.ellipse((5, 7), (2, 1)), 0), materials=Material(source=2))
    assert 2 * ellipse.integral() == approx(8 * pi / 5, rel=1e-10)
    assert ellipse.potential((6, 7.5)) == approx(0.4, abs=1e-10)


def test_a_heated_core():
    core = Material(circle(), 3, source=4, name="core")
    solution = solve(ig.Robin(circle(radius=2), 5, 20), materials=[Material(None, 2), core])
    wall = 20 + 1 / 5
    assert solution.potential([(0, 0), (0, 2)]) == approx(
        [wall + np.log(2) + 1 / 3, wall], abs=1e-9
    )
    assert solution.material_energy()["core"] == approx(2 * pi / 3, rel=1e-9)


def test_the_force_between_two_wires():
    wires = [Dirichlet(circle(), 1), Dirichlet(circle((3, 0)), 0)]
    solution = solve(wires, "exterior", tolerance=1e-11)
    assert solution.force(0) == approx([0.758406945572604, 0], abs=1e-11)
    value, point = solution.peak_field(0)
    assert abs(value - 1.16168590475869) < min(1e-9, solution.estimate("peak_field"))
    assert point == approx((1, 0), abs=1e-4)


def test_a_singular_corner_has_no_peak_and_a_strip_on_an_interface_no_lift():
    solution = ig.capacitance([strip(-1, 1, 1), BOX], materials=SUBSTRATE, tolerance=1e-5).solution(
        [1, 0]
    )
    value, point = solution.peak_field(0)
    assert (value, abs(point[0]), point[1]) == (inf, 1, 1)
    assert np.isnan(solution.force(0)[1]) and abs(solution.force(0)[0]) < 1e-8  # by symmetry
    assert np.isfinite(solution.peak_field(1).value)
