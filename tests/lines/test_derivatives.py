"""Derivatives of lines, their tolerances, and several targets at once."""

import csv
import json

import numpy as np
import pytest
from pytest import approx

import igabem_petsc as ig
from igabem_petsc.api.derivatives import Derivative
from igabem_petsc.cli import main
from igabem_petsc.constants import EPSILON_0, MU_0
from igabem_petsc.lines.derivatives import line_derivatives
from igabem_petsc.lines.search import Search

COAX = "coax --inner-diameter 1mm --outer-diameter 3.5mm --permittivity 2.25"
BOXED = """units = "mm"
derivatives = ["w", "h"]
parameters = { w = 2, h = 1 }
material = [{ rectangle = [[-5, 0], [5, "h"]], permittivity = 4.4 }]
curve = [
  { rectangle = [["-w/2", "h"], ["w/2", "h + 0.1"]] },
  { rectangle = [[-5, 0], [5, 5]], ground = true },
]"""


@pytest.fixture
def line(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(words, status=0):
        assert main(["line", *words.split()]) == status
        out, err = capsys.readouterr()
        return err if status else json.loads(out) if "--json" in words else out

    return run


def test_a_boxed_microstrip(line, tmp_path):
    (tmp_path / "boxed.toml").write_text(BOXED)
    data = line("boxed.toml --tolerance 1e-10 --conductivity inf --json")
    for name, exact in (("w", -13.87279103), ("h", 25.8044887)):
        error = abs(data["derivatives"][name]["impedance"] - exact)
        assert error < 1e-7 and data["estimates"]["derivatives"][name]["impedance"] < 1e-6


def test_a_thin_stripline_has_its_closed_form():
    section = ig.CrossSection("stripline", "mm", width=0.5, height=1, permittivity=2.2)
    solved = section.solve(tolerance=1e-10, derivatives=True)
    assert solved.derivative("width")["impedance"].value == approx(-73.8219077950668, rel=1e-9)
    by_filling = solved.derivative("permittivity")
    assert by_filling["impedance"].value == approx(-solved.impedance / 4.4)
    assert by_filling["effective_permittivity"].value == approx(1)
    with pytest.raises(ig.InputError, match="derivatives=True"):
        section.solve(tolerance=1e-3).derivative("width")


def test_all_results_of_a_pair_agree_with_differences():
    sizes = {"width": 1, "spacing": 0.5, "height": 0.6}
    pair = ig.CrossSection("microstrip", "mm", permittivity=4.2, **sizes)
    found = pair.solve(tolerance=1e-7, derivatives=True).derivative("spacing")
    lines = [pair.solve({"spacing": 0.5 + k / 100}, tolerance=1e-9) for k in (-2, -1, 1, 2)]
    assert len(found) == 9
    for name, (value, estimate) in found.items():
        exact = np.tensordot([1, -8, 8, -1], [getattr(one, name) for one in lines], 1) / 0.12
        assert (np.abs(value - exact) < estimate).all()
        assert value == approx(exact, abs=1e-5 * np.abs(exact).max())


def test_tolerances(line):
    flags = f"{COAX} --tolerances inner_diameter=10um permittivity=4% --derivatives outer-diameter"
    data = line(f"{flags} --json")
    terms = np.array([59.9584916 / 1.5 * 0.01, data["impedance"] * 0.02])
    spread = data["tolerances"]
    assert spread["parameters"] == approx({"inner_diameter": 0.01, "permittivity": 0.09})
    assert spread["worst_case"]["impedance"] == approx(terms.sum())
    assert spread["root_sum_of_squares"]["impedance"] == approx(np.hypot(*terms))
    text = line(flags)
    assert "+-1.401" in text and "11.42" in text


def test_a_sweep_on_two_ranks_has_columns_of_derivatives(mpiexec, tmp_path):
    words = f"{COAX} --sweep outer_diameter=2mm:4mm:3 --derivatives outer_diameter --csv a.csv"
    mpiexec(2, "-m", "igabem_petsc", "line", *words.split(), cwd=tmp_path)
    rows = csv.DictReader((tmp_path / "a.csv").read_text().splitlines())
    found = [float(row["impedance_by_outer_diameter"]) for row in rows]
    assert found == approx(59.9584916 / 1.5 / np.arange(2, 5))


def test_two_targets(line):
    pair = "stripline --width 0.3mm --spacing 0.3mm --height 1mm --permittivity 4 --tolerance 1e-6"
    targets = "--target differential=100 --target common_impedance=35 --vary width --vary spacing"
    data = line(f"{pair} {targets} --json")
    assert data["evaluations"] <= 6
    again = ig.CrossSection("stripline", "mm", **data["parameters"]).solve()
    assert [again.odd_impedance, again.even_impedance] == approx([50, 70], rel=2e-6)


@pytest.mark.parametrize(("name", "impedance"), [("offset", 50), ("thickness", 60)])
def test_a_search_may_start_where_the_slope_is_zero_or_missing(name, impedance):
    sizes = {"width": 0.5, "height": 1, name: 0}
    section = ig.CrossSection("stripline", "mm", permittivity=2.2, **sizes)
    found = section.target("impedance", impedance, name, tolerance=1e-4)
    assert section.solve(found.parameters, tolerance=1e-6).impedance == approx(impedance, rel=2e-4)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--derivatives width", "choose from ['inner_diameter'"),
        ("--tolerances permittivity=1mm", "has no unit"),
        ("--tolerances inner_diameter=-1%", "without a sign"),
        ("--target impedance=50 --target delay=5e-9 --vary permittivity", "for each --target"),
        (
            "--target impedance=60 --target delay=4e-9 --vary permittivity --vary loss_tangent",
            "cannot be reached together",
        ),
    ],
)
def test_messages(line, words, message):
    assert message in line(f"{COAX} --loss-tangent 0.01 --tolerance 1e-4 {words}", 2)


