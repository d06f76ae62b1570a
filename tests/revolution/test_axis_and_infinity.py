"""Bodies of revolution at the edge of the method: on the axis, far out, and extreme in contrast."""

import numpy as np
import pytest
from numpy import inf, pi
from pytest import approx
from scipy import integrate, special

import igabem_petsc as ig


def line(*points, **name):
    return ig.polyline(points, **name)


def sphere(radius=1):
    return ig.arc((0, 0), radius, -90, 90)


def solve(*arguments, **options):
    return ig.solve(*arguments, axisymmetric=True, **options)


def test_infinity_is_a_conductor_for_derivatives():
    ball = sphere()
    grown = {ball: ball.control_points}
    mixed = solve([ig.Dirichlet(ball, 1), ig.Floating(sphere(3), 2, sheet=True)], "exterior")
    with pytest.raises(ig.InputError, match="both potentials and fluxes"):
        mixed.derivative(grown)
    assert solve(ig.Flux(ball, 1), "exterior").derivative(grown).value == approx(12 * pi, 1e-7)


def test_a_motion_that_opens_a_path_on_the_axis_has_no_derivative():
    cylinder = ig.rectangle((0, 0), (1, 1))
    bore = {cylinder: [(1, 0), (0, 0), (0, 0), (1, 0), (1, 0)]}
    disc = line((0, 0), (1, 0))
    plates = [ig.Dirichlet(line((0, y), (2, y)), y) for y in (-1, 1)]
    baffled = solve([*plates, ig.Neumann([disc, line((2, -1), (2, 1))], 0)], tolerance=1e-5)
    heated = solve(ig.Dirichlet(cylinder, 0), materials=ig.Material(source=1), tolerance=1e-5)
    for solution, motion in ((baffled, {disc: [(1, 0), (0, 0)]}), (heated, bore)):
        with pytest.raises(ig.InputError, match="and the axis"):
            solution.derivative(motion)
    outside = solve(ig.Dirichlet(cylinder, 1), "exterior", tolerance=1e-6)
    assert outside.derivative(bore).value == approx(0, abs=1e-5)


def test_cones_at_two_potentials_have_a_flux_but_no_peak_and_no_force():
    cones = [ig.Dirichlet(line((0, 0), (1, way)), max(way, 0)) for way in (1, -1)]
    solution = solve([*cones, ig.Neumann(ig.arc((0, 0), 2**0.5, -45, 45), 0)])
    assert solution.flux(0) == approx(pi * 2**0.5 / np.log(np.tan(3 * pi / 8)), 1e-8)
    assert solution.peak_field(0).value == inf
    assert np.isnan([solution.force(0), solution.gradient((0, 0))]).all()


def test_a_source_close_to_a_disc_induces_its_charge():
    solution = solve(
        ig.Dirichlet(line((0, 0), (1, 0)), 0), "exterior", sources=ig.Source((0, 1e-5))
    )
    assert solution.flux() == approx(-2 / pi * np.arctan(1e5), 1e-8)


def test_a_nearly_perfect_contact():
    walls = [ig.Dirichlet(sphere(), 1), ig.Contact(sphere(2), 1e-8), ig.Dirichlet(sphere(3), 0)]
    assert solve(walls).flux(0) == approx(4 * pi / (2 / 3 + 1e-8 / 4), 1e-10)


def test_a_torus_that_touches_the_axis_is_the_limit_of_those_that_do_not():
    def potential(gap):
        torus = ig.Material(ig.circle((1 + gap, 0), 1), 0.2)
        solution = solve([], "exterior", materials=torus, applied_gradient=(0, 1), tolerance=1e-7)
        return solution.potential((0, 4))

    assert potential(0) == approx(2 * potential(1e-4) - potential(2e-4), abs=1e-6)


def test_an_infinite_plane_takes_all_the_flux():
    plane = ig.Robin(line((0, 0), (inf, 0)), 2, 20)
    assert solve(plane, "exterior", sources=ig.Source((0, -1))).flux() == approx(-1, 1e-9)


def test_a_ring_source_beside_an_infinite_rod():
    def spectrum(k):
        scaled = special.k0e(3 * k) * special.k0e(2 * k) * special.i0e(k) / special.k0e(k)
        return (special.i0e(2 * k) * special.k0e(3 * k) - scaled * np.exp(-2 * k)) * np.exp(-k)

    known = integrate.quad(spectrum, 0, 40, epsabs=1e-12, limit=200)[0] / (2 * pi**2)
    rod = ig.Dirichlet(line((1, -inf), (1, inf)), 0)
    solution = solve(rod, "exterior", sources=ig.Source((3, 0)), tolerance=1e-6)
    assert solution.potential((2, 0)) == approx(known, abs=solution.estimate("potential"))


def test_the_estimate_of_a_capacitance_covers_a_long_thin_rod():
    conductors = [ig.circle((3, 0), 0.5), line((1, -inf), (1, inf))]
    rough, fine = (ig.capacitance(conductors, axisymmetric=True, tolerance=t) for t in (1e-6, 1e-9))
    assert rough.matrix[0, 0] == approx(fine.matrix[0, 0], rough.error_estimate)


def test_the_outside_of_two_infinite_tubes_is_refused():
    tubes = [ig.Dirichlet(line((1, 0), (1, way * inf)), way) for way in (1, -1)]
    with pytest.raises(ig.InputError, match="two infinite tubes"):
        solve(tubes, "exterior")
    roots = special.jn_zeros(0, 20)
    known = 1 - 2 * np.sum(np.exp(-roots) / (roots * special.j1(roots)))
    assert solve(tubes, "interior", tolerance=1e-4).potential((0, 1)) == approx(known, abs=1e-4)
