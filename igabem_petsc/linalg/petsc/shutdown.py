"""A clean exit for a script that leaves one of our shells or preconditioners undestroyed.

Older petsc4py finalises PETSc after the interpreter. PETSc then destroys what is left, which for
an object of type python is a call into that interpreter, and a segmentation fault. So at exit ours
get one more reference. They stay usable in other exit handlers, and PETSc leaves them alone.
"""

from __future__ import annotations

import atexit
import sys
from typing import Any

from .c_interface import add_reference


class Context:
    """The Python side of a Mat or a PC. petsc4py calls these methods."""

    _handles: set[int] = set()  # noqa: RUF012 (one for all contexts)
    _exiting = False

    def create(self, thing: Any) -> None:
        self._handles.add(thing.handle)
        if self._exiting:
            add_reference(thing.handle)

    def destroy(self, thing: Any) -> None:
        self._handles.discard(thing.handle)


@atexit.register
def _keep_all() -> None:
    Context._exiting = True
    if Context._handles and not sys.modules["petsc4py.PETSc"].Sys.isFinalized():
        for handle in Context._handles:
            add_reference(handle)
