"""The Galerkin operator by direct summation: dense rows, or products that store none."""

from __future__ import annotations

from itertools import pairwise

import numpy as np
from scipy import sparse

from .._arrays import chunks
from .._types import Array
from .far import FarField
from .galerkin import Galerkin
from .kernels import Kernel
from .sides import Side
from .team import Team

_ROW_BLOCK = 256  # rows gathered before they are written, so that each write fills cache lines


class DirectOperator(Galerkin):
    """Weighted rules on both sides of the kernel at the panels' nodes, plus the near blocks."""

    def __init__(self, kernel: Kernel, test: Side, trial: Side, team: Team) -> None:
        super().__init__(kernel, test, trial, team)
        sources = trial.active
        with team.phase("weights"):
            self._trial_rules = trial.rules(sources, kernel.trial_dipole)
            if self.symmetric:
                self._test_rules = self._trial_rules[np.searchsorted(sources, self.targets)]
            else:
                self._test_rules = test.rules(self.targets, kernel.test_dipole)
        self._gather = trial.on(sources)
        self._far = FarField(trial.panels, kernel, self.targets, sources)
        self._near = self.near_matrix(*self._far.near_pairs(), sources)

    def apply(self, x: Array) -> Array:
        slots = self._gather @ self.team.concatenate(x)
        strengths = slots.reshape(-1, 1, self.trial.slots) @ self._trial_rules
        far = self._test_rules @ self._far.apply(strengths[:, 0])[..., None]
        return self.spread @ (far.ravel() + self._near @ slots)

    def fill(self, out: Array) -> None:
        far, m = self._far, self.test.slots
        test_rules = far.by_level(self._test_rules * self.kernel.factor)
        trial_rules = far.by_level(self._trial_rules)
        column_blocks = []
        for sources in chunks(len(self._trial_rules), far.source_step):
            slots = self._gather[sources.start * self.trial.slots : sources.stop * self.trial.slots]
            column_blocks.append((sources, *_compact(slots)))
        out[...] = 0
        by_slot = self.spread.T.tocsr()
        for block in chunks(len(self.targets), max(_ROW_BLOCK // m, 1)):
            rows, spread = _compact(by_slot[block.start * m : block.stop * m])
            for sources, columns, gather in column_blocks:
                level, pieces = far.tile(block, sources)
                left, right = test_rules[level][block], trial_rules[level][sources]
                count, _, q = right.shape
                tested = np.empty((len(left), m, count * q))
                for part, raw in pieces:
                    np.matmul(left[part], raw, out=tested[part])
                in_rows = spread @ tested.reshape(-1, count * q)
                both = right @ in_rows.reshape(-1, count, q).transpose(1, 2, 0)
                entries = gather @ both.reshape(-1, len(in_rows))
                for to_column, from_column in columns:
                    for to_row, from_row in rows:
                        out.T[to_column, to_row] += entries[from_column, from_row]
        near = (self.spread @ self._near.tocsr() @ self._gather).tocoo()
        out[near.row, near.col] += near.data


def _compact(slots: sparse.csr_matrix) -> tuple[list[tuple[slice, slice]], sparse.csc_matrix]:
    """The transpose of sparse `slots` without empty rows, and the ranges that those rows fill."""
    used, indices = np.unique(slots.indices, return_inverse=True)
    compact = sparse.csr_matrix((slots.data, indices, slots.indptr), (slots.shape[0], len(used)))
    cuts = np.concatenate([[0], np.flatnonzero(np.diff(used) > 1) + 1, [len(used)]])
    ranges = [(slice(used[a], used[a] + b - a), slice(a, b)) for a, b in pairwise(cuts)]
    return ranges, compact.T
