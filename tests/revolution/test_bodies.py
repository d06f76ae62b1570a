"""Bodies of revolution against closed forms and converged values of other codes."""

import pickle
from pathlib import Path

import numpy as np
import pytest
from numpy import inf, pi
from scipy import special

import igabem_petsc as ig

POINTS = np.array([(0, 1), (0, 1 + 1e-9), (1e-9, 1.5), (0, -3), (1, 0), (3, 4), (1e-5, -1.0001)])
DISTANCES = np.hypot(*POINTS.T)
GROUND = ig.polyline([(0, 0), (inf, 0)])


def sphere(radius=1, height=0):
    return ig.arc((0, height), radius, -90, 90)


def solve(*arguments, tolerance=1e-10, **options):
    return ig.solve(*arguments, axisymmetric=True, tolerance=tolerance, **options)


def capacitance(*arguments, tolerance=1e-10, **options):
    return ig.capacitance(*arguments, axisymmetric=True, tolerance=tolerance, **options)


def post(electrode=0.5, width=1, **options):
    conductors = [ig.rectangle((0, 2), (electrode, 2.5)), ig.rectangle((0, 0), (4, 4))]
    material = ig.Material(ig.rectangle((0, 0), (width, 2)), 6)
    return capacitance(conductors, materials=material, **options), conductors[0], material.shape[0]


def spheroid(along):
    half = sphere()
    return ig.Curve(2, half.knots, half.control_points * [1, along], half.weights)


@pytest.mark.parametrize(
    ("body", "known"),
    [
        (sphere(), 4 * pi),
        (ig.polyline([(0, 0), (1, 0)]), 8),
        ([ig.polyline([(0, 0), (1, 0)]), ig.arc((0, 0), 1, 0, 90)], 8 * pi * (1 - 3**-0.5)),
        (ig.circle((3, 0), 1), 38.8523825595533),
        (spheroid(2), 4 * pi * 3**0.5 / np.arccosh(2)),
        (ig.rectangle((0, 0), (1, 2)), 14.972812000161),
        (ig.polyline([(0, 0), (1, 0), (1, 2), (0, 2)]), 14.972812000161),
        (ig.polyline([(1, 0), (1, 2)]), 14.4561323727),
        (ig.polygon([(0, 0), (1, 0), (0, 2)]), 10.969425614),
    ],
)
def test_one_conductor_against_infinity(body, known):
    assert capacitance([body]).matrix[0, 0] == pytest.approx(known, rel=1e-10)


def test_a_coated_sphere():
    coat = ig.Material(sphere(2), 4)
    assert capacitance([sphere()], materials=coat).matrix[0, 0] == pytest.approx(6.4 * pi, 1e-10)


@pytest.mark.parametrize("mat_type", ["dense", "shell", "fast"])
def test_an_electrode_on_a_post(mat_type):
    matrix = post(mat_type=mat_type, domain="interior")[0].matrix
    assert matrix == pytest.approx(14.5235152918 * np.array([[1, -1], [-1, 1]]), rel=1e-10)


def test_an_enclosing_can_also_has_its_capacitance_against_infinity():
    matrix = capacitance([sphere(), sphere(2)]).matrix
    assert matrix == pytest.approx(8 * pi * np.array([[1, -1], [-1, 2]]), rel=1e-10)


@pytest.mark.parametrize(
    ("shape", "known"),
    [(sphere(), 2 * pi), (ig.rectangle((0, -1), (1, 1)), 10.240073675)],
)
def test_the_polarizability_of_a_dielectric(shape, known):
    solution = solve([], "exterior", materials=ig.Material(shape, 4), applied_gradient=(0, 1))
    # The dipole moment is the first Legendre coefficient of u on any sphere around the body.
    cosines, weights = np.polynomial.legendre.leggauss(30)
    u = solution.potential(3 * np.column_stack([np.sqrt(1 - cosines**2), cosines]))
    assert -54 * pi * ((u - 3 * cosines) * cosines) @ weights == pytest.approx(known, rel=1e-9)


