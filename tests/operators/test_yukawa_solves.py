"""Whole solves of Δu = κ²u against closed forms. Each estimate must cover the true error."""

import pickle
from operator import methodcaller

import numpy as np
import pytest
from equation_cases import dense, layer, splines
from numpy.testing import assert_allclose
from scipy import special

import igabem_petsc as ig
from igabem_petsc.kernels.laplace import Laplace
from igabem_petsc.kernels.yukawa import Yukawa
from igabem_petsc.results.harmonic import densities_of

CORNERS = [0, 1, 1 + 1j, 1j, 0]
RANDOM = np.random.default_rng(0)
DISC = np.sqrt(RANDOM.uniform(size=60)) * np.exp(2j * np.pi * RANDOM.uniform(size=60))
CIRCLE = ig.circle()


def screened(kappa, shape=None, coefficient=1, **more):
    material = ig.Material(shape, coefficient, **more)
    material._pde = Yukawa(kappa)
    return material


def pairs(z):
    return np.column_stack([np.real(z), np.imag(z)])


def assert_covered(solution, z, expected, within):
    error = np.abs(solution.potential(pairs(z)) - expected).max()
    assert error <= solution.estimate("potential")
    assert solution.error_estimate <= within


@pytest.mark.parametrize("domain", ["interior", "exterior"])
@pytest.mark.parametrize(
    ("kinds", "kappa", "mesh"),
    [
        ("DDDD", 8, {"tolerance": 1e-7}),
        ("NNNN", 3, {"tolerance": 1e-7}),
        ("RRRR", 1e-3, {"tolerance": 1e-7}),
        ("DNNR", 3, {"degree": 3, "elements": 16}),
    ],
)
def test_a_source_beyond_the_walls_of_a_square(kinds, kappa, mesh, domain):
    sign, source = (1, 1.4 + 0.4j) if domain == "interior" else (-1, 0.6 + 0.4j)

    def value(x, y):
        return special.k0(kappa * np.abs(x + 1j * y - source))

    def gradient(z):
        return -kappa * special.k1(kappa * np.abs(z - source)) * (z - source) / np.abs(z - source)

    def condition(kind, start, end):
        def flux(x, y):
            return sign * (gradient(x + 1j * y) / (-1j * (end - start))).real

        side = ig.polyline(pairs([start, end]))
        if kind == "R":
            return ig.Robin(side, 2, ambient=lambda x, y: value(x, y) + flux(x, y) / 2)
        return ig.Dirichlet(side, value) if kind == "D" else ig.Neumann(side, flux)

    conditions = list(map(condition, kinds, CORNERS, CORNERS[1:]))
    solution = ig.solve(conditions, domain, materials=screened(kappa), **mesh)
    z = 0.5 + 0.5j + (DISC / 2 if domain == "interior" else 0.71 / DISC)
    z = np.append(z, [0.3, 1 + 0.43j, 0.8 + 1j, 0.5j, 1 - sign * 1e-9 + 0.4j])
    assert_covered(solution, z, value(z.real, z.imag), mesh.get("tolerance", 1e-4))
    slack = 100 * solution.error_estimate * np.abs(gradient(z)).max()
    assert_allclose(solution.gradient(pairs(z)), pairs(gradient(z)), rtol=0, atol=slack)


@pytest.mark.parametrize("wall", [ig.Dirichlet, ig.Neumann])
@pytest.mark.parametrize(("slit", "wave"), [(ig.Dirichlet, np.sin), (ig.Neumann, np.cos)])
def test_a_slit_from_the_centre_of_a_disc_to_its_wall(slit, wave, wall):
    """u = sinh(κr) / √r times a half wave, which is singular at the tip."""

    def angular(x, y):
        return wave((np.pi - np.arctan2(y, -x)) / 2)

    size = np.sinh(2) if wall is ig.Dirichlet else 2 * np.cosh(2) - np.sinh(2) / 2
    conditions = [
        wall(CIRCLE, lambda x, y: size * angular(x, y)),
        slit(ig.polyline([(0, 0), (1, 0)]), 0),
    ]
    solution = ig.solve(conditions, materials=screened(2), tolerance=1e-6)
    z = np.append(DISC, [1e-6j, 0.5 + 1e-9j, 0.5 - 1e-9j])
    radial = np.sinh(2 * np.abs(z)) / np.sqrt(np.abs(z))
    assert_covered(solution, z, radial * angular(z.real, z.imag), 1e-6)


