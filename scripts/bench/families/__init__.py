"""The seeded problems of `benchmark.py trust`, and how their results are judged.

A family is a function `(random, settings) -> list[Check]`. It draws a problem, solves it through
the public API, and compares the results with values that are known by other means.
"""
