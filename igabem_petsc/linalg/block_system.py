"""A square system of named fields, whose blocks are sums of operators."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from .._types import Array, Indices
from ..parallel.communicator import Communicator
from .operator import Operator


@dataclass(frozen=True, eq=False)
class Term:
    """`factor` times an operator from the field `column` to the field `row`.

    Between two fields it also stands for its transpose.
    """

    row: str
    column: str
    factor: float
    operator: Operator


class BlockSystem(Operator):
    """A symmetric sum of `terms`. Each rank holds its share of one field after the other.

    Attributes:
        parts: where each field lies among this rank's entries.
        indices: and among those of all ranks.
    """

    symmetric = True

    def __init__(
        self, sizes: Mapping[str, int], terms: Sequence[Term], communicator: Communicator
    ) -> None:
        self._terms, self.parts = terms, local_parts(sizes, communicator)
        self._alone = communicator.size == 1
        size, local = sum(sizes.values()), max(part.stop for part in self.parts.values())
        self.shape, self.local_shape = (size, size), (local, local)
        self.indices = global_indices(sizes, communicator)

    @property
    def name(self) -> str:
        return " + ".join(term.operator.name for term in self._terms)

    def fill(self, out: Array) -> None:
        if len(self._terms) == 1 and self._terms[0].factor == 1:  # which needs no second copy
            self._terms[0].operator.fill(out)
            return
        out[...] = 0
        for term in self._terms:
            rows, columns = self.parts[term.row], self.parts[term.column]
            if not self._alone:
                out.T[self.indices[term.column], rows] += _entries(term.operator, term.factor).T
                if term.row != term.column:
                    mirror = _entries(term.operator.transposed(), term.factor)
                    out.T[self.indices[term.row], columns] += mirror.T
                continue
            out[rows, columns] += _entries(term.operator, term.factor)
            if term.row != term.column:
                out[columns, rows] = out[rows, columns].T

    def apply(self, x: Array) -> Array:
        out = np.zeros(x.shape)
        for term in self._terms:
            rows, columns = self.parts[term.row], self.parts[term.column]
            out[rows] += term.factor * term.operator.apply(x[columns])
            if term.row != term.column:
                out[columns] += term.factor * term.operator.apply_transpose(x[rows])
        return out

    def block(self, row: str, column: str, x: Array) -> Array:
        """The product of the terms that go from one field to another with that field's x."""
        terms = [term for term in self._terms if (term.row, term.column) == (row, column)]
        return np.sum([term.factor * term.operator.apply(x) for term in terms], axis=0)

    def apply_transpose(self, y: Array) -> Array:
        return self.apply(y)

    def diagonal(self) -> Array:
        out = np.zeros(self.local_shape[0])
        for term in self._terms:
            if term.row == term.column:
                out[self.parts[term.row]] += term.factor * term.operator.diagonal()
        return out

    def destroy(self) -> None:
        for term in self._terms:
            term.operator.destroy()


def _entries(operator: Operator, factor: float) -> Array:
    entries = np.empty((operator.local_shape[0], operator.shape[1]), order="F")
    operator.fill(entries)
    entries *= factor
    return entries


def local_parts(sizes: Mapping[str, int], communicator: Communicator) -> dict[str, slice]:
    """Where this rank's shares of fields of these sizes lie among its entries."""
    parts, start = {}, 0
    for name, size in sizes.items():
        share = communicator.share(size)
        parts[name] = slice(start, start + share.stop - share.start)
        start = parts[name].stop
    return parts


def global_indices(sizes: Mapping[str, int], communicator: Communicator) -> dict[str, Indices]:
    """Where the fields of these sizes lie among the entries of all ranks. Collective."""
    lengths = [part.stop - part.start for part in local_parts(sizes, communicator).values()]
    field = communicator.concatenate(np.repeat(np.arange(len(sizes)), lengths))
    return {name: np.flatnonzero(field == k) for k, name in enumerate(sizes)}
