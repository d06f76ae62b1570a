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
