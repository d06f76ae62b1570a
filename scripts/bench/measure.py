"""Clocks, peak memory and fresh processes."""

import importlib
import json
import re
import resource
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

from igabem_petsc.parallel.runtime import require_petsc

from . import ENVIRONMENT, SCRIPTS
from .report import BenchmarkError

T = TypeVar("T")
_RESULT = "result: "


def best(action: Callable[[], T], budget: float) -> tuple[float, T]:
    """The least wall time of `action`, repeated until `budget` seconds are used, and its result."""
    times = []
    while not times or sum(times) < budget:
        start = time.perf_counter()
        result = action()
        times.append(time.perf_counter() - start)
    return min(times), result


def peak_memory() -> int:
    """This process's highest resident size so far, in bytes."""
    status = Path("/proc/self/status")  # on Linux, getrusage starts from the parent's size
    if status.exists():
        return 1024 * int(re.search(r"VmHWM:\s*(\d+)", status.read_text())[1])
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


@contextmanager
def petsc_options(**values: object) -> Iterator[None]:
    """PETSc's options for the solves in the body."""
    options = require_petsc().Options()
    for name, value in values.items():
        options[name] = value
    try:
        yield
    finally:
        for name in values:
            del options[name]


def fresh(function: Callable[..., T], *arguments: Any, launcher: Sequence[str] = ()) -> T:
    """Call a function of this package in a new process; under a launcher, one rank returns."""
    call = [function.__module__, function.__name__, json.dumps(arguments)]
    start = f"import sys; sys.path.insert(0, {str(SCRIPTS)!r}); import {__name__} as m; m.serve()"
    command = [*launcher, sys.executable, "-c", start, *call]
    done = subprocess.run(
        command, env=ENVIRONMENT, stdin=subprocess.DEVNULL, capture_output=True, text=True
    )
    results = re.findall(f"{_RESULT}(.*)", done.stdout)
    if done.returncode or not results:
        raise BenchmarkError(
            f"{function.__name__}{arguments} ended with status {done.returncode} and "
            f"{len(results)} results\n{done.stderr[-3000:]}"
        )
    return json.loads(results[0])


def serve() -> None:
    """The other end of `fresh`."""
    module, name, arguments = sys.argv[1:]
    del sys.argv[1:]
    result = getattr(importlib.import_module(module), name)(*json.loads(arguments))
    if result is not None:
        print(_RESULT + json.dumps(result), flush=True)
