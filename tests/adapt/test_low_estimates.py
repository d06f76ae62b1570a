"""Results whose error was once more than twice their estimate."""

import numpy as np
import pytest
from bench.trust import Trial

import igabem_petsc as ig


@pytest.mark.parametrize("gap", [5.3e-5, 2e-4])
def test_a_capacitance_counts_a_gap_that_narrows_within_a_cell(gap):
    wire = ig.circle((0, 1 + gap))
    result = ig.capacitance([wire, ig.polyline([(-np.inf, 0), (np.inf, 0)])], tolerance=5e-6)
    error = abs(result.matrix[0, 0] * np.arccosh(1 + gap) / (2 * np.pi) - 1)
    assert error <= result.error_estimate


@pytest.mark.parametrize("tolerance", [1e-4, 1e-6])
def test_the_flux_through_an_insulated_side_of_a_good_conductor(tolerance):
    plates = [ig.Dirichlet(ig.polyline([(0, y), (1, y)]), y) for y in (0, 1)]
    sides = [ig.polyline([(x, 0), (x, 1)]) for x in (0, 1)]
    metal = ig.Material(ig.polygon([(0, 0), (0.7, 0), (0.2, 0.4), (0.4, 1), (0, 1)]), 1e5)
    solution = ig.solve([*plates, ig.Neumann(sides, 0)], materials=metal, tolerance=tolerance)
    assert abs(solution.flux(sides[0])) <= solution.estimate("flux", sides[0])


def test_a_force_whose_tension_and_pressure_cancel():
    """On a side of the square, the stress of u = exp(πx) cos(πy) turns once and sums to 0."""
    sides = [ig.polyline(ends) for ends in ([(1, 0), (1, 1)], [(1, 1), (0, 1), (0, 0), (1, 0)])]
    wave = ig.Dirichlet(sides, lambda x, y: np.exp(np.pi * x) * np.cos(np.pi * y))
    solution = ig.solve(wave, tolerance=1e-4)
    assert np.abs(solution.force(0)).max() <= solution.estimate("force", 0)


def test_the_level_behind_a_large_contact_resistance():
    """A ripple of flux enters the outer layers, and nothing but one contact holds their level."""
    trial = Trial(2112, "Contacts", "dense")
    trial.settings["tolerance"] = 1e-8
    assert [str(check) for check in trial.checks() if not check.right] == []


@pytest.mark.parametrize(("place", "tolerance"), [(2, 1e-9), (1.4, 1e-5)])
def test_the_gradient_at_a_knot_on_an_axis_of_symmetry(place, tolerance):
    wall = ig.Dirichlet(ig.circle(), lambda x, y: np.log(np.abs((x + 1j * y) ** 2 - place**2)))
    solution = ig.solve(wall, tolerance=tolerance)
    assert abs(solution.density(0.0) * (1 - place**2) / 2 - 1) <= 100 * solution.error_estimate


def test_the_gradient_at_the_weak_end_of_an_element():
    assert (
        max(c.ratio for c in Trial(188, "Fillets", "dense").checks() if c.result == "gradient") <= 1
    )


def test_the_potential_just_off_a_wall_beside_a_tiny_exponent():
    checks = Trial(412, "Vertices", "auto").checks()
    assert [str(check) for check in checks if not check.right] == []
