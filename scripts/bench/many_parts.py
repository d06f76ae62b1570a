"""Many inclusions, layers and conductors, and a window frame; each solved in a fresh process.

The times are those of the whole call, with the making of its curves.
"""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import igabem_petsc as ig

from . import nystrom, parts
from .measure import best, fresh, peak_memory
from .report import duration, figure, memory, progress, require, table

_CONTRAST = 1000
_REFERENCE_POINTS = 48  # on an ellipse; they give the potential to 1e-10
_REFERENCE_TRACES = 21  # in a box, traces that lie 10 apart have no effect on each other
# The frame's heat flow in W/m, by finite elements of degree 8 graded toward every vertex; to 2e-9.
_HEAT_FLOW = 9.90647745
_COLUMNS = ["Unknowns", "Iterations", "Time", "Peak memory", "Error"]

Figures = tuple[int, int, float, int]  # as the first four of those


def tables(quick: bool) -> list[str]:
    rows = []
    for shape in ("discs", "ellipses"):
        for count in (4,) if quick else (100, 1000):
            progress(f"regions: {count} {shape}")
            (figures, error), peer = fresh(inclusions, count, shape == "discs")
            against = (
                [duration(peer), figure(figures[2] / peer)] if peer else ["not installed", "–"]
            )
            rows.append([*_row(f"{count:,} {shape}", figures, error, 1e-6), *against])
    first = table(["Inclusions", *_COLUMNS, "Nyström with fmm2dpy", "Ratio"], rows)

    rows = []
    for name, problem, tolerance, counts in (
        ("layers", layers, 1e-4, (5,) if quick else (100, 1000)),
        ("circles", circles, 1e-6, (4,) if quick else (100,)),
        ("traces on a substrate", traces, 1e-4, (3,) if quick else (100, 1000)),
    ):
        for count in counts:
            progress(f"regions: {count} {name}")
            row = _row(f"{count:,} {name}", *fresh(problem, count, tolerance), tolerance)
            rows.append([row[0], f"{tolerance:.0e}", *row[1:]])
    progress("regions: a window frame")
    tolerance = 1e-2 if quick else 1e-8
    row = _row("Window frame", *fresh(window_frame, tolerance), tolerance)
    rows.append([row[0], f"{tolerance:.0e}", *row[1:]])
    return [first, table(["Many parts", "Tolerance", *_COLUMNS], rows)]


def _row(name: str, figures: Figures, error: float, tolerance: float) -> list[object]:
    unknowns, iterations, seconds, peak = figures
    error = require(name, error, tolerance)
    return [name, unknowns, iterations, duration(seconds), memory(peak), f"{error:.1e}"]


def _measured(solve: Callable[[], Any]) -> tuple[Figures, Any]:
    ig.logarithmic_capacity(ig.circle(), tolerance=1e-2, mat_type="fast")  # starts PETSc
    start = time.perf_counter()
    result = solve()
    seconds = time.perf_counter() - start
    return (result.dofs, result.iterations, seconds, peak_memory()), result


def inclusions(count: int, round_ones: bool) -> tuple[tuple[Figures, float], float | None]:
    """In a unit field. Last comes the time of the peer, on the fewest points that meet 1e-6."""
    ellipses = parts.ellipses(count, round_ones)

    def solve() -> ig.Solution:
        curves = [
            ig.ellipse((centre.real, centre.imag), axes, np.degrees(angle))
            for centre, axes, angle in zip(*ellipses, strict=True)
        ]
        material = ig.Material(curves, _CONTRAST)
        return ig.solve([], "exterior", materials=material, applied_gradient=(1, 0), tolerance=1e-6)

    figures, solution = _measured(solve)
    centres = ellipses[0][:: -(-count // 100)]
    targets = np.append(centres, centres.round() + 0.5 + 0.5j)
    by_nystrom = partial(nystrom.inclusion_potential, ellipses, _CONTRAST, targets)
    sums = nystrom.multipole_sums()
    exact = by_nystrom(_REFERENCE_POINTS, 1e-11, sums or nystrom.direct_sums)

    def error(values: np.ndarray) -> float:
        return float(np.abs(values - exact).max() / np.ptp(exact))

    ours = figures, error(solution.potential(np.column_stack([targets.real, targets.imag])))
    for n in range(8, _REFERENCE_POINTS, 2) if sums else ():
        seconds, values = best(partial(by_nystrom, n, 1e-6, sums), 0)
        if error(values) <= 1e-6:
            return ours, seconds
    return ours, None


def layers(count: int, tolerance: float) -> tuple[Figures, float]:
    """Between two plates, where they are capacitors in series."""
    plates = [ig.polyline([(0, y), (1, y)]) for y in (0, 1)]
    ends = [ig.polyline([(x, 0), (x, 1)]) for x in (0, 1)]
    settings = {"insulators": ends, "domain": "interior", "tolerance": tolerance}
    figures, found = _measured(
        lambda: ig.capacitance(plates, materials=parts.stack(count)[0], **settings)
    )
    thicknesses, k = parts.stack(count)[1:]
    return figures, abs(found.matrix[0, 0] * (thicknesses / k).sum() - 1)


def circles(count: int, tolerance: float) -> tuple[Figures, float]:
    centres = parts.lattice(count)
    figures, found = _measured(
        lambda: ig.capacitance(
            [ig.circle((centre.real, centre.imag), 0.3) for centre in centres], tolerance=tolerance
        )
    )
    return figures, _matrix_error(found.matrix, nystrom.circle_capacitances(centres, 0.3, 40))


def traces(count: int, tolerance: float) -> tuple[Figures, float]:
    """Against a short bus at a thousandth of the tolerance, whose middle row repeats."""

    def solve(count: int, tolerance: float) -> ig.Capacitance:
        conductors, substrate = parts.bus(count)
        return ig.capacitance(conductors, materials=substrate, tolerance=tolerance)

    figures, found = _measured(partial(solve, count, tolerance))
    few = min(count, _REFERENCE_TRACES)
    short = solve(few, tolerance / 1000).matrix
    exact = np.zeros((count + 1, count + 1))
    for row in range(count):
        first = int(np.clip(row - few // 2, 0, count - few))
        exact[row, first : first + few] = short[row - first, :few]
    exact[:-1, -1] = exact[-1, :-1] = -exact[:-1].sum(axis=1)
    exact[-1, -1] = -exact[-1].sum()
    return figures, _matrix_error(found.matrix, exact)


def _matrix_error(found: np.ndarray, exact: np.ndarray) -> float:
    sizes = np.sqrt(exact.diagonal())
    return float((np.abs(found - exact) / np.outer(sizes, sizes)).max())


def window_frame(tolerance: float) -> tuple[Figures, float]:
    def solve() -> ig.Solution:
        conditions, materials = parts.window_frame()
        return ig.solve(conditions, "interior", materials=materials, tolerance=tolerance)

    figures, solution = _measured(solve)
    return figures, abs(abs(solution.flux("inside")) / _HEAT_FLOW - 1)
