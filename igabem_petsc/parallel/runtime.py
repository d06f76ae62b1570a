"""Finding, starting and checking PETSc and MPI, on first use and never on import."""

from __future__ import annotations

import atexit
import importlib.machinery
import importlib.util
import os
import shlex
import sys
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from ..errors import InputError, SetupError
from ..extras import PETSC
from .communicator import EVENTS, Communicator
from .failures import end_all_ranks_on_error
from .launch import launched_ranks, petsc_options, seems_launched
from .mpi import PetscCommunicator
from .mpi_library import load_mpi
from .roll_call import RollCall

NOT_INSTALLED = f"petsc4py is not installed; use scripts/run, or {PETSC.advice}"
_SEE_INFO = "`igabem-petsc info` checks the installation"

_given: list[tuple[str, str | None]] | None = None
# Starting PETSc on the world is collective. If only some ranks call, each starts it `alone`.
_world = SimpleNamespace(alone=False)


def initialise(argv: Sequence[str]) -> None:
    """Give PETSc the options in `argv` instead of `sys.argv`, and start it unless it can wait.

    A later call replaces the options of the one before.
    """
    global _given
    previous, _given = _given or [], petsc_options(argv)
    if _petsc_can_wait():
        return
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
    launched = launched_ranks()
    size = launched if comm is None else _size(comm)
    if comm is not None and not _is_running() and size < _mpi().COMM_WORLD.size:
        _world.alone = True
    running = _is_running()
    petsc, problem = find_petsc()
    if petsc is None:
        if size > 1:
            raise SetupError(f"Several ranks need a parallel PETSc, but {problem}.")
        return Communicator()
    if launched > 1 or size > 1 or petsc.COMM_WORLD.size > 1:
        _check_mpi()
        if not (running or _world.alone) and _spans_world(petsc.COMM_WORLD):
            _roll_call()  # all ranks have just started PETSc together
    return PetscCommunicator(petsc, petsc.COMM_WORLD if comm is None else petsc.Comm(comm))


class _Deferred(Communicator):
    """A process on its own, which starts PETSc only for an iteration or a matrix."""

    def with_petsc(self) -> Communicator:
        return get_communicator()


def _petsc_can_wait() -> bool:
    """Whether this is surely one process, and nothing in it or around it addresses PETSc yet."""
    if "petsc4py.PETSc" in sys.modules or "mpi4py.MPI" in sys.modules or seems_launched():
        return False
    files = os.path.expanduser("~/.petscrc"), ".petscrc", "petscrc"
    given = command_line() or "PETSC_OPTIONS_YAML" in os.environ
    return not (given or any(map(os.path.exists, files)))


def enter(comm: Any = None) -> Communicator:
    """As `get_communicator`, at the start of a collective call: no rank may have ended.

    PETSc is not started while it can wait; `with_petsc` then does that.
    """
    if comm is None and _petsc_can_wait():
        return _Deferred()
    if _world.alone and (comm is None or _size(comm) == _mpi().COMM_WORLD.size):
        _agree_on_start()
    communicator = get_communicator(comm)
    if isinstance(communicator, PetscCommunicator) and _spans_world(communicator.comm):
        _roll_call()()
    return communicator


def _spans_world(comm: Any) -> bool:
    return comm.size > 1 and comm.size == _mpi().COMM_WORLD.size


@cache
def _roll_call() -> RollCall:
    return RollCall(_mpi())


def _mpi() -> Any:
    return sys.modules["mpi4py.MPI"]


@cache
def _agree_on_start() -> None:
    """If some ranks have started PETSc alone, the others must too. Collective on the world."""
    _world.alone = _mpi().COMM_WORLD.allreduce(_world.alone, _mpi().LOR)


def rank(comm: Any = None) -> int:
    """The number of this process among those of a communicator.

    Args:
        comm: a PETSc or mpi4py communicator; by default PETSc's world.

    Returns:
        The rank, counted from 0. It is 0 in a serial run, with or without PETSc.

    Example:
        >>> if ig.rank() == 0:
        ...     print("once, however many processes run")
        once, however many processes run
    """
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
    mpi = sys.modules.get("mpi4py.MPI")
    if mpi and mpi.Is_initialized() and not (_is_running() or _world.alone):
        _agree_on_start()
    try:
        import petsc4py

        if not _is_running():
            # PETSc's handlers would take SIGPIPE and SIGTERM away from the script.
            words = [sys.argv[0].lstrip("-") or "python", "-no_signal_handler"]
            for name, value in _arguments():
                words += [f"-{name}"] if value is None else [f"-{name}", value]
            petsc4py.init(words, comm=_mpi().COMM_SELF if _world.alone else None)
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
    if _world.alone:  # what the program makes later belongs to all ranks, as it would have
        atexit.register(_name_world, PETSc, PETSc.COMM_WORLD)  # petsc4py tidies up on its world
        _name_world(PETSc, PETSc.Comm(_mpi().COMM_WORLD))
    return PETSc, ""


def _name_world(petsc: Any, comm: Any) -> None:
    petsc.COMM_WORLD = comm
    petsc.Sys.setDefaultComm(comm)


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
    for name in EVENTS:  # in one order on all ranks, since -log_view adds them up by number
        require_petsc().Log.Event(name)


def diagnose() -> tuple[list[str], bool]:
    """Lines on versions and on what is broken, and whether all is well. Starts no MPI here."""
    from .diagnosis import report

    return report()
