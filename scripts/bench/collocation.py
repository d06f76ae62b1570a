"""Collocation against Galerkin: the time to reach an error."""

from collections.abc import Iterator
from functools import partial
from types import ModuleType

import parabola
import s_shape
from paper_report import measure

import igabem_petsc as ig

from .measure import best, petsc_options
from .report import BenchmarkError, duration, figure, progress, table

_ELEMENTS = sorted({12 * round(2 ** (k / 3)) for k in range(28)})  # about a quarter more each


def run(quick: bool) -> str:
    rows = []
    for name, example, goals in (
        ("parabola", parabola, (1e-4,) if quick else (1e-4, 1e-7, 1e-10)),
        ("S-shape", s_shape, (1e-2,) if quick else (1e-2, 1e-4, 1e-6)),
    ):
        both = [_cheapest(example, a, goals, quick) for a in ("symmetric", "collocation")]
        for goal, ours, theirs in zip(goals, *both, strict=True):
            cells = [cell for size, time in (ours, theirs) for cell in (size, duration(time))]
            rows.append([name, f"{goal:.0e}", *cells, figure(theirs[1] / ours[1])])
    header = ["Problem", "E_R", "Galerkin's unknowns", "Galerkin", "Collocation's unknowns"]
    return table([*header, "Collocation", "Ratio"], rows)


def _solve(example: ModuleType, assembly: str, elements: int) -> ig.Solution:
    if example is parabola:
        problem = {"domain": "exterior", "infinity": "logarithmic", "degree": 2}
        condition = ig.Dirichlet(parabola.curve, parabola.datum)
    else:
        problem, condition = {"degree": 3}, ig.Dirichlet(s_shape.curve, lambda x, y: -(x + y))
    return ig.solve(condition, **problem, elements=elements, assembly=assembly)


def _cheapest(
    example: ModuleType, assembly: str, goals: tuple[float, ...], quick: bool
) -> Iterator[tuple[int, float]]:
    """For each goal, the unknowns of the first mesh that meets it, and the better solver's time."""
    direct = partial(petsc_options, ksp_type="preonly", pc_type="lu")
    meshes, error = iter(_ELEMENTS), float("inf")
    for goal in goals:
        while error > goal:
            if (elements := next(meshes, None)) is None:
                raise BenchmarkError(f"{assembly} misses {goal:g} on {example.__name__}")
            progress(f"collocation: {example.__name__}, {assembly}, {elements:,} elements")
            solve = partial(_solve, example, assembly, elements)
            with direct():
                solution = solve()
            error = measure(solution, example.exact_density, elements)["relative_error"]
        with direct():
            factorised = best(solve, 0 if quick else 0.5)[0]
        yield solution.dofs, min(factorised, best(solve, 0 if quick else 0.5)[0])
