"""Prepare the environment of scripts/run, then hand the command back to it.

Usage: prepare.py FOLDER STAMP COMMAND...
"""

import contextlib
import inspect
import os
import shlex
import signal
import sys
import tomllib
import zlib
from pathlib import Path
from types import FrameType

import core
import installed
import pypi
from consent import sudo_policy
from environment import HERE, ROOT, Environment, SetupError, say

ROUTES = {
    "existing": installed.prepare_existing,
    "debian": installed.prepare_debian,
    "pypi": pypi.prepare,
}
EXTRAS = ("cad", "plot", "test")
FAILED = 125  # as env(1) and timeout(1) do, to keep clear of the command's own statuses


def prepare(environment: Environment, stamp: str, forced: str) -> None:
    """Bring the environment up to date. `ready` is written last, so no half set-up is used."""
    if forced and forced not in ROUTES:
        raise SetupError(f"IGABEM_ROUTE is {forced!r}; choose from {', '.join(ROUTES)}.")
    sudo_policy()  # a misspelt one must not pass for a route that is not available
    environment.lock()
    place = environment.folder
    ready, record = place / "ready", place / "route"
    routes = [forced] if forced else list(ROUTES)
    route = next((name for name in routes if _holds(record, _recipe(name, place))), None)
    if route and environment.python.exists() and _holds(ready, f"{route} {stamp} {place}\n"):
        return
    ready.unlink(missing_ok=True)
    environment.log.write_bytes(b"")
    say(f"preparing {place}, once (details in {environment.log.name} there)")
    if route:
        try:
            _probe(environment, ranks=1)
        except SetupError:
            say("its PETSc no longer works; starting afresh")
            route = None
    if not route:
        record.unlink(missing_ok=True)
        route = _provide_petsc(environment, routes)
        _write(record, _recipe(route, place))
    environment.copy_defaults()
    _install_package(environment)
    core.build(environment, route)
    say(f"ready: {_probe(environment, ranks=1)}")
    _write(ready, f"{route} {stamp} {place}\n")


def _recipe(route: str, place: Path) -> str:
    """What PETSc's installation depends on: the route's code, and a place that cannot change."""
    checksum = zlib.crc32(Path(inspect.getfile(ROUTES[route])).read_bytes())
    return f"{route} {checksum} {place}\n"


def _provide_petsc(environment: Environment, routes: list[str]) -> str:
    """Take the first of `routes` that gives a working parallel PETSc, and return its name."""
    for name in routes:
        try:
            ROUTES[name](environment)
            # Some clusters have no mpiexec, or forbid it on the login node.
            _probe(environment, ranks=1 if routes == ["existing"] else 2)
        except SetupError as error:
            say(f"route '{name}' is not available. {error}")
        else:
            return name
    raise SetupError(f"No PETSc could be set up. See {environment.log} and docs/install.md.")


def _probe(environment: Environment, ranks: int) -> str:
    launcher = ["mpiexec", "-n", str(ranks)] if ranks > 1 else []
    command = [*launcher, str(environment.python), str(HERE / "probe.py"), str(ranks)]
    return environment.inside(*command, timeout=120).partition("found: ")[2].partition("\n")[0]


def _install_package(environment: Environment) -> None:
    """Install the requirements, and the checkout by path, which writes nothing into it."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    requirements = list(project["dependencies"])
    for extra in EXTRAS:
        requirements += project["optional-dependencies"][extra]
    pins = environment.folder / "pins.txt"
    if pins.exists():
        requirements += pins.read_text().split()
    say(f"installing the requirements, with the extras {', '.join(EXTRAS)}")
    environment.install(*requirements)
    # Sorts before petsc_borrowed.pth, so the checkout comes before any installed copy.
    path_file = environment.site_packages / "igabem_petsc.pth"
    path_file.write_text(f"import sys; sys.path.append({str(ROOT)!a})\n")
    for name, target in project["scripts"].items():
        module, function = target.split(":")
        code = f"import sys; sys.argv[0] = {name!r}; from {module} import {function}; "
        command = [str(environment.python), "-P", "-c", f"{code}sys.exit({function}())"]
        script = environment.folder / "bin" / name
        _write(script, f'#!/bin/sh\nexec {shlex.join(command)} "$@"\n')
        script.chmod(0o755)


def _holds(path: Path, text: str) -> bool:
    return path.exists() and path.read_bytes() == os.fsencode(text)


def _write(path: Path, text: str) -> None:
    """Write atomically: scripts/run reads without the lock."""
    draft = path.with_suffix(".new")
    draft.write_bytes(os.fsencode(text))
    draft.replace(path)


class Interrupted(BaseException):
    """A signal arrived; the argument is its number."""


def _interrupt(number: int, frame: FrameType | None) -> None:
    raise Interrupted(number)


def main() -> None:
    folder, stamp, *command = sys.argv[1:]
    variables = dict(os.environ)
    if "PMIX_RANK" in variables or "PMI_RANK" in variables:
        # Started as a rank: the probes must not try to join that job.
        for name in variables:
            if name.startswith(("PMI", "OMPI_", "PRTE_")):
                del os.environ[name]
    os.environ.pop("PETSC_OPTIONS", None)  # meant for the command, not for the probes
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        if signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, _interrupt)
    try:
        prepare(Environment(Path(folder).resolve()), stamp, variables.get("IGABEM_ROUTE", ""))
    except (SetupError, OSError) as error:
        say(str(error))
        sys.exit(FAILED)
    except Interrupted as interruption:
        with contextlib.suppress(OSError):
            say("interrupted; the next run takes the set-up up again")
        signal.signal(interruption.args[0], signal.SIG_DFL)
        signal.raise_signal(interruption.args[0])
    # Python ignores these two, and the command would inherit that.
    for number in (signal.SIGPIPE, signal.SIGXFSZ):
        signal.signal(number, signal.SIG_DFL)
    os.execve("/bin/sh", ["sh", str(ROOT / "scripts" / "run"), *command], variables)


if __name__ == "__main__":
    main()
