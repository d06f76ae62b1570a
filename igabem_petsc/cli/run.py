"""From the command line to a command, and from its outcome to an exit status on every rank."""

from __future__ import annotations

import gc
import os
import sys
import time
import traceback
import warnings
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path
from types import ModuleType

from ..errors import ConvergenceError, InputError, SetupError
from ..parallel import runtime
from ..parallel.communicator import Communicator
from ..parallel.launch import launched_ranks
from .arguments import Answered, parse_arguments
from .console import Console
from .report import BAD_INPUT, FAULT, INTERRUPTED, NOT_CONVERGED, Report

_SOLVING = ("solve", "capacitance", "line", "stackup")
_PATIENCE = 5.0  # seconds for rank 0 to speak, since a launcher ends all ranks at the first failure


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status.

    Without `argv` the process is taken to be ours, and --json keeps its standard output clear.
    """
    console, communicator = Console(), None
    try:
        try:
            arguments, options = parse_arguments(sys.argv[1:] if argv is None else argv)
        except Answered as answer:
            console.print_lines(str(answer).splitlines())
            return 0
        if arguments.command == "info":
            return _info(console)
        console.quiet = getattr(arguments, "quiet", False)
        if arguments.json and argv is None:
            console.reserve_output()
        if arguments.command in _SOLVING or launched_ranks() > 1:
            runtime.initialise(options)
            communicator = runtime.enter()
            console.speaks = communicator.rank == 0
        command = _load(arguments.command, own_process=argv is None)
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_: console.complain(str(message), "warning")
            report = command.run(arguments, communicator or Communicator(), console)
        return _finish(report, arguments.json, console)
    except (InputError, SetupError, OSError) as error:
        console.complain(str(error))
        if communicator is None and not console.speaks:
            time.sleep(_PATIENCE)
        return BAD_INPUT
    except ConvergenceError as error:
        console.complain(str(error), "not converged")
        return NOT_CONVERGED
    except KeyboardInterrupt:
        return _abandon(console, communicator, "interrupted", INTERRUPTED)
    except MemoryError:
        advice = "out of memory; loosen the tolerance, or use more ranks on more nodes"
        return _abandon(console, communicator, advice, BAD_INPUT)
    except Exception as error:
        place = traceback.extract_tb(error.__traceback__)[-1]
        message = (
            f"internal fault at {Path(place.filename).name}:{place.lineno} "
            f"({type(error).__name__}: {error}); please report it with the input"
        )
        if sys.flags.dev_mode:
            raise
        return _abandon(console, communicator, message, FAULT)


def _load(command: str, own_process: bool) -> ModuleType:
    """A command's module. In our own process the collector never walks what the imports make."""
    if own_process:
        gc.disable()
    module = import_module(f".commands.{command}", __package__)
    if own_process:
        gc.freeze()
        gc.enable()
    return module


def _info(console: Console) -> int:
    lines, healthy = runtime.diagnose() if console.speaks else ([], True)
    console.print_lines(lines)
    return 0 if healthy else BAD_INPUT


def _finish(report: Report, as_json: bool, console: Console) -> int:
    if as_json:
        console.print_json(report.data)
    elif not console.quiet:
        console.print_lines(report.lines)
    if report.status:
        console.complain(
            report.failure, "not converged" if report.status == NOT_CONVERGED else "error"
        )
    return report.status


def _abandon(console: Console, communicator: Communicator | None, message: str, status: int) -> int:
    """End after a failure that the other ranks may not know of, and so must not wait for."""
    if not console.speaks:
        time.sleep(_PATIENCE)
        console.speaks = True
    console.complain(message)
    if communicator is not None and communicator.size > 1:
        os._exit(status)  # MPI_Finalize would wait; this makes the launcher end the others
    return status
