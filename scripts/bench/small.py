"""One value of a small smooth problem, by Galerkin's method and by Nyström's."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import igabem_petsc as ig
from igabem_petsc._types import Array

from .cases import harmonic, star, star_spline
from .measure import best
from .report import BenchmarkError, duration, progress, require, table

_GOAL = 1e-10
_POINT = np.array([(0.2, 0.1)])
_ANGLES = np.linspace(0, 2 * np.pi, 16, endpoint=False)
_RING = 0.3 * np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])  # so that luck picks no mesh
_NEAR_WALL = 0.999 * star(np.array([0.0]))

Solver = Callable[[], tuple[int, Callable[[Array], Array]]]


def run(quick: bool) -> str:
    fixed = {"degree": 5, "elements": 60, "preconditioner": "multilevel"}
    solvers = {
        "`degree=5, elements=60`, multilevel": partial(_galerkin, **fixed),
        "`tolerance=1e-10`": partial(_galerkin, tolerance=_GOAL),
        "Nyström, trapezoidal on the formula": _fewest_nodes(_on_formula, range(40, 400, 10)),
        "Nyström, Gauss on the spline": _fewest_nodes(_on_spline, range(2, 17)),
    }
    rows = []
    for name, solver in solvers.items():
        progress(f"small: {name}")
        unknowns, potential = solver()
        require(name, _error(potential, np.vstack([_POINT, _RING])), _GOAL)
        seconds = best(lambda solver=solver: solver()[1](_POINT), 0 if quick else 2)[0]
        errors = [f"{_error(potential, points):.1e}" for points in (_POINT, _NEAR_WALL)]
        rows.append([name, unknowns, duration(seconds), *errors])
    return table(["Method", "Unknowns", "Time", "Error at (0.2, 0.1)", "Near the wall"], rows)


def _error(potential: Callable[[Array], Array], points: Array) -> float:
    return np.abs(potential(points) - harmonic(*points.T)).max()


def _galerkin(**options: Any) -> tuple[int, Callable[[Array], Array]]:
    solution = ig.solve(ig.Dirichlet(star_spline(), harmonic), **options)
    return solution.dofs, solution.potential


def _fewest_nodes(nodes: Callable[[int], tuple[Array, Array]], counts: range) -> Solver:
    for count in counts:
        solver = partial(_nystrom, nodes, count)
        if _error(solver()[1], np.vstack([_POINT, _RING])) <= _GOAL:
            return solver
    raise BenchmarkError(f"Nyström's method misses {_GOAL} with every rule in {counts}")


def _on_formula(count: int) -> tuple[Array, Array]:
    """Points of the star, and their tangents times the weights, as complex numbers."""
    angle = np.arange(count) * (2 * np.pi / count)
    z = star(angle) @ [1, 1j]
    return z, (1j * z - 1.5 * np.sin(5 * angle) * np.exp(1j * angle)) * (2 * np.pi / count)


def _on_spline(count: int) -> tuple[Array, Array]:
    """Gauss nodes on each knot span, since the trapezoidal rule is of low order across knots."""
    curve = star_spline()
    breaks = np.unique(np.clip(curve.knots, *curve.interval))
    nodes, weights = np.polynomial.legendre.leggauss(count)
    halves = np.diff(breaks)[:, None] / 2
    s = (breaks[:-1, None] + halves * (1 + nodes)).ravel()
    return curve(s) @ [1, 1j], curve.derivative(s) @ [1, 1j] * (halves * weights).ravel()


def _nystrom(
    nodes: Callable[[int], tuple[Array, Array]], count: int
) -> tuple[int, Callable[[Array], Array]]:
    """The double-layer equation of the second kind, by the rule `nodes(count)`."""
    z, dz = nodes(count)
    size = len(z)
    matrix = (dz / (z - z[:, None] + np.eye(size))).imag / (2 * np.pi)
    matrix[np.diag_indices(size)] += 1 - matrix.sum(axis=1)  # exact for a constant
    density = np.linalg.solve(matrix, harmonic(z.real, z.imag))
    return size, lambda points: (dz / (z - points @ [[1], [1j]])).imag @ density / (2 * np.pi)
