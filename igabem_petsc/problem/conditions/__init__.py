"""The boundary conditions, one to a file."""
