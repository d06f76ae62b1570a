"""Rows, columns and products of the boundary operators."""
