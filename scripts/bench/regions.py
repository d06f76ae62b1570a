"""Layers far longer than thick, and problems with many parts."""

from functools import partial

import numpy as np
from numpy import inf

import igabem_petsc as ig

from . import many_parts
from .measure import best
from .peer import capacitance
from .peer_problems import PROBLEMS
from .report import duration, figure, progress, require, table

_SHARES = {"substrate": 0.913517, "SA": 5.6101e-4, "MS": 2.20256e-3, "MA": 9.6817e-5}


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
    return "\n\n".join([*tables, *many_parts.tables(quick)])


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
