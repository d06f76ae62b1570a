"""One rank of a large job, built for real in a single process, with its messages counted.

The set-up of the fast operator and of the preconditioner exchanges no values, so each rank's
arrays and message sizes are exact. The values of its products mean nothing.
"""

import math
import time
from dataclasses import dataclass

import numpy as np
import s_shape

import igabem_petsc as ig
from igabem_petsc._types import Array
from igabem_petsc.kernels.laplace import Laplace
from igabem_petsc.linalg.petsc.options import Settings
from igabem_petsc.operators.fast import FastOperator
from igabem_petsc.operators.multilevel import Multilevel
from igabem_petsc.parallel.communicator import Communicator, Scatter

from .measure import best


class StandIn(Communicator):
    """Rank `rank` of `size`, for a vector of `unknowns` entries and a tree of `boxes`.

    Attributes:
        fetched, pushed: (size,) the bytes asked of, and added to, each other rank so far.
        messages: how many of those transfers there were.
        summed: the bytes given to sums over all ranks.
    """

    def __init__(self, rank: int, size: int, unknowns: int, boxes: int) -> None:
        self.rank, self.size, self._unknowns, self._boxes = rank, size, unknowns, boxes
        self.fetched, self.pushed = np.zeros((2, size), int)
        self.messages = self.summed = 0

    def sum(self, local: Array) -> Array:
        self.summed += local.nbytes * (self.size > 1)
        return local

    def scatter(self, owned: int, indices: Array) -> Scatter:
        for total in self._unknowns, self._boxes:  # both are split by `share`
            starts = total * np.arange(self.size + 1) // self.size
            if np.diff(starts)[self.rank] == owned:
                break
        else:
            raise ValueError("the stand-in does not know who owns the rows of this scatter")
        rows = np.bincount(np.searchsorted(starts, indices, "right") - 1, minlength=self.size)
        rows[self.rank] = 0
        return _Counter(owned, indices, self, rows)


class _Counter(Scatter):
    def __init__(self, owned: int, indices: Array, communicator: StandIn, rows: Array) -> None:
        super().__init__(owned, indices)
        self._communicator, self._rows = communicator, rows

    def gather(self, local: Array) -> Array:
        self._communicator.fetched += 8 * math.prod(local.shape[1:]) * self._rows
        self._communicator.messages += int(np.count_nonzero(self._rows))
        return np.ones((len(self.indices), *local.shape[1:]))

    def add(self, values: Array) -> Array:
        self._communicator.pushed += 8 * math.prod(values.shape[1:]) * self._rows
        self._communicator.messages += int(np.count_nonzero(self._rows))
        return np.ones((self.owned, *values.shape[1:]))


@dataclass(frozen=True)
class Rank:
    """What one rank stores and does. `communicator` has counted one preconditioned product."""

    communicator: StandIn
    flops: int
    own_bytes: int
    replicated_bytes: int
    setup_seconds: float
    iteration_seconds: float


class Job:
    """The single layer on the S-shape; the constructor does what every rank does alike."""

    def __init__(self, unknowns: int) -> None:
        start = time.perf_counter()
        self._space = space = ig.Space(s_shape.curve, 3, unknowns)
        self._functions = space._functions(space._panels(space.degree), "charge")
        self._boxes = len(self._functions.panels.tree.count)
        self.seconds = time.perf_counter() - start

    def rank(self, rank: int, size: int, budget: float = 0) -> Rank:
        """Build that rank's part; `budget` is for timing its iteration, in seconds."""
        space, functions, start = self._space, self._functions, time.perf_counter()
        communicator = StandIn(rank, size, space.size, self._boxes)
        kernel = Laplace(2 * space._mesh.boundary.diameter).single
        accuracy = Settings().fast_tolerance
        operator = FastOperator(kernel, functions, functions, communicator, accuracy)
        multilevel = Multilevel(functions, kernel, communicator)
        setup, x = time.perf_counter() - start, np.ones(operator.local_shape[1])
        seconds = best(lambda: (operator.apply(x), multilevel(x)), budget)[0]
        communicator.fetched[:] = communicator.pushed[:] = 0
        communicator.messages = communicator.summed = 0
        operator.apply(x)
        multilevel(x)
        seen = {id(communicator)}
        common = space, functions, multilevel._coarse._factors, multilevel._coarse._inverse
        replicated = sum(stored_bytes(item, seen) for item in common)
        own = stored_bytes(operator, seen) + stored_bytes(multilevel, seen)
        return Rank(communicator, _flops(operator), own, replicated, setup, seconds)


def stored_bytes(item: object, seen: set[int]) -> int:
    """The bytes of the arrays that `item` keeps alive, each once, less those already `seen`."""
    while isinstance(item, np.ndarray) and isinstance(item.base, np.ndarray):
        item = item.base
    if id(item) in seen:
        return 0
    seen.add(id(item))
    if isinstance(item, np.ndarray):
        return item.nbytes
    if isinstance(item, dict):
        parts = item.values()
    elif isinstance(item, list | tuple):
        parts = item
    else:
        parts = getattr(item, "__dict__", {}).values()
    return sum(stored_bytes(part, seen) for part in parts)


def _flops(operator: FastOperator) -> int:
    """A product's near blocks, moments and fields, and its translations as real matrices."""
    multipole = operator.multipole
    entries = operator.near.data.size + operator.trial_rules.size + operator.test_rules.size
    return 2 * (entries + 2 * multipole.translations * multipole.terms**2)
