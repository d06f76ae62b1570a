"""Carrying an exception from one rank to the others, and ending a run that would hang."""

from __future__ import annotations

import pickle
import sys
import time
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

_PATIENCE = 2.0  # seconds for the other ranks to fail as well


@dataclass(frozen=True)
class Failure:
    """An exception in a form that always pickles."""

    pickled: bytes
    lineage: list[tuple[str, str]]  # (module, qualified name) of its class and bases
    message: str

    @classmethod
    def of(cls, error: BaseException) -> Failure:
        pickled, message = b"", type(error).__name__
        with suppress(Exception):
            message = str(error)
            pickled = pickle.dumps(error)
        return cls(pickled, [_name(base) for base in type(error).__mro__], message)

    def exception(self) -> BaseException:
        """The exception itself, or one that is caught and printed in the same way."""
        with suppress(Exception):
            error: BaseException = pickle.loads(self.pickled)
            if _name(type(error)) == self.lineage[0] and str(error) == self.message:
                return error
        known = _exception_classes()
        module, name = self.lineage[0]
        members = {
            "__module__": module,
            "__qualname__": name,
            "__init__": BaseException.__init__,
            "__str__": lambda _: self.message,
        }
        for base in (known[key] for key in self.lineage if key in known):
            with suppress(Exception):  # a class may refuse heirs or these arguments
                error = type(name.rpartition(".")[2], (base,), members)(self.message)
                break
        return error


def _name(kind: type) -> tuple[str, str]:
    return kind.__module__, kind.__qualname__


def _exception_classes() -> dict[tuple[str, str], type]:
    """Every exception class of this process, those defined inside functions included."""
    found: dict[tuple[str, str], type] = {}
    queue: list[type] = [BaseException]
    for kind in queue:
        if not any(_name(base) == _name(kind) for base in kind.__bases__):  # not a stand-in
            found[_name(kind)] = kind
            queue.extend(kind.__subclasses__())
    return found


def end_all_ranks_on_error(world: Any) -> None:
    """After an uncaught exception is printed, abort the run unless every rank has one.

    Otherwise this rank would wait in MPI_Finalize for others that wait for it.
    """
    previous = sys.excepthook

    def hook(*exception: Any) -> None:
        try:
            previous(*exception)
            sys.stdout.flush()
            sys.stderr.flush()
        finally:
            if not (sys.flags.inspect or hasattr(sys, "ps1")):
                _abort_unless_all_arrive(world)

    sys.excepthook = hook


def _abort_unless_all_arrive(world: Any) -> None:
    if not sys.modules["mpi4py.MPI"].Is_finalized() and not all_arrive(world, _PATIENCE):
        world.Abort(1)


def all_arrive(mpi_comm: Any, patience: float) -> bool:
    """Whether every rank of an mpi4py communicator calls this within `patience` seconds."""
    arrival, deadline = mpi_comm.Ibarrier(), time.monotonic() + patience
    while not arrival.Test():
        if time.monotonic() > deadline:
            return False
        time.sleep(0.002)
    return True