def test_a_sweep_keeps_its_results_where_a_derivative_is_missing(line, tmp_path):
    (tmp_path / "kink.toml").write_text(
        """units = "mm"
        parameters = { d = 0 }
        curve = [
          { circle = { center = [0, 0], radius = 1 } },
          { circle = { center = [0, 0], radius = "4 + abs(d)" }, ground = true },
        ]"""
    )
    words = "kink.toml --sweep d=-0.1:0.2:4 --derivatives d --tolerances d=1um --tolerance 1e-2"
    cases = line(f"{words} --json")["sweep"]
    assert [case["derivatives"]["d"] is None for case in cases] == [False, True, False, False]
    assert cases[1]["parameters"]["d"] == 0 and cases[1]["tolerances"] is None
    assert "83.1" in line(words)


def test_equal_modes_part_at_their_own_rates():
    empty = np.array([[3.0, -1], [-1, 3]])
    change = np.array([[1.0, -0.8], [-0.8, 2]])
    rates = (Derivative(EPSILON_0 * a, np.zeros((2, 2))) for a in (change, 0 * change))
    L = MU_0 * np.linalg.inv(empty)
    found = line_derivatives(2 * EPSILON_0 * empty, L, np.eye(2), {}, 1e-9, *rates)
    exact = np.sort(np.linalg.eigvals(np.linalg.solve(empty, change)))
    assert found["effective_permittivity"].value == approx(exact)


def test_a_search_without_slopes_converges_or_names_the_failed_solve():
    def values(x):
        if x[0] > 5:
            raise ig.ConvergenceError("the mesh is too large")
        return [x[0] ** 2 + 1]

    def slopes(x):
        raise ig.InputError("there are none")

    assert Search(values, slopes, {"z": 10}, {"w": 1}, 1).run(1e-8) == approx((3,))
    with pytest.raises(ig.ConvergenceError, match="the mesh is too large"):
        Search(values, slopes, {"z": 50}, {"w": 1}, 1).run(1e-8)


def test_a_target_that_is_faster_than_light_warns(line):
    data = line(f"{COAX} --target delay=1e-9 --vary permittivity --tolerance 1e-4 --json")
    assert any("faster than light" in text for text in data["warnings"])
