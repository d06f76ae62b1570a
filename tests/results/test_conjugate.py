"""The conjugate function and the flux through drawn curves, against complex potentials."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy import inf
from pytest import approx

import igabem_petsc as ig

L_SHAPE = ig.polygon([(0, 0), (1, 0), (1, 1), (-1, 1), (-1, -1), (0, -1)])
TIGHT = {"tolerance": 1e-9}


def line(*points):
    return ig.polyline([(z.real, z.imag) if np.isscalar(z) else z for z in points])


def pairs(z):
    return np.column_stack([np.real(z), np.imag(z)])


def at_corner(z):
    """The analytic z^(2/3), with its cut in the quadrant that the L-shape lacks."""
    return np.abs(z) ** (2 / 3) * np.exp(2j / 3 * ((np.angle(z) + 0.1) % (2 * np.pi) - 0.1))


@pytest.fixture(scope="module")
def corner():
    return ig.solve(ig.Dirichlet(L_SHAPE, lambda x, y: at_corner(x + 1j * y).imag), **TIGHT)


@pytest.fixture(scope="module")
def coax():
    walls = [ig.Dirichlet(ig.circle(), 1), ig.Dirichlet(ig.circle(radius=4), 0)]
    return ig.solve(walls, materials=ig.Material(ig.circle(radius=2), 3), **TIGHT)


def test_it_has_one_value_in_a_domain_that_is_not_convex(corner):
    z = np.array([0.9 + 0.1j, -0.2 - 0.9j, -0.5, 1 + 0.5j, -1 - 1j, -0.5j, 1e-6j])
    exact = -(at_corner(z) - at_corner(0.5j)).real
    assert corner.conjugate(pairs(z), origin=(0, 0.5)) == approx(exact, abs=1e-8)
    assert np.isnan(corner.conjugate((0.5, -0.5)))


@pytest.mark.parametrize(
    "path",
    [
        [0.5 + 0.5j, -0.5 + 0.2j, -0.3 - 0.8j],
        [0j, -1 + 1j],  # from the singular corner to another
        [0.3 + 0j, 0j, -0.7j],  # along the walls
        [0.25 + 0.5j, 0.25 + 0j],
    ],
)
def test_the_flux_through_a_path_is_the_step_of_the_conjugate(corner, path):
    exact = -(at_corner(path[-1]) - at_corner(path[0])).real
    assert corner.flux_through(line(*path)) == approx(exact, abs=corner.estimate("flux_through"))


def test_what_lies_outside_the_domain_does_not_count(corner):
    inside = -(at_corner(0.5) - at_corner(1 + 0.5j) + at_corner(-0.5 - 1j) - at_corner(-0.5j)).real
    assert corner.flux_through(line(2 + 1.5j, -1 - 1.5j)) == approx(inside, abs=1e-8)
    with pytest.raises(ig.InputError, match="outside the domain"):
        corner.flux_through(line(2, 3))


@given(st.floats(0, 360), st.floats(1, 300), st.floats(1.01, 3.9) | st.sampled_from([1, 2, 4]))
def test_arcs_in_a_layered_coax(coax, start, sweep, radius):
    total = 2 * np.pi / (np.log(2) / 3 + np.log(2))
    found = coax.flux_through(ig.arc((0, 0), radius, start, start + sweep))
    assert found == approx(-total * sweep / 360, abs=1e-7)


def test_loops_and_chords_in_a_layered_coax(coax):
    total = coax.flux(0)
    assert coax.flux_through(ig.rectangle((-1, -1.5), (3, 2))) == approx(-total, rel=1e-8)
    assert coax.flux_through(ig.circle((2, 0), 0.7)) == approx(0, abs=1e-8)
    assert coax.flux_through(line(1.5 - 1.5j, 1.5 + 1.5j)) == approx(-total / 4, rel=1e-8)
    z = np.array([1.5, 3, 1.5j, 3j, 2j])
    exact = -total * np.angle(z) / (2 * np.pi)
    assert coax.conjugate(pairs(z), (1.2, 0)) == approx(exact, abs=1e-7)


def test_paths_that_cross_follow_and_end_at_a_charged_strip():
    """Its complex potential is -q arccosh(z) / 2π."""
    solution = ig.solve(ig.Floating(line(-1, 1), 2), "exterior", infinity="logarithmic", **TIGHT)

    def psi(z):
        return -np.arccosh(z + 0j).imag / np.pi

    assert solution.flux_through(line(1, 2j)) == approx(psi(2j), abs=1e-8)
    assert solution.flux_through(line(-0.5, 0.9)) == approx(0, abs=1e-8)
    crossing = psi(0.5 + 1j) - psi(0.5) - (psi(0.5) - psi(0.5 + 1j))
    assert solution.flux_through(line(0.5 - 1j, 0.5 + 1j)) == approx(crossing, abs=1e-8)


def test_sources_an_applied_gradient_and_an_infinite_plane():
    heated = ig.solve(
        ig.Dirichlet(ig.circle(radius=2), 0),
        materials=ig.Material(ig.circle(), 5, source=3),
        sources=ig.Source((1.5, 0), 0.7),
    )
    assert heated.flux_through(ig.circle((0.1, 0), 0.5)) == approx(-3 * np.pi / 4, rel=1e-7)
    assert heated.flux_through(ig.circle(radius=1.8)) == approx(-3 * np.pi - 0.7, rel=1e-7)
    with pytest.raises(ig.InputError, match="volume source"):
        heated.conjugate((0, 0))
    with pytest.raises(ig.InputError, match="through the source"):
        heated.flux_through(line(0, 2))

    flow = ig.solve(ig.Neumann(ig.circle(), 0), "exterior", applied_gradient=(1, 0))
    assert flow.flux_through(line(0, 2j)) == approx(2 - 1 / 2, rel=1e-7)

    plane = ig.Dirichlet(line((-inf, 0), (inf, 0)), 0)
    image = ig.solve(plane, "exterior", sources=ig.Source((0, 1)))
    assert image.flux_through(line(-30 + 0.5j, 30 + 0.5j)) == approx(
        -(np.arctan(60) + np.arctan(20)) / np.pi, rel=1e-7
    )


def test_along_a_conductor_only_the_side_with_a_field_counts():
    core = ig.circle()
    coax = ig.capacitance([core, ig.circle(radius=2)]).solution([1, 0])
    for curve, sign in ((core, -1), (core.reversed(), 1)):
        assert coax.flux_through(curve) == pytest.approx(sign * 2 * np.pi / np.log(2), rel=1e-8)
    ground = ig.Dirichlet(ig.polyline([(-np.inf, 0), (np.inf, 0)]), 0)
    above = ig.solve(ground, "exterior", sources=ig.Source((0, 1)), tolerance=1e-5)
    assert above.flux_through(ig.polyline([(-1, 0), (1, 0)])) == pytest.approx(-0.5, rel=1e-5)


def test_on_a_plate_the_conjugate_is_that_of_the_side_with_a_field():
    plates = [ig.Dirichlet(ig.polyline([(-np.inf, y), (np.inf, y)]), y) for y in (0, 1)]
    solution = ig.solve(plates, "exterior", tolerance=1e-5)
    values = solution.conjugate([(3, 0), (3, 0.5), (3, 1)], origin=(0, 0))
    assert values == pytest.approx([-3, -3, -3], rel=1e-4)


def test_no_finite_flux_is_given_at_a_jump_of_the_potential():
    lid = ig.polyline([(0, 0), (1, 0)])
    rest = ig.polyline([(1, 0), (1, 1), (0, 1), (0, 0)])
    solution = ig.solve([ig.Dirichlet(lid, 1), ig.Dirichlet(rest, 0)], tolerance=1e-4)
    assert np.isnan(solution.conjugate([(0, 0), (0, 1)])).tolist() == [True, False]
    with pytest.raises(ig.InputError, match="infinite"):
        solution.flux_through(lid)
