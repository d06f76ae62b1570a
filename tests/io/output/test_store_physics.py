"""Stored files of the format versions 3 and 4. Never write them again: users hold their like."""

import json
import pickle
import zipfile
from pathlib import Path

import numpy as np
import pytest
from numpy import log, pi
from pytest import approx

import igabem_petsc as ig

MU_0 = 1.25663706127e-6


def stored(name):
    return Path(__file__).with_name(name)


@pytest.fixture(params=["as stored", "saved again", "pickled"])
def load(request, tmp_path):
    def loaded(name):
        solution = ig.load(stored(name))
        if request.param == "saved again":
            solution.save(tmp_path / name)
            return ig.load(tmp_path / name)
        return pickle.loads(pickle.dumps(solution)) if request.param == "pickled" else solution

    return loaded


def test_version_3_has_no_physics(load):
    """A core with k = 3 and f = 4, behind R = ¼ in a coat of k = 2, with h = 5 to 20 degrees."""
    solution = load("contact_v3.npz")
    assert (solution.physics, solution.units) == (None, None)
    assert solution.potential((0, 0)) == approx(20.2 + log(2) + 1 / 2 + 1 / 3, abs=1e-6)
    assert solution.flux("wall") == approx(-4 * pi, rel=1e-6)


def test_version_4_keeps_an_axis_and_the_units(load):
    """A ball of 5 mm at 60 K, in open space with 0.5 W/(m K)."""
    solution = load("ball_v4.npz")
    assert (solution.physics, solution.units) == ("heat", "mm")
    assert solution.flux("ball") == approx(4 * pi * 0.5 * 0.005 * 60, rel=1e-6)
    assert solution.gradient((0, 10)) == approx([0, -3000], abs=1e-2)


def test_version_4_keeps_a_magnet_with_a_tensor_and_a_current(load):
    """A disc of 2 mm with μ = [2, 3], Br = (0.3, 0.8) T and 100 A, in an applied B = (0, 0.1) T."""
    solution = load("magnet_v4.npz")
    field = np.array([-0.3 / 3, (0.2 - 0.8) / 4])  # μ0 H = (2 B0 - Br) / (1 + μ)
    assert solution.field_strength((0, 0)) * MU_0 == approx(field, rel=1e-6)
    assert solution.flux_density((0, 0)) == approx([2, 3] * field + [0.3, 0.8], rel=1e-6)
    assert solution.material_force("magnet") == approx([-10, 0], abs=1e-5)


def test_a_pickle_of_version_3_opens():
    from igabem_petsc.api.solution import _unpickled

    with np.load(stored("contact_v3.npz")) as file:
        arrays = {name: file[name] for name in file if name != "header.json"}
        solution = _unpickled(json.loads(file["header.json"]), arrays, "mm")
    assert (solution.units, solution.flux("wall")) == ("mm", approx(-4 * pi, rel=1e-6))


@pytest.mark.parametrize(
    "change",
    [
        {"physics": "optics"},
        {"metres": 0},
        {"units": None},
        {"axisymmetric": True},
        {"materials": [{"name": "a", "coefficient": [1, -1], "source": 0}] * 2},
    ],
    ids=lambda change: next(iter(change)),
)
def test_a_damaged_physics_is_refused(change, tmp_path):
    path = tmp_path / "damaged.npz"
    with zipfile.ZipFile(stored("magnet_v4.npz")) as old, zipfile.ZipFile(path, "w") as new:
        header = json.dumps(json.loads(old.read("header.json")) | change)
        for name in old.namelist():
            new.writestr(name, header if name == "header.json" else old.read(name))
    with pytest.raises(ig.InputError, match="damaged"):
        ig.load(path)
