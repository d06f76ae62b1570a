"""What a Solution gives: values at points, densities, fluxes and energy."""

import numpy as np
import pytest
from problem_cases import EXPONENTIAL, L_SHAPE, SEGMENT, as_complex, as_points, line, root
from pytest import approx
from scipy.special import i1

import igabem_petsc as ig

HOLE = ig.circle((0.5, 0.5), 0.2, name="hole")


@pytest.fixture(scope="module")
def plate():
    """The L-shape, with a hole whose flux is given."""
    return EXPONENTIAL.solve([L_SHAPE, HOLE], "DN", tolerance=1e-10)


@pytest.fixture(scope="module")
def strip():
    return ig.solve(ig.Dirichlet(SEGMENT, lambda x, y: x), "exterior")


def test_grid_through_edges_and_corners(plate):
    x, y = np.meshgrid(*[np.arange(-16, 81) / 32] * 2)
    inside = (np.minimum(x, y) >= 0) & (np.maximum(x, y) <= 2) & (np.minimum(x, y) <= 1)
    inside &= np.hypot(x - 0.5, y - 0.5) > 0.2
    exact = np.where(inside, np.exp(x - 1j * y), complex(np.nan, np.nan))
    points = np.stack([x, y], axis=-1)
    np.testing.assert_allclose(plate.potential(points), exact.real, rtol=0, atol=1e-9)
    np.testing.assert_allclose(plate.gradient(points), as_points(exact), rtol=0, atol=1e-6)


def test_points_just_outside(plate):
    outside = [
        (0.3, -1e-12),
        (1 + 1e-12, 1 + 1e-12),
        (-1e-12, -1e-12),
        (0.5, 0.7 - 1e-12),
        (1e300, 0),
    ]
    assert np.isnan(plate.potential(outside)).all()
    assert np.isnan(plate.gradient(outside)).all()


def test_points_that_are_not_finite(strip):
    points = [(np.nan, 0), (np.inf, 0), (0, -np.inf), (1.25, 0)]
    assert strip.potential(points) == approx([np.nan] * 3 + [0.5], nan_ok=True)
    assert np.isnan(strip.gradient(points)).all(axis=1).tolist() == [True, True, True, False]


def cloud(low, high):
    rng = np.random.default_rng(1)
    return 10 ** rng.uniform(low, high, 3000) * np.exp(2j * np.pi * rng.random(3000))


@pytest.mark.parametrize(
    "z",
    [1 + cloud(-12, 0), cloud(-1, 90), np.full(3000, 0.2 + 0.1j), np.linspace(-2, 2, 3001) + 0j],
    ids=["around a tip", "far", "duplicates", "along the slit"],
)
def test_many_points_agree_with_few(strip, z):
    many = strip.potential(as_points(z))
    assert many == approx((1 / (z + root(z))).real, abs=2e-8)
    assert many[::150] == approx([strip.potential(p) for p in as_points(z[::150])], abs=1e-12)


@pytest.mark.parametrize("shape", [(), (1,), (0,), (3, 0), (2, 3, 2)])
def test_shapes_of_results(plate, shape):
    points = np.full((*shape, 2), 0.1)
    assert np.shape(plate.potential(points)) == np.shape(plate.density(points[..., 0])) == shape
    assert plate.gradient(points).shape == (*shape, 2)


def test_points_of_any_layout_are_left_alone(plate):
    for points in (np.array([[1, 0, 2], [0, 1, 1]]).T, np.float32([[1.5, 9, 0.25]])[:, ::2]):
        points.flags.writeable = False
        assert plate.potential(points) == approx(EXPONENTIAL.potential(*points.T.astype(float)))


@pytest.mark.parametrize("points", [(1, 2, 3), 0.1 + 0.1j, "ab", [(1, 2), (1,)], None, 1.0])
def test_bad_points(plate, points):
    with pytest.raises(ig.InputError, match="points must"):
        plate.potential(points)


@pytest.mark.parametrize("turned", [False, True])
def test_density_is_the_outward_derivative(turned):
    curves = [ig.circle(radius=2), ig.circle()]
    curves = [curve.reversed() for curve in curves] if turned else curves
    solution = EXPONENTIAL.solve(curves, "DD")
    s = np.linspace(-1, 2, 31)  # a closed curve's parameter wraps around
    for curve, outward in zip(curves, (0.5, -1), strict=True):
        z = as_complex(curve(s % 1))
        assert solution.density(s, curve) == approx((np.exp(z) * z * outward).real, abs=1e-5)


def test_density_on_a_slit_sums_both_faces(strip):
    s = np.linspace(*SEGMENT.interval, 12)[1:-1]
    x = SEGMENT(s)[:, 0]
    assert strip.density(s) == approx(2 * x / np.sqrt(1 - x * x), abs=1e-5)
    assert strip.energy() == approx(np.pi, rel=1e-8)


