"""The fast operator against pyfmmlib, whole solves, and field points."""

import importlib.util
from functools import partial

import numpy as np
import s_shape

import igabem_petsc as ig

from .cases import harmonic, potential_error, solve_s_shape, star_spline
from .measure import best, fresh, peak_memory
from .report import duration, figure, memory, progress, require, table


def run(quick: bool) -> str:
    sizes, budget = ((240, 2400), 0) if quick else ((100_000, 1_000_000), 2)
    products, solves, runs = [], [], []
    for unknowns in sizes:
        progress(f"fast: pyfmmlib on {unknowns:,} points")
        peer = _peer(unknowns, 6 * budget)
        progress(f"fast: a product with {unknowns:,} unknowns")
        setup, product = _product(unknowns, budget)
        progress(f"fast: a whole solve with {unknowns:,} unknowns")
        seconds, peak, iterations, error = fresh(whole_solve, unknowns)
        require(f"the fast solve with {unknowns} unknowns", error, 1e-8)
        against = ["not installed", "–", "–"]
        if peer:
            against = [duration(peer), figure(product / peer), figure(seconds / peer)]
        products.append([unknowns, duration(setup), duration(product), *against[:2]])
        solves.append(
            [unknowns, duration(seconds), against[2], memory(peak), iterations, f"{error:.1e}"]
        )
        runs.append((seconds, peak))
    time_growth, memory_growth = map(figure, np.divide(runs[1], runs[0]))
    header = ["Unknowns", "Whole solve", "In pyfmmlib calls", "Peak memory", "Iterations", "Error"]
    parts = [
        table(["Unknowns", "Set-up", "One product", "One pyfmmlib call", "Ratio"], products),
        table(header, solves),
        f"With ten times the unknowns, time grows {time_growth} × and memory {memory_growth} ×.",
        _fields(quick),
    ]
    return "\n\n".join(parts)


def whole_solve(unknowns: int) -> tuple[float, int, int, float]:
    """Seconds, the process's peak memory, iterations and the error."""
    solve_s_shape(12, mat_type="fast", preconditioner="multilevel")  # starts PETSc
    action = partial(solve_s_shape, unknowns, mat_type="fast", preconditioner="multilevel")
    seconds, solution = best(action, 0)
    return seconds, peak_memory(), solution.iterations, potential_error(solution)


def _product(unknowns: int, budget: float) -> tuple[float, float]:
    setup, matrix = best(
        lambda: ig.single_layer(ig.Space(s_shape.curve, 3, unknowns), mat_type="fast"), 0
    )
    x, y = matrix.createVecs()
    x.setArray(np.random.default_rng(0).standard_normal(unknowns))
    seconds = best(partial(matrix.mult, x, y), budget)[0]
    for item in (x, y, matrix):
        item.destroy()
    return setup, seconds


def _peer(count: int, budget: float) -> float | None:
    """The time of one call at iprec=3 for the potentials alone, checked against a direct sum."""
    if importlib.util.find_spec("pyfmmlib") is None:
        return None
    from pyfmmlib import lfmm2dparttarg

    points = s_shape.curve(np.linspace(*s_shape.curve.interval, count, endpoint=False))
    charges = np.random.default_rng(0).standard_normal(count).astype(complex)
    dipoles = 0, np.zeros(count, complex), np.zeros((2, count), order="F")
    wanted = 1, 0, 0  # potentials, fields, Hessians
    unused = [item for rows in (1, 2, 3) for item in (0, np.zeros((rows, 1), complex))]
    arguments = 3, points.T, 1, charges, *dipoles, *wanted, 0, np.zeros((2, 1)), *unused
    seconds, (_, potentials, *_) = best(partial(lfmm2dparttarg, *arguments), budget)
    direct = charges[1:] @ np.log(np.hypot(*(points[1:] - points[0]).T))
    require("pyfmmlib", abs(potentials[0] - direct) / np.linalg.norm(charges), 1e-7)
    return seconds


def _fields(quick: bool) -> str:
    curve, random, rows = star_spline(), np.random.default_rng(0), []
    sizes = (1_200, 100_000), (1_200, 1_000_000), (120_000, 1_000_000)
    for elements, count in [(240, 2000)] if quick else sizes:
        progress(f"fast: {count:,} field points from {elements:,} elements")
        solution = ig.solve(ig.Dirichlet(curve, harmonic), degree=3, elements=elements)
        rays = curve(random.uniform(*curve.interval, count))
        points = np.sqrt(random.random((count, 1))) * rays
        seconds, values = best(partial(solution.potential, points), 0)
        error = np.abs(values - harmonic(*points.T)).max()
        require("field points", error, max((20 / elements) ** 3, 1e-9))
        each = f"{figure(1e6 * seconds / count)} µs"
        rows.append([solution.dofs, count, duration(seconds), each, f"{error:.1e}"])
    return table(["Unknowns", "Field points", "Time", "A point", "Largest error"], rows)
