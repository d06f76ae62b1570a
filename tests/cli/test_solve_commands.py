import csv
import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import igabem_petsc as ig
from igabem_petsc.errors import ConvergenceError

EPSILON_0 = 8.8541878188
KEYS = ["dofs", "iterations", "converged", "error_estimate", "seconds", "ranks"]
DISC = """\
domain = "interior"
points = [[0.5, -0.25], [2, 0]]
report = ["energy"]
[[curve]]
circle = {center = [0, 0], radius = 1}
dirichlet = "x^2 - y^2"
"""


@pytest.fixture
def disc(tmp_path):
    (tmp_path / "disc.toml").write_text(DISC)
    return tmp_path / "disc.toml"


def assert_disc(data):
    assert data["potential"] == [pytest.approx(0.1875, abs=1e-7), None]
    assert data["gradient"] == [pytest.approx([1, 0.5], abs=1e-6), [None, None]]


def rows(path):
    with open(path, encoding="utf-8-sig", newline="") as file:
        return list(csv.reader(file))


def test_the_json_result(cli, disc):
    data = cli("solve", disc, "--json").json
    assert list(data) == [*KEYS, "potential", "gradient", "energy"]
    assert (data["converged"], data["ranks"]) == (True, 1)
    assert data["energy"] == pytest.approx(2 * np.pi, rel=1e-7)
    assert_disc(data)


def test_the_summary(cli, disc):
    text = cli("solve", disc).out
    assert all(part in text for part in ("unknowns", "0.1875", "outside", "Energy: 6.28318"))
    run = cli("solve", disc, "--quiet")
    assert run.out + run.err == ""


def test_the_tolerance_flag_replaces_a_fixed_mesh(cli, disc):
    disc.write_text(DISC + "[discretization]\nelements = 8\ndegree = 2")
    assert abs(cli("solve", disc, "--json").json["energy"] - 2 * np.pi) > 1e-6
    assert_disc(cli("solve", disc, "--json", "--tolerance", 1e-8).json)


@pytest.mark.parametrize(
    ("name", "key", "expected"),
    [
        ("l_shape", "potential", [1.0267919261073, None]),
        ("cylinder_flow", "potential", [0.5, 0]),
        ("cylinder_flow", "energy", np.pi),
        ("bend", "energy", 2 * np.log(2) / np.pi),
    ],
)
def test_examples(cli, examples, name, key, expected):
    data = cli("solve", examples / f"{name}.toml", "--json", "--tolerance", 1e-6).json
    assert data[key] == pytest.approx(expected, abs=1e-5)


def test_capacitance_needs_no_data(cli, examples):
    Path("a.toml").write_text("permittivity = 3\n" + (examples / "two_wires.toml").read_text())
    data = cli("solve", "a.toml", "--json", "--csv", "c.csv").json
    expected = 6 * np.pi / np.arccosh(11 / 4) * np.array([[1, -1], [-1, 1]])
    assert data["capacitance"] == pytest.approx(expected, rel=1e-7)
    assert (data["conductors"], data["potential"], data["gradient"]) == (["thin", "thick"], [], [])
    assert float(rows("c.csv")[1][2]) == data["capacitance"][0][1]


def test_capacitance_with_insulators(cli, examples):
    shutil.copy(examples / "bend.dxf", ".")
    text = (examples / "bend.toml").read_text().replace('"energy"', '"capacitance"')
    Path("a.toml").write_text(text.replace("dirichlet", "#").replace("points", "#"))
    data = cli("solve", "a.toml", "--json", "--tolerance", 1e-6).json
    assert data["conductors"] == ["inlet", "outlet"]
    assert data["capacitance"][0][0] == pytest.approx(2 * np.log(2) / np.pi, rel=1e-5)


def test_logarithmic_capacity(cli):
    Path("a.toml").write_text(
        'report = ["logarithmic_capacity"]\n[[curve]]\nellipse = {center = [0, 0], radii = [3, 1]}'
    )
    assert cli("solve", "a.toml", "--json").json["logarithmic_capacity"] == pytest.approx(2, 1e-7)
    assert "needs a field" in cli("solve", "a.toml", "--plot", "a.png", status=2).err


def test_an_infinite_energy_is_null(cli, disc):
    disc.write_text(DISC.replace("x^2 - y^2", "y > 0"))
    data = cli("solve", disc, "--json", "--tolerance", 1e-3).json
    assert data["potential"][0] == pytest.approx(0.5 - np.arctan(0.5 / 0.6875) / np.pi, abs=1e-3)
    assert (data["energy"], data["converged"]) == (None, True)


def test_a_drawing_gives_picofarads_per_metre(cli, examples):
    words = ["capacitance", examples / "coax.svg", "--permittivity", 2.25]
    expected = 2.25 * EPSILON_0 * 2 * np.pi / np.arccosh(3.5**2 / (2 * 3.5))
    data = cli(*words, "--json").json
    assert (data["conductors"], data["units"]) == (["core", "shield"], "pF/m")
    assert data["mutual_capacitance"] == pytest.approx(expected, rel=1e-7)
    assert data["capacitance"][1] == pytest.approx([-expected, expected], rel=1e-7)
    assert f"between core and shield: {str(expected)[:6]}" in cli(*words).out


