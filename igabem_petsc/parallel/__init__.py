"""Communicators, the start of PETSc and MPI, and failures that every rank learns of."""
