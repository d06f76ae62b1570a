"""One trace for both copies of an interface, or for two periodic sides.

Twins run the same way with their faces on opposite sides, so u is continuous if their dipole
densities sum to zero. Inside a patch that pairs the coefficients. At the ends of patches these ties
meet the constraints of each face's own vertices, and a small Gaussian elimination sorts them out.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from .._types import Array
from .splines import SplineBasis

Row = dict[int, float]  # by column; the key -1 - i stands for what is known of the i-th tie


class Ties:
    """The admissible traces on the flagged open `patches` (R,) of a basis.

    Attributes:
        constraints: the matrix whose N columns span them.
        free: (N,) the function of the basis whose coefficient each column is.
    """

    def __init__(self, basis: SplineBasis, patches: Array) -> None:
        own, free = basis.trace_constraints(patches), np.flatnonzero(basis.free(patches))
        starts, twin = basis.starts(True), basis.patch[basis.mesh.twin[basis.heads[:-1]]]
        number = np.arange(starts[-1])
        self._other = other = number + np.repeat(starts[twin] - starts[:-1], np.diff(starts))
        later = basis.used(patches, True) & (other < number)
        at_end = np.zeros(len(number), bool)
        at_end[starts[:-1]] = at_end[starts[1:] - 1] = True
        self._ends, inner = np.flatnonzero(later & at_end), np.flatnonzero(later & ~at_end)

        solved = _eliminated([_sum(own, end, other[end]) for end in self._ends.tolist()])
        listed = [
            (pivot, key, value) for pivot, row in solved.items() for key, value in row.items()
        ]
        pivot, key, value = np.array(listed).reshape(-1, 3).T
        pivot, key = pivot.astype(int), key.astype(int)
        inner, leader = np.searchsorted(free, inner), np.searchsorted(free, other[inner])
        kept = np.ones(len(free), bool)
        kept[inner] = kept[list(solved)] = False
        column, tied, index = np.cumsum(kept) - 1, key >= 0, np.flatnonzero(kept)
        entries = np.concatenate([np.ones(len(index)), -np.ones(len(inner)), value[tied]])
        rows = np.concatenate([index, inner, pivot[tied]])
        columns = column[np.concatenate([index, leader, key[tied]])]
        self.constraints = own @ sparse.csr_matrix(
            (entries, (rows, columns)), (len(free), len(index))
        )
        self.free = free[kept]
        self._own, self._known = own, (pivot[~tied], -1 - key[~tied], value[~tied, None])

    def lifted(self, lifting: Array) -> Array:
        """Coefficients (size of the basis, k) at the patches' ends, changed to meet the ties."""
        pivot, tie, value = self._known
        change = np.zeros((self._own.shape[1], lifting.shape[1]))
        np.add.at(
            change, pivot, value * (lifting[self._ends] + lifting[self._other[self._ends]])[tie]
        )
        return lifting + self._own @ change


def _sum(matrix: sparse.csr_matrix, *rows: int) -> Row:
    total: Row = {}
    for row in rows:
        own = slice(matrix.indptr[row], matrix.indptr[row + 1])
        for key, value in zip(matrix.indices[own].tolist(), matrix.data[own].tolist(), strict=True):
            total[key] = total.get(key, 0.0) + value
    return total


def _eliminated(ties: list[Row]) -> dict[int, Row]:
    """One column of each independent tie in terms of the columns left; entries stay whole."""
    solved: dict[int, Row] = {}

    def reduced(row: Row) -> Row:
        total: Row = {}
        for key, factor in row.items():
            for other, value in (reduced(solved[key]) if key in solved else {key: 1.0}).items():
                total[other] = total.get(other, 0.0) + factor * value
        return {key: value for key, value in total.items() if value}

    for number, tie in enumerate(ties):
        row = reduced({**tie, -1 - number: 1.0})
        if (pivot := max(row)) >= 0:
            factor = -1 / row.pop(pivot)
            solved[pivot] = {key: factor * value for key, value in row.items()}
    return {pivot: reduced(row) for pivot, row in solved.items()}
