"""Iteration counts as the mesh grows, and the price of a mixed problem."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import igabem_petsc as ig
from igabem_petsc._types import Array

from .cases import harmonic, potential_error, solve_parabola, solve_s_shape
from .measure import best, petsc_options
from .report import duration, figure, progress, require, table

_JACOBI_UP_TO = 10_000


def run(quick: bool) -> str:
    problems = {
        "Closed": solve_s_shape,
        "Open": solve_parabola,
        "Graded": partial(solve_parabola, graded=True),
    }
    rows = []
    for unknowns in (100,) if quick else (100, 1_000, 10_000, 100_000, 1_000_000):
        counts = []
        for name, solve in problems.items():
            progress(f"iterations: {name.lower()}, {unknowns:,} unknowns")
            counts.append(_count(solve, unknowns, "multilevel"))
            counts.append(_count(solve, unknowns, "jacobi") if unknowns <= _JACOBI_UP_TO else "–")
        progress(f"iterations: mixed, {unknowns:,} unknowns")
        mixed = _count(_solve_disc, unknowns, "multilevel") if unknowns < 1_000_000 else "–"
        rows.append([unknowns, *counts, mixed])
    header = [title for name in problems for title in (name, f"{name}, Jacobi")]
    counts = table(["Unknowns", *header, "Mixed"], rows)
    return f"{counts}\n\n{_mixed_against_dirichlet(60 if quick else 200_000)}"


def _count(solve: Callable[..., ig.Solution], unknowns: int, preconditioner: str) -> int | str:
    with petsc_options(ksp_rtol=1e-10):
        try:
            return solve(unknowns, preconditioner=preconditioner).iterations
        except ig.ConvergenceError as error:
            return f"over {error.result.iterations:,}"


def _flux(x: Array, y: Array, nx: Array, ny: Array) -> Array:
    return (np.exp(x + 1j * y) * (nx + 1j * ny)).real


def _solve_disc(unknowns: int, mixed: bool = True, **options: Any) -> ig.Solution:
    upper, lower = ig.arc((0, 0), 1, 0, 180), ig.arc((0, 0), 1, 180, 360)
    second = ig.Neumann(lower, _flux) if mixed else ig.Dirichlet(lower, harmonic)
    conditions = [ig.Dirichlet(upper, harmonic), second]
    return ig.solve(conditions, degree=3, elements=unknowns // 2, **options)


def _mixed_against_dirichlet(unknowns: int) -> str:
    rows, times = [], []
    for name in "Dirichlet", "mixed":
        progress(f"iterations: the time of a {name} problem with {unknowns:,} unknowns")
        seconds, solution = best(partial(_solve_disc, unknowns, name == "mixed"), 0)
        error = require(name, potential_error(solution, np.array([(0.2, 0.5), (0.3, -0.6)])), 1e-8)
        times.append(seconds)
        cells = duration(seconds), figure(seconds / times[0]), f"{error:.1e}"
        rows.append([name, solution.dofs, solution.iterations, *cells])
    return table(["Problem", "Unknowns", "Iterations", "Whole solve", "Ratio", "Error"], rows)
