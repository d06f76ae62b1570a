"""A square system of named fields, whose blocks are sums of operators."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from .._types import Array
from .communicator import Communicator
from .operator import Operator


@dataclass(frozen=True, eq=False)
class Term:
    """`factor` times an operator from the field `column` to the field `row`."""

    row: str
    column: str
    factor: float
    operator: Operator


class BlockSystem(Operator):
    """A symmetric sum of `terms`. Each rank holds its share of one field after the other.

    Attributes:
        parts: where each field lies among this rank's entries.
    """

    symmetric = True

    def __init__(
        self, sizes: Mapping[str, int], terms: Sequence[Term], communicator: Communicator
    ) -> None:
        self._terms, self.parts = terms, local_parts(sizes, communicator)
        size, local = sum(sizes.values()), max(part.stop for part in self.parts.values())
        self.shape, self.local_shape = (size, size), (local, local)
        lengths = [part.stop - part.start for part in self.parts.values()]
        field = communicator.concatenate(np.repeat(np.arange(len(sizes)), lengths))
        self._columns = {name: np.flatnonzero(field == k) for k, name in enumerate(sizes)}

    @property
    def name(self) -> str:
        return " + ".join(term.operator.name for term in self._terms)

    def fill(self, out: Array) -> None:
        if len(self._terms) == 1 and self._terms[0].factor == 1:  # which needs no second copy
            self._terms[0].operator.fill(out)
            return
        out[...] = 0
        for term in self._terms:
            entries = np.empty((term.operator.local_shape[0], term.operator.shape[1]), order="F")
            term.operator.fill(entries)
            entries *= term.factor
            out.T[self._columns[term.column], self.parts[term.row]] += entries.T

    def apply(self, x: Array) -> Array:
        out = np.zeros(x.shape)
        for term in self._terms:
            out[self.parts[term.row]] += term.factor * term.operator.apply(
                x[self.parts[term.column]]
            )
        return out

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


def local_parts(sizes: Mapping[str, int], communicator: Communicator) -> dict[str, slice]:
    """Where this rank's shares of fields of these sizes lie among its entries."""
    parts, start = {}, 0
    for name, size in sizes.items():
        share = communicator.share(size)
        parts[name] = slice(start, start + share.stop - share.start)
        start = parts[name].stop
    return parts
