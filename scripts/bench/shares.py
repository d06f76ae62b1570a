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
    """A rank's seconds before its rows (weights, near blocks, checks), and on them."""

    setup: float
    rows: float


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


def touched(count: int) -> Reals:
    """Memory for `count` matrix entries, with each of its pages written once."""
    storage = np.empty(count)
    storage[:: mmap.PAGESIZE // storage.itemsize] = 0
    return storage


def time_share(
    assembly: str, unknowns: int, communicator: Communicator, storage: Reals, clock: Clock
) -> Share:
    """Assemble the rank's rows in `storage`, and check them against the parabola's closed form."""
    coefficients, load = _exact_solution(unknowns)
    mine = communicator.share(unknowns)
    rows = storage[: (mine.stop - mine.start) * unknowns].reshape((-1, unknowns), order="F")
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
    return Share(prepared - start, filled - prepared)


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
        rules = {"element_rules": TUNED_RULES} if assembly == "element" else {}
        return ig.single_layer(space, mat_type="dense", assembly=assembly, **rules)
