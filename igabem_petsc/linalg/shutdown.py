"""A clean exit for a script that leaves one of our shells or preconditioners undestroyed.

Older petsc4py finalises PETSc after the interpreter. PETSc then destroys what is left, which for
an object of type python is a call into that interpreter, and a segmentation fault.
"""

from __future__ import annotations

import atexit
import sys
import weakref
from typing import Any

_SAFE_FROM = 3, 26  # the oldest release seen to exit cleanly
_contexts: weakref.WeakSet[Any] = weakref.WeakSet()


def watch(context: Any) -> None:
    """Finalise PETSc before the interpreter if this Python context is still in use by then."""
    _contexts.add(context)


@atexit.register
def _finalise_early() -> None:
    petsc = sys.modules.get("petsc4py.PETSc")
    if _contexts and petsc is not None and petsc.Sys.getVersion() < _SAFE_FROM:
        petsc._finalize()
