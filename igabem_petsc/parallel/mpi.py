"""The ranks of a PETSc communicator, and scatters between them by star forests."""

from __future__ import annotations

import math
import pickle
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

import numpy as np

from .._types import Array
from .communicator import Communicator, Scatter
from .failures import Failure

T = TypeVar("T")


class PetscCommunicator(Communicator):
    """The ranks of a PETSc communicator. It holds nothing that needs releasing.

    Attributes:
        petsc: the module `petsc4py.PETSc`.
        comm: the `PETSc.Comm`.
    """

    def __init__(self, petsc: Any, comm: Any) -> None:
        self.petsc, self.comm, self.alone = petsc, comm, petsc.COMM_SELF
        self.rank, self.size = comm.getRank(), comm.getSize()
        if self.size > 1:  # one rank needs no mpi4py
            from mpi4py import MPI

            self.mpi, self.mpi_comm = MPI, comm.tompi4py()

    def allgather(self, item: T) -> list[T]:
        return [item] if self.size == 1 else self.mpi_comm.allgather(item)

    def gather(self, item: T) -> list[T]:
        return [item] if self.size == 1 else self.mpi_comm.gather(item) or []

    def concatenate(self, local: Array) -> Array:
        return local if self.size == 1 else self._join(np.asarray(local), everywhere=True)

    def collect(self, local: Array) -> Array:
        """Like `concatenate`, but a new C-ordered array that has no rows except on rank 0."""
        return self._join(local, everywhere=False)

    def _join(self, local: Array, everywhere: bool) -> Array:
        parts = self.allgather((local.shape, local.dtype))
        counts = [shape[0] for shape, _ in parts]
        # The type and width of an empty part are often accidents, as in np.array([]).
        filled = [part for part in parts if part[0][0]] or parts
        trailing, dtype = filled[0][0][1:], np.result_type(*{part[1] for part in filled})
        if dtype.hasobject or any(shape[1:] != trailing for shape, _ in filled):
            raise ValueError(f"cannot join arrays of these shapes and types: {parts}")
        whole = np.empty((sum(counts) if everywhere or self.rank == 0 else 0, *trailing), dtype)
        if row_bytes := math.prod(trailing) * dtype.itemsize:
            row = self.mpi.BYTE.Create_contiguous(row_bytes).Commit()  # keeps counts below 2³¹
            mine = np.ascontiguousarray(local, dtype).reshape(-1).view(np.uint8)
            join = self.mpi_comm.Allgatherv if everywhere else self.mpi_comm.Gatherv
            join([mine, len(local), row], [whole.reshape(-1).view(np.uint8), counts, row])
            row.Free()
        return whole

    def sum(self, local: Any) -> Any:
        """As `Communicator.sum`; an array must have the same shape and type on every rank."""
        if self.size == 1:
            return local
        if np.ndim(local) == 0:
            return sum(self.allgather(local))
        # MPI does not promise that an Allreduce rounds alike on every rank.
        mine = np.ascontiguousarray(local)
        if mine.dtype == bool:
            mine = mine.astype(int)
        total = np.empty_like(mine)
        self.mpi_comm.Reduce(mine, total)
        self.mpi_comm.Bcast(total)
        return total

    def scatter(self, owned: int, indices: Array) -> Scatter:
        if self.size == 1:
            return Scatter(owned, indices)
        return _ForestScatter(self, owned, indices)

    def on_root(self, action: Callable[[], T]) -> T:
        if self.size == 1:
            return action()
        pickled = None
        with self.together():
            if self.rank == 0:
                result = action()
                pickled = pickle.dumps(result, pickle.HIGHEST_PROTOCOL)
        pickled = self.mpi_comm.bcast(pickled)
        return result if self.rank == 0 else pickle.loads(pickled)

    @contextmanager
    def together(self) -> Iterator[None]:
        if self.size == 1:
            yield
            return
        try:
            yield
        except GeneratorExit:
            raise
        except BaseException as error:
            self._agree(error)
            raise
        self._agree(None)

    def _agree(self, error: BaseException | None) -> None:
        """Raise the first failing rank's exception on the other ranks."""
        first = np.array([self.size if error is None else self.rank])
        self.mpi_comm.Allreduce(self.mpi.IN_PLACE, first, self.mpi.MIN)
        root = int(first[0])
        if root == self.size:
            return
        mine = Failure.of(error) if error is not None else None
        failure = self.mpi_comm.bcast(mine, root)
        if mine is None or (mine.lineage, mine.message) != (failure.lineage, failure.message):
            raise failure.exception() from None

    @contextmanager
    def event(self, name: str) -> Iterator[None]:
        event = self.petsc.Log.Event(name)
        event.begin()
        try:
            yield
        finally:
            event.end()


class _ForestScatter(Scatter):
    """A PetscSF, the engine of VecScatter, which works on NumPy's memory with no Vec between."""

    def __init__(self, communicator: PetscCommunicator, owned: int, indices: Array) -> None:
        super().__init__(int(owned), np.asarray(indices, dtype=np.int64))
        starts = np.cumsum([0, *communicator.allgather(self.owned)])
        with communicator.together():
            if np.any((self.indices < 0) | (self.indices >= starts[-1])):
                raise IndexError(f"a scatter asks for rows outside 0 to {starts[-1] - 1}")
        owners = np.searchsorted(starts, self.indices, side="right") - 1
        remote = np.column_stack([owners, self.indices - starts[owners]])
        self._forest = communicator.petsc.SF().create(communicator.comm)
        self._forest.setGraph(self.owned, None, remote.astype(communicator.petsc.IntType).ravel())
        self._forest.setUp()
        self._mpi = communicator.mpi
        self._types: dict[int, Any] = {}

    def gather(self, local: Array) -> Array:
        local, row = self._checked(local, self.owned)
        values = np.empty((len(self.indices), *local.shape[1:]))
        self._forest.bcastBegin(row, local, values, self._mpi.REPLACE)
        self._forest.bcastEnd(row, local, values, self._mpi.REPLACE)
        return values

    def add(self, values: Array) -> Array:
        values, row = self._checked(values, len(self.indices))
        local = np.zeros((self.owned, *values.shape[1:]))
        self._forest.reduceBegin(row, values, local, self._mpi.SUM)
        self._forest.reduceEnd(row, values, local, self._mpi.SUM)
        return local

    def _checked(self, array: Array, rows: int) -> tuple[Array, Any]:
        """The array, and the MPI type of its rows. PETSc takes a bare pointer, hence the check."""
        if len(array) != rows:
            raise ValueError(f"expected {rows} rows, not {array.shape}")
        width = math.prod(array.shape[1:])
        if width > 1 and width not in self._types:  # PETSc cannot add a derived type of one double
            self._types[width] = self._mpi.DOUBLE.Create_contiguous(width).Commit()
        return np.ascontiguousarray(array, np.float64), self._types.get(width, self._mpi.DOUBLE)

    def destroy(self) -> None:
        if self._forest:
            self._forest.destroy()
            for row in self._types.values():
                row.Free()
