"""What an adaptive solve aims at."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from .._types import Mask, Reals
from ..parallel.communicator import Communicator
from ..problem.data.sampling import Samples
from ..problem.domain import Domain
from ..quadrature.gauss import Gauss
from ..spaces.cells import Cells
from ..system.accuracy import Accuracy
from ..system.solved import Solved
from .refinement import Indicators

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Verdict(Generic[T]):
    """A result, the estimate to bring below the tolerance, and where the error comes from.

    `coordinates` is the further error from their rounding, which no mesh can lessen. `parts` of the
    result, by material, sum to it.
    """

    result: T
    estimate: float
    indicators: Indicators
    coordinates: float
    parts: Any = None


class Goal(ABC, Generic[T]):
    """The loads of a problem on `domain`, and how its result and error are read from a solve."""

    domain: Domain

    @abstractmethod
    def accuracy(self, tolerance: float) -> Accuracy:
        """The accuracies and the degrees that the steps of a solve need for a tolerance."""

    @abstractmethod
    def prepare(self, adaptive: bool) -> Mask:
        """Get ready to sample; if `adaptive`, `domain` may gain vertices.

        Returns the spans (S,) whose data add no singular terms at a corner. Collective.
        """

    @abstractmethod
    def sample(self, cells: Cells, rule: Gauss, tolerance: float | None) -> Samples:
        """A block of data, on these cells or on finer ones that resolve it. Collective."""

    @abstractmethod
    def judge(
        self, solved: Solved, samples: Samples, tolerance: float, communicator: Communicator
    ) -> Verdict[T]:
        """The result and its error. Collective."""


def resolved_modes(residuals: Reals, rule: Gauss) -> Reals:
    """The Legendre coefficients (..., n - 2) of residuals (..., n).

    Close cells give projections and the others point values; the two top modes hold the mismatch.
    """
    return residuals @ rule.analysis[:, :-2]
