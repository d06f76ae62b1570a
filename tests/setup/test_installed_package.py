"""The package after `pip install .`: its extras, and an import from the checkout's root."""

import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import igabem_petsc as ig
from igabem_petsc import extras
from igabem_petsc.parallel import diagnosis

ROOT = Path(__file__).parents[2]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]


@pytest.mark.parametrize("extra", [extras.PETSC, extras.CAD, extras.PLOT], ids=lambda e: e.name)
def test_the_advice_names_all_that_the_extra_brings(extra):
    brought = [
        re.match(r"[\w-]+", line)[0] for line in PROJECT["optional-dependencies"][extra.name]
    ]
    assert extra.advice.endswith(f"pip install {' '.join(brought)}")


def test_info_names_a_missing_extra_once(monkeypatch):
    monkeypatch.setattr(diagnosis, "_petsc_lines", list)
    monkeypatch.setattr(diagnosis, "_version", lambda name: "" if "css" in name else "1")
    lines, healthy = diagnosis.report()
    (line,) = (line for line in lines if "pip install" in line)
    assert healthy and line.startswith("tinycss2, cssselect2: not installed")
    assert line.endswith("pip install ezdxf svgelements tinycss2 cssselect2")


def test_the_citation_file_has_the_present_version():
    assert f"\nversion: {ig.__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")
    assert PROJECT["version"] == ig.__version__


def test_the_checkout_borrows_an_installed_core_only_if_it_has_the_same_sources(tmp_path):
    checkout, site = tmp_path / "checkout", tmp_path / "site"
    for folder in (checkout, site):
        native = folder / "igabem_petsc" / "native"
        shutil.copytree(ROOT / "igabem_petsc/native", native, ignore=shutil.ignore_patterns("*.so"))
        (native.parent / "__init__.py").touch()

    def last_line():
        code = "from igabem_petsc.native import compiled; print(compiled.WHERE)"
        done = subprocess.run(
            [sys.executable, "-Sc", code],
            cwd=checkout,
            env={"PYTHONPATH": str(site)},
            capture_output=True,
            text=True,
            timeout=60,
        )
        return (done.stdout + done.stderr).splitlines()[-1]

    assert "is not built" in last_line() and "pip install ." in last_line()
    (site / "igabem_petsc/native/compiled.py").write_text("WHERE = 'installed'")
    assert last_line() == "installed"
    with (checkout / "igabem_petsc/native/loops/gauss.pxi").open("a") as file:
        file.write("# edited\n")
    assert "has other sources" in last_line() and "another folder" in last_line()
