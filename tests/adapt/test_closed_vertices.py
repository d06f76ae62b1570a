"""Vertices with tiny exponents, against closed forms, duality, and meshes graded into them."""

import pickle
from pathlib import Path

import numpy as np
import pytest
from closure_cases import image, line, plates, quadrants
from scipy.optimize import brentq

import igabem_petsc as ig
from igabem_petsc.adapt import closure
from igabem_petsc.problem.fan import Fan, modes

CELL = ig.rectangle((0, 0), (1, 1))
BOTTOM, TOP = line((0, 0), (0.6, 0)), line((0, 0.8), (0.6, 0.8))
LEFT, RIGHT = line((0, 0), (0, 0.8)), line((0.6, 0), (0.6, 0.8))
WEDGE = ig.polygon([(0, 0), (0.35, 0.5), (0.6, 0.5), (0.6, 0.8), (0, 0.8)])
# For k = 1e4, with the tip cut off at radii of 1e-3 and 1e-4 and closed by one Robin term.
WEDGE_CONDUCTANCE = 79.578648783


def box(bottom=None, left=None):
    walls = [left or ig.Neumann(LEFT, 0), ig.Neumann(RIGHT, 0)]
    return [bottom or ig.Dirichlet(BOTTOM, 0), ig.Dirichlet(TOP, 1), *walls]


def around(centre, least, most):
    z = centre + np.geomspace(least, most, 12)[:, None] * np.exp(1j * (0.7 * np.arange(9) + 0.05))
    return np.stack([z.real, z.imag], axis=-1)


def kellogg(k, x, y):
    """u and its complex gradient on `quadrants`: the most singular term, plus a smooth one."""
    exponent = 4 / np.pi * np.arctan(k**-0.5)
    z = x + 1j * y
    quadrant = np.floor(np.angle(z) / (np.pi / 2)).astype(int) % 4
    power = (z * np.exp(-0.5j * np.pi * (quadrant + 0.5))) ** exponent
    singular = np.array([1, 1j * k**0.5, -1, -1j * k**0.5])[quadrant] * power
    smooth = (0.3 - 0.2j / np.where(quadrant % 2, 1, k)) * z**2
    return (singular + smooth).real, np.conj((exponent * singular + 2 * smooth) / z)


@pytest.mark.parametrize("k", [10, 1e6, 1e12])
def test_a_fans_least_exponent_keeps_its_digits(k):
    ring = Fan((np.pi / 2,) * 4, (k, 1, k, 1), None)
    least = 4 / np.pi * np.arctan(k**-0.5)
    exact = [least, 2 - least, 2, 2, 2 + least]
    assert modes(ring, 3).exponents == pytest.approx(exact, rel=1e-13, abs=0)
    least = brentq(lambda v: k * np.tan(0.9 * v) * np.tan(0.4 * v) - 1, 0, 1.5, xtol=1e-30)
    row = Fan((0.9, 0.4), (1, k), (True, False))
    assert modes(row, 3).exponents[0] == pytest.approx(least, rel=1e-13, abs=0)


@pytest.mark.parametrize("k", [30, 1e6, 1e12])
def test_kelloggs_field_holds_outside_the_disc_at_its_rim_and_inside(k):
    wall = ig.Dirichlet(ig.rectangle((-1, -1), (1, 1)), lambda x, y: kellogg(k, x, y)[0])
    solution = ig.solve(wall, materials=quadrants(k), tolerance=1e-7)
    points = np.vstack([around(0, 1e-11, 0.9), around(0, 0.2399, 0.2401)])
    u, gradient = kellogg(k, points[..., 0], points[..., 1])
    assert np.abs(solution.potential(points) - u).max() < 2 * solution.estimate("potential")
    miss = np.abs(solution.gradient(points) @ [1, 1j] - gradient) / np.maximum(np.abs(gradient), 1)
    assert miss.max() < 100 * solution.error_estimate
    assert abs(solution.potential((0, 0))) < 1e-7
    assert np.isnan(solution.gradient((0, 0))).all()


def test_a_wedge_that_touches_a_plate_has_one_conductance():
    metal = ig.Material(WEDGE, 1e4)
    solution = ig.solve(box(), materials=metal, tolerance=1e-6)
    for value, estimate in (
        (-solution.flux(0), solution.estimate("flux", 0)),
        (solution.flux(1), solution.estimate("flux", 1)),
        (solution.energy(), solution.estimate("energy")),
    ):
        assert abs(value - WEDGE_CONDUCTANCE) < min(2 * estimate, 1e-6 * WEDGE_CONDUCTANCE)
    assert solution.peak_field(0) == (np.inf, (0, 0))
    assert np.isnan(solution.force(0)).all()
    result = ig.capacitance(
        [BOTTOM, TOP], insulators=[LEFT, RIGHT], domain="interior", materials=metal
    )
    assert result.matrix[0, 0] == pytest.approx(WEDGE_CONDUCTANCE, rel=1e-8)
    parts = {name: matrix[0, 0] for name, matrix in result.material_matrices.items()}
    assert solution.material_energy() == pytest.approx(parts, rel=1e-6)
    assert [surface.perimeter for surface in result.surfaces().values()] == pytest.approx([0.6] * 2)


