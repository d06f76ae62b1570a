"""The goal of several potentials on one domain, which differ only in their boundary data.

They share every mesh and every matrix. Each is judged as it would be alone, and the mesh is refined
wherever one of them needs it.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._types import Mask
from ..parallel.communicator import Communicator
from ..problem.conditions.condition import Condition
from ..problem.data.sampling import Samples
from ..problem.domain import Domain
from ..quadrature.gauss import Gauss
from ..spaces.cells import Cells
from ..system.accuracy import Accuracy
from ..system.faces import LayerValues
from ..system.solved import Solved
from .goal import Goal, Verdict
from .pointwise import Pointwise
from .refinement import Indicators


class Cases(Goal[list[float]]):
    """One potential for each entry of `cases`, which has a condition for each user's curve.

    The result is the error estimate of each, but for what no mesh can lessen.
    """

    def __init__(
        self, domain: Domain, cases: Sequence[Sequence[Condition]], communicator: Communicator
    ) -> None:
        self.domain = domain
        self._cases = cases
        self._goals = [Pointwise(domain, communicator) for _ in cases]

    def accuracy(self, tolerance: float) -> Accuracy:
        return self._goals[0].accuracy(tolerance)

    def conditions(self) -> list[tuple[Condition, ...]]:
        if self.domain.closure:
            return list(self.domain.closure.cases)
        return [(*case, *self.domain.conditions[len(case) :]) for case in self._cases]

    def prepare(self, adaptive: bool) -> Mask:
        placed = self.domain.boundary.vertices.max() + 1
        plain = []
        for goal, conditions in zip(self._goals, self.conditions(), strict=True):
            goal.domain = replace(self.domain, conditions=conditions)
            plain.append(goal.prepare(adaptive))
            self.domain = replace(self.domain, boundary=goal.domain.boundary)
        for k, (goal, conditions) in enumerate(zip(self._goals, self.conditions(), strict=True)):
            if len(self._cases) > 1 and self.domain.boundary.vertices.max() >= placed:
                # Now with the vertices of all cases' data.
                goal.domain = replace(self.domain, conditions=conditions)
                plain[k] = goal.prepare(False, placed)
        return np.all(plain, axis=0)

    def regular_ends(self, spans: Cells, tolerance: float) -> Mask:
        regular = np.all([goal.regular_ends(spans, tolerance) for goal in self._goals], axis=0)
        for goal in self._goals:  # a corner of one case has a map in all
            goal.regular = regular
        return regular

    def sample(self, cells: Cells, rule: Gauss, tolerance: float | None) -> Samples:
        """As in `Goal`, but `error` and `noise` also have a row for each case."""
        sampled: dict[int, Samples] = {}
        # Each case may halve cells, on which the others must then be sampled again.
        while stale := [k for k in range(len(self._goals)) if k not in sampled]:
            for k in stale:
                samples = self._goals[k].sample(cells, rule, tolerance)
                if len(samples.cells) > len(cells):
                    cells = samples.cells
                    sampled.clear()
                sampled[k] = samples
        rows = [sampled[k] for k in range(len(self._goals))]
        return Samples(
            cells=cells,
            values=np.concatenate([row.values for row in rows]),
            error=np.array([row.error for row in rows]),
            noise=np.array([row.noise for row in rows]),
        )

    def judge(
        self, solved: Solved, values: LayerValues, samples: Samples, tolerance: float
    ) -> Verdict[list[float]]:
        verdicts = []
        for k, goal in enumerate(self._goals):
            rows = slice(k, k + 1)
            one = Samples(samples.cells, samples.values[rows], samples.error[k], samples.noise[k])
            layers = values.mapped(lambda block, rows=rows: block[rows])  # type: ignore[misc]
            verdicts.append(goal.checked_verdict(solved.selected(rows), layers, one, tolerance))
        estimates = [verdict.estimate for verdict in verdicts]
        worst = verdicts[int(np.argmax(estimates))]
        return Verdict(
            result=estimates,
            estimate=worst.estimate,
            indicators=Indicators.worst_of([verdict.indicators for verdict in verdicts]),
            coordinates=max(verdict.coordinates for verdict in verdicts),
            unbalanced=worst.unbalanced,
        )

    def checked_verdict(
        self, solved: Solved, values: LayerValues, samples: Samples, tolerance: float
    ) -> Verdict[list[float]]:
        """`judge` has checked each case already."""
        return self.judge(solved, values, samples, tolerance)

    def welding_error(self, solved: Solved, result: list[float]) -> float:
        """The largest of any case."""
        errors = (g.welding_error(solved, solved.densities(k)) for k, g in enumerate(self._goals))
        return max(errors)
