"""The store of near blocks: the exact entries between panels that are not admissible."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from .._types import Array
from ..kernels.pde import LOG_FACTOR, Kernel, Layer
from ..native import compiled
from .functions import FormSpace


class NearBlocks:
    """The blocks between the panels `pairs`, sorted by test panel and then by trial panel.

    Rows count the panels `targets`, and columns the panels `sources`; both ascend.

    Attributes:
        data: (K, m', m), each block transposed, so that those of one row form one matrix.
        starts, columns: the rows' first pairs and the pairs' columns, as in the CSR format.
    """

    def __init__(
        self,
        kernel: Kernel,
        spaces: tuple[FormSpace, FormSpace],
        pairs: tuple[Array, Array],
        targets: Array,
        sources: Array,
    ) -> None:
        (test, trial), (rows, columns) = spaces, pairs
        panels, mirror = test.panels, np.full(len(rows), -1)
        if test is trial:
            used = np.zeros(len(panels), bool)
            used[rows] = used[columns] = True
            left = right = test.tabulate(np.flatnonzero(used))
            if kernel.layer == Layer.SINGLE and len(rows):
                keys, swapped = rows * len(panels) + columns, columns * len(panels) + rows
                found = np.minimum(np.searchsorted(keys, swapped), len(keys) - 1)
                mirror = np.where(keys[found] == swapped, found, -1)
        else:
            left, right = test.tabulate(np.unique(rows)), trial.tabulate(np.unique(columns))
        near_field = panels.tables_on(np.union1d(targets, sources))[1]
        self.data = near_field.blocks(
            kernel.layer, kernel.scale, left, right, rows, columns, mirror, LOG_FACTOR
        )
        self.starts = np.searchsorted(rows, np.append(targets, len(panels)))
        self.columns, self._sources = np.searchsorted(sources, columns), len(sources)

    def add_product(self, x: Array, out: Array) -> None:
        """Add the product with x (sources, m', k) to `out` (targets, m, k)."""
        compiled.block_product(self.data, self.starts, self.columns, np.ascontiguousarray(x), out)

    def matrix(self) -> sparse.csr_matrix:
        """(targets m, sources m')."""
        blocks = np.ascontiguousarray(self.data.transpose(0, 2, 1))
        shape = (len(self.starts) - 1) * blocks.shape[1], self._sources * blocks.shape[2]
        return sparse.bsr_matrix((blocks, self.columns, self.starts), shape).tocsr()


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
