"""Solve, estimate, refine: until the estimate meets the tolerance, or cannot."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from .._types import Array
from ..model.run import Run
from ..spaces.cells import Cells
from ..spaces.splines import Sequence
from .proximity import graded_by_proximity
from .refinement import Refiner, balanced

T = TypeVar("T")
_MOST_ROUNDS = 60
# The estimate must halve within this many rounds, or before the mesh has grown this many times.
_PATIENCE, _GROWTH = 14, 12


@dataclass(frozen=True, eq=False)
class Round(Generic[T]):
    """One solve and its errors, on the C cells `cells`.

    Attributes:
        estimate: the figure to bring below the tolerance.
        residual: (C,) as potentials.
        excess: (C,) errors over their target; zero where only rounding is left.
        failure: why this round cannot be trusted, or "".
    """

    result: T
    cells: Cells
    estimate: float
    residual: Array
    excess: Array
    failure: str


def degree_for(accuracy: float) -> int:
    """The degree that reaches a pointwise accuracy soonest."""
    return int(np.clip(np.ceil(-np.log10(accuracy) / 2 - 1e-9) + 1, 2, 7))


def first_cells(cells: Cells) -> Cells:
    """A balanced mesh with the given cells as elements, and at least two in a rough span."""
    cells = graded_by_proximity(cells)
    boundary, pieces = cells.mesh.boundary, cells.pieces
    alone = (np.diff(pieces.first) == 1) & (boundary.continuity < 0)
    cells, _ = cells.divided(1 + alone[cells.span])
    return Cells.of(balanced(cells.pieces, cells.size), cells.shape)


def adapt(
    cells: Cells,
    refiner: Refiner,
    tolerance: float,
    solve: Callable[[Cells], Round[T]],
    run: Run,
) -> tuple[Round[T], str]:
    """The last round, or the best one and the reason for stopping short."""
    history, best = [], None
    while True:
        latest = solve(cells)
        if latest.failure or latest.estimate <= tolerance:
            return latest, latest.failure
        best = latest if best is None or latest.estimate < best.estimate else best
        history.append((best.estimate, len(cells)))
        run.report(f"round {len(history)}: estimated error {latest.estimate:.1e}")
        cells = latest.cells
        starts = np.searchsorted(cells.element, np.arange(len(cells.mesh)))
        worst = (np.maximum.reduceat(values, starts) for values in (latest.residual, latest.excess))
        mesh = refiner.refine(cells.mesh, np.add.reduceat(cells.size, starts), *worst)
        since = next(k for k, (error, _) in enumerate(history) if error < 2 * best.estimate)
        grown = len(mesh) > _GROWTH * max(history[since][1], 2000)
        stalled = len(history) - since > _PATIENCE or (grown and len(history) - since > 3)
        if len(mesh) == len(cells.mesh):
            return best, "rounding errors are as large as the remaining error"
        if stalled or len(history) == _MOST_ROUNDS:
            return best, "refinement no longer helps; the data may be noisy or unbounded"
        if Sequence(mesh, refiner.degree).counts.sum() > run.settings.max_dofs:
            return best, f"the next mesh exceeds -igabem_max_dofs {run.settings.max_dofs}"
        cells = Cells.of(mesh, cells.shape)