def test_free_slits_tend_to_laplaces():
    """The differences are of the order κ² ln κ."""
    strip, medium = ig.polyline([(-1, 0), (1, 0)]), screened(1e-6)
    charged = ig.solve(ig.Dirichlet(strip, 1), "exterior", materials=medium)
    assert charged.flux() == pytest.approx(2 * np.pi / (np.log(4e6) - np.euler_gamma), rel=1e-10)
    crack = ig.solve(ig.Neumann(strip, 1), "exterior", materials=medium)
    assert abs(crack.jump(np.mean(strip.interval))) == pytest.approx(2, rel=1e-10)


@pytest.mark.parametrize("mesh", [{"tolerance": 1e-7}, {"degree": 4, "elements": 8}])
def test_londons_coax(mesh):
    """Each conductor's field has its own constant, so their inductances are solved apart."""
    kappa, (a, b, c) = 2, (ig.circle(radius=radius) for radius in (1, 3, 3.5))
    core = ig.solve(ig.Dirichlet(b, 1), materials=screened(kappa, a), **mesh)
    walls = [ig.Dirichlet(a, 1), ig.Neumann(c, 0)]
    tube = ig.solve(walls, materials=screened(kappa, [b, c]), **mesh)
    i0, i1, k0, k1 = (
        f(kappa * np.array([1, 3, 3.5])) for f in (special.i0, special.i1, special.k0, special.k1)
    )
    in_core = i0[0] / (kappa * i1[0])
    in_tube = (i0[1] * k1[2] + k0[1] * i1[2]) / (3 * kappa * (i1[2] * k1[1] - i1[1] * k1[2]))
    for solution, internal in ((core, in_core), (tube, in_tube)):
        error = abs(solution.flux(0) - 2 * np.pi / (np.log(3) + internal))
        assert error <= min(solution.estimate("flux", 0), 1e-10)


@pytest.fixture(scope="module")
def halves():
    """A square of two materials, in which u = cos(y) f(x) with k f' continuous at x = 0."""

    def exact(x, y):
        rate, k = np.where(x < 0, np.hypot(3, 1), np.hypot(0.5, 1)), np.where(x < 0, 5, 2)
        return np.cos(y) * (np.cosh(rate * x) + np.sinh(rate * x) / (rate * k))

    materials = [screened(3, ig.rectangle((-1, -1), (0, 1)), 5), screened(0.5, None, 2)]
    wall = ig.Dirichlet(ig.rectangle((-1, -1), (1, 1)), exact)
    return ig.solve(wall, materials=materials, tolerance=1e-7), exact


def test_two_kappas_in_one_square(halves):
    solution, exact = halves
    z = np.append(DISC, [0.3j, 0.999 + 0.999j, 1e-9 + 0.99999j])
    assert_covered(solution, z, exact(z.real, z.imag), 1e-7)


@pytest.mark.parametrize("pde", [Laplace(9.0), Yukawa(0.5)], ids=repr)
def test_the_operators_of_single_faces_sum_to_the_whole(halves, pde):
    panels = densities_of(halves[0]).nodes.panels
    space, first = splines(panels, 1, "charge"), np.array([True, False])
    assert space.on_faces(first | ~first) is space
    one, other, none = (
        dense(pde.single, *2 * [space.on_faces(faces)]) for faces in (first, ~first, first & ~first)
    )
    assert_allclose(one + other, dense(pde.single, space, space), rtol=0, atol=1e-15)
    assert [one.any(), other.any(), (one * other).any(), none.any()] == [True, True, False, False]
    inside = first[panels.cells.face]
    values = layer(panels, pde.single, panels.speed * inside[:, None])
    assert (values.any(axis=1) == inside).all()


