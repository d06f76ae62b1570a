"""The functions of PETSc's C interface that we need and petsc4py does not wrap."""

from __future__ import annotations

import ctypes
import sys
from functools import cache
from typing import Any

from ..sums import NO_ENTRIES

_MATOP_SET_VALUES, _MATOP_GET_ROW, _PETSC_ERR_SUP, _PETSC_ERROR_INITIAL = 0, 1, 56, 0


@cache
def _library() -> ctypes.PyDLL:
    """Symbols are looked up in all that petsc4py links to."""
    return ctypes.PyDLL(sys.modules["petsc4py.PETSc"].__file__)


def add_reference(handle: int) -> None:
    """Keep the PETSc object at this address from ever being destroyed."""
    _library().PetscObjectReference(ctypes.c_void_p(handle))


def refuse_entries(matrix: Any) -> None:
    """Make it an error to set or read a shell's entries, where PETSc would call a null pointer."""
    for operation in (_MATOP_SET_VALUES, _MATOP_GET_ROW):
        _library().MatSetOperation(ctypes.c_void_p(matrix.handle), operation, _refusal)


@ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_void_p)
def _refusal(matrix: int) -> int:
    raise_error = _library().PetscError
    comm = ctypes.c_void_p()
    _library().PetscObjectGetComm(ctypes.c_void_p(matrix), ctypes.byref(comm))
    place, message = (0, b"Shell", b"igabem_petsc"), NO_ENTRIES.encode()
    return int(raise_error(comm, *place, _PETSC_ERR_SUP, _PETSC_ERROR_INITIAL, message))
