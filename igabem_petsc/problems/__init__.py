"""Formulations, adaptivity, and the solution with its fields."""
