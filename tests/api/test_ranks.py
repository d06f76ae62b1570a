"""The solver on several ranks, from the command line, and without PETSc."""

import json
import re
from pathlib import Path

import pytest

HERE = Path(__file__).parent
EXAMPLES = HERE.parents[1] / "examples"


def test_results_agree_on_one_to_four_ranks_silently_and_without_leaks(mpiexec, tmp_path):
    log = tmp_path / "log.txt"
    job = mpiexec(4, HERE / "rank_checks.py", "-log_view", f":{log}", timeout=240)
    assert sorted(re.findall(r"passed on (\d) ranks", job.stdout)) == ["2", "2", "3", "4"]
    # What only Python's collector lets go of stays on the communicator as garbage.
    assert set(re.findall(r"Total entries: (\d+)", job.stdout)) == {"0"}
    ours = re.compile(r"passed on|garbage|Total entries|^[-| ]*$|\| Type ", re.IGNORECASE)
    assert [line for line in job.stdout.splitlines() if not ours.search(line)] == []
    assert job.stderr == ""
    summary = log.read_text()
    assert "IgaBemAssembly" in summary
    counts = re.findall(r"(?m)^ *([A-Z][A-Za-z ]+?) +(\d+) +(\d+) *$", summary)
    balance = {name: int(made) - int(destroyed) for name, made, destroyed in counts}
    for name in ("Vector", "Matrix", "Index Set", "Star Forest Graph", "Krylov Solver"):
        assert balance[name] == 0, name


def test_parabola_on_four_ranks_with_a_direct_solve_and_help(mpiexec):
    flags = "--json", "-ksp_type", "preonly", "-pc_type", "cholesky", "-help"
    output = mpiexec(4, EXAMPLES / "parabola.py", *flags).stdout
    (result,) = (json.loads(line) for line in output.splitlines() if line.startswith("{"))
    assert (result["dofs"], result["ranks"], result["iterations"]) == (162, 4, 1)
    assert result["relative_error"] == pytest.approx(3.08e-8, rel=0.01)
    assert output.count("-igabem_mat_type") == 1 and "-pc_factor" in output


FORGOTTEN = """
import igabem_petsc as ig
space = ig.Space(ig.circle(), 2, 8)
matrix = ig.single_layer(space, mat_type="fast")
from petsc4py import PETSc
ksp = PETSc.KSP().create()
ig.set_multilevel(ksp.getPC(), space)
def keeps_the_globals_to_the_last(): pass
"""


def test_a_script_may_leave_its_objects_undestroyed(mpiexec):
    job = mpiexec(2, "-c", FORGOTTEN)
    assert (job.stdout, job.stderr) == ("", "")


UNCAUGHT = """
import igabem_petsc as ig
def data(x, y):
    if ig.rank() == 1:
        raise RuntimeError("the table is missing")
    return x
ig.solve(ig.Dirichlet(ig.circle(), data), elements=40)
print("solved")
"""


def test_an_exception_on_one_rank_ends_all(mpiexec):
    job = mpiexec(2, "-c", UNCAUGHT, check=False)
    assert job.returncode and "RuntimeError: the table is missing" in job.stderr
    assert "solved" not in job.stdout


WITHOUT_PETSC = """
import sys
sys.modules["petsc4py"] = sys.modules["mpi4py"] = None
sys.path = [p for p in sys.path if "petscdir" not in p]
import numpy as np
import igabem_petsc as ig
u = lambda x, y: x * x - y * y
q = lambda x, y, nx, ny: 2 * (x * nx - y * ny)
loop = [ig.Dirichlet(ig.circle(), u)]
mixed = [ig.Dirichlet(ig.arc((0, 0), 1, 0, 180), u), ig.Neumann(ig.arc((0, 0), 1, 180, 360), q)]
mesh = {"degree": 5, "elements": 32}
for conditions, arguments in [
    (loop, {}),
    (loop, {"assembly": "paper", **mesh}),
    (loop, {"mat_type": "shell", "preconditioner": "multilevel", **mesh}),
    (mixed, {"mat_type": "fast", **mesh}),
    (mixed, {"preconditioner": "jacobi", **mesh}),
    (ig.Neumann(ig.circle(), q), mesh),
]:
    gradient = ig.solve(conditions, **arguments).gradient((0.2, 0.1))
    assert np.abs(gradient - (0.4, -0.2)).max() < 1e-8, (arguments, gradient)
try:
    ig.single_layer(ig.Space(ig.circle()))
except ig.SetupError as error:
    print(error)
"""


def test_scipy_solves_without_petsc_and_says_so_once(mpiexec):
    job = mpiexec(1, "-c", WITHOUT_PETSC)
    assert job.stderr.count("SciPy") == 1 and "needs PETSc" in job.stdout
