"""Our operators, preconditioners and options as PETSc's Mat, PC and KSP."""
