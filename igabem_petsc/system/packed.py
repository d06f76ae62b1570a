"""Blocks of nodal values for very many potentials, held by their Legendre modes that are not zero.

A cell has about twice as many nodes as its densities have modes, and most given data are zero. So
a packed solution takes little more memory than its coefficients.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, fields
from itertools import pairwise

import numpy as np

from .._types import Array, Indices, Reals
from ..quadrature.gauss import Gauss
from .densities import Densities
from .solved import Solved

_ROUNDING = 64 * np.finfo(float).eps  # of a cell's values: a smaller mode is zero
_RUN = 512  # cells whose values stay in cache while all batches pass


class PackedBlock:
    """A block (k, C, n) on the Gauss `rule`, to which rows are appended in batches.

    Indexing it by the slice of one batch, or by `[:, cells]`, gives the array. With `single`, the
    modes are rounded to single precision.

    Attributes:
        batches: the rows of each.
    """

    def __init__(self, rule: Gauss, cells: int, single: bool = False) -> None:
        self._type = np.float32 if single else np.float64
        self._rule = rule
        self._cells = cells
        self._parts: list[tuple[Indices, Array]] = []  # places among C n modes, and their values
        self.batches: list[slice] = []

    def __len__(self) -> int:
        return self.batches[-1].stop if self.batches else 0

    def append(self, block: Reals) -> None:
        """Add a batch (b, C, n)."""
        level = block[..., :1]  # kept out of the sums, so that a constant stays exact
        modes = (block - level) @ self._rule.analysis
        modes[..., :1] += level
        sizes = np.abs(modes).max(axis=0)
        places = np.flatnonzero(~(sizes <= _ROUNDING * sizes.max(axis=1, keepdims=True)))
        places = places.astype(np.int32 if sizes.size < 2**31 else np.intp)
        if self._parts and np.array_equal(places, self._parts[-1][0]):
            places = self._parts[-1][0]
        kept = modes.reshape(len(block), -1).take(places, axis=1)
        self._parts.append((places, kept.astype(self._type, copy=False)))
        self.batches.append(slice(len(self), len(self) + len(block)))

    def __getitem__(self, index: slice | tuple[slice, Indices]) -> Reals:
        if isinstance(index, slice):
            return self._unpacked(*self._parts[self.batches.index(index)], self._cells)
        n = self._rule.n
        wanted = (index[1][:, None] * n + np.arange(n)).ravel()
        found = []
        for places, modes in self._parts:
            _, within, own = np.intersect1d(wanted, places, True, return_indices=True)
            found.append(self._unpacked(within, modes[:, own], len(index[1])))
        return np.concatenate(found)

    def _unpacked(self, places: Indices, modes: Reals, cells: int) -> Reals:
        whole = np.zeros((len(modes), cells * self._rule.n))
        whole[:, places] = modes
        return whole.reshape(len(modes), cells, -1) @ self._rule.legendre

    def products(self, values: Reals, group: Indices) -> Iterator[tuple[int, Reals]]:
        """The integrals (k, b) over τ of each row times each of `values` (b, C, n).

        They come in parts, each from some cells of one `group` (C,), and with its number.
        """
        rule = self._rule
        moments = values @ (rule.legendre * rule.weights).T
        moments = np.ascontiguousarray(moments.reshape(len(values), -1).T)
        heads = np.union1d(np.flatnonzero(np.diff(group)) + 1, np.arange(0, len(group), _RUN))
        for start, stop in pairwise([*heads, len(group)]):
            if not values[:, start:stop].any():
                continue
            found = np.empty((len(self), len(values)))
            bounds = np.array([start * rule.n, stop * rule.n], self._parts[0][0].dtype)
            gathered_for = None
            for rows, (places, modes) in zip(self.batches, self._parts, strict=True):
                if places is not gathered_for:
                    run = slice(*places.searchsorted(bounds))
                    gathered, gathered_for = moments.take(places[run], axis=0), places
                found[rows] = modes[:, run] @ gathered
            yield int(group[start]), found


@dataclass(frozen=True, eq=False, kw_only=True)
class PackedSolved(Solved):
    """A `Solved` whose blocks are packed. For all else than `densities`, select a batch first."""

    data: PackedBlock  # type: ignore[assignment]
    charge: PackedBlock  # type: ignore[assignment]
    dipole: PackedBlock  # type: ignore[assignment]

    @property
    def batches(self) -> list[slice]:
        """The rows of each batch."""
        return self.charge.batches

    def selected(self, rows: slice) -> Solved:
        """The unpacked potentials of one of the `batches`."""
        batch = super().selected(rows)
        return Solved(**{field.name: getattr(batch, field.name) for field in fields(Solved)})

    def densities(self, column: int = 0) -> Densities:
        """The one potential with the index `column`, with its level added."""
        column = range(len(self.level))[column]
        rows = next(rows for rows in self.batches if column < rows.stop)
        return self.selected(rows).densities(column - rows.start)
