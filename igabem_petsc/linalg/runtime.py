"""Finding, starting and checking PETSc and MPI, on first use and never on import."""

from __future__ import annotations

import importlib.machinery
import importlib.util
import os
import re
import shlex
import sys
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any

from ..errors import InputError, SetupError
from .communicator import Communicator
from .failures import end_all_ranks_on_error
from .launch import launched_ranks, petsc_options
from .mpi import PetscCommunicator

NOT_INSTALLED = (
    "petsc4py is not installed; it comes with the extra `petsc`: pip install 'igabem-petsc[petsc]'"
)
_SEE_INFO = "`igabem-petsc info` checks the installation"

_given: list[tuple[str, str | None]] | None = None


def initialise(argv: Sequence[str]) -> None:
    """Start PETSc, if there is one, with the options in `argv` instead of `sys.argv`.

    A later call replaces the options of the one before.
    """
    global _given
    previous, _given = _given or [], petsc_options(argv)
    running = _is_running()
    petsc, _ = find_petsc()
    if petsc is not None and running:
        database = petsc.Options()
        for name, _value in previous:
            database.delValue(name)
        for name, value in _given:
            database.setValue(name, value)


def command_line() -> list[tuple[str, str | None]]:
    """PETSc's options as PETSC_OPTIONS and then the command line give them."""
    try:
        inherited = petsc_options(shlex.split(os.environ.get("PETSC_OPTIONS", "")))
    except ValueError as error:
        raise InputError(f"PETSC_OPTIONS cannot be read: {error}") from None
    return inherited + _arguments()


def get_communicator(comm: Any = None) -> Communicator:
    """The ranks of `comm`: a PETSc or mpi4py communicator, or None for PETSc's world."""
    size = launched_ranks() if comm is None else _size(comm)
    petsc, problem = find_petsc()
    if petsc is None:
        if size > 1:
            raise SetupError(f"Several ranks need a parallel PETSc, but {problem}.")
        return Communicator()
    if launched_ranks() > 1 or size > 1 or petsc.COMM_WORLD.size > 1:
        _check_mpi()
    return PetscCommunicator(petsc, petsc.COMM_WORLD if comm is None else petsc.Comm(comm))


def rank(comm: Any = None) -> int:
    """This process's rank in `comm`."""
    return get_communicator(comm).rank


def require_petsc() -> Any:
    """The initialised module `petsc4py.PETSc`."""
    petsc, problem = find_petsc()
    if petsc is None:
        raise SetupError(f"This needs PETSc, but {problem}.")
    return petsc


@cache
def find_petsc() -> tuple[Any, str]:
    """A real, double-precision `petsc4py.PETSc` and "", or None and the reason with its mend."""
    if not _on_path("petsc4py") and not _add_debian_path():
        return None, NOT_INSTALLED
    for name, value in [] if _is_running() else _arguments():
        if name == "options_file" and not os.path.isfile((value or "").removesuffix(":yaml")):
            raise InputError(f"-options_file needs an existing file, not {value!r}.")
    try:
        import petsc4py

        if not _is_running():
            # PETSc's handlers would take SIGPIPE and SIGTERM away from the script.
            words = [sys.argv[0].lstrip("-") or "python", "-no_signal_handler"]
            for name, value in _arguments():
                words += [f"-{name}"] if value is None else [f"-{name}", value]
            petsc4py.init(words)
        from petsc4py import PETSc
    except Exception as error:
        if hasattr(error, "ierr"):
            raise InputError(
                f"PETSc could not start ({error}). Check its options and any file of them."
            ) from None
        return None, f"petsc4py does not load ({error}); reinstall it for this Python and NumPy"
    if (scalar := PETSc.ScalarType.__name__) != "float64":
        return None, (
            f"this PETSc computes in {scalar}; point PETSC_DIR and PETSC_ARCH to a real, "
            "double-precision build"
        )
    return PETSc, ""


def _arguments() -> list[tuple[str, str | None]]:
    return petsc_options(sys.argv[1:]) if _given is None else _given


def _is_running() -> bool:
    module = sys.modules.get("petsc4py.PETSc")
    return module is not None and bool(module.Sys.isInitialized())


def _on_path(name: str) -> bool:
    return sys.modules.get(name) is not None or importlib.util.find_spec(name) is not None


def _add_debian_path() -> bool:
    """Debian's petsc4py.pth finds the package only through PETSC_DIR; do it without."""
    if os.environ.get("PETSC_DIR") or "/usr/lib/python3/dist-packages" not in sys.path:
        return False
    extension = "PETSc" + importlib.machinery.EXTENSION_SUFFIXES[0]
    builds = Path("/usr/lib/petscdir").glob(f"*/*-real/lib/python3/*/petsc4py/lib/{extension}")
    sys.path.extend(str(build.parents[2]) for build in sorted(builds)[-1:])
    return _on_path("petsc4py")


def _size(comm: Any) -> int:
    if isinstance(comm, type) or not hasattr(comm, "Get_size"):
        raise InputError(f"comm must be a PETSc or mpi4py communicator, or None, not {comm!r}.")
    if not comm:
        raise InputError("comm is the null communicator: call only on the ranks that belong to it.")
    return int(comm.Get_size())


@cache
def _check_mpi() -> None:
    """Refuse to go on unless PETSc, mpi4py and the launcher share one MPI."""
    if require_petsc().Sys.hasExternalPackage("mpiuni"):
        raise SetupError(
            "Several ranks were started, but this PETSc was built without MPI. "
            "Rebuild it with mpicc on PATH, or run one process."
        )
    mpi = load_mpi()
    if mpi.COMM_WORLD.size == 1 and launched_ranks() > 1:
        raise SetupError(
            "Several ranks were started, but each sees only itself: the launcher does not "
            f"belong to PETSc's MPI ({mpi.get_vendor()[0]}). Use that library's own mpiexec, "
            f"or give srun a matching --mpi; {_SEE_INFO}."
        )
    end_all_ranks_on_error(mpi.COMM_WORLD)


def load_mpi() -> Any:
    """`mpi4py.MPI`, checked to be on the library that PETSc has initialised."""
    try:
        import mpi4py

        if "mpi4py.MPI" not in sys.modules:
            mpi4py.rc.initialize = False  # so that a second library shows as not initialised
        from mpi4py import MPI
    except (ImportError, RuntimeError) as error:
        raise SetupError(
            f"Several ranks need mpi4py, which does not load ({error}). "
            "It comes with the extra `petsc`: pip install 'igabem-petsc[petsc]'."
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


def diagnose() -> tuple[list[str], bool]:
    """Lines on versions and on what is broken, and whether all is well. Starts no MPI here."""
    from .diagnosis import report

    return report()
