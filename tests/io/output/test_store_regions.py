"""Saved solutions with materials, sources and infinite shapes."""

import pickle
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


# From the release that wrote each file: u and ∇u at two points, a flux, the energy and a density.
RELEASED = {
    "crack_v2": [
        *(2.25090076094, 0.345766024969, 0.690591833231, -0.188854825969, 0.139634014522),
        *(-0.159784858129, 2.63151967883e-07, 6.00346989093, -0.166461529615),
    ],
    "buried_v2": [
        *(1.26574725175, 1.43852325553, -0.0934086870865, 0.321857115754, 0.21593648757),
        *(-0.0294837723116, 2.0, inf, 0.810415346702),
    ],
    "periodic_v2": [
        *(1.66272742635, -1.3324329639, 0.603792883806, -0.0888990118744, 0.919662265339),
        *(0.0332791332113, 0, 13.1913719736, 3.8594724777e-06),
    ],
    "coax_v2": [
        *(0.415708107853, 0.0796939807608, -0.904743148369, -0.103975770091, 0.104712015574),
        *(-0.26442293032, 5.70648328804, 5.70648328804, 1.30915107719),
    ],
}


@pytest.mark.parametrize("name", RELEASED)
def test_files_of_version_2_give_what_their_release_gave_also_when_saved_again(name, tmp_path):
    stored = ig.load(Path(__file__).with_name(f"{name}.npz"))
    stored.save(tmp_path / "again.npz")
    points = [(1.5, 0.3), (-1.2, 1.7)]
    for s in (stored, ig.load(tmp_path / "again.npz")):
        found = [*s.potential(points), *s.gradient(points).ravel(), s.flux(), s.energy()]
        assert [*found, s.density(0.3)] == approx(RELEASED[name], abs=1e-10)


@pytest.mark.parametrize("mesh", [{"tolerance": 1e-5}, {"elements": 8}])
def test_a_solution_pickles_whatever_its_data(mesh):
    wall = ig.circle(radius=2)
    conditions = ig.Robin(wall, 5, lambda x, y: x)
    solution = ig.solve(conditions, materials=ig.Material(ig.circle(), 3, source=4), **mesh)
    copy = pickle.loads(pickle.dumps(solution))
    assert np.array_equal(copy.potential(POINTS[:2]), solution.potential(POINTS[:2]))
    assert (copy.flux(wall), copy.error_estimate) == (solution.flux(), solution.error_estimate)
