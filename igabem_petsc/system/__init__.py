"""The Galerkin equations of a problem on one mesh, their solution and their residual."""
