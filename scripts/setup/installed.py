"""Borrow an installed petsc4py: the user's own, or the distribution's."""

import json
import os
import shlex
import shutil
import sys
from pathlib import Path

from consent import may_use_sudo
from environment import Environment, SetupError, say

SYSTEM_PYTHON = "/usr/bin/python3"
PACKAGES = [
    "python3-petsc4py",
    "python3-petsc4py-real",
    "python3-mpi4py",
    "python3-scipy",
    "python3-venv",
    "openmpi-bin",
    "libopenblas0-pthread",
]

DESCRIBE = """
import json, site, sys
if sys.version_info < (3, 11):
    sys.exit("Python is older than 3.11.")
if sys.flags.no_site:
    site.addsitedir("/usr/lib/python3/dist-packages")
import numpy
from petsc4py import PETSc
if PETSc.Sys.getVersion() < (3, 18):
    sys.exit("PETSc is older than 3.18.")
if PETSc.ScalarType is not numpy.float64:
    sys.exit("PETSc is not built for real numbers in double precision.")
own = site.getusersitepackages(), *site.getsitepackages()
folders = [p for p in sys.path if p in own or p.endswith(("site-packages", "dist-packages"))]
print("found:", json.dumps([numpy.__version__, folders]))
"""


def prepare_existing(environment: Environment) -> None:
    """Use the petsc4py of the Python on PATH."""
    try:
        environment.run(sys.executable, "-c", "import petsc4py")
    except SetupError:
        raise SetupError(f"{sys.executable} has no petsc4py.") from None
    say(f"using the petsc4py of {sys.executable}")
    names = ("PETSC_DIR", "PETSC_ARCH", "MPI4PY_LIBMPI")
    variables = {name: os.environ[name] for name in names if name in os.environ}
    if sys.prefix != sys.base_prefix and any(Path(sys.prefix).glob("lib/libmpi.so*")):
        # mpi4py looks for an MPI wheel only in the environment that it runs in.
        variables["MPI4PY_LIBMPI"] = str(Path(sys.prefix, "lib"))
    # Conda and the MPI wheels put mpiexec beside the interpreter.
    launcher = shutil.which("mpiexec", path=Path(sys.executable).parent)
    in_system = Path(sys.executable).parent.resolve() == Path(SYSTEM_PYTHON).parent
    _borrow(environment, [sys.executable], variables, None if in_system else launcher)


def prepare_debian(environment: Environment) -> None:
    """Use the distribution's packages, and install those that are missing."""
    if not (shutil.which("apt-get") and shutil.which("dpkg-query")):
        raise SetupError("This system has no apt-get.")
    if missing := [name for name in PACKAGES if not _is_installed(environment, name)]:
        apt_install(environment, missing)
    say("using the distribution's PETSc")
    folders = Path("/usr/lib/petscdir").glob("petsc[0-9]*/*-real")
    folders_by_age = sorted(
        (path for path in folders if any(path.glob("lib/python3/dist-packages/petsc4py"))),
        key=lambda path: [int(part) for part in path.parent.name[5:].split(".") if part.isdigit()],
    )
    if not folders_by_age:
        raise SetupError("python3-petsc4py-real left no petsc4py under /usr/lib/petscdir.")
    variables = {"PETSC_DIR": str(folders_by_age[-1]), "PETSC_ARCH": ""}
    # -S leaves out what pip has added to the system, which may be a NumPy that does not fit.
    _borrow(environment, [SYSTEM_PYTHON, "-S"], variables, "/usr/bin/mpiexec.openmpi")


def _is_installed(environment: Environment, package: str) -> bool:
    try:
        status = environment.run("dpkg-query", "--show", "-f", "${db:Status-Status}\n", package)
    except SetupError:
        return False
    return "installed" in status.split()


def apt_install(environment: Environment, packages: list[str]) -> None:
    """Install system packages. Only the route `debian` may."""
    if os.path.exists(SYSTEM_PYTHON):
        try:
            environment.run(SYSTEM_PYTHON, "-c", "import tomllib")
        except SetupError:
            raise SetupError("The distribution's Python is older than 3.11.") from None
    sudo = _as_root(environment, f"apt-get install {' '.join(packages)}")
    say(f"installing with apt-get: {' '.join(packages)}")
    apt = [*sudo, "env", "DEBIAN_FRONTEND=noninteractive", "apt-get", "-oDPkg::Lock::Timeout=600"]
    try:
        environment.run(*apt, "update", interruptible=False)
    except SetupError:
        say("apt-get update failed; trying with the package lists as they are")
    # An interrupted dpkg would leave the system half configured, so it is left to finish.
    options = ["--yes", "--no-install-recommends", "--no-remove"]
    environment.run(*apt, "install", *options, *packages, interruptible=False)


def _as_root(environment: Environment, command: str) -> list[str]:
    """The words that make a step run as root. `command` tells the user what that is for."""
    if os.geteuid() == 0:
        return []
    if not shutil.which("sudo"):
        raise SetupError(f"It needs root to run: {command}")
    if not may_use_sudo(command):
        raise SetupError(f"sudo was not allowed. To do that step yourself, run as root: {command}")
    sudo = ["sudo", "--non-interactive"]
    try:
        environment.run(*sudo, "true")
    except SetupError:
        raise SetupError(f"It needs root or sudo with no password to run: {command}") from None
    return sudo


def _borrow(
    environment: Environment, python: list[str], variables: dict[str, str], launcher: str | None
) -> None:
    """Create the environment on top of the packages of `python`, which stay untouched."""
    output = environment.run(*python, "-c", DESCRIBE, timeout=120, env=variables)
    numpy, folders = json.loads(output.partition("found:")[2].splitlines()[0])
    exports = [f"export {name}={shlex.quote(value)}" for name, value in variables.items()]
    environment.create(python[0], "\n".join(exports))
    # Unlike --system-site-packages, this also works when `python` is in a virtual environment.
    # pip keeps the plain lines out of its isolated builds; addsitedir reads their .pth files.
    lines = [f"{folder}\n" for folder in folders if folder.isascii()]
    lines += [f"import site; site.addsitedir({folder!a})\n" for folder in folders]
    (environment.site_packages / "petsc_borrowed.pth").write_text("".join(lines))
    if launcher:
        # A script, not a link: Open MPI acts on the name and the place it is started from.
        for name in ("mpiexec", "mpirun"):
            script = environment.folder / "bin" / name
            script.write_text(f'#!/bin/sh\nexec {shlex.quote(launcher)} "$@"\n')
            script.chmod(0o755)
    # Modules built for NumPy 1 cannot load under NumPy 2; 1.26 suits them and is the fastest.
    pin = "numpy>=1.26,<2" if numpy.startswith("1.") else f"numpy=={numpy}"
    (environment.folder / "pins.txt").write_text(pin + "\n")
    environment.install("mpi4py")
