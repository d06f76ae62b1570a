"""What an adaptive solve aims at."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Any, Generic, TypeVar

import numpy as np

from .._types import Mask, Reals
from ..problem.conditions.condition import Condition
from ..problem.data.sampling import Samples
from ..problem.domain import Domain
from ..quadrature.gauss import Gauss
from ..spaces.cells import Cells
from ..system.accuracy import Accuracy
from ..system.conservation import conservation_defects
from ..system.faces import LayerValues
from ..system.solved import Solved
from .refinement import Indicators

T = TypeVar("T")
# If conservation fails by more than the residuals show, they say nothing of the needed gain. Then
# the cells within this share of the largest residual are asked to fall, by up to this factor.
_BLAMED_SHARE = 0.1
_BLAMED_GAIN = 10
_TINY = np.finfo(float).tiny


@dataclass(frozen=True, eq=False)
class Verdict(Generic[T]):
    """A result, the estimate to bring below the tolerance, and where the error comes from.

    `coordinates` is the further error from their rounding, which no mesh can lessen. `parts` of the
    result, by material, sum to it. `unbalanced` says that the estimate is a defect of conservation,
    which the residuals do not show.
    """

    result: T
    estimate: float
    indicators: Indicators
    coordinates: float
    parts: Any = None
    unbalanced: bool = False


class Goal(ABC, Generic[T]):
    """The loads of a problem on `domain`, and how its result and error are read from a solve.

    The result's error goes as the power `order` of the error in the densities.
    """

    domain: Domain
    order = 1

    def conditions(self) -> list[tuple[Condition, ...]]:
        """For each set of boundary data that it samples, the conditions of all curves."""
        return [self.domain.conditions]

    @abstractmethod
    def accuracy(self, tolerance: float) -> Accuracy:
        """The accuracies and the degrees that the steps of a solve need for a tolerance."""

    @abstractmethod
    def prepare(self, adaptive: bool) -> Mask:
        """Get ready to sample; if `adaptive`, `domain` may gain vertices.

        Returns the spans (S,) whose data add no singular terms at a corner. Collective.
        """

    def regular_ends(self, spans: Cells, tolerance: float) -> Mask:
        """(S, 2) the ends of spans up to which the gradient must hold, and no map may reach.

        `spans` are the cells of the whole spans. It is called after `prepare`. Collective.
        """
        return np.zeros(self.domain.boundary.vertices.shape, bool)

    @abstractmethod
    def sample(self, cells: Cells, rule: Gauss, tolerance: float | None) -> Samples:
        """A block of data, on these cells or on finer ones that resolve it. Collective."""

    @abstractmethod
    def judge(
        self, solved: Solved, values: LayerValues, samples: Samples, tolerance: float
    ) -> Verdict[T]:
        """The result and its error, from a solution and the `values` of its layers."""

    def checked_verdict(
        self, solved: Solved, values: LayerValues, samples: Samples, tolerance: float
    ) -> Verdict[T]:
        """The verdict of `judge`, with an estimate that is at least the defect of conservation.

        Where that defect leads, the cells with the largest residuals take the blame for it.
        """
        verdict = self.judge(solved, values, samples, tolerance)
        defect = float(conservation_defects(solved).max())
        if not defect**self.order > verdict.estimate:
            return verdict
        ratio = verdict.indicators.ratio
        if defect**self.order > tolerance:
            blame = verdict.indicators.residual / max(verdict.indicators.residual.max(), _TINY)
            ratio = np.maximum(ratio, blame * _BLAMED_GAIN * (blame > _BLAMED_SHARE))
        indicators = replace(verdict.indicators, ratio=ratio)
        return replace(verdict, estimate=defect**self.order, indicators=indicators, unbalanced=True)

    @abstractmethod
    def welding_error(self, solved: Solved, result: T) -> float:
        """The further error of a result, because welding has moved the outlines of materials."""


def resolved_modes(residuals: Reals, rule: Gauss) -> Reals:
    """The Legendre coefficients (..., n - 2) of residuals (..., n).

    The two top modes are dropped, because near and far quadrature disagree in them.
    """
    return residuals @ rule.analysis[:, :-2]
