"""The widths at which one cross-section has given impedances.

The impedance Z falls as the width grows, and nearly as its closed-form estimate Z* does. So ln Z*
is nearly ln Z plus a constant, and inverse interpolation of ln Z* in ln Z through the nearest
solves gives the next width. Bisection takes over if that leaves the bracket. Every solve also
serves the section's other targets. A width takes about three solves, which together cost less than
one step of Newton's method: a derivative by the width costs two to three solves.
"""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import ConvergenceError
from ...io.problem_file.reader import parse_problem
from ..solve import line
from .estimate import estimated_impedance
from .section import TraceSection

_RANGE = 100  # the trace's top may be this much narrower or wider than its distance to a plane
_SAMPLES = 10_000  # of the estimate, whose slope is then smooth to 1e-3 over that range
_MOST_SOLVES = 30  # for one target; bisection alone would by then have met a tolerance of 1e-8


@dataclass(frozen=True)
class SolvedWidth:
    """One solve: the width in mm, and the impedance in Ω and delay in s/m of its mode.

    A pair has the differential impedance and the odd mode's delay. The rest is as in `Line`.
    """

    width: float
    impedance: float
    delay: float
    error_estimate: float
    dofs: int
    iterations: int


class WidthSearch:
    """The solves of one section. Half the `tolerance` goes to their error, and half to the miss."""

    def __init__(self, section: TraceSection, tolerance: float, comm: Any) -> None:
        self._section = section
        self._tolerance = tolerance / 2
        self._comm = comm
        tops = section.plane_distance * np.geomspace(_RANGE, 1 / _RANGE, _SAMPLES)
        self._widths = 2 * section.etch + tops
        self._estimates = np.log(estimated_impedance(section, self._widths))
        self.solves: list[SolvedWidth] = []

    def find(self, target: float) -> tuple[SolvedWidth, bool]:
        """The solve that is closest to a `target` in Ω, and whether it meets the tolerance.

        If it does not, the target is out of reach, and the solve is at one end of the range.

        Raises:
            ConvergenceError: if a solve, or the search itself, does not converge.
        """
        widest, narrowest = map(self._rounded, self._widths[[0, -1]])
        for _ in range(_MOST_SOLVES):
            self.solves.sort(key=lambda solve: abs(np.log(solve.impedance / target)))
            if self.solves and abs(self.solves[0].impedance / target - 1) <= self._tolerance:
                return self.solves[0], True
            too_narrow = [solve.width for solve in self.solves if solve.impedance > target]
            too_wide = [solve.width for solve in self.solves if solve.impedance < target]
            if widest in too_narrow or narrowest in too_wide:
                return self.solves[0], False
            width = self._rounded(self._interpolated(target))
            if not max(too_narrow, default=0) < width < min(too_wide, default=np.inf):
                ends = max(too_narrow, default=narrowest), min(too_wide, default=widest)
                width = self._rounded(np.sqrt(ends[0] * ends[1]))
            self.solves.append(self._solve(width))
        raise ConvergenceError(
            "the search for the width does not settle; ask for a larger tolerance"
        )

    def _rounded(self, width: float) -> float:
        """A width without the digits that lie far beyond the tolerance."""
        return float(f"{width:.{2 - int(np.log10(self._tolerance))}e}")

    def _interpolated(self, target: float) -> float:
        """The width in the range that the estimate gives, corrected by the three nearest solves."""
        nearest = self.solves[:3]
        misses = np.log([solve.impedance / target for solve in nearest])
        widths = np.array([solve.width for solve in nearest])
        offsets = np.interp(-widths, -self._widths, self._estimates) - misses
        aim = np.log(target)
        if nearest:  # the polynomial through the offsets, at a miss of 0
            aim = np.linalg.lstsq(np.vander(misses), offsets, rcond=None)[0][-1]
        return float(np.interp(aim, self._estimates, self._widths))

    def _solve(self, width: float) -> SolvedWidth:
        """Solve the very problem file that a row prints. Its losses do not enter."""
        problem = parse_problem(self._section.problem_text(width), Path("stackup"), {})
        solved = line(
            {entry.name: entry.curves for entry in problem.entries if not entry.ground},
            [curve for entry in problem.entries if entry.ground for curve in entry.curves],
            units="mm",
            materials=problem.materials,
            tolerance=self._tolerance,
            comm=self._comm,
        )
        mode = np.array([1.0, -1.0][: len(solved.C)])
        inductance, capacitance = (mode @ matrix @ mode for matrix in (solved.L, solved.C))
        return SolvedWidth(
            width,
            impedance=len(mode) * float(np.sqrt(inductance / capacitance)),
            delay=float(np.sqrt(inductance * capacitance)) / len(mode),
            error_estimate=solved.error_estimate,
            dofs=solved.dofs,
            iterations=solved.iterations,
        )
