"""R and L of a trace over a finite ground at one frequency, beside NGSolve's hp elements."""

import importlib.util
from functools import partial

import numpy as np

import igabem_petsc as ig
from igabem_petsc.lines.eddy import EddyCurrents, Metal

from .measure import best
from .report import duration, figure, progress, require, table

_BARS = [(-0.1, 0.1, 0.1, 0.135), (-1, -0.035, 1, 0)]  # in mm
_TOLERANCE = 1e-6
# By frequency: R in Ω/m and L in nH/m, on which two methods agree, and NGSolve's `EddySetting`.
# That is the quickest within the tolerance that a random search over all its fields found.
_CASES = {
    1e6: (2.9796278767, 351.38992173, (5, 1, 0.23, False, 8, 0.6, 8)),
    1e8: (11.27426103, 287.5535832, (6, 2, 0.3, True, 8, 0.45, 20)),
    1e10: (111.466436, 271.715497, (7, 3, 0.23, True, 100, 0.75, 12)),
}


def run(quick: bool) -> str:
    budget, rows = 0 if quick else 2, []
    for frequency in list(_CASES)[: 1 if quick else None]:
        name = f"{frequency / 1e6:,.0f} MHz"
        progress(f"eddy: {name}")
        ours, found = best(partial(_impedance, frequency), budget)
        error = require(name, _error(found, frequency), _TOLERANCE)
        peer = ["–"] * 3
        if not quick and importlib.util.find_spec("ngsolve"):
            from .eddy_elements import EddySetting, impedance

            setting = EddySetting(*_CASES[frequency][2])
            theirs, (found, _) = best(partial(impedance, _BARS, frequency, setting), budget)
            missed = require(f"NGSolve at {name}", _error(found, frequency), _TOLERANCE)
            peer = [duration(theirs), f"{missed:.0e}", figure(ours / theirs)]
        rows.append([name, duration(ours), f"{error:.0e}", *peer])
    return table(["Frequency", "Our time", "Our error", "NGSolve's", "Its error", "Ratio"], rows)


def _impedance(frequency: float) -> complex:
    """Z in Ω/m, from the coordinates on."""
    trace, ground = ([(ig.rectangle(bar[:2], bar[2:]), Metal())] for bar in _BARS)
    solver = EddyCurrents({"trace": trace}, ground, metres=1e-3, tolerance=_TOLERANCE)
    found = solver.impedance(frequency)
    return complex(found.R.item(), 2 * np.pi * frequency * found.L.item())


def _error(impedance: complex, frequency: float) -> float:
    """The larger of the relative errors of R and L."""
    resistance, inductance, _ = _CASES[frequency]
    reactance = 2 * np.pi * frequency * inductance * 1e-9
    return max(abs(impedance.real / resistance - 1), abs(impedance.imag / reactance - 1))
