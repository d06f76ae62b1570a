"""The exceptions of the package."""

from __future__ import annotations

from typing import Any


class InputError(ValueError):
    """Geometry, data, a file or an option is unusable; the message gives cause and mend."""


class ContactError(InputError):
    """Curves cross or touch, which a caller that can join them into regions may get round."""


class ShortCircuitError(InputError):
    """Two conductors touch; `names` are those of the curves that do."""

    def __init__(self, message: str, names: tuple[str, ...] = ()) -> None:
        super().__init__(message)
        self.names = names


class SetupError(RuntimeError):
    """PETSc, MPI or an optional package is missing or broken."""


class ConvergenceError(RuntimeError):
    """The solver or the adaptive loop missed its tolerance; `result` is what it reached."""

    def __init__(self, message: str, result: Any = None) -> None:
        super().__init__(message)
        self.result = result
