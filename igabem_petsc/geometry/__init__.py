"""Curves, named shapes, and the boundary that a set of curves makes."""
