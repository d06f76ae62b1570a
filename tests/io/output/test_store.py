"""Saved solutions: exact round trips, the version 1 promise, and files that are not sound."""

import io
import json
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest

import igabem_petsc as ig

# u = 3 + x + xy on the half disc y > 0, given on the arc and by its flux on the diameter.
# Never write this file again: it stands for those that users hold.
VERSION_1 = Path(__file__).with_name("half_disc_v1.npz")
POINTS = np.random.default_rng(1).uniform(-1, 2, (200, 2))
REPORT = "domain degree dofs iterations converged error_estimate ranks seconds timings"


def edited(path, header=(), compression=zipfile.ZIP_STORED, **members):
    """A copy of the fixture with other header entries, and arrays replaced, mapped or dropped."""
    with np.load(VERSION_1) as old, zipfile.ZipFile(path, "w", compression) as new:
        new.writestr("header.json", json.dumps(json.loads(old["header.json"]) | dict(header)))
        for name in set(old) - {"header.json"}:
            value = members.get(name, old[name])
            value = value(old[name]) if callable(value) else value
            if isinstance(value, np.ndarray):
                np.save(buffer := io.BytesIO(), value)
                value = buffer.getvalue()
            if value is not None:
                new.writestr(f"{name}.npy", value)
    return path


@pytest.mark.parametrize("name", ["coax", "plate", "mixed", "unconverged"])
def test_round_trip_is_exact(request, tmp_path, name):
    old = request.getfixturevalue(name)
    old.save(tmp_path / "no suffix")
    new = ig.load(tmp_path / "no suffix")
    assert (repr(new), new.energy()) == (repr(old), old.energy())
    for attribute in REPORT.split():
        assert getattr(new, attribute) == getattr(old, attribute)
    for k, curve in enumerate(old.curves):
        s = np.linspace(*curve.interval, 9)
        assert (new.curves[k].name, new.flux(k)) == (curve.name, old.flux(k))
        np.testing.assert_array_equal(new.curves[k](s), curve(s))
        np.testing.assert_array_equal(new.density(s, k), old.density(s, k))
        points = np.concatenate([POINTS, curve(s)])
        np.testing.assert_array_equal(new.potential(points), old.potential(points))
        np.testing.assert_array_equal(new.gradient(points), old.gradient(points))
    new.save(tmp_path / "again")
    assert (tmp_path / "again").read_bytes() == (tmp_path / "no suffix").read_bytes()


def test_a_failed_solve_stays_marked(tmp_path):
    wall = ig.Dirichlet(ig.circle(), lambda x, y: np.exp(x))
    with pytest.raises(ig.ConvergenceError) as caught:
        ig.solve(wall, tolerance=1e-15, degree=8)
    caught.value.result.save(tmp_path / "a")
    assert "NOT CONVERGED" in repr(ig.load(tmp_path / "a"))


def test_version_1_keeps_its_meaning():
    solution = ig.load(VERSION_1)
    assert solution.potential([(0.3, 0.4), (0.5, 0)]) == pytest.approx([3.42, 3.5], abs=1e-6)
    assert np.isnan(solution.potential((0, -0.1)))
    assert solution.gradient((0.3, 0.4)) == pytest.approx([1.4, 0.3], abs=1e-6)
    assert solution.energy() == pytest.approx(3 * np.pi / 4 + 4 / 3, abs=1e-6)
    x, y = solution.curves[0](0.3)
    assert solution.density(0.3, "arc") == pytest.approx(x + 2 * x * y, abs=1e-4)
    assert solution.density(0.25, "diameter") == pytest.approx(-solution.curves[1](0.25)[0])
    assert (solution.domain, solution.degree, solution.converged) == ("interior", 5, True)


def test_another_kernel_scale_is_converted(tmp_path):
    """u = ln r / ln 2 is a single layer with scale 1 and no constant."""
    wall = ig.Dirichlet(ig.circle(radius=2), 1)
    solution = ig.solve(wall, "exterior", infinity="logarithmic", degree=2, elements=4)
    solution.save(tmp_path / "a")
    with zipfile.ZipFile(tmp_path / "a") as old, zipfile.ZipFile(tmp_path / "b", "w") as new:
        header = json.loads(old.read("header.json")) | {"scale": 1, "constant": 0}
        for name in old.namelist():
            new.writestr(name, json.dumps(header) if name == "header.json" else old.read(name))
    assert ig.load(tmp_path / "b").potential((8, 0)) == pytest.approx(3, abs=1e-9)


