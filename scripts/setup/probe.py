"""Exit with status 0 only if PETSc and mpi4py work together on the given number of ranks."""

import sys

from mpi4py import MPI
from petsc4py import PETSc

ranks = int(sys.argv[1])
sizes = (PETSc.COMM_WORLD.size, MPI.COMM_WORLD.size, PETSc.COMM_WORLD.tompi4py().allreduce(1))
if sizes != (ranks,) * 3:
    sys.exit(f"PETSc, mpi4py and mpiexec do not share one MPI: {ranks} ranks count as {sizes}.")

ones = PETSc.Vec().createMPI(8)
ones.set(1)
if ones.dot(ones) != 8:
    sys.exit("PETSc's BLAS gives a wrong dot product.")

version = ".".join(map(str, PETSc.Sys.getVersion()))
vendor, release = MPI.get_vendor()
PETSc.Sys.Print(f"found: PETSc {version} on {vendor} {'.'.join(map(str, release))}")
