"""Results whose error was once more than twice their estimate."""

import numpy as np
import pytest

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
