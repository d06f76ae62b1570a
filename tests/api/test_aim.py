"""A solve refines toward its aim, and has converged at its tolerance."""

import numpy as np
import pytest

import igabem_petsc as ig

WALL = ig.Dirichlet(ig.ellipse((0, 0), (2, 1)), lambda x, y: np.exp(x) * np.cos(y))


def test_an_aim_is_met_if_it_can_be_and_else_is_no_error():
    assert ig.solve(WALL, tolerance=1e-3, aim=1e-8).error_estimate < 1e-8
    beyond = ig.solve(WALL, tolerance=1e-3, aim=1e-16)
    assert beyond.converged and 1e-16 < beyond.error_estimate < 1e-10


@pytest.mark.parametrize("options", [{"tolerance": 1e-8}, {"elements": 8}])
def test_an_aim_of_no_use_is_refused(options):
    with pytest.raises(ig.InputError, match="aim"):
        ig.solve(WALL, aim=1e-4, **options)