def test_loading_needs_no_petsc():
    code = (
        "import sys; sys.modules.update(petsc4py=None, mpi4py=None, matplotlib=None)\n"
        "import igabem_petsc as ig; print(ig.load(sys.argv[1]).potential((0.3, 0.4)))"
    )
    done = subprocess.run([sys.executable, "-c", code, VERSION_1], capture_output=True, text=True)
    assert (float(done.stdout), done.stderr) == (pytest.approx(3.42, abs=1e-6), "")


def test_all_ranks_write_and_read_one_path(mpiexec, tmp_path):
    code = (
        "import igabem_petsc as ig\n"
        "s = ig.solve(ig.Dirichlet(ig.circle(), lambda x, y: x * y), degree=5, elements=16)\n"
        "for _ in range(10):\n"
        "    s.save('a'); assert ig.load('a').potential((.3, .4)) == s.potential((.3, .4))"
    )
    mpiexec(3, "-c", code, cwd=tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["a"]
    solution = ig.load(tmp_path / "a")
    assert (solution.ranks, solution.potential((0.3, 0.4))) == (3, pytest.approx(0.12, abs=1e-7))


def claiming(shape):
    header = {"descr": "<f8", "fortran_order": False, "shape": shape}
    np.lib.format.write_array_header_1_0(buffer := io.BytesIO(), header)
    return buffer.getvalue()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"header": {"version": 99}}, "format version 99.*upgrade"),
        ({"header": {"format": "other"}}, "not a saved solution"),
        ({"header": {"exterior": "no"}}, "damaged.*exterior"),
        ({"header": {"scale": 0}}, "damaged.*scale"),
        ({"header": {"curves": []}}, "damaged"),
        ({"charge": None}, "damaged.*charge"),
        ({"charge": lambda a: a[1:]}, "damaged.*shape of charge"),
        ({"charge": lambda a: a * np.nan}, "damaged.*numbers in charge"),
        ({"charge": lambda a: a.astype(object)}, "damaged.*wrong type"),
        ({"charge": claiming((10**7, 10**7))}, "damaged.*wrong type or length"),
        ({"cell_span": lambda a: a + 1}, "damaged.*cell_span"),
        ({"cell_end": lambda a: a / 2}, "damaged.*cell_start"),
        ({"span_vertices": lambda a: a + 10**12}, "damaged.*span_vertices"),
        ({"curve_knots": lambda a: -a}, "damaged.*knots"),
        ({"charge": np.zeros(10**6), "compression": zipfile.ZIP_DEFLATED}, "too large"),
    ],
)
def test_unsound_contents(tmp_path, changes, message):
    with pytest.raises(ig.InputError, match=message):
        ig.load(edited(tmp_path / "a", **changes))


def test_a_recompressed_file_with_more_entries_loads(tmp_path):
    path = edited(tmp_path / "a", {"note": "ignored"}, zipfile.ZIP_DEFLATED)
    assert ig.load(path).energy() == ig.load(VERSION_1).energy()


def test_foreign_and_missing_files(tmp_path):
    np.savez(tmp_path / "arrays.npz", a=[1])
    (tmp_path / "text").write_text("domain = 'interior'")
    (tmp_path / "empty").touch()
    for name in ("arrays.npz", "text", "empty"):
        with pytest.raises(ig.InputError, match=f"{name} is not a saved solution"):
            ig.load(tmp_path / name)
    for path, message in ((tmp_path / "absent", "no such file"), (tmp_path, "folder"), (3, "name")):
        with pytest.raises(ig.InputError, match=message):
            ig.load(path)


def test_damage_never_changes_a_number(tmp_path):
    sound, path, energy = VERSION_1.read_bytes(), tmp_path / "a", ig.load(VERSION_1).energy()
    for place in np.random.default_rng(0).integers(2, len(sound), 150):
        path.write_bytes(sound[:place])
        with pytest.raises(ig.InputError, match="damaged or cut short"):
            ig.load(path)
        path.write_bytes(
            sound[:place] + bytes([sound[place] ^ 1 << place % 8]) + sound[place + 1 :]
        )
        try:
            assert ig.load(path).energy() == energy
        except ig.InputError as error:
            assert str(path) in str(error)
