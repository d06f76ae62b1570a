"""One rank's share of a dense single layer on the parabola, on a real rank or an emulated one.

Both go through `ig.single_layer`. Only its last step is replaced, which allocates the rows, fills
them and wraps them in a Mat, so that the first touch of their memory can be timed apart.
"""

import mmap
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from typing import Any
from unittest.mock import patch

import numpy as np
import parabola

import igabem_petsc as ig
from igabem_petsc._types import Array, Reals
from igabem_petsc.linalg.operator import Operator
from igabem_petsc.parallel.communicator import Communicator

from .cases import TUNED_RULES, parabola_mesh
from .report import require

Clock = Callable[[], float]


@dataclass(frozen=True)
class Share:
    """A rank's seconds before its rows (weights, near blocks, checks), on them, and on memory."""

    setup: float
    rows: float
    first_touch: float


class Recorder(Communicator):
    """One rank on its own, which keeps the arrays that several would have joined."""

    def __init__(self) -> None:
        self.joined: list[Array] = []

    def concatenate(self, local: Array) -> Array:
        self.joined.append(local.copy())
        return local


class Replay(Communicator):
    """Rank `rank` of `size`. It computes its part of each joined array, and copies the recording.

    Attributes:
        collectives: how many calls would have involved all ranks.
        received: the bytes that would have come from the others.
    """

    def __init__(self, rank: int, size: int, recording: Recorder) -> None:
        self.rank = rank
        self.size = size
        self.collectives = 0
        self.received = 0
        self._joined = iter(recording.joined)

    def concatenate(self, local: Array) -> Array:
        whole = next(self._joined)
        self.collectives += 2  # the parts' sizes, and then the parts
        self.received += whole.nbytes - local.nbytes
        return whole.copy() if self.size > 1 else local

    def allgather(self, item: Any) -> list[Any]:
        self.collectives += 1
        return [item]

    @contextmanager
    def together(self) -> Iterator[None]:
        self.collectives += 1
        yield


def record(assembly: str, unknowns: int) -> Recorder:
    """What the ranks exchange in the set-up of this matrix."""
    recorder = Recorder()
    _operator(assembly, _space(unknowns), recorder)
    return recorder


def time_share(assembly: str, unknowns: int, communicator: Communicator, clock: Clock) -> Share:
    """Assemble the communicator's rows, and check them against the parabola's closed form."""
    coefficients, load = _exact_solution(unknowns)
    mine = communicator.share(unknowns)
    start = clock()
    rows = _touched(mine.stop - mine.start, unknowns)
    first_touch = clock() - start
    space = _space(unknowns)
    communicator.allgather(None)  # real ranks start together
    start = clock()
    operator = _operator(assembly, space, communicator)
    prepared = clock()
    operator.fill(rows)
    filled = clock()
    residual = np.abs(rows @ coefficients - load[mine]).max(initial=0) / np.abs(load).max()
    # The datum goes as x ln x at the tips, where the paper's outer rule is of first order.
    require(f"{assembly}, rank {communicator.rank} of {communicator.size}", residual, 1 / unknowns)
    return Share(prepared - start, filled - prepared, first_touch)


def _space(unknowns: int) -> ig.Space:
    """A new one each time, since a space keeps the geometry that an assembly has computed."""
    return ig.Space(parabola.curve, **parabola_mesh(unknowns))


@cache
def _exact_solution(unknowns: int) -> tuple[Reals, Reals]:
    space = _space(unknowns)
    return space.project(lambda x, y: parabola.exact_density(x)), space.load(parabola.datum)


def _operator(assembly: str, space: ig.Space, communicator: Communicator) -> Operator:
    with (
        patch("igabem_petsc.system.run.enter", lambda comm: communicator),
        patch("igabem_petsc.api.matrices.make_matrix", lambda operator, *_: operator),
    ):
        return ig.single_layer(
            space, mat_type="dense", assembly=assembly, element_rules=TUNED_RULES
        )


def _touched(height: int, width: int) -> Reals:
    """A Fortran array on new pages, each written once. NumPy could hand out used ones."""
    pages = mmap.mmap(-1, max(8 * height * width, 8), flags=mmap.MAP_PRIVATE)
    if hasattr(mmap, "MADV_HUGEPAGE"):  # as NumPy asks for a large array
        pages.madvise(mmap.MADV_HUGEPAGE)
    flat = np.frombuffer(pages, count=height * width)
    flat[:: mmap.PAGESIZE // 8] = 0
    return flat.reshape((height, width), order="F")
