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
from ..parallel.memory import check_dense_fits, dense_shortage
from ..parallel.runtime import enter
from ..validation import as_choice

Progress = Callable[[str], None]
# Up to these many unknowns a stored matrix solves one right-hand side sooner than the fast
# operator: with iterations on B-splines, and with a factorisation on an adaptive mesh.
_DENSE_UP_TO = 2000
_FACTORED_UP_TO = 1300
_DENSE_GROWTH = 0.42  # that limit grows like this power of the number of right-hand sides
_DENSE_MOST = 12_000  # about 1 GB, and as much again for the factors
_JACOBI_UP_TO = 700  # unknowns, up to which its iterations cost less than the multilevel set-up


def dense_limit(solves: int, adaptive: bool, advantage: float) -> float:
    """The size up to which a matrix is best stored; the arguments are as in `Run.mat_type`."""
    limit = (_FACTORED_UP_TO if adaptive else _DENSE_UP_TO) * solves**_DENSE_GROWTH
    return float(min(limit * advantage, _DENSE_MOST))


class Run:
    """A communicator and its settings, with the clock started. Making one is collective.

    Args:
        comm, progress: as for `solve`.
        prefix: of PETSc's options and ours.
        arguments: the fields of `Settings` that the caller gave; options override them.
    """

    def __init__(
        self, comm: Any, prefix: str, progress: Progress | None = None, **arguments: Any
    ) -> None:
        self.communicator = enter(comm)
        self.prefix = prefix
        self.progress = progress
        if progress is not None and not callable(progress):
            raise InputError(
                f"progress must be a function of one string, such as print; got {progress!r}"
            )
        if arguments.get("pc_type") is not None:
            as_choice(arguments["pc_type"], "preconditioner", ("auto", "jacobi", "multilevel"))
        self.settings = read_settings(self.communicator, prefix, **arguments)
        self._start = time.perf_counter()
        self._before = dict(self.communicator.seconds)

    def report(self, text: str) -> None:
        """Tell the caller's progress function, if there is one."""
        if self.progress:
            self.progress(text)

    def mat_type(
        self,
        rows: int,
        columns: int,
        *,
        solves: int = 1,
        adaptive: bool = False,
        advantage: float = 1,
        reserve: float = 0,
    ) -> str:
        """The type for a matrix of that shape: "dense", "shell" or "fast". Collective.

        If a dense matrix cannot fit in memory, "auto" takes the fast one, or else it is refused.

        Args:
            solves: the number of right-hand sides.
            adaptive: whether the mesh is an adaptive one, whose matrix would be factorised.
            advantage: a factor on the size up to which it is stored, where iterations are slow.
            reserve: the bytes that each rank needs besides the rows of a dense matrix.
        """
        choice = self.settings.mat_type
        if choice == "auto":
            needed = self.settings.assembly != "symmetric"
            needed = needed or needs_entries(self.communicator, self.prefix)
            sooner = rows * columns <= dense_limit(solves, adaptive, advantage) ** 2
            if not needed:
                lack = not sooner or dense_shortage((rows, columns), self.communicator, reserve)
                return "fast" if lack else "dense"
            choice = "dense"
        if choice == "dense":
            check_dense_fits((rows, columns), self.communicator, reserve)
        return choice

    def operator(
        self, mat_type: str, kernel: Kernel, test: FormSpace, trial: FormSpace, accuracy: float
    ) -> Operator:
        """The Galerkin operator of a kernel between two spaces, of a type from `mat_type`.

        Its far field needs the relative `accuracy`.
        """
        if mat_type != "fast":
            return DirectOperator(kernel, test, trial, self.communicator, accuracy)
        return FastOperator(kernel, test, trial, self.communicator, self.fast_accuracy(accuracy))

    def fast_accuracy(self, needed: float) -> float:
        """The relative accuracy of a multipole operator, if the solve has `needed` that."""
        asked = self.settings.fast_tolerance
        if asked == Settings.fast_tolerance:  # a tolerance may need less than the default
            return max(asked, needed)
        return asked

    def multilevel(self, size: int, suits_jacobi: bool) -> bool:
        """Whether a system of `size` unknowns gets the multilevel preconditioner, and not Jacobi.

        `suits_jacobi` says that the unknowns are B-spline fluxes alone.
        """
        choice = self.settings.pc_type
        if choice == "auto":
            return not (suits_jacobi and size <= _JACOBI_UP_TO)
        return choice == "multilevel"

    def times(self) -> tuple[float, dict[str, float]]:
        """The slowest rank's seconds so far, in all and by phase. Collective."""
        mine = [self.communicator.seconds[name] - self._before.get(name, 0) for name in PHASES]
        by_rank = self.communicator.allgather([time.perf_counter() - self._start, *mine])
        total, *phases = np.max(by_rank, axis=0)
        return float(total), dict(zip(PHASES, map(float, phases), strict=True))
