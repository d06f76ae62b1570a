"""The store of near blocks: the exact entries between panels that are not admissible."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from .._arrays import distinct
from .._types import Array, Indices, Reals
from ..kernels.pde import LOG_FACTOR, Kernel, Layer
from ..native import compiled
from .functions import FormSpace
from .split_near import split_blocks


class NearPattern:
    """Which panels are near: the `pairs`, sorted by test panel and then by trial panel.

    Rows count the panels `targets`, and columns the panels `sources`; both ascend.

    Attributes:
        starts, columns: the rows' first pairs and the pairs' columns, as in the CSR format.
    """

    def __init__(self, pairs: tuple[Indices, Indices], targets: Indices, sources: Indices) -> None:
        self.targets = targets
        self.sources = sources
        self.starts = np.concatenate([pairs[0].searchsorted(targets), [len(pairs[0])]])
        self.columns = sources.searchsorted(pairs[1])

    def in_rows(self, rows: slice) -> tuple[slice, Indices, Indices]:
        """The pairs that lie in some rows, and the row and the column of each."""
        starts = self.starts[rows.start : rows.stop + 1]
        pairs = slice(starts[0], starts[-1])
        return pairs, np.arange(rows.start, rows.stop).repeat(np.diff(starts)), self.columns[pairs]


class NearBlocks(NearPattern):
    """The Galerkin blocks between those pairs.

    Attributes:
        data: (K, m', m), each block transposed, so that those of one row form one matrix.
    """

    def __init__(
        self,
        kernel: Kernel,
        spaces: tuple[FormSpace, FormSpace],
        pairs: tuple[Indices, Indices],
        targets: Indices,
        sources: Indices,
    ) -> None:
        super().__init__(pairs, targets, sources)
        test, trial = spaces
        panels = test.panels
        if kernel.compiled:
            near_field = panels.tables_on(distinct(np.concatenate(pairs)))[1]
            self.data = _compiled_blocks(near_field, kernel, test, trial, *pairs)
        else:
            # All ranks' cells, so that all ranks raise.
            used = (test.active | trial.active).repeat(np.diff(panels.first))
            panels.split_rule.check_lengths(kernel.pde, used)
            self.data = split_blocks(kernel, test, trial, *pairs)

    def add_product(self, x: Array, out: Array) -> None:
        """Add the product with x (sources, m', k) to `out` (targets, m, k)."""
        compiled.block_product(self.data, self.starts, self.columns, np.ascontiguousarray(x), out)

    def matrix(self) -> sparse.csr_matrix:
        """(targets m, sources m')."""
        blocks = np.ascontiguousarray(self.data.transpose(0, 2, 1))
        shape = (len(self.starts) - 1) * blocks.shape[1], len(self.sources) * blocks.shape[2]
        return sparse.bsr_matrix((blocks, self.columns, self.starts), shape).tocsr()


def _compiled_blocks(
    near_field: compiled.NearField,
    kernel: Kernel,
    test: FormSpace,
    trial: FormSpace,
    rows: Indices,
    columns: Indices,
) -> Reals:
    """The transposed blocks (K, m', m) between K pairs of panels, for a compiled kernel."""
    count = len(test.panels)
    mirror = np.full(len(rows), -1)
    if test is trial:
        left = right = test.tabulate(distinct(np.concatenate([rows, columns])))
        if kernel.layer == Layer.SINGLE and len(rows):
            keys = rows * count + columns
            swapped = columns * count + rows
            found = keys[:-1].searchsorted(swapped)
            mirror = np.where(keys[found] == swapped, found, -1)
    else:
        left = test.tabulate(distinct(rows))
        right = trial.tabulate(distinct(columns))
    return near_field.blocks(
        kernel.kind, kernel.scale, left, right, rows, columns, mirror, LOG_FACTOR
    )


def local_entries(
    kernel: Kernel, test: FormSpace, trial: FormSpace, wanted: sparse.spmatrix
) -> tuple[sparse.csr_matrix, sparse.csr_matrix]:
    """Factors A and B of the part Aᵀ B of the matrix that the `wanted` (P, P) panel pairs give."""
    wanted = wanted.tocsr()
    wanted.sort_indices()
    rows, columns = (index.astype(int) for index in wanted.nonzero())
    within = test.panels.face[rows] == test.panels.face[columns]
    rows, columns = rows[within], columns[within]
    targets, sources = np.unique(rows), np.unique(columns)
    blocks = NearBlocks(kernel, (test, trial), (rows, columns), targets, sources)
    return test.on(targets), blocks.matrix() @ trial.on(sources)


def carriers(space: FormSpace) -> sparse.csr_matrix:
    """(P, N): not zero where a panel carries a function."""
    gather = space.gather
    entries = (np.ones(gather.nnz), gather.indices, gather.indptr[:: space.slots])
    return sparse.csr_matrix(entries, (len(space.panels), space.size), copy=True)
