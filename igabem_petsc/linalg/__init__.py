"""PETSc and MPI: the only importer of petsc4py and mpi4py."""
