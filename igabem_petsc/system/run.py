"""What one call was asked to use: ranks, options, and the choices that follow from them."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import Any

import numpy as np

from ..errors import InputError
from ..kernels.pde import Kernel
from ..linalg.operator import Operator
from ..linalg.petsc.options import Settings, read_settings
from ..linalg.solvers.krylov import needs_entries
from ..operators.direct import DirectOperator
from ..operators.fast import FastOperator
from ..operators.functions import FormSpace
from ..parallel.communicator import PHASES
from ..parallel.memory import check_dense_fits
from ..parallel.runtime import enter
from ..validation import as_choice

Progress = Callable[[str], None]
# Up to these many unknowns a stored matrix solves one right-hand side sooner than the fast
# operator: with iterations on B-splines, and with a factorisation on an adaptive mesh.
_DENSE_UP_TO, _FACTORED_UP_TO = 2000, 1300
_DENSE_GROWTH = 0.42  # that limit grows like this power of the number of right-hand sides
_DENSE_MOST = 12_000  # about 1 GB, and as much again for the factors
_JACOBI_UP_TO = 700


class Run:
    """A communicator and its settings, with the clock started."""

    def __init__(
        self, comm: Any, prefix: str, progress: Progress | None = None, **arguments: Any
    ) -> None:
        self.communicator, self.prefix, self.progress = enter(comm), prefix, progress
        if progress is not None and not callable(progress):
            raise InputError(
                f"progress must be a function of one string, such as print; got {progress!r}"
            )
        if arguments.get("pc_type") is not None:
            as_choice(arguments["pc_type"], "preconditioner", ("auto", "jacobi", "multilevel"))
        self.settings = read_settings(self.communicator, prefix, **arguments)
        self._start, self._before = time.perf_counter(), dict(self.communicator.seconds)

    def report(self, text: str) -> None:
        """Tell the caller's progress function, if there is one."""
        if self.progress:
            self.progress(text)

    def mat_type(
        self,
        rows: int,
        columns: int,
        solves: int = 1,
        adaptive: bool = False,
        hardship: float = 1,
    ) -> str:
        """dense, shell or fast; a dense matrix that cannot fit is refused here.

        `hardship` raises the size up to which a matrix is stored, where iterations are slow.
        """
        choice = self.settings.mat_type
        if choice == "auto":
            limit = (_FACTORED_UP_TO if adaptive else _DENSE_UP_TO) * solves**_DENSE_GROWTH
            stored = rows * columns <= min(limit * hardship, _DENSE_MOST) ** 2
            stored |= self.settings.assembly != "symmetric"
            choice = "dense" if stored or needs_entries(self.communicator, self.prefix) else "fast"
        if choice == "dense":
            check_dense_fits((rows, columns), self.communicator)
        return choice

    def operator(
        self, mat_type: str, kernel: Kernel, test: FormSpace, trial: FormSpace, accuracy: float
    ) -> Operator:
        """A Galerkin operator of that type, whose far field needs this relative accuracy."""
        if mat_type != "fast":
            return DirectOperator(kernel, test, trial, self.communicator, accuracy)
        asked = self.settings.fast_tolerance
        if asked == Settings.fast_tolerance:  # a tolerance may need less than the default
            asked = max(asked, accuracy)
        return FastOperator(kernel, test, trial, self.communicator, asked)

    def multilevel(self, size: int, plain: bool) -> bool:
        """Whether to use the multilevel preconditioner; Jacobi suits small `plain` problems."""
        choice = self.settings.pc_type
        return choice == "multilevel" or (
            choice == "auto" and not (plain and size <= _JACOBI_UP_TO)
        )

    def times(self) -> tuple[float, dict[str, float]]:
        """The slowest rank's seconds so far, in all and by phase. Collective."""
        mine = [self.communicator.seconds[name] - self._before.get(name, 0) for name in PHASES]
        total, *phases = np.max(
            self.communicator.allgather([time.perf_counter() - self._start, *mine]), 0
        )
        return float(total), dict(zip(PHASES, map(float, phases), strict=True))
