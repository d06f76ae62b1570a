"""Inside somebody else's PETSc program, all either works or raises, and nothing hangs."""

import os
import pty
from pathlib import Path

import pytest

SOLVE = """
import sys, time
import igabem_petsc as ig
def solve(**options):
    return ig.solve(ig.Dirichlet(ig.circle(), lambda x, y: x * y), **options).potential((0.5, 0.5))
def say(*words):
    sys.stdout.write(" ".join(map(str, words)) + "\\n")
"""


@pytest.mark.parametrize("ranks", [1, 3])
def test_matrix_operations_agree_with_numpy(mpiexec, ranks):
    assert "all agree" in mpiexec(ranks, Path(__file__).with_name("matrix_operations.py")).stdout


def test_some_ranks_may_start_before_the_others(mpiexec):
    code = """
from mpi4py import MPI
world = MPI.COMM_WORLD
some = world.Split(0 if world.rank < 2 else MPI.UNDEFINED)
if some:
    say("some", round(solve(comm=some), 6))
    some.Free()
world.Barrier()
if len(sys.argv) > 1:
    say("all", round(solve(), 6), ig.rank() == world.rank)
    from petsc4py import PETSc
    assert PETSc.Vec().create().comm.size == PETSc.COMM_WORLD.size == 3
"""
    assert mpiexec(3, "-c", SOLVE + code).stdout.count("some 0.25") == 2
    assert mpiexec(3, "-c", SOLVE + code, "again").stdout.count("all 0.25 True") == 3


@pytest.mark.parametrize(
    "start, leave",
    [
        ("", "sys.exit('no input')"),
        (
            "from petsc4py import PETSc; solve()",
            "print('no input', file=sys.stderr); raise SystemExit",
        ),
    ],
)
def test_a_rank_that_exits_ends_the_job(mpiexec, start, leave):
    code = f"{start}\nif ig.rank() == 1: {leave}\nsolve()"
    result = mpiexec(2, "-c", SOLVE + code, check=False)
    assert result.returncode and "no input" in result.stderr and "Rank 1 has ended" in result.stderr


def test_a_rank_may_end_early_while_another_works_alone(mpiexec):
    code = """
from mpi4py import MPI
solve()
if ig.rank(): sys.exit(0)
time.sleep(0.3)
say(round(solve(comm=MPI.COMM_SELF), 6))
"""
    assert mpiexec(2, "-c", SOLVE + code).stdout == "0.25\n"


def test_exit_handlers_may_use_petsc_and_leave_shells_behind(mpiexec):
    code = """
import atexit
@atexit.register
def last():
    global late
    late = 2 * V
    say(V.getSize(), round(solve(), 6))
"""
    make = "V = ig.single_layer(ig.Space(ig.circle(), degree=2, elements=8), mat_type='fast')"
    assert mpiexec(2, "-c", code + SOLVE + make).stdout.count("(8, 8) 0.25") == 2


def test_ctrl_c_stops_an_iteration_on_a_dense_matrix(mpiexec):
    code = """
import signal
solve(degree=2, elements=64)
signal.signal(signal.SIGALRM, signal.default_int_handler)
signal.setitimer(signal.ITIMER_REAL, 0.5)
from petsc4py import PETSc
PETSc.Options().insertString("-ksp_type richardson -ksp_richardson_scale 1e-9")
PETSc.Options().insertString("-ksp_max_it 2000000000")
try:
    solve(degree=2, elements=64, mat_type="dense")
except KeyboardInterrupt:
    say("interrupted")
"""
    assert "interrupted" in mpiexec(1, "-c", SOLVE + code).stdout


def test_log_events_have_the_same_numbers_on_all_ranks(mpiexec):
    code = """
rank = ig.rank()
from petsc4py import PETSc
solve(comm=PETSc.COMM_SELF, **({} if rank else {"degree": 2, "elements": 8}))
say([PETSc.Log.Event("IgaBem" + name).id for name in ("Weights", "Rhs", "Factor")])
"""
    first, second = mpiexec(2, "-c", SOLVE + code).stdout.splitlines()
    assert first == second


@pytest.mark.parametrize("terminal", [True, False])
def test_progress_shows_where_the_launcher_writes_to_a_terminal(mpiexec, terminal):
    drawing = Path(__file__).parents[2] / "examples" / "coax.svg"
    reader, writer = pty.openpty() if terminal else os.pipe()
    job = mpiexec(2, "-m", "igabem_petsc", "capacitance", drawing, stderr=writer)
    assert "assembling" not in job.stdout
    os.write(writer, b".")
    assert (b"assembling" in os.read(reader, 4096)) == terminal
    os.close(reader)
    os.close(writer)
