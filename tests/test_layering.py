"""Imports point up the list of layers only, and only `parallel` imports PETSc and MPI."""

import ast
import subprocess
import sys
from collections import Counter
from pathlib import Path

import igabem_petsc

ROOT = Path(igabem_petsc.__file__).parent
LAYERS = [
    "native",
    "kernels",
    "geometry",
    "spaces",
    "quadrature",
    "parallel",
    "linalg",
    "operators",
    "paper",
    "problem",
    "system",
    "derivatives",
    "results",
    "adapt",
    "io",
    "api",
    "lines",
    "cli",
]


def imports(path):
    package = path.relative_to(ROOT.parent).parts[:-1]
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = package[: len(package) + 1 - node.level] if node.level else ()
            yield [*base, *(node.module or "").split(".")]


def test_no_layer_imports_a_later_one():
    upward = {
        (path.relative_to(ROOT).as_posix(), name[1])
        for rank, layer in enumerate(LAYERS)
        for path in (ROOT / layer).rglob("*.py")
        for name in imports(path)
        if name[0] == "igabem_petsc" and set(name[1:2]) & set(LAYERS[rank + 1 :])
    }
    assert upward == set()


def test_only_the_parallel_layer_imports_petsc_and_mpi():
    users = {
        path.relative_to(ROOT).parts[0]
        for path in ROOT.rglob("*.py")
        if any(name[0] in ("petsc4py", "mpi4py") for name in imports(path))
    }
    assert users == {"parallel"}


def test_importing_the_package_loads_no_optional_one():
    optional = {"petsc4py", "mpi4py", "matplotlib", "ezdxf", "svgelements"}
    code = "import sys, igabem_petsc; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], cwd=ROOT.parent, timeout=60)
    assert not optional & set(loaded.decode().split())


def test_petsc_starts_only_for_an_iteration_or_an_option(clean_environment):
    code = """if True:
        import sys, igabem_petsc as ig
        for elements in None, 20:  # an adaptive mesh is factorised, and a fixed one iterates
            ig.solve(ig.Dirichlet(ig.circle(), lambda x, y: x), elements=elements)
            print("petsc4py.PETSc" in sys.modules)
    """

    def started(*options):
        command = [sys.executable, "-c", code, *options]
        return subprocess.check_output(command, cwd=ROOT.parent, env=clean_environment, timeout=60)

    assert started().split() == [b"False", b"True"]
    assert started("-ksp_rtol", "1e-9").split() == [b"True", b"True"]


def test_no_two_classes_share_a_name():
    names = Counter(
        node.name
        for path in ROOT.rglob("*.py")
        for node in ast.parse(path.read_text(encoding="utf-8")).body
        if isinstance(node, ast.ClassDef)
    )
    assert [name for name, count in names.items() if count > 1] == []
