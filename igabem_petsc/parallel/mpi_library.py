"""Loading mpi4py on the same MPI library as PETSc."""

from __future__ import annotations

import re
import sys
from pathlib import Path
from typing import Any

from ..errors import SetupError
from ..extras import PETSC


def load_mpi() -> Any:
    """`mpi4py.MPI`, checked to be on the library that PETSc has initialised."""
    try:
        import mpi4py

        if "mpi4py.MPI" not in sys.modules:
            mpi4py.rc.initialize = False  # so that a second library shows as not initialised
        from mpi4py import MPI
    except (ImportError, RuntimeError) as error:
        raise SetupError(
            f"Several ranks need mpi4py, which does not load ({error}); {PETSC.advice}"
        ) from None
    libraries = _mpi_libraries()
    if len(libraries) > 1 or not MPI.Is_initialized():
        raise SetupError(
            f"PETSc and mpi4py use different MPI libraries (loaded: {', '.join(libraries)}). "
            "Rebuild mpi4py with PETSc's mpicc: "
            "pip install --force-reinstall --no-cache-dir --no-binary mpi4py mpi4py."
        )
    return MPI


def _mpi_libraries() -> list[str]:
    """The MPI libraries in this process, where the system tells."""
    try:
        maps = Path("/proc/self/maps").read_text(errors="replace")
    except OSError:
        return []
    return sorted(set(re.findall(r"/\S*/libmpi(?:ch)?(?:-\w+)?\.so\S*", maps)))
