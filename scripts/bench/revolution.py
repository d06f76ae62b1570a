"""Bodies of revolution: an electrode on a post beside NGSolve, and the growth of a fast solve."""

from functools import partial

import numpy as np

import igabem_petsc as ig

from . import peer
from .families.revolution import ring
from .measure import best, fresh, peak_memory
from .peer_problems import Edges, Problem, Section, rectangle
from .report import duration, figure, memory, progress, require, table

_AIR, _POST = 1, 2
POST = Section(
    box=rectangle(0, 0, 4, 4),
    signals=[rectangle(0, 2, 0.5, 2.5)],
    corners=[(1, 2), (0.5, 2), (0.5, 2.5)],
    paths=[
        Edges([(0, 2), (0.5, 2)], 0, _POST, "c0"),
        Edges([(0.5, 2), (0.5, 2.5), (0, 2.5)], 0, _AIR, "c0"),
        Edges([(0, 0), (1, 0)], _POST, 0, "ground"),
        Edges([(1, 0), (4, 0), (4, 4), (0, 4)], _AIR, 0, "ground"),
        Edges([(1, 0), (1, 2), (0.5, 2)], _POST, _AIR),
        Edges([(0, 4), (0, 2.5)], _AIR, 0, "axis"),
        Edges([(0, 2), (0, 0)], _POST, 0, "axis"),
    ],
    permittivities=[1.0, 6.0],
    dielectrics=[(rectangle(0, 0, 1, 2), 6.0)],
    axisymmetric=True,
)
_PROBLEMS = {
    "Electrode on a post": Problem(
        POST,
        lambda: np.array([[14.5235152918]]),
        {1e-6: (5, 7, 0.25, 0.6, 0.5), 1e-10: (9, 12, 0.25, 0.6, 0.5)},
    )
}
_FIELD = ring(0.3 + 0.1j, 1.0)


def run(quick: bool) -> str:
    rows, runs = [], []
    for unknowns in (300, 3000) if quick else (10_000, 100_000):
        progress(f"revolution: a fast solve with {unknowns:,} unknowns")
        seconds, peak, iterations, error = fresh(whole_solve, unknowns)
        require(f"the axisymmetric solve with {unknowns} unknowns", error, 1e-8)
        rows.append([unknowns, duration(seconds), memory(peak), iterations, f"{error:.1e}"])
        runs.append((seconds, peak))
    time_growth, memory_growth = map(figure, np.divide(runs[1], runs[0]))
    parts = [
        peer.run(quick, _PROBLEMS),
        table(["Unknowns", "Whole solve", "Memory", "Iterations", "Error"], rows),
        f"With ten times the unknowns, time grows {time_growth} × and memory {memory_growth} ×.",
    ]
    return "\n\n".join(parts)


def whole_solve(unknowns: int) -> tuple[float, int, int, float]:
    """Seconds, the peak memory beyond that of a tiny solve, iterations and the error."""
    _solve(48)  # starts PETSc
    before = peak_memory()
    seconds, solution = best(partial(_solve, unknowns), 0)
    points = np.array([1.5j, 1e-9 - 2j, 1.5, 3 + 4j])
    error = np.abs(solution.potential(points.view(float).reshape(-1, 2)) - _FIELD(points)[0]).max()
    return seconds, peak_memory() - before, solution.iterations, float(error)


def _solve(elements: int) -> ig.Solution:
    """The field of a ring, outside a ribbed body that stands on the axis."""
    angles = np.linspace(-np.pi / 2, np.pi / 2, 25)
    outline = (1 + 0.15 * np.cos(6 * angles)) * np.exp(1j * angles)
    body = ig.through(np.column_stack([outline.real, outline.imag]))
    wall = ig.Dirichlet(body, lambda x, y: _FIELD(x + 1j * y)[0])
    return ig.solve(
        wall,
        "exterior",
        axisymmetric=True,
        degree=3,
        elements=elements,
        mat_type="fast",
        preconditioner="multilevel",
    )
