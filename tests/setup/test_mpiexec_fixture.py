"""The `mpiexec` fixture starts real ranks and leaves none behind."""

SIZE = """
from petsc4py import PETSc
PETSc.Sys.Print(PETSc.COMM_WORLD.size)
"""


def test_more_ranks_than_cores_form_one_world_after_mpi_started_here(mpiexec):
    from petsc4py import PETSc

    assert PETSc.COMM_WORLD.size == 1
    assert mpiexec(4, "-c", SIZE).stdout == "4\n"
