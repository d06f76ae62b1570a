"""Isogeometric symmetric Galerkin boundary elements for 2D Laplace problems."""
