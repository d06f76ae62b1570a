"""The exceptions of the package."""

from __future__ import annotations

from typing import Any


class InputError(ValueError):
    """Geometry, data, a file or an option cannot be used. It is a `ValueError`.

    Its message names the cause, and says what to do about it.

    Example:
        >>> try:
        ...     ig.circle(radius=-1)
        ... except ig.InputError as error:
        ...     print(error)
        the radius must be positive; got -1
    """


class ShortCircuitError(InputError):
    """Two conductors touch; `names` are those of the curves that do."""

    def __init__(self, message: str, names: tuple[str, ...] = ()) -> None:
        super().__init__(message)
        self.names = names


class FileError(InputError):
    """An input error whose message already names the file, so that a reader need not add that."""


class SetupError(RuntimeError):
    """PETSc, MPI or an optional package is missing or broken. It is a `RuntimeError`.

    Its message says what is needed, and how to get it.

    Example:
        >>> from unittest.mock import patch
        >>> with patch.dict("sys.modules", matplotlib=None):  # as if it were not installed
        ...     try:
        ...         ig.plot(ig.circle())
        ...     except ig.SetupError as error:
        ...         print(str(error).rpartition("; ")[2])
        install the extra 'plot' with: pip install matplotlib
    """


class ConvergenceError(RuntimeError):
    """The linear solver or the adaptive loop missed its tolerance. It is a `RuntimeError`.

    Args:
        message: what was missed, and what to do about it.
        result: what the call had reached.

    Attributes:
        result: what the call would have returned, with `converged` False; or None if it has reached
            nothing.

    Example:
        >>> try:
        ...     ig.logarithmic_capacity(ig.circle(radius=2), tolerance=1e-16)
        ... except ig.ConvergenceError as error:
        ...     print(f"{error.result:.9f}", error.result.converged)
        2.000000000 False
    """

    def __init__(self, message: str, result: Any = None) -> None:
        super().__init__(message)
        self.result = result
