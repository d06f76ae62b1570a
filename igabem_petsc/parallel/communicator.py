"""What an operator needs from the ranks that share it, and the one-process case."""

from __future__ import annotations

import time
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from .._types import Array

T = TypeVar("T")
PHASES = ("weights", "assembly", "rhs", "solve", "estimate")
EVENTS = tuple("IgaBem" + name.title() for name in (*PHASES, "factor"))


class Scatter:
    """Moves chosen rows of a real array whose rows are spread over the ranks in order."""

    def __init__(self, owned: int, indices: Array) -> None:
        self.owned = owned
        self.indices = indices

    def gather(self, local: Array) -> Array:
        """The chosen rows (len(indices), ...) from each rank's own (owned, ...). Collective."""
        return local[self.indices]

    def add(self, values: Array) -> Array:
        """The transpose of `gather`: every rank's values, summed into the owners' rows."""
        local = np.zeros((self.owned, *values.shape[1:]))
        local[self.indices] = values
        return local

    def destroy(self) -> None:
        """Release the communication plan. Collective."""


class Communicator:
    """One process on its own; `mpi` extends it to several ranks. All calls are collective."""

    rank = 0
    size = 1
    alone: Any = None  # the `comm` for a call by this rank alone

    def with_petsc(self) -> Communicator:
        """The same ranks, with PETSc started if that has been put off."""
        return self

    def share(self, count: int) -> slice:
        """This rank's part of `count` items split evenly. Needs no communication."""
        return slice(count * self.rank // self.size, count * (self.rank + 1) // self.size)

    def allgather(self, item: T) -> list[T]:
        """Every rank's small Python object, in rank order."""
        return [item]

    def place(self, count: int) -> tuple[slice, int]:
        """Where this rank's `count` items lie among those of all ranks, and how many those are."""
        counts = self.allgather(count)
        start = sum(counts[: self.rank])
        return slice(start, start + count), sum(counts)

    def gather(self, item: T) -> list[T]:
        """On rank 0 every rank's Python object, in rank order; elsewhere an empty list."""
        return [item]

    def concatenate(self, local: Array) -> Array:
        """Every rank's array, joined along the first axis, on every rank."""
        return local

    def sum(self, local: Any) -> Any:
        """The sum over the ranks of a number or an array, bit-identical on all of them."""
        return local

    def scatter(self, owned: int, indices: Array) -> Scatter:
        """A plan to fetch the distinct global rows `indices`, of any one shape."""
        return Scatter(owned, indices)

    def map(self, action: Callable[[Any], T], items: Sequence[Any]) -> list[T]:
        """The `action` on each item, which the ranks take in turns; all get every result.

        The action must not communicate. Its exception is raised on every rank.
        """
        with self.together():
            mine = [action(item) for item in items[self.rank :: self.size]]
        shares = self.allgather(mine)
        return [shares[k % self.size][k // self.size] for k in range(len(items))]

    def on_root(self, action: Callable[[], T]) -> T:
        """Run `action` on rank 0 alone; every rank gets its result or its exception."""
        return action()

    def together(self) -> AbstractContextManager[None]:
        """Raise on every rank an exception met on any. The body must not communicate."""
        return nullcontext()

    def event(self, name: str) -> AbstractContextManager[None]:
        """Log the body as a PETSc event. Needs no communication."""
        return nullcontext()

    @cached_property
    def seconds(self) -> defaultdict[str, float]:
        """This rank's time so far in each phase, not counting the phases nested in it."""
        return defaultdict(float)

    @contextmanager
    def phase(self, name: str) -> Iterator[None]:
        """Time the body, and log it as an event. Needs no communication."""
        start = time.perf_counter() - sum(self.seconds.values())
        with self.event("IgaBem" + name.title()):
            yield
        elapsed = time.perf_counter() - sum(self.seconds.values()) - start
        self.seconds[name] += elapsed
