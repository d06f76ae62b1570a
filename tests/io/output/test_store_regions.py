"""Saved solutions with materials, sources and infinite shapes."""

from pathlib import Path

import numpy as np
import pytest
from numpy import inf
from pytest import approx

import igabem_petsc as ig

POINTS = [(0.3, 0.2), (0.1, 0.9), (2, 1), (40, 30)]
PROBLEMS = {
    "infinite": lambda: ig.solve(
        [ig.Robin(ig.rectangle((-inf, -inf), (inf, 0)), 2), ig.Floating(ig.circle((0, 2), 0.5), 1)],
        "exterior",
        materials=ig.Material(ig.rectangle((-inf, 0), (inf, 1)), 4),
        sources=ig.Source((1, 0.5), -2),
        tolerance=1e-3,
    ),
    "no curves": lambda: ig.solve(
        [], "exterior", materials=ig.Material(ig.circle(), 5), applied_gradient=(1, 2)
    ),
}


@pytest.mark.parametrize("name", PROBLEMS)
def test_a_loaded_solution_gives_the_same_bits(name, tmp_path):
    solution = PROBLEMS[name]()
    solution.save(tmp_path / "s.npz")
    loaded = ig.load(tmp_path / "s.npz")
    assert np.isfinite(solution.potential(POINTS)).all()
    assert np.array_equal(loaded.potential(POINTS), solution.potential(POINTS))
    assert np.array_equal(loaded.gradient(POINTS), solution.gradient(POINTS))
    assert loaded.floating_potential() == solution.floating_potential()
    assert loaded.material_energy() == solution.material_energy()
    assert list(map(repr, loaded.curves)) == list(map(repr, solution.curves))


def test_a_stored_file_of_version_2_opens_whole():
    """A heated core of radius 1 and k = 3, f = 4, in a coat of k = 2 with h = 5 to 20 degrees."""
    solution = ig.load(Path(__file__).with_name("heated_core_v2.npz"))
    assert solution.potential((0, 0)) == approx(20.2 + np.log(2) + 1 / 3, abs=1e-6)
    assert solution.flux("wall") == approx(-4 * np.pi, rel=1e-6)
    assert solution.material_energy()["core"] == approx(2 * np.pi / 3, rel=1e-6)
