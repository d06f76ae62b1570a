"""The report of `igabem-petsc info`. PETSc is tried in child processes, which may crash."""

from __future__ import annotations

import os
import platform
import shutil
import subprocess
import sys
from importlib import metadata

from ..errors import SetupError
from ..extras import CAD, PLOT, Extra
from .launch import launched_rank, launched_ranks
from .mpi_library import load_mpi
from .runtime import NOT_INSTALLED, find_petsc, get_communicator

_MARK = "igabem_petsc: "  # sets a child's findings apart from what MPI prints
_BROKEN = "BROKEN: "
_TIMEOUT = 60
# With these a child would take itself for a rank of the run that called us.
_RANK_VARIABLES = ("OMPI_COMM_", "OMPI_MCA_ess", "OMPI_MCA_orte", "OMPI_MCA_pmix", "PMI", "SLURM_")


def report() -> tuple[list[str], bool]:
    """Lines on versions and faults, and whether there is no fault. A missing extra is none."""
    lines = [
        f"igabem-petsc: {_version('igabem-petsc') or 'not installed, run from its source'}",
        f"Python: {platform.python_version()} ({sys.executable})",
        f"NumPy: {_version('numpy')}",
        f"SciPy: {_version('scipy')}",
    ]
    lines += _petsc_lines()
    lines += _extra_lines(PLOT) + _extra_lines(CAD)
    return lines, not any(line.startswith(_BROKEN) for line in lines)


def _version(package: str) -> str:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return ""


def _extra_lines(extra: Extra) -> list[str]:
    """The version of each of its packages, and one line for all that are missing."""
    versions = {name: _version(name) for name in extra.packages}
    lines = [f"{name}: {version}" for name, version in versions.items() if version]
    if missing := ", ".join(name for name, version in versions.items() if not version):
        lines.append(f"{missing}: not installed; for {extra.purpose}, {extra.advice}")
    return lines


def _petsc_lines() -> list[str]:
    lines, failure = _run([], "probe_process")
    if failure:
        lines.append(
            f"{_BROKEN}loading PETSc and MPI {failure}. Reinstall petsc4py and mpi4py for this "
            "Python and NumPy, with one MPI library."
        )
    launcher = shutil.which("mpiexec")
    lines.append(f"mpiexec: {launcher or 'not on PATH; needed for several ranks only'}")
    parallel = any(line.startswith("MPI: ") for line in lines)
    if launched_ranks() > 1:
        if not parallel:
            lines.append(f"{_BROKEN}several ranks were started, which needs a parallel PETSc.")
    elif launcher and parallel and not failure and launched_rank() is None:  # none may nest
        found, failure = _run([launcher, "-n", "2"], "probe_ranks")
        lines += dict.fromkeys(found)
        if "as root" in failure:
            lines.append(
                f"{_BROKEN}Open MPI refuses to run as root. Run as another user, or set "
                "OMPI_ALLOW_RUN_AS_ROOT=1 and OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1."
            )
        elif failure:
            lines.append(
                f"{_BROKEN}mpiexec -n 2 {failure}. Put the mpiexec of PETSc's MPI first on PATH."
            )
    return lines


def _run(launcher: list[str], probe: str) -> tuple[list[str], str]:
    """What the function `probe` finds in new processes, and how they failed, or ""."""
    environment = {k: v for k, v in os.environ.items() if not k.startswith(_RANK_VARIABLES)}
    environment.setdefault("OMPI_MCA_rmaps_base_oversubscribe", "1")  # one core is no fault
    environment.setdefault("PRTE_MCA_rmaps_default_mapping_policy", ":oversubscribe")
    code = f"import sys; sys.path[:] = {sys.path!a}; import {__name__} as d; d.{probe}()"
    try:
        child = subprocess.Popen(
            [*launcher, sys.executable, "-c", code],
            env=environment,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            errors="replace",
        )
    except OSError as error:
        return [], f"did not start ({error})"
    try:
        output, errors = child.communicate(timeout=_TIMEOUT)
    except subprocess.TimeoutExpired:
        child.terminate()  # unlike a kill, this lets mpiexec end its ranks
        return [], f"did not finish in {_TIMEOUT} s"
    found = [line.removeprefix(_MARK) for line in output.splitlines() if line.startswith(_MARK)]
    if child.returncode == 0:
        return found, ""
    said = [line.strip() for line in errors.splitlines() if line.strip("-* ")]
    gist = " ".join(said[-1:] if "Traceback" in errors else said[:2])
    how = f"signal {-child.returncode}" if child.returncode < 0 else f"status {child.returncode}"
    return found, f"ended with {how}" + (f" ({gist})" if gist else "")


def _say(line: str) -> None:
    sys.stdout.write(_MARK + " ".join(line.split()) + "\n")
    sys.stdout.flush()


def probe_process() -> None:
    """Print what one process finds."""
    petsc, problem = find_petsc()
    if petsc is None:
        _say("PETSc: none in use, so one process solves with SciPy")
        _say(f"{'' if problem == NOT_INSTALLED else _BROKEN}{problem}")
        return
    version = petsc.Sys.getVersion()
    _say(f"PETSc: {'.'.join(map(str, version))} ({os.path.dirname(petsc.__file__)})")
    if version < (3, 18):
        _say(f"{_BROKEN}this PETSc is too old; install 3.18 or later.")
    if petsc.Sys.hasExternalPackage("mpiuni"):
        _say("PETSc is built without MPI; for several ranks, rebuild it with mpicc on PATH")
        return
    try:
        name, release = load_mpi().get_vendor()
        _say(f"MPI: {name} {'.'.join(map(str, release))}, mpi4py {_version('mpi4py')}")
    except SetupError as error:
        _say(f"{_BROKEN}{error}")


def probe_ranks() -> None:
    """Print whether two ranks find each other."""
    try:
        if get_communicator().sum(1) == 2:
            _say("Two ranks: working")
        else:
            _say(f"{_BROKEN}mpiexec starts separate copies. Use the mpiexec of PETSc's MPI.")
    except SetupError as error:
        _say(f"{_BROKEN}{error}")
