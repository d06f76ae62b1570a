"""What a solve returns, with its ways into files and back."""

from __future__ import annotations

import os
from typing import Any

from ..io.plots import plot_solution
from ..io.saved import store
from ..results.harmonic import Harmonic


class Solution(Harmonic):
    """A harmonic function. Every rank holds all of it, so no method communicates.

    Attributes:
        curves: the boundary's curves, in the order of the conditions.
        domain: "interior" or "exterior".
        degree: of the density.
        dofs: the number of unknowns.
        iterations: of the longest linear solve on the final mesh.
        converged: False only for the `result` of a `ConvergenceError`.
        ranks: how many processes solved.
        seconds: the wall time of the solve.
        timings: its parts, by "weights", "assembly", "rhs", "solve" and "estimate".
    """

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a file that `load` reads back. Call it on one rank, or on all with one path."""
        store.save(self, path)

    def plot(self, path: str | os.PathLike[str], *, background: Any = (0, 0)) -> None:
        """Draw equipotentials, field lines and the density, as PNG, SVG or PDF.

        `background` is a uniform gradient (gx, gy) to add, as when u disturbs a uniform flow.
        """
        plot_solution(self, path, background)


def load(path: str | os.PathLike[str]) -> Solution:
    """The solution that `Solution.save` wrote. It needs no PETSc, and does not communicate."""
    return store.load(path, Solution)
