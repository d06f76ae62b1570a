"""The Galerkin operator by direct summation: dense rows, or products that store none."""

from __future__ import annotations

from itertools import pairwise

import numpy as np
from scipy import sparse

from .._arrays import chunks, ragged
from .._types import Array
from ..kernels.laplace import Kernel
from ..linalg.communicator import Communicator
from .far import FarField
from .functions import Side
from .galerkin import Galerkin

_ROW_BLOCK = 256  # rows gathered before they are written, so that each write fills cache lines


class DirectOperator(Galerkin):
    """Weighted rules on both sides of the kernel at the panels' nodes, plus the near blocks."""

    def __init__(self, kernel: Kernel, test: Side, trial: Side, communicator: Communicator) -> None:
        super().__init__(kernel, test, trial, communicator)
        sources = trial.active
        with communicator.phase("weights"):
            self._trial_rules = trial.rules(sources, kernel.trial_dipole)
            if self.symmetric:
                self._test_rules = self._trial_rules[np.searchsorted(sources, self.targets)]
            else:
                self._test_rules = test.rules(self.targets, kernel.test_dipole)
        self._gather = trial.on(sources)
        self._far = FarField(trial.panels, kernel, self.targets, sources)
        self._near = self.near_matrix(*self._far.near_pairs(), sources)

    def apply(self, x: Array) -> Array:
        slots = self._gather @ self.communicator.concatenate(x)
        strengths = slots.reshape(-1, 1, self.trial.slots) @ self._trial_rules
        far = self._test_rules @ self._far.apply(strengths[:, 0])[..., None]
        return self.spread @ (far.ravel() + self._near @ slots)

    def fill(self, out: Array) -> None:
        far, m = self._far, self.test.slots
        test_rules = far.by_level(self._test_rules * self.kernel.factor)
        trial_rules = far.by_level(self._trial_rules)
        column_blocks = []
        for sources in chunks(len(self._trial_rules), far.source_step):
            column_blocks.append((sources, *_compact(self._gather, sources, self.trial.slots)))
        out[...] = 0
        by_slot = self.spread.T
        for block in chunks(len(self.targets), max(_ROW_BLOCK // m, 1)):
            rows, spread = _compact(by_slot, block, m)
            neighbours, near = self._near_rows(block, spread)
            for sources, columns, gather in column_blocks:
                level, pieces = far.tile(block, sources)
                left, right = test_rules[level][block], trial_rules[level][sources]
                count, _, q = right.shape
                tested = np.empty((len(left), m, count * q))
                for part, raw in pieces:
                    np.matmul(left[part], raw, out=tested[part])
                in_rows = spread @ tested.reshape(-1, count * q)
                both = right @ in_rows.reshape(-1, count, q).transpose(1, 2, 0)
                own = slice(*neighbours.searchsorted((sources.start, sources.stop)))
                both[neighbours[own] - sources.start] += near[own]
                entries = gather @ both.reshape(-1, len(in_rows))
                for to_column, from_column in columns:
                    for to_row, from_row in rows:
                        out.T[to_column, to_row] += entries[from_column, from_row]

    def _near_rows(self, block: slice, spread: sparse.csc_matrix) -> tuple[Array, Array]:
        """The S sources near some targets, and their entries (S, m', rows) after `spread`."""
        near, starts = self._near, self._near.indptr[block.start : block.stop + 1]
        pairs, (m, slots) = slice(starts[0], starts[-1]), near.blocksize
        sources, column = np.unique(near.indices[pairs], return_inverse=True)
        blocks = np.zeros((len(starts) - 1, m, len(sources), slots))
        blocks[ragged(np.diff(starts))[0], :, column] = near.data[pairs]
        entries = spread @ blocks.reshape(len(blocks) * m, -1)
        return sources, entries.T.reshape(len(sources), slots, len(entries))


def _compact(
    by_slot: sparse.csr_matrix, panels: slice, slots: int
) -> tuple[list[tuple[slice, slice]], sparse.csc_matrix]:
    """The ranges of the splines on some panels, and the matrix from those panels' slots to them."""
    starts = by_slot.indptr[panels.start * slots : panels.stop * slots + 1]
    own = slice(starts[0], starts[-1])
    used, indices = np.unique(by_slot.indices[own], return_inverse=True)
    arrays = by_slot.data[own], indices.astype(starts.dtype), starts - starts[0]
    compact = sparse.csc_matrix(arrays, (len(used), len(starts) - 1))
    cuts = np.concatenate([[0], np.flatnonzero(np.diff(used) > 1) + 1, [len(used)]])
    ranges = [(slice(used[a], used[a] + b - a), slice(a, b)) for a, b in pairwise(cuts)]
    return ranges, compact
