"""The curves and data that the benchmarks share, with their exact answers."""

from typing import Any

import numpy as np
import parabola
import s_shape

import igabem_petsc as ig
from igabem_petsc._types import Array

# The cheapest rules of `element` that keep the parabola's error at 642 and 2,562 unknowns. The
# first sets the cost; with 5 points the error at 2,562 is 40 times larger.
TUNED_RULES = (6, 4, 23)
_IN_S_SHAPE = np.array([(0, 0), (0.1, -0.6), (-0.1, 0.6)])


def harmonic(x: Array, y: Array) -> Array:
    return np.exp(x) * np.cos(y)


def potential_error(solution: ig.Solution, points: Array = _IN_S_SHAPE) -> float:
    """The largest error at points (M, 2) of a solution whose data come from `harmonic`."""
    return float(np.abs(solution.potential(points) - harmonic(*points.T)).max())


def solve_s_shape(unknowns: int, **options: Any) -> ig.Solution:
    return ig.solve(ig.Dirichlet(s_shape.curve, harmonic), degree=3, elements=unknowns, **options)


def solve_parabola(unknowns: int, graded: bool = False, **options: Any) -> ig.Solution:
    condition, mesh = ig.Dirichlet(parabola.curve, parabola.datum), parabola_mesh(unknowns, graded)
    return ig.solve(condition, "exterior", infinity="logarithmic", **mesh, **options)


def parabola_mesh(unknowns: int, graded: bool = False) -> dict[str, Any]:
    """Quadratics; graded, the breaks are Chebyshev's points, so the tips' elements are O(1/N²)."""
    if not graded:
        return {"degree": 2, "elements": unknowns - 2}
    breaks = -np.cos(np.linspace(0, np.pi, unknowns - 1))
    return {"degree": 2, "knots": np.pad(breaks, 2, "edge")}


def star(angle: Array) -> Array:
    """The points (..., 2) of r = 1 + 0.3 cos 5θ."""
    return (1 + 0.3 * np.cos(5 * angle))[..., None] * np.stack([np.cos(angle), np.sin(angle)], -1)


def star_spline() -> ig.Curve:
    return ig.through(star(np.linspace(0, 2 * np.pi, 60, endpoint=False)), closed=True)