@pytest.mark.parametrize(("slit", "sign"), [(SEGMENT, 1), (SEGMENT.reversed(), -1)])
def test_jump_across_a_crack(slit, sign):
    solution = ig.solve(ig.Neumann(slit, lambda x, y, nx, ny: -ny), "exterior", tolerance=1e-6)
    s = np.linspace(*slit.interval, 9)
    assert solution.jump(s) == approx(2 * sign * np.sqrt(1 - slit(s)[:, 0] ** 2), abs=3e-6)
    assert solution.potential([(0, 1e-12), (0, 0), (0, -1e-12)]) == approx([1, 0, -1], abs=2e-6)
    assert solution.gradient((0.5, 0)) == approx([0, -1], abs=1e-4)


def test_flux_by_index_name_and_object():
    corners = [(0, 0), (1, 0), (1, 1), (0, 1), (0, 0)]
    sides = [line(*corners[k : k + 2], name=name) for k, name in enumerate("abcb")]
    solution = EXPONENTIAL.solve(sides, "DDND", tolerance=1e-10)
    # The flux through an arc is the rise of the conjugate function along it.
    exact = np.diff(np.exp(as_complex(np.array(corners))).imag)
    assert [solution.flux(k) for k in range(4)] == approx(exact, abs=1e-9)
    assert [solution.flux(side) for side in sides] == approx(exact, abs=1e-9)
    assert [solution.flux("b"), solution.flux(-1)] == approx([exact[1] + exact[3], exact[3]])
    assert solution.density(0.5, "b") == solution.density(0.5, 1)
    with pytest.raises(ig.InputError, match="2 curves, whose parameter runs on"):
        solution.density(99, "b")


def test_energy_is_the_area_integral(plate):
    """Green's identity; |∇u|² is exp(2x), whose integral over a disc is a Bessel function."""
    hole = np.e * np.pi * 0.2 * i1(0.4)
    assert plate.energy() == approx((np.exp(4) + np.exp(2) - 2) / 2 - hole, rel=1e-10)
    assert [plate.flux(0), plate.flux("hole")] == approx([0, 0], abs=1e-9)


def test_flux_and_energy_are_infinite_at_a_jump():
    corners = [(0, 0), (1, 0), (1, 1), (0, 1), (0, 0)]
    conditions = [ig.Dirichlet(line(*corners[k : k + 2]), k == 0) for k in range(4)]
    solution = ig.solve(conditions, tolerance=1e-5)
    odd = np.arange(1, 30, 2)
    opposite = -(8 / (np.pi * odd * np.sinh(np.pi * odd))).sum()
    assert [solution.flux(k) for k in range(4)] == approx(
        [np.inf, -np.inf, opposite, -np.inf], rel=1e-5
    )
    assert solution.energy() == np.inf
    assert solution.potential([(0.5, 0.5), (1e-11, 1e-11)]) == approx([0.25, 0.5], abs=1e-5)


def test_unknown_curves_and_parameters(plate, strip):
    with pytest.raises(ig.InputError, match="did you mean 'hole'"):
        plate.flux("hoel")
    for curve in (2, 1.0, ig.circle()):
        with pytest.raises(ig.InputError, match="no curve"):
            plate.flux(curve)
    for s in (-0.1, np.nan):
        with pytest.raises(ig.InputError, match="outside the curve's interval"):
            strip.density(s)
    with pytest.raises(ig.InputError, match="only a slit"):
        plate.jump(0.5)


@pytest.mark.parametrize("angle", [49, 99])
def test_the_points_of_an_arc_are_on_it(angle):
    """Cells that are only just resolved need all their Taylor terms to stay within rounding."""
    rim = ig.arc((0, 0), 1, 50, 50 + angle)
    spokes = ig.polyline([rim(0), (0, 0), rim(1)])
    solution = ig.solve(ig.Dirichlet([rim, spokes], lambda x, y: x), tolerance=1e-4)
    points = rim(np.linspace(0, 1, 201))
    assert solution.potential(points) == pytest.approx(points[:, 0], abs=1e-4)


def test_a_slit_between_two_walls_has_a_force():
    """u = y + Im √z has the gradients 1 ± 1/2√x on the slit's sides, so fy = ∫ dx/√x."""

    def u(x, y):
        return y + np.sqrt(-x - 1j * y).real

    walls = ig.Dirichlet([ig.circle(), ig.circle(radius=2)], u)
    solution = ig.solve([walls, ig.Dirichlet(ig.polyline([(1, 0), (2, 0)]), 0)], tolerance=1e-7)
    miss = np.abs(solution.force(2) - [0, 2 * np.sqrt(2) - 2]).max()
    assert miss < min(1e-6, 2 * solution.estimate("force", 2))