def test_every_result_of_a_charged_sphere_holds_up_to_the_axis(tmp_path):
    solution = solve(ig.Floating(sphere(), 4 * pi), "exterior")
    solution.save(tmp_path / "sphere.npz")
    for one in (solution, ig.load(tmp_path / "sphere.npz"), pickle.loads(pickle.dumps(solution))):
        assert one.potential(POINTS) == pytest.approx(1 / DISTANCES, abs=1e-10)
        assert one.gradient(POINTS) == pytest.approx(-POINTS / DISTANCES[:, None] ** 3, abs=1e-9)
        assert [one.flux(), one.energy()] == pytest.approx([4 * pi] * 2, rel=1e-10)
        assert one.flux_through(sphere(2, 0.3)) == pytest.approx(-4 * pi, rel=1e-10)
        caps = 2 * pi * (1 - POINTS[:, 1] / DISTANCES)
        assert one.conjugate(POINTS, (0, 5)) == pytest.approx(caps, abs=1e-9)
        assert one.peak_field().value == pytest.approx(1, rel=1e-9)
        assert np.isnan(one.potential([(-2, 0), (0, 0), (0.5, 0)])).all()


def test_flow_past_a_sphere_and_past_a_disc():
    flow = solve(ig.Neumann(sphere(), 0), "exterior", applied_gradient=(0, 1))
    assert flow.potential(POINTS) == pytest.approx(
        POINTS[:, 1] * (1 + 0.5 / DISTANCES**3), abs=1e-10
    )
    stream = -pi * POINTS[:, 0] ** 2 * (1 - DISTANCES**-3)
    assert flow.conjugate(POINTS, (0, 5)) == pytest.approx(stream, abs=1e-9)
    disc = solve(ig.Neumann(ig.polyline([(0, 0), (1, 0)]), 0), "exterior", applied_gradient=(0, 1))
    radii = np.array([0, 0.5, 0.9])
    assert disc.jump(radii) == pytest.approx(4 / pi * np.sqrt(1 - radii**2), abs=1e-10)


def test_a_heated_ball_behind_a_film():
    ball = solve(ig.Robin(sphere(), 3, 1), materials=ig.Material(None, 2, source=6))
    inside = POINTS / DISTANCES[:, None] ** 2
    assert ball.potential(inside) == pytest.approx(13 / 6 - DISTANCES**-2 / 2, abs=1e-10)
    found = ball.integral(), ball.energy(), ball.flux(), ball.flux_through(sphere(0.5))
    assert found == pytest.approx([20 * pi / 9 + 4 * pi / 15, 8 * pi / 5, -8 * pi, -pi], rel=1e-10)


def test_a_heated_rod_needs_no_condition_on_its_axis():
    ends = ig.Neumann([ig.polyline([(0, 0), (1, 0)]), ig.polyline([(0, 9), (1, 9)])], 0)
    walls = [ig.Dirichlet(ig.polyline([(1, 0), (1, 9)]), 0), ends]
    for axis in ([], [ig.Neumann(ig.polyline([(0, 0), (0, 9)]), 0)]):
        rod = solve(walls + axis, materials=ig.Material(source=4))
        assert rod.potential([(0, 0), (0.5, 3)]) == pytest.approx([1, 0.75], abs=1e-10)
        assert rod.integral() == pytest.approx(4.5 * pi, rel=1e-10)


def test_a_contact_adds_its_resistance():
    shell = solve([ig.Dirichlet(sphere(), 1), ig.Contact(sphere(2), 0.7)], "exterior")
    assert shell.flux() == pytest.approx(4 * pi / (1 + 0.7 / 4), rel=1e-10)


@pytest.mark.parametrize("radius", [0, 1.5])
def test_a_source_beside_a_grounded_sphere_has_kelvins_image(radius):
    solution = solve(ig.Dirichlet(sphere(), 0), "exterior", sources=ig.Source((radius, 2), 4 * pi))
    distance = np.hypot(radius, 2)
    on_axis = 1 / np.hypot(radius, 5) - 1 / np.hypot(radius / distance, 3 * distance + 2 / distance)
    assert solution.potential((0, -3)) == pytest.approx(on_axis, abs=1e-10)
    assert solution.flux() == pytest.approx(-4 * pi / distance, rel=1e-10)
    if not radius:
        assert solution.force() == pytest.approx([0, 2 * pi / 1.5**2], abs=1e-9)
        assert solution.torque() == 0