def test_weak_absorption_alone_fixes_the_level():
    """There u is about 2/κ² for a net flux; with none, the data's rounding decides the level."""
    medium = screened(1e-4)
    solution = ig.solve(ig.Neumann(CIRCLE, 1), materials=medium, tolerance=1e-9)
    exact = special.i0(1e-4 * np.abs(DISC)) / (1e-4 * special.i1(1e-4))
    assert_covered(solution, DISC, exact, 1e-9)
    with pytest.raises(ig.ConvergenceError, match="rounding") as caught:
        ig.solve(ig.Neumann(CIRCLE, lambda x, y: x), materials=medium, tolerance=1e-9)
    radial = special.i1(1e-4 * np.abs(DISC)) / (1e-4 * special.ivp(1, 1e-4))
    assert_covered(caught.value.result, DISC, radial * np.cos(np.angle(DISC)), 1e-5)


def test_an_insulated_hole_in_a_weakly_screened_plane():
    solution = ig.solve(ig.Neumann(CIRCLE, 1), "exterior", materials=screened(1e-7))
    z = np.append(1 / DISC, DISC / np.abs(DISC))
    assert_covered(solution, z, special.k0(1e-7 * np.abs(z)) / (1e-7 * special.k1(1e-7)), 1e-6)


def test_a_disc_in_a_plane_with_an_applied_gradient():
    solution = ig.solve([], "exterior", materials=screened(2, CIRCLE), applied_gradient=(1, 0))
    radial = special.i1(2 * np.abs(DISC)) / (special.i1(2) / 2 + special.ivp(1, 2))
    assert_covered(solution, DISC, radial * np.cos(np.angle(DISC)), 1e-6)


WALL, CELL = ig.Dirichlet(CIRCLE, 1), ig.rectangle((-2, -2), (2, 2))
GROUND = ig.Dirichlet(ig.polyline([(-np.inf, -2), (np.inf, -2)]), 0)
ONLY_LAPLACE = {
    "paper": lambda: ig.solve(WALL, materials=screened(2), assembly="paper", elements=20),
    "point source": lambda: ig.solve(WALL, materials=screened(2), sources=ig.Source((0, 0), 1)),
    "volume source": lambda: ig.solve(WALL, materials=screened(2, source=1)),
    "gradient": lambda: ig.solve(WALL, "exterior", materials=screened(2), applied_gradient=(1, 0)),
    "growth": lambda: ig.solve(WALL, "exterior", materials=screened(2), infinity="logarithmic"),
    "infinite": lambda: ig.solve(GROUND, "exterior", materials=screened(2, CIRCLE)),
    "periodic": lambda: ig.solve(
        ig.Periodic(CELL), materials=screened(2, CIRCLE), applied_gradient=(1, 0)
    ),
    "capacitance": lambda: ig.capacitance([CIRCLE, CELL], materials=screened(2)),
    "effective": lambda: ig.effective_coefficient(CELL, screened(2, CIRCLE)),
}


@pytest.mark.parametrize("name", ONLY_LAPLACE)
def test_problems_that_assume_laplace_are_refused(name):
    with pytest.raises(ig.InputError, match="needs Laplace's equation"):
        ONLY_LAPLACE[name]()


RESULTS = {
    **{name: methodcaller(name) for name in ("energy", "material_energy", "integral", "force")},
    "conjugate": methodcaller("conjugate", (0.1, 0.2)),
    "flux_through": methodcaller("flux_through", ig.circle(radius=0.5)),
    "pickle": pickle.dumps,
}


@pytest.mark.parametrize("name", RESULTS)
def test_results_that_assume_laplace_are_refused(halves, name):
    with pytest.raises(ig.InputError, match="needs Laplace's equation"):
        RESULTS[name](halves[0])


def test_a_layer_too_thin_for_any_mesh_is_refused():
    with pytest.raises(ig.InputError, match="decays so fast"):
        ig.solve(WALL, materials=screened(1e12))
