"""Stored near blocks, laid out for quick products."""

from __future__ import annotations

import numpy as np

from .._arrays import chunks
from .._types import Array
from ..kernels.laplace import Kernel
from .functions import Side
from .near import near_blocks

_GATHERED = 32_768  # entries of the vector that stay in cache


class StoredBlocks:
    """The blocks between the panels `targets[rows]` (ascending) and `sources[columns]`.

    A target's blocks form one matrix, and targets with equally many form one stack. BLAS then
    runs at the memory's speed, twice that of SciPy's block-sparse product.
    """

    def __init__(
        self,
        kernel: Kernel,
        sides: tuple[Side, Side],
        panels: tuple[Array, Array],
        pairs: tuple[Array, Array],
    ) -> None:
        (test, trial), (targets, sources), (rows, columns) = sides, panels, pairs
        counts = np.bincount(rows, minlength=len(targets))
        order = np.argsort(counts[rows], kind="stable")
        rows, columns = rows[order], columns[order]
        flipped = near_blocks(kernel.transposed, trial, test, sources[columns], targets[rows])
        self.data = np.ascontiguousarray(flipped)
        self._shape, self._stacks, start = (len(targets), test.slots), [], 0
        for count in np.unique(counts[counts > 0]):
            alike = np.flatnonzero(counts == count)
            for part in chunks(len(alike), _GATHERED // (count * trial.slots)):
                own = slice(start, start + len(alike[part]) * count)
                stack = self.data[own].reshape(-1, count * trial.slots, test.slots)
                self._stacks.append((alike[part], columns[own], stack))
                start = own.stop

    def apply(self, x: Array) -> Array:
        """The values (T, m) on the targets, from those (S, m') on the sources."""
        out = np.zeros(self._shape)
        for rows, columns, stack in self._stacks:
            out[rows] = (x.take(columns, 0).reshape(len(rows), 1, -1) @ stack)[:, 0]
        return out