@pytest.mark.parametrize(("k", "tolerance"), [(300, 1e-4), (1e6, 1e-10), (1e-12, 1e-7)])
def test_a_periodic_checkerboard_conducts_the_geometric_mean(k, tolerance):
    result = ig.effective_coefficient(CELL, image(np.eye(2), k), tolerance=tolerance)
    error = np.abs(result.tensor / k**0.5 - np.eye(2)).max()
    assert error <= min(tolerance, 2 * result.error_estimate)


@pytest.mark.parametrize(("seed", "k", "mat_type"), [(1, 100, "fast"), (3, 1e6, "dense")])
def test_random_images_obey_kellers_theorem(seed, k, mat_type):
    pixels = np.random.default_rng(seed).random((5, 5)) < 0.5
    one, dual = (
        ig.effective_coefficient(CELL, image(pixels, c), tolerance=1e-5, mat_type=mat_type)
        for c in (k, 1 / k)
    )
    sizes = np.sqrt(np.outer(*[one.tensor.diagonal()] * 2))
    error = np.abs(one.tensor - dual.tensor / np.linalg.det(dual.tensor)) / sizes
    assert error.max() < 2 * (one.error_estimate + dual.error_estimate)


def test_slanted_triangles_obey_kellers_theorem():
    corners = [(0, 0), (0.45, 0.55), (0.1, 0.7)], [(0.45, 0.55), (1, 1), (0.8, 0.3)]
    triangles = [ig.polygon(points) for points in corners] + [ig.rectangle((0.6, 0.1), (0.7, 0.3))]
    one, dual = (
        ig.effective_coefficient(CELL, ig.Material(triangles, k), tolerance=1e-4)
        for k in (1e5, 1e-5)
    )
    assert one.tensor == pytest.approx(dual.tensor / np.linalg.det(dual.tensor), rel=2e-4)


def lens(sign):
    """A quadrant with one bent edge at the origin."""
    edge = ig.Curve(2, [0, 0, 0, 1, 1, 1], sign * np.array([(0, 0), (0.5, 0.2), (1, 0)]))
    return [edge, line(*sign * np.array([(1, 0), (1, 1), (0, 1), (0, 0)]))]


K = 4  # so low that a graded mesh resolves the vertex too
ON_WEDGE = {"materials": ig.Material(WEDGE, K)}
SLANTED = line((0, 0), (-0.5, 0.3))
FEATURES = {
    "varying potential": (box(ig.Dirichlet(BOTTOM, lambda x, y: np.sin(3 * x) - 1)), ON_WEDGE),
    "floating": (box(ig.Floating(BOTTOM, 2)), ON_WEDGE),
    "given flux": (box(left=ig.Neumann(LEFT, 0.7)), ON_WEDGE),
    "robin": (box(left=ig.Robin(LEFT, 2, 0.3)), ON_WEDGE),
    "volume source, no potential": (
        [ig.Flux(line((-1, -1), (1, -1)), -2), ig.Flux(line((-1, 1), (1, 1)), 0), plates()[2]],
        {"materials": quadrants(K, source=2)},
    ),
    "bent edges": (plates(), {"materials": [ig.Material(lens(s), K) for s in (1, -1)]}),
    "crack": ([*plates(), ig.Neumann(SLANTED, 0)], {"materials": quadrants(K)}),
    "slit": (
        [*plates(), ig.Dirichlet(line((0, 0), (-0.2, -0.6)), 0.2)],
        {"materials": ig.Material(ig.polygon([(0, 0), (0.6, 1), (-0.5, 1)]), K)},
    ),
    "periodic": (
        ig.Periodic(CELL),
        {"materials": image(np.eye(2), K), "applied_gradient": (1, 0.3)},
    ),
}


@pytest.mark.parametrize("name", FEATURES)
def test_a_closed_vertex_agrees_with_a_graded_one(name, monkeypatch):
    conditions, options = FEATURES[name]
    graded = ig.solve(conditions, **options, tolerance=1e-5)
    monkeypatch.setattr(closure, "CLOSED_BELOW", 0.7)
    closed = ig.solve(conditions, **options, tolerance=1e-5)
    assert closed.dofs != graded.dofs
    points = around(0, 1e-8, 0.5)
    miss = np.nanmax(np.abs(closed.potential(points) - graded.potential(points)))
    assert miss < closed.estimate("potential") + graded.estimate("potential")
    for quantity in "flux", "energy", "integral":
        miss = abs(getattr(closed, quantity)() - getattr(graded, quantity)())
        assert miss < closed.estimate(quantity) + graded.estimate(quantity), quantity