def test_infinite_planes_half_spaces_and_tubes():
    rest = ig.Neumann(ig.polyline([(1, 0), (inf, 0)]), 0)
    spot = solve([ig.Dirichlet(ig.polyline([(0, 0), (1, 0)]), 1), rest], "exterior", tolerance=1e-7)
    assert spot.flux() == pytest.approx(8, rel=1e-7)

    soil = ig.Neumann(ig.rectangle((0, -inf), (inf, 0)), 0)
    earth = solve([ig.Dirichlet(ig.arc((0, 0), 1, -90, 0), 1), soil], tolerance=1e-7)
    assert [earth.flux(), earth.potential((30, -40))] == pytest.approx([2 * pi, 0.02], abs=1e-6)

    water = ig.Material(ig.rectangle((0, -inf), (inf, 0)), 4)
    above = solve(
        [], "exterior", materials=water, sources=ig.Source((0, 1), 4 * pi), tolerance=1e-7
    )
    assert above.potential((3, -3)) == pytest.approx(0.4 / 5, abs=1e-7)

    tube = solve(ig.Dirichlet(ig.polyline([(1, -inf), (1, inf)]), 0), sources=ig.Source((0, 0)))
    k = special.jn_zeros(0, 60)
    modes = np.exp(-k) / (2 * pi * k * special.j1(k) ** 2)
    assert tube.potential((0, 1)) == pytest.approx(modes.sum(), abs=1e-11)


def test_a_sphere_over_a_plane_is_pulled_by_the_rate_of_its_capacitance():
    def series(height):
        u = np.arccosh(height)
        return 4 * pi * np.sinh(u) * (1 / np.sinh(u * np.arange(1, 60))).sum()

    slope = series(2 + 1e-20j).imag * 1e20
    ball = sphere(1, 2)
    result = capacitance([ball, GROUND], derivatives=True)
    assert result.matrix[0, 0] == pytest.approx(series(2), rel=1e-10)
    assert result.derivative({ball: (0, 1)}).value[0, 0] == pytest.approx(slope, rel=1e-8)
    field = solve([ig.Dirichlet(ball, 1), ig.Dirichlet(GROUND, 0)], "exterior", tolerance=1e-7)
    assert field.force() == pytest.approx([0, slope / 2], abs=1e-6)


def test_a_period_along_the_axis():
    sides = ig.Periodic([ig.polyline([(0, 0), (1, 0)]), ig.polyline([(0, 2), (1, 2)])])
    layer = ig.Material(ig.rectangle((0, 0.5), (1, 1.5)), 3)
    wall = ig.Neumann(ig.polyline([(1, 0), (1, 2)]), 0)
    stack = solve([sides, wall], materials=layer, applied_gradient=(0, 1))
    assert stack.gradient([(0, 1), (0.7, 1.8)]) == pytest.approx(np.array([(0, 0.5), (0, 1.5)]))


def test_derivatives_at_corners_and_junctions_are_the_differences_of_solves():
    result, electrode, stand = post(domain="interior", derivatives=True)
    for curve, name, size in ((electrode, "electrode", 0.5), (stand, "width", 1)):
        outward = (curve.control_points > 0) * [1, 0]
        values = [post(**{name: size + k * 1e-3})[0].matrix[0, 0] for k in (-2, -1, 1, 2)]
        difference = np.dot(values, [1, -8, 8, -1]) / 12e-3
        assert result.derivative({curve: outward}).value[0, 0] == pytest.approx(difference, 1e-7)


def test_the_energy_of_a_cone_grows_with_its_size_and_that_of_a_source_with_its_fifth_power():
    cone = ig.polygon([(0, 0), (1, 0), (0, 2)])
    result = capacitance([cone], derivatives=True)
    assert result.derivative({cone: cone.control_points}).value == pytest.approx(10.969425614, 1e-9)
    ball = sphere()
    heated = solve(ig.Dirichlet(ball, 0), materials=ig.Material(source=6))
    assert heated.derivative({ball: ball.control_points}).value == pytest.approx(16 * pi, 1e-9)
    inner, outer = sphere(), sphere(2)
    fed = solve([ig.Flux(inner, 1), ig.Dirichlet(outer, 0)])  # E = 4π a⁴ (1/a - 1/2)
    assert fed.derivative({inner: inner.control_points}).value == pytest.approx(4 * pi, 1e-9)
    held = solve(ig.Dirichlet(ball, lambda r, z: z))  # E is the volume
    assert held.derivative({ball: ball.control_points}).value == pytest.approx(4 * pi, 1e-8)


