"""What the launcher and the command line say, read without MPI or PETSc."""

from __future__ import annotations

import os
import re
import stat
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path

_SIZES = ("OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "MV2_COMM_WORLD_SIZE")
_RANKS = ("PMIX_RANK", "PMI_RANK", "PALS_RANKID")
_JOB_PREFIXES = ("OMPI_COMM_", "PMI", "MV2_", "PALS_", "ALPS_", "SLURM_", "FLUX_", "MPIRUN_")
_LAUNCHERS = ("mpiexec", "mpirun", "orterun", "prterun", "srun")
# PETSc's names have an underscore, but for these few. Short flags belong to the script.
_OPTION = re.compile(r"-([A-Za-z][\w.]*_[\w.]+|help|info|version|citations|history)")
_FLAG = re.compile(r"-[-A-Za-z]")


def launched_ranks(environment: Mapping[str, str] = os.environ) -> int:
    """How many processes the launcher started; a lower bound if it only tells the rank."""

    def numbers(*names: str) -> list[int]:
        return [int(text) for name in names if (text := environment.get(name, "")).isdecimal()]

    if sizes := numbers(*_SIZES):
        return sizes[0]
    # SLURM_NTASKS describes the allocation, and the tasks of `srun --pty` are shells.
    step = [] if "SLURM_PTY_PORT" in environment else numbers("SLURM_STEP_NUM_TASKS")
    return max([1, *step, *(rank + 1 for rank in numbers(*_RANKS))])


def launched_rank() -> int | None:
    """This process's rank as its launcher tells it, or None if no launcher started it."""
    names = ["OMPI_COMM_WORLD_RANK", "MV2_COMM_WORLD_RANK", *_RANKS]
    if launched_ranks() > 1:
        names.append("SLURM_PROCID")
    return next((int(t) for name in names if (t := os.environ.get(name, "")).isdecimal()), None)


def seems_launched() -> bool:
    """Whether anything in the environment hints that this process is one rank of a job."""
    return any(name.startswith(_JOB_PREFIXES) for name in os.environ)


@cache
def launcher_has_terminal() -> bool:
    """Whether our standard error, a pipe to the launcher, ends on a terminal. Needs Linux."""
    with suppress(OSError):
        if launched_rank() is None or not stat.S_ISFIFO(os.fstat(2).st_mode):
            return False
        process = os.getppid()
        while process > 1:
            name, _, rest = Path(f"/proc/{process}/stat").read_text().rpartition(")")
            if name.partition("(")[2].startswith(_LAUNCHERS):
                return os.readlink(f"/proc/{process}/fd/2").startswith(("/dev/pts/", "/dev/tty"))
            process = int(rest.split()[1])
    return False


def petsc_options(argv: Sequence[str]) -> list[tuple[str, str | None]]:
    """PETSc's options in `argv` as (name without the dash, value), less the script's own."""
    words = list(argv)
    if "--" in words:
        del words[words.index("--") :]
    return [
        (word[1:], None if _FLAG.match(following) else following)
        for word, following in zip(words, [*words[1:], "--"], strict=False)
        if _OPTION.fullmatch(word)
    ]
