"""Solves that may miss their tolerance, and their joint statistics."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import Any

import numpy as np

from ..errors import ConvergenceError
from ..parallel.communicator import Communicator
from .report import NOT_CONVERGED, UNCONVERGED, Report, effort


class Attempts:
    """The solves of one command."""

    def __init__(self, communicator: Communicator) -> None:
        self._ranks = communicator.size
        self._results: list[Any] = []
        self._seconds = 0.0
        self.failures: list[str] = []

    def run(self, solver: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
        """The solver's result or, if it does not converge, what it reached, which may be None."""
        start = time.perf_counter()
        try:
            result = solver(*arguments, **options)
        except ConvergenceError as error:
            self.failures.append(str(error).rstrip("."))
            result = error.result
        self._seconds += time.perf_counter() - start
        if result is not None:
            self._results.append(result)
        return result

    def field(self, capacitance: Any, voltages: Any) -> Any:
        """The solution at these voltages, for files only: it counts just if it fails."""
        try:
            return capacitance.solution(voltages)
        except ConvergenceError as error:
            self.failures.append(f"in the field for the output files, {error}")
            return None

    def report(self, title: str) -> Report:
        """The head of the report: the largest size and error, and the total time."""
        errors = [r.error_estimate for r in self._results if r.error_estimate is not None]
        data = {
            "dofs": max((int(result.dofs) for result in self._results), default=0),
            "iterations": max((int(result.iterations) for result in self._results), default=0),
            "converged": not self.failures,
            "error_estimate": float(np.max(errors)) if errors else None,
            "seconds": self._seconds,
            "ranks": self._ranks,
        }
        if not self.failures:
            return Report(data, [title, effort(data)])
        lines = [title, effort(data), UNCONVERGED] if self._results else []
        return Report(data, lines, NOT_CONVERGED, "; ".join(dict.fromkeys(self.failures)))