def test_good_conductors_that_touch_along_a_wide_ring_conduct_as_a_checkerboard():
    r = 1e5  # which leaves a curvature of the order 1/r², by symmetry
    squares = [ig.rectangle((r - 1, 0), (r, 1)), ig.rectangle((r, 1), (r + 1, 2))]
    plates = [ig.polyline([(r - 1, z), (r + 1, z)]) for z in (0, 2)]
    sides = [ig.polyline([(r + x, 0), (r + x, 2)]) for x in (-1, 1)]
    options = {"materials": ig.Material(squares, 1e4), "insulators": sides, "domain": "interior"}
    result = capacitance(plates, tolerance=1e-6, **options)
    assert result.matrix[0, 0] == pytest.approx(2 * pi * r * 100, rel=1e-6)


def test_ends_that_miss_the_axis_by_rounding_are_on_it():
    for miss in (-1e-13, 1e-13):
        body = ig.polyline([(miss, 0), (1, 0), (1, 2), (-miss, 2)])
        assert capacitance([body]).matrix[0, 0] == pytest.approx(14.972812000161, rel=1e-10)


TUBE = ig.polyline([(1, -inf), (1, inf)])


@pytest.mark.parametrize(
    ("conditions", "options", "words"),
    [
        (ig.Dirichlet(ig.circle(name="ball"), 1), {}, "'ball' reaches x = -1.*radius"),
        (ig.Dirichlet(ig.polyline([(-inf, 0), (inf, 0)]), 1), {}, "reaches x = -inf"),
        ([], {"materials": ig.Material(ig.circle((0.9, 0)), 2)}, "reaches x = -0.1"),
        (ig.Dirichlet(sphere(), 1), {"applied_gradient": (1, 0)}, "only along its axis"),
        (ig.Dirichlet(sphere(), 1), {"infinity": "logarithmic"}, "for plane problems"),
        (ig.Dirichlet(sphere(), 1), {"sources": ig.Source((-2, 0))}, "negative radius"),
        (ig.Dirichlet([sphere(), ig.polyline([(0, 2), (0, 3)])], 1), {}, "runs along the axis"),
        (ig.Dirichlet(ig.polyline([(0, 2), (0, 3)]), 1), {}, "lie on the axis"),
        (ig.Dirichlet(sphere(), 1), {"physics": "magnetostatics"}, "axisymmetric magnetostatics"),
        (
            [ig.Neumann(TUBE, 0), ig.Dirichlet([sphere(0.5), ig.circle((3, 0))], 1)],
            {},
            "insulated slab or tube",
        ),
    ],
)
def test_what_has_no_meaning_about_an_axis_is_refused_by_name(conditions, options, words):
    with pytest.raises(ig.InputError, match=words):
        solve(conditions, "exterior", **options)


def test_all_matrices_agree_on_three_ranks(mpiexec):
    job = mpiexec(3, Path(__file__).with_name("revolution_ranks.py"), timeout=120)
    assert job.stdout.split() == ["dense", "shell", "fast", "skeletons"]


@pytest.mark.parametrize(
    ("outline", "options", "words"),
    [
        ([(1, 0), (0, 0), (0, 3)], {}, "runs along the axis"),
        ([(0, 0), (1, 0), (1, -inf)], {}, "give a second one"),
        ([(0, 0), (1, 0), (0, 1)], {"domain": "Interior"}, "give a second one"),
    ],
)
def test_a_conductor_without_a_capacitance_is_refused(outline, options, words):
    with pytest.raises(ig.InputError, match=words):
        capacitance([ig.polyline(outline)], **options)


def test_a_sphere_over_a_dielectric_half_space_has_its_images():
    ground = ig.Material(ig.rectangle((0, -inf), (inf, 0)), 3)
    alpha, n = np.arccosh(2), np.arange(1, 40)
    known = 4 * pi * np.sinh(alpha) * np.sum(0.5 ** (n - 1) / np.sinh(n * alpha))
    found = capacitance([sphere(1, 2)], materials=ground, tolerance=1e-8).matrix[0, 0]
    assert found == pytest.approx(known, rel=1e-8)
