"""True errors beside the tolerance and the estimate, on 1,000 seeded problems."""

from collections import defaultdict

import numpy as np

import igabem_petsc as ig

from .condensers import shells, triangle, wires
from .manufactured import field_problem
from .report import BenchmarkError, progress, table

_FAMILIES = [("Potentials", field_problem)] * 7
_FAMILIES += [("Wires", wires), ("Shells", shells), ("Triangles", triangle)]
_KNOWN_TO = 5e-14  # the rounding in the known values


def trial(seed: int) -> tuple[str, float, float, float]:
    """A problem's family and tolerance, its true error, and its estimate."""
    random, (family, solve) = np.random.default_rng(seed), _FAMILIES[seed % len(_FAMILIES)]
    tolerance = 10 ** -random.uniform(3, 10)
    error, estimate = solve(random, tolerance)
    return family, tolerance, max(error - _KNOWN_TO, 0), estimate


def run(quick: bool) -> str:
    ratios, faults = defaultdict(list), []
    for seed in range(8, 11) if quick else range(1000):
        progress(f"trust: problem {seed}")
        try:
            family, tolerance, error, estimate = trial(seed)
        except (ig.InputError, ig.ConvergenceError) as refusal:
            faults.append(f"seed {seed} is refused: {refusal}")
            continue
        ratios[family].append(error / estimate)
        if not error <= min(tolerance, 2 * estimate):
            faults.append(f"seed {seed} is {error:.1e} off at {tolerance:.1e}, not {estimate:.1e}")
    if faults:
        raise BenchmarkError("\n".join(faults))
    rows = [
        [family, len(own), *(f"{value:.2f}" for value in np.quantile(own, [0.1, 0.5, 0.9, 1]))]
        for family, own in ratios.items()
    ]
    return table(["Family", "Problems", "10%", "Median", "90%", "Largest"], rows)
