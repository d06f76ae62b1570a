"""Layers far longer than thick, and many inclusions at a high contrast."""

import time
from functools import partial

import numpy as np
from numpy import inf

import igabem_petsc as ig

from .measure import best, fresh, peak_memory
from .peer import capacitance
from .peer_problems import PROBLEMS
from .report import duration, figure, memory, progress, require, table

_SHARES = {"substrate": 0.913517, "SA": 5.6101e-4, "MS": 2.20256e-3, "MA": 9.6817e-5}
_CONTRAST = 1000


def run(quick: bool) -> str:
    tables = []
    if not quick:
        progress("regions: thin layers")
        seconds, (error, unknowns) = best(_layers, 4)
        pair = best(partial(capacitance, PROBLEMS["Masked pair"].section, 1e-10), 2)[0]
        error = require("the shares of thin layers", error, 1e-4)
        header = ["Problem", "Unknowns", "Time", "Worst share", "Masked pair at 1e-10", "Ratio"]
        row = ["Thin layers", unknowns, duration(seconds), f"{error:.1e}", duration(pair)]
        tables.append(table(header, [[*row, figure(seconds / pair)]]))
    rows = []
    for count in (2, 4) if quick else (100, 1000):
        progress(f"regions: {count} inclusions")
        seconds, peak, unknowns, iterations, error = fresh(inclusions, count)
        require("the field in an inclusion", error, 10 / _CONTRAST)
        rows.append([count, unknowns, iterations, duration(seconds), memory(peak)])
    tables.append(table(["Inclusions", "Unknowns", "Iterations", "Time", "Peak memory"], rows))
    return "\n\n".join(tables)


def _layers() -> tuple[float, int]:
    """A coplanar waveguide with oxides 3 nm thick, in a box 200 µm wide."""
    d, metal = 0.003, [(-5, 5), (11, 100), (-100, -11)]
    materials = [
        ig.Material(ig.rectangle((-inf, -inf), (inf, -d)), 11.45, name="substrate"),
        ig.Material(ig.rectangle((-inf, -d), (inf, 0)), 4, name="SA"),
        ig.Material([ig.rectangle((a, -d), (b, 0)) for a, b in metal], 5, name="MS"),
        ig.Material([ig.rectangle((a - d, 0), (b + d, 0.1 + d)) for a, b in metal], 10, name="MA"),
    ]
    half = np.array([(100, -100), (100, 0), (11, 0), (11, 0.1), (100, 0.1), (100, 100)])
    ground = ig.Dirichlet(ig.polygon([*half, *(half[::-1] * [-1, 1])]), 0)
    strip = ig.Dirichlet(ig.rectangle((-5, 0), (5, 0.1)), 1)
    solution = ig.solve([strip, ground], materials=materials, tolerance=1e-2)
    parts, total = solution.material_energy(), solution.energy()
    return max(
        abs(parts[name] / total / share - 1) for name, share in _SHARES.items()
    ), solution.dofs


def inclusions(count: int) -> tuple[float, int, int, int, float]:
    """Discs on a shaken lattice in a unit field; last comes the strongest field inside one."""
    place, row = np.arange(count), int(np.ceil(count**0.5))
    centres = np.column_stack([place % row, place // row]) + np.random.default_rng(1).uniform(
        -0.1, 0.1, (count, 2)
    )
    start = time.perf_counter()
    discs = ig.Material([ig.circle(centre, 0.3) for centre in centres], _CONTRAST)
    solution = ig.solve(
        [], "exterior", materials=discs, applied_gradient=(1, 0), tolerance=1e-6, mat_type="fast"
    )
    seconds, inner = time.perf_counter() - start, np.abs(solution.gradient(centres)).max()
    return seconds, peak_memory(), solution.dofs, solution.iterations, float(inner)
