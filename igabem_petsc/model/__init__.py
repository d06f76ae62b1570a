"""What is solved: domains, boundary conditions and their data, and the Galerkin equations."""
