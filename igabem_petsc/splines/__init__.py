"""Knot vectors and B-spline bases."""
