"""Meshes and spline spaces on a boundary."""
