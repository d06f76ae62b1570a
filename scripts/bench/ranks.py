"""Jobs on real ranks."""

import os
import shlex
import socket
from collections import Counter
from collections.abc import Callable
from typing import Any

from igabem_petsc.parallel.communicator import Communicator

from .measure import fresh
from .report import BenchmarkError, Row


def launch(job: Callable[..., Row | None], *arguments: Any, ranks: int, launcher: str) -> Row:
    """The row that one rank of the job returns, which must say how many "ranks" there were."""
    command = shlex.split(launcher.replace("{ranks}", str(ranks)))
    row = fresh(job, *arguments, launcher=command)
    if row["ranks"] != ranks:
        raise BenchmarkError(f"{shlex.join(command)} gave {row['ranks']} ranks, not {ranks}")
    return row


def oversubscribed(communicator: Communicator) -> bool:
    """Whether some host has more ranks than cores. Collective."""
    hosts = Counter(communicator.allgather((socket.gethostname(), os.cpu_count())))
    return any(ranks > cores for (_, cores), ranks in hosts.items())


def ranks_label(row: Row) -> str:
    """The rank count of a real run, for a table."""
    return f"{row['ranks']}{', oversubscribed' * row['oversubscribed']}"
