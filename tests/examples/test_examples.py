"""Each example's numbers, at its default tolerance of 1e-10, against values stated here."""

import json
import runpy
import subprocess
import sys
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest

import igabem_petsc as ig

EXAMPLES = Path(__file__).parents[2] / "examples"
MOTZ = [401.162453745234, 87.655920195088, 17.237915079447, -8.0712152597]


@pytest.fixture
def example(monkeypatch, capsys):
    def run(name, *flags):
        monkeypatch.syspath_prepend(EXAMPLES)
        monkeypatch.setattr(sys, "argv", [name, *map(str, flags)])
        runpy.run_path(str(EXAMPLES / f"{name}.py"), run_name="__main__")
        return capsys.readouterr().out

    return run


def speed_beside(a, b):
    """|∇φ| at (0.5, 0.6) in elliptic coordinates, where φ ∝ cosh(ξ - ξ₀) cos(η - 30°)."""
    focus = np.sqrt(a * a - b * b)
    w = np.arccosh((0.5 + 0.6j) / focus)
    return (a + b) * abs(np.sinh(w - np.arctanh(b / a) - 1j * np.pi / 6) / (focus * np.sinh(w)))


@pytest.mark.parametrize(
    ("command", "expected"),
    [
        ("l_shape", {"potential": 1.0267919261073}),
        ("condenser", {"energy": 10.234092569368052, "charge": 10.234092569368052}),
        ("coplanar_strips", {"capacitance": 1.5634019226961115}),
        (
            "motz",
            {f"d{k}": d for k, d in enumerate(MOTZ)}
            | {
                "potential": np.sqrt(0.0005)
                * np.polyval(np.multiply(MOTZ, [1, -1, -1, 1])[::-1], 1e-3)
            },
        ),
        ("buried_pipe", {"watts_a_metre": 180 * np.pi / np.log(10 + 99**0.5)}),
        ("wall", {"u_value": 1 / 2.915}),
        ("composite", {"conductivity": 2.41546738018724}),
        ("torsion", {"constant": 0.45736335423914}),
        ("torsion --section tube", {"constant": 176_512 * np.pi}),
        ("torsion --section hollow-ellipse", {"constant": 1.39264 * np.pi}),
        ("sphere_gap", {"peak_field": 2.299681456946}),
        ("earthing_rod", {"ohms": 35.120694590691}),
        ("dam", {"discharge": 3.5543743783803}),
        ("airfoil", {"lift": 1.25136972169017}),
        ("flow", {"added_mass": 0.37 * np.pi, "speed": speed_beside(1, 0.4)}),
        ("flow --body plate", {"added_mass": np.pi / 4, "speed": speed_beside(1, 0)}),
    ],
)
def test_numbers(example, command, expected):
    result = json.loads(example(*command.split(), "--json"))
    assert {name: result[name] for name in expected} == pytest.approx(expected, rel=1e-9)
    assert result["error_estimate"] <= 1e-10


@pytest.mark.parametrize("widths", [[2], [2, 1]])
def test_torsion_of_thin_walled_cells(monkeypatch, widths):
    """Cells of height 1 in a row, against Bredt's formulas and Saint-Venant's warping function."""
    monkeypatch.syspath_prepend(EXAMPLES)
    torsion = runpy.run_path(str(EXAMPLES / "torsion.py"))["torsion"]
    wall = 0.02
    webs = np.cumsum([0, *widths])
    boxes = [(0, webs[-1], wall / 2), *((a, b, -wall / 2) for a, b in pairwise(webs))]
    boxes = [((a - grown, -grown), (b + grown, 1 + grown)) for a, b, grown in boxes]
    outline, *holes = curves = [ig.rectangle(*box) for box in boxes]
    constant, _ = torsion(outline, holes, 1e-8)

    areas = np.array(widths)
    compliance = np.diag(2 * areas + 2) - np.eye(len(areas), k=1) - np.eye(len(areas), k=-1)
    bredt = 4 * wall * areas @ np.linalg.solve(compliance, areas)
    assert constant == pytest.approx(bredt, rel=wall / 2)

    polar = [np.diff(np.power(box, 3), axis=0)[0] @ np.diff(box, axis=0)[0, ::-1] for box in boxes]
    warping = ig.solve(ig.Neumann(curves, lambda x, y, nx, ny: y * nx - x * ny), tolerance=1e-8)
    assert constant == pytest.approx((polar[0] - sum(polar[1:])) / 3 - warping.energy(), rel=1e-7)


def test_three_ranks_print_once_and_plot(mpiexec, tmp_path):
    done = mpiexec(3, EXAMPLES / "flow.py", "--plot", tmp_path / "flow.png", "-ksp_max_it", 500)
    (row,) = [line.split() for line in done.stdout.splitlines() if "added_mass" in line]
    assert [float(word) for word in row[1:3]] == pytest.approx([0.37 * np.pi] * 2, rel=1e-9)
    assert (tmp_path / "flow.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("flags", "message"), [(["--plto", "a.png"], "--plto"), (["--tolerance", "0"], "tolerance")]
)
def test_bad_flags(example, capsys, flags, message):
    with pytest.raises(SystemExit, match="2"):
        example("l_shape", *flags)
    assert message in capsys.readouterr().err.splitlines()[-1]


def test_the_comparison_runs_each_assembly_at_equal_accuracy(mpiexec):
    flags = "--compare", "--elements", 20, "--json"
    rows = json.loads(mpiexec(2, EXAMPLES / "parabola.py", *flags).stdout)["comparison"]
    assert [row["assembly"] for row in rows] == ["paper", "symmetric", "element", "element"]
    assert rows[2]["element_rules"] < rows[3]["element_rules"] == [32, 32, 63]
    for row in rows:
        assert row["relative_error"] == pytest.approx(1.57e-5, rel=0.25) and row["ranks"] == 2


def test_the_nonlinear_coupling_converges_at_second_order_on_any_ranks(mpiexec):
    coarse, fine, shared = (
        json.loads(mpiexec(ranks, EXAMPLES / "nonlinear.py", "--json", "--cells", *more).stdout)
        for ranks, *more in ((1, 16), (1, 32), (3, 32, "-igabem_mat_type", "fast"))
    )
    assert fine["max_error"] < min(coarse["max_error"] / 3.3, 3e-3)
    assert shared["max_error"] == pytest.approx(fine["max_error"], rel=1e-6)
    assert shared["newton_steps"] < 10 and shared["iterations"] < 40 * shared["newton_steps"]


def test_the_peak_field_has_a_gradients_accuracy(example):
    exact = 60 * 1.16168590475869 / 10  # of two such rods, 60 kV apart
    assert json.loads(example("electrode", "--json"))["peak_field"] == pytest.approx(
        exact, rel=1e-8
    )


def test_tao_refuses_a_method_that_ignores_bounds():
    command = [sys.executable, EXAMPLES / "optimal_electrode.py", "-tao_type", "cg"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert done.returncode and "choose from bqnls" in done.stderr
    assert "Traceback" not in done.stderr


def test_tao_finds_the_circle_on_two_ranks(mpiexec):
    flags = "--json", "--tolerance", 1e-6, "-tao_gatol", 1e-2
    result = json.loads(mpiexec(2, EXAMPLES / "optimal_electrode.py", *flags).stdout)
    assert result["first_capacitance"] > 5.9 and result["ranks"] == 2
    assert result["capacitance"] == pytest.approx(2 * np.pi / np.log(3), rel=1e-4)
    assert 1e-4 < result["distance_from_circle"] < 2e-2  # the option has ended it early
