"""Whether a matrix, or any other work, fits in the memory that the ranks may use."""

from __future__ import annotations

import math
import os
import platform
import re
import sys
import traceback
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from ..errors import InputError
from .communicator import Communicator
from .failures import all_arrive

_SMALL = 2**25  # bytes; not worth a look at the system
_PATIENCE = 5.0  # seconds for the other ranks to run out of memory as well
_BAD_INPUT = 2  # the exit status, as on the command line
# Where each version of cgroups keeps its tree, the limit, the use and the reclaimable part.
_CGROUPS = {
    "": ("", "memory.max", "memory.current", "inactive_file"),
    "memory": ("memory", "memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file"),
}


@contextmanager
def refusing_when_full(communicator: Communicator) -> Iterator[None]:
    """Turn a lack of memory that no check foresaw into an InputError, and free what was in use.

    If only some ranks meet it, the others wait in a collective call that no exception can reach,
    and a caller that caught the error would leave them there. So the run is then aborted.
    """
    try:
        yield
    except MemoryError as error:
        traceback.clear_frames(error.__traceback__)
        message = (
            "the solve ran out of memory. Loosen the tolerance, take fewer elements, conductors or "
            "cases, use -igabem_mat_type fast (mat_type='fast'), or run on more nodes"
        )
        if communicator.size > 1:
            _abort_unless_all_fail(communicator, message)
        raise InputError(message) from None


def _abort_unless_all_fail(ranks: Any, message: str) -> None:
    """Return if all `ranks` of a `PetscCommunicator` call this soon, or else end the run."""
    if not all_arrive(ranks.mpi_comm, _PATIENCE):
        print(f"error: on rank {ranks.rank}, {message}", file=sys.stderr, flush=True)
        ranks.mpi_comm.Abort(_BAD_INPUT)


def check_dense_fits(
    shape: tuple[int, int], communicator: Communicator, reserve: float = 0
) -> None:
    """Refuse a dense matrix for which `dense_shortage` finds memory lacking. Collective."""
    if lack := dense_shortage(shape, communicator, reserve):
        raise InputError(
            f"A dense {int(shape[0]):,} × {int(shape[1]):,} matrix does not fit in memory: "
            f"it {lack}. Use -igabem_mat_type fast (mat_type='fast'), fewer unknowns or more nodes."
        )


def dense_shortage(shape: tuple[int, int], communicator: Communicator, reserve: float = 0) -> str:
    """The `shortage` for a matrix's rows, split evenly, and `reserve` more bytes on each rank."""
    rows, columns = int(shape[0]), int(shape[1])
    mine = communicator.share(rows)
    own = 8 * (mine.stop - mine.start) * columns
    return shortage(own + reserve, 8 * rows * columns + reserve, communicator)


def shortage(mine: float, total: float, communicator: Communicator) -> str:
    """What is lacking if each rank takes `mine` of `total` more bytes, or "". Collective."""
    if total < _SMALL:
        return ""
    ranks = communicator.allgather((platform.node(), mine, node_memory(), _address_space()))
    needs: defaultdict[str, float] = defaultdict(float)
    for node, need, _, _ in ranks:
        needs[node] += need
    for node, need, free, addressable in ranks:
        for wanted, there, place in ((needs[node], free, "node"), (need, addressable, "rank")):
            if wanted > 0.95 * there:
                return (
                    f"needs {wanted / 1e9:,.2f} GB on one {place}, "
                    f"where {there / 1e9:,.2f} GB are available"
                )
    return ""


def node_memory(root: Path = Path("/")) -> float:
    """Bytes to be had without swapping, within the limits of this process's control groups."""
    free = _number(root / "proc/meminfo", "MemAvailable:", math.inf) * 1024
    if free == math.inf:
        with suppress(AttributeError, ValueError, OSError):
            free = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    for controller, group in re.findall(
        r"(?m)^\d+:(|memory):/(.*)$", _text(root / "proc/self/cgroup")
    ):
        tree, limit, used, reclaimable = _CGROUPS[controller]
        for level in (Path(group), *Path(group).parents):
            folder = root / "sys/fs/cgroup" / tree / level
            taken = _number(folder / used, "", 0) - _number(folder / "memory.stat", reclaimable, 0)
            free = min(free, _number(folder / limit, "", math.inf) - taken)
    return max(free, 0)


def _address_space() -> float:
    """Bytes left under `ulimit -v`."""
    limit = _number(Path("/proc/self/limits"), "Max address space", math.inf)
    return limit - 1024 * _number(Path("/proc/self/status"), "VmSize:", 0)


def _number(path: Path, label: str, default: float) -> float:
    found = re.search(rf"(?m)^{label}[ \t]*(\d+)", _text(path))
    return int(found[1]) if found else default


def _text(path: Path) -> str:
    try:
        return path.read_text(errors="replace")
    except OSError:
        return ""
