"""Noticing that a rank has ended, as by `sys.exit`, instead of waiting for it for ever.

Python tells an exit handler no status, and a rank may rightly end long before the others. So each
collective call on the world starts with a roll call, which ranks that have ended go on answering.
"""

from __future__ import annotations

import atexit
import os
import time
from typing import Any

import numpy as np

from ..errors import SetupError

_NAP = 0.002  # seconds between looks, for a rank that has ended


class RollCall:
    """For all ranks of the world, on a communicator of its own. Making it is collective."""

    def __init__(self, mpi: Any) -> None:
        self._mpi, self._comm, self._process = mpi, mpi.COMM_WORLD.Dup(), os.getpid()
        self._open = True
        atexit.register(self._leave)

    def __call__(self) -> None:
        """Raise on every rank if one has ended. Collective."""
        if self._open and (gone := self._answer(ended=False)[0]) >= 0:
            raise SetupError(
                f"Rank {gone} has ended, and this call needs every rank of its communicator. "
                "End all ranks together, or give the call a `comm` of those that go on."
            )

    def _leave(self) -> None:
        self._open = False
        if os.getpid() == self._process and not self._mpi.Is_finalized():
            while self._answer(ended=True)[1]:
                pass

    def _answer(self, ended: bool) -> list[int]:
        """The last rank that has ended or -1, and whether any has not."""
        highest = np.array([self._comm.rank, 0] if ended else [-1, 1])
        request = self._comm.Iallreduce(self._mpi.IN_PLACE, highest, self._mpi.MAX)
        while ended and not request.Test():
            time.sleep(_NAP)
        request.Wait()
        return highest.tolist()
