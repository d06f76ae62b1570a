"""The paper's examples and its table script, run in this process."""

import json
import re
import runpy
import sys

import pytest
from operator_cases import ASSEMBLIES, ROOT, options

KEYS = {"dofs", "relative_error", "max_error", "iterations", "assembly_seconds", "ranks"}


@pytest.fixture
def run(monkeypatch, capfd):
    def script(name, flags="", petsc=""):
        monkeypatch.setattr(sys, "argv", [name, *flags.split(), *petsc.split()])
        with options(petsc):
            runpy.run_path(str(ROOT / name), run_name="__main__")
        output, errors = capfd.readouterr()
        assert not errors
        return output

    return script


@pytest.mark.parametrize("assembly", ASSEMBLIES)
@pytest.mark.parametrize(
    ("name", "elements", "dofs", "error"),
    [("parabola", 10, 13, 5.63e-5), ("s_shape", 24, 24, 0.09)],
)
def test_json(run, assembly, name, elements, dofs, error):
    flags = f"--json --degree 3 --elements {elements} --assembly {assembly}"
    result = json.loads(run(f"examples/{name}.py", flags))
    assert set(result) == KEYS and (result["dofs"], result["ranks"]) == (dofs, 1)
    assert error / 2 < result["relative_error"] < error


@pytest.mark.parametrize(
    ("petsc", "assembly", "expected"),
    [
        ("-ksp_view", "symmetric", r"type: cg.*type: jacobi.*type: seqdense"),
        ("-ksp_view", "paper", r"type: gmres.*type: jacobi"),
        ("-ksp_view -igabem_mat_type shell", "symmetric", r"type: jacobi.*matrix-free"),
        ("-ksp_view -igabem_mat_type fast", "symmetric", "FastOperator"),
        ("-ksp_view -igabem_pc_type multilevel", "symmetric", "multilevel"),
        ("-ksp_view -ksp_type bcgs -pc_type sor", "element", r"type: bcgs.*type: sor"),
        ("-ksp_type preonly -pc_type lu", "paper", r"iterations +1\n"),
        ("-ksp_monitor -ksp_rtol 1e-12", "symmetric", "0 KSP Residual norm"),
    ],
)
def test_petsc_options(run, petsc, assembly, expected):
    output = run("examples/parabola.py", f"--elements 10 --assembly {assembly}", petsc)
    assert re.search(expected, output, re.DOTALL)
    assert re.search(r"relative L2 error +1\.54\de-04", output)


def test_the_default_run_points_to_the_papers_assembly(run):
    default = run("examples/parabola.py", "--elements 10")
    paper = run("examples/parabola.py", "--elements 10 --assembly paper")
    assert "--assembly paper" in default and "--assembly paper" not in paper
    assert "--compare" in default and "--compare" in paper


def test_plot(run, tmp_path):
    pytest.importorskip("matplotlib")
    output = run("examples/s_shape.py", f"--elements 5 --plot {tmp_path / 's.png'}")
    assert re.search(r"elements +12\n", output)
    assert (tmp_path / "s.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("flags", "petsc", "status", "message"),
    [
        ("--elements 0", "", 2, "positive whole number"),
        ("--element 9", "", 2, "unknown argument --element"),
        ("-elements 9", "", 2, "two dashes"),
        ("9", "", 2, "unknown argument 9"),
        ("--plot picture.bmp", "", 2, ".png"),
        ("", "-igabem_mat_type sparse", 2, "dense, shell, fast"),
        ("--json", "-ksp_max_it 2", 1, "did not converge"),
    ],
)
def test_failures_print_no_result(run, capfd, flags, petsc, status, message):
    with pytest.raises(SystemExit) as caught:
        run("examples/parabola.py", flags, petsc)
    output, errors = capfd.readouterr()
    assert caught.value.code == status and message in errors and not output


def test_tables(run, tmp_path):
    pytest.importorskip("matplotlib")
    output = run("scripts/paper_tables.py", f"--max-elements 12 --output {tmp_path}")
    assert len(re.findall("^## Table", output, re.MULTILINE)) == 7
    assert "7.19e+01 / 7.19e+01 | 1.54e-04 / 1.54e-04 | 5.08e-04 / 5.08e-04" in output
    assert len(list(tmp_path.glob("*.png"))) == 2