@pytest.mark.parametrize(
    ("voltages", "expected"),
    [([], [1, 0]), (["--voltages", -2, 3], [-2, 3]), (["--voltages", "Shield=-5"], [0, -5])],
)
def test_voltages(cli, examples, voltages, expected):
    cli("capacitance", examples / "coax.svg", "--save", "a.npz", "--tolerance", 1e-6, *voltages)
    data = cli("evaluate", "a.npz", "--point", 2, 0, "--point", -3.5, 0, "--json").json
    assert data["potential"] == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize(
    ("words", "phrase"),
    [
        (["--id", "core"], "a single conductor has no capacitance"),
        (["--voltages", 1], "2 numbers, for core, shield"),
        (["--voltages", "sheild=1"], "did you mean `shield`"),
    ],
)
def test_capacitance_refusals(cli, examples, words, phrase):
    assert phrase in cli("capacitance", examples / "coax.svg", *words, status=2).err


def test_files_are_written_and_a_saved_solution_needs_no_solver(cli, disc, monkeypatch):
    cli("solve", disc, "--save", "a.npz", "--csv", "a.csv", "--vtk", "a.vtu")
    assert float(rows("a.csv")[1][2]) == pytest.approx(0.1875, abs=1e-7)
    assert "<VTKFile" in Path("a.vtu").read_text()
    monkeypatch.setattr(ig, "solve", None)
    Path("points.csv").write_text("x;y\n2,0;0,0\n")
    words = ["--point", 0.5, -0.25, "--points", "points.csv", "--json", "--plot", "a.png"]
    assert_disc(cli("evaluate", "a.npz", *words).json)
    assert Path("a.png").read_bytes().startswith(b"\x89PNG")


def test_check_draws_the_geometry(cli, disc):
    cli("check", disc, "--plot", "a.svg")
    assert "<svg" in Path("a.svg").read_text()


@pytest.mark.parametrize(
    "words",
    [
        ["--plot", "absent/a.png"],
        ["--plot", "a.bmp"],
        ["--vtk", "a.png"],
        ["--csv", "disc.toml"],
        ["--save", "."],
        ["--csv", "a.csv", "--save", "./a.csv"],
    ],
)
def test_a_bad_output_path_is_found_before_the_solve(cli, disc, monkeypatch, words):
    monkeypatch.setattr(ig, "solve", lambda *_, **__: pytest.fail("solved"))
    assert words[0] in cli("solve", disc, *words, status=2).err
    assert [path.name for path in disc.parent.iterdir()] == ["disc.toml"]
    assert disc.read_text() == DISC


def test_a_write_that_fails_late_loses_nothing_else(cli, disc, monkeypatch):
    def full(*_):
        raise OSError("No space left on device")

    monkeypatch.setattr("igabem_petsc.io.saved.store.save", full)
    run = cli("solve", disc, "--json", "--save", "a.npz", "--csv", "a.csv", status=2)
    assert_disc(run.json)
    assert "--save: No space" in run.err
    assert Path("a.csv").exists()


def test_an_unconverged_solve_is_marked_and_writes_nothing(cli, examples):
    words = ["solve", examples / "l_shape.toml", "--csv", "a.csv", "-ksp_max_it", 1]
    run = cli(*words, "--json", status=1)
    assert run.json["converged"] is False
    assert "not converged" in run.err
    assert not Path("a.csv").exists()


def test_a_solve_that_reached_nothing_still_has_every_key(cli, disc, monkeypatch):
    def fail(*_, **__):
        raise ConvergenceError("It broke down.")

    monkeypatch.setattr(ig, "solve", fail)
    data = cli("solve", disc, "--json", status=1).json
    assert (data["converged"], data["potential"], data["energy"]) == (False, [None, None], None)


def test_several_ranks_print_one_object_whatever_petsc_prints(mpiexec, disc):
    words = ["solve", "-ksp_monitor", disc, "--json", "-log_view", "--save", disc.parent / "a.npz"]
    run = mpiexec(3, "-m", "igabem_petsc", *words)
    data = json.loads(run.stdout)
    assert data["ranks"] == 3
    assert_disc(data)
    assert "KSP Residual norm" in run.stderr
    assert "PETSc Performance Summary" in run.stderr
    assert ig.load(disc.parent / "a.npz").potential((0.5, -0.25)) == pytest.approx(0.1875)


def test_several_ranks_report_bad_data_once(mpiexec, disc):
    disc.write_text(DISC.replace("x^2 - y^2", "sqrt(y + 0.9)"))
    run = mpiexec(2, "-m", "igabem_petsc", "solve", disc, "--json", check=False)
    assert (run.returncode, run.stdout) == (2, "")
    assert run.stderr.count('"sqrt(y + 0.9)" is undefined at') == 1
    assert "Traceback" not in run.stderr
