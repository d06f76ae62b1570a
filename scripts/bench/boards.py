"""Boards with errors in their coordinates: 10,000 areas against Shapely's, and 60 solves."""

import time
from collections import defaultdict
from functools import lru_cache
from typing import NamedTuple

import numpy as np

import igabem_petsc as ig

from .board_areas import area_error
from .board_cases import boards
from .report import BenchmarkError, progress, table

_TOLERANCES = (1e-6, 1e-8)
_FINER = 100  # times the tolerance, for the board as drawn that judges a solve
# A board's matrix changes by less than this times the top of the decade of its offsets.
_SENSITIVITY = 50


class Trial(NamedTuple):
    """One board's solve beside that of the exact board. Errors are relative to √(Cᵢᵢ Cⱼⱼ)."""

    time_ratio: float
    change: float  # from the exact board
    error: float  # from a far more accurate solve of the same board
    estimate: float


def arranged(seed: int) -> tuple[float, float]:
    """`area_error` of a board, which every other ten welds at about the size of its offsets."""
    _, board, decade = boards(seed)
    weld = 10 ** (decade + np.random.default_rng(seed).uniform(-0.5, 1))
    return area_error(board, weld if seed // 10 % 2 else None)


def solved(seed: int, tolerance: float) -> Trial:
    exact_seconds, of_exact = _timed(seed, tolerance, exact=True)
    seconds, found = _timed(seed, tolerance)
    finer = _timed(seed, float(f"{tolerance / _FINER:g}"))[1]
    sizes = np.sqrt(np.outer(found.matrix.diagonal(), found.matrix.diagonal()))
    return Trial(
        time_ratio=seconds / exact_seconds,
        change=float(np.abs((found.matrix - of_exact.matrix) / sizes).max()),
        error=float(np.abs((found.matrix - finer.matrix) / sizes).max()),
        estimate=found.error_estimate,
    )


def is_right(trial: Trial, tolerance: float, decade: int) -> bool:
    """Whether it is within the tolerance and twice its estimate, and close to the exact board."""
    near_exact = trial.change <= 2 * tolerance + _SENSITIVITY * 10.0 ** (decade + 1)
    return near_exact and trial.error <= min(tolerance, 2 * trial.estimate) + tolerance / _FINER


@lru_cache(maxsize=8)  # one tolerance's solve also judges the one before
def _timed(seed: int, tolerance: float, exact: bool = False) -> tuple[float, ig.Capacitance]:
    board = boards(seed)[0 if exact else 1]
    start = time.process_time()
    found = ig.capacitance(board.conductors, materials=board.materials, tolerance=tolerance)
    return time.process_time() - start, found


def run(quick: bool) -> str:
    return (
        f"{areas(range(10 if quick else 10_000))}\n\n{solves(range(1, 3) if quick else range(60))}"
    )


def areas(seeds: range) -> str:
    """Arrange the boards, and compare their materials' areas with Shapely's."""
    faults = []
    for seed in seeds:
        progress(f"boards: areas of board {seed}")
        try:
            error, admitted = arranged(seed)
        except ig.InputError as refusal:
            faults.append(f"board {seed} is refused: {refusal}")
            continue
        if not error <= admitted:
            faults.append(f"board {seed} has an area {error:.1e} off, not {admitted:.1e}")
    if faults:
        raise BenchmarkError("\n".join(faults))
    return f"Of {len(seeds):,} boards, none is refused and none has a wrong area."


def solves(seeds: range) -> str:
    """Solve the boards at each tolerance, and tabulate times and errors by the size of offset."""
    trials = defaultdict(list)
    faults = []
    _timed(1, 1e-3)  # the first solve starts PETSc
    for seed in seeds:
        progress(f"boards: solving board {seed}")
        decade = boards(seed)[2]
        for tolerance in _TOLERANCES:
            try:
                trial = solved(seed, tolerance)
            except (ig.InputError, ig.ConvergenceError) as refusal:
                faults.append(f"board {seed} is refused at {tolerance:g}: {refusal}")
                continue
            trials[decade, tolerance].append(trial)
            if not is_right(trial, tolerance, decade):
                faults.append(f"board {seed} is wrong at {tolerance:g}: {trial}")
    if faults:
        raise BenchmarkError("\n".join(faults))
    header = ["Offsets"]
    for tolerance in _TOLERANCES:
        header += [f"Time at {tolerance:g}", "Slowest", "Error / estimate"]
    rows = []
    for decade in sorted({decade for decade, _ in trials}):
        row = [f"1e{decade}"]
        for tolerance in _TOLERANCES:
            ratios = [trial.time_ratio for trial in trials[decade, tolerance]]
            worst = max(trial.error / trial.estimate for trial in trials[decade, tolerance])
            row += [f"{np.median(ratios):.1f}", f"{max(ratios):.1f}", f"{worst:.2f}"]
        rows.append(row)
    return table(header, rows)