def test_each_of_several_cases_has_its_own_data_at_the_vertex():
    cases = [box(), box(ig.Dirichlet(BOTTOM, lambda x, y: x - 1), ig.Neumann(LEFT, 0.7))]
    options = {"materials": ig.Material(WEDGE, 1e4), "tolerance": 1e-4}
    plain, varying = ig.solve_many(cases, **options)
    assert plain.flux(1) == pytest.approx(WEDGE_CONDUCTANCE, rel=1e-4)
    assert varying.flux(0) + varying.flux(1) == pytest.approx(-1e4 * 0.7 * 0.8, rel=1e-4)
    assert varying.potential((1e-9, 0)) == pytest.approx(1e-9 - 1, abs=1e-12)
    assert abs(varying.potential((0, 0)) + 1) < varying.estimate("potential")


def test_results_show_only_the_problem_that_was_drawn(tmp_path):
    solution = ig.solve(plates(), materials=quadrants(1e4, name="metal"), tolerance=1e-7)
    table = solution.boundary()
    assert set(table["name"]) == {"curve 1", "curve 2", "curve 3", "curve 4", "metal"}
    assert table["weight"].sum() == pytest.approx(8 + 2 * 4)
    # By symmetry, half the current passes each side of the vertex.
    paths = [(0, 0), (1, 0)], [(0, 0), (1, 0.5)], [(-1, 0.3), (0, 0)], [(-1, -0.01), (1, 0.02)]
    fluxes = [solution.flux_through(line(*path)) for path in paths]
    assert fluxes == pytest.approx([-50, -50, -50, -100], rel=1e-7)
    assert np.diff(solution.conjugate([(0, 0), (1, 0.5)])) == pytest.approx([-50], rel=1e-7)
    solution.save(tmp_path / "board.zip")
    points = around(0, 1e-9, 0.9)
    for copy in ig.load(tmp_path / "board.zip"), pickle.loads(pickle.dumps(solution)):
        assert np.array_equal(copy.potential(points), solution.potential(points))
        assert copy.energy() == pytest.approx(100, rel=1e-7)


def test_squares_that_nearly_touch_are_not_welded_into_a_checkerboard():
    """A gap is the dual of a neck of the same width, so their conductances multiply to k."""
    bottom, top, sides = plates()
    gap, neck = (
        ig.capacitance(
            [bottom.curves, top.curves],
            insulators=sides.curves,
            domain="interior",
            materials=[
                ig.Material(ig.rectangle((offset, offset), (1, 1)), 1e4),
                ig.Material(ig.rectangle((-1, -1), (0, 0)), 1e4),
            ],
            tolerance=1e-2,
        ).matrix[0, 0]
        for offset in (1e-7, -1e-7)
    )
    assert gap * neck == pytest.approx(1e4, rel=2e-2) and neck > 10 * gap


def test_a_fixed_mesh_admits_its_error():
    solution = ig.solve(box(), materials=ig.Material(WEDGE, 1e4), elements=8)
    assert 1 < solution.energy() / WEDGE_CONDUCTANCE - 1 < 2 * solution.error_estimate


def test_a_vertex_that_cannot_be_closed_is_refused_for_that_cause():
    stalled = ig.Curve(2, [0, 0, 0, 1, 1, 1], [(0, 0), (0, 0), (1, 0)])
    squares = [stalled, line((1, 0), (1, 1), (0, 1), (0, 0))], ig.rectangle((-1, -1), (0, 0))
    with pytest.raises(ig.ConvergenceError, match="materials of high contrast meet") as caught:
        ig.solve(plates(), materials=[ig.Material(s, 1e4) for s in squares], tolerance=1e-3)
    assert abs(caught.value.result.flux(1) / 100 - 1) < caught.value.result.error_estimate


def test_every_matrix_type_closes_vertices_on_two_ranks(mpiexec):
    job = mpiexec(2, Path(__file__).parent / "closure_cases.py")
    assert job.stdout.count("passed on 2 ranks") == 2


def test_a_poor_conductor_that_touches_a_cooled_wall():
    film = ig.Robin(line((-0.5, 0), (0.5, 0)), 10)
    heater = ig.Dirichlet(line((0.5, 1), (-0.5, 1)), 1)
    sides = ig.Neumann([line((x, 0), (x, 1)) for x in (-0.5, 0.5)], 0)
    grain = ig.Material(ig.polygon([(0, 0), (0.3, 0.6), (-0.2, 0.7)]), 1e-8)
    rough, fine = (
        ig.solve([film, heater, sides], materials=grain, tolerance=t) for t in (1e-3, 1e-5)
    )
    points = [(0, 0.3), (1e-3, 1e-4), (-1e-7, 1e-8), (0, 1e-7)]
    miss = np.abs(rough.potential(points) - fine.potential(points)).max()
    assert miss <= rough.estimate("potential")


def test_conservation_refuses_a_vertex_that_is_left_open(monkeypatch):
    """The residuals are then small, though the two plates' fluxes differ by half."""
    monkeypatch.setattr(closure, "CLOSED_BELOW", 0)
    with pytest.raises(ig.ConvergenceError, match="flux is not conserved") as refusal:
        ig.solve(box(), materials=ig.Material(WEDGE, 1e4), tolerance=1e-2, degree=8)
    result = refusal.value.result
    assert abs(result.energy() - WEDGE_CONDUCTANCE) <= 2 * result.estimate("energy")
