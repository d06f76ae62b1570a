"""The `mpiexec` fixture starts real ranks and leaves none behind."""

import fcntl

import pytest

SIZE = """
from petsc4py import PETSc
PETSc.Sys.Print(PETSc.COMM_WORLD.size)
"""

HANG = """
import fcntl, signal, sys, time
signal.signal(signal.SIGTERM, signal.SIG_IGN)
held = open(sys.argv[1])
fcntl.flock(held, fcntl.LOCK_SH)
time.sleep(600)
"""


def test_more_ranks_than_cores_form_one_world_after_mpi_started_here(mpiexec):
    from petsc4py import PETSc

    assert PETSc.COMM_WORLD.size == 1
    assert mpiexec(4, "-c", SIZE).stdout == "4\n"


def test_a_hung_job_fails_the_test_and_its_ranks_are_ended(mpiexec, tmp_path):
    lock = tmp_path / "lock"
    lock.touch()
    with pytest.raises(pytest.fail.Exception, match="took over 1 s"):
        mpiexec(2, "-c", HANG, lock, timeout=1)
    with lock.open() as file:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)  # raises while a rank lives
