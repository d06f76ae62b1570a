"""One trace for both copies of an interface, or for two periodic sides.

Twins run the same way with their faces on opposite sides, so u is continuous if their dipole
densities sum to zero. Inside a patch that pairs the coefficients. At the ends of patches these ties
meet the constraints of each face's own vertices, and a small Gaussian elimination sorts them out.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from .._types import Indices, Mask, Reals
from .splines import SplineBasis, from_entries

Row = dict[int, float]  # by column; the key -1 - i stands for what is known of the i-th tie


def twin_traces(basis: SplineBasis) -> Indices:
    """For each trace function of a basis, its copy on the twin patch, or else itself."""
    starts = basis.starts(True)
    twin = basis.patch[basis.mesh.twin[basis.heads[:-1]]]
    return np.arange(starts[-1]) + np.repeat(starts[twin] - starts[:-1], np.diff(starts))


class Ties:
    """The admissible traces on the flagged `patches` (R,) of a basis.

    The patches flagged in `tied` (R,) share their trace with their twins.

    Attributes:
        constraints: the matrix whose N columns span those traces.
        free: (N,) the function of the basis whose coefficient each column is.
    """

    def __init__(self, basis: SplineBasis, patches: Mask, tied: Mask) -> None:
        self._by_face = basis.trace_constraints(patches)
        self.constraints = self._by_face
        self.free = np.flatnonzero(basis.free(patches))
        self._ends = np.zeros(0, int)
        if tied.any():
            self._tie(basis, tied)

    def _tie(self, basis: SplineBasis, tied: Mask) -> None:
        """Eliminate one column of `constraints` for each pair of tied functions."""
        starts = basis.starts(True)
        self._twin = twin = twin_traces(basis)
        later = basis.used(tied, True) & (twin < np.arange(len(twin)))
        at_end = np.zeros(len(twin), bool)
        at_end[starts[:-1][~basis.closed]] = True
        at_end[starts[1:][~basis.closed] - 1] = True
        self._ends = np.flatnonzero(later & at_end)
        inner = np.flatnonzero(later & ~at_end)

        solved = _eliminated([_sum(self._by_face, end, twin[end]) for end in self._ends.tolist()])
        listed = [(pivot, *entry) for pivot, row in solved.items() for entry in row.items()]
        pivot, key, value = np.array(listed).reshape(-1, 3).T
        pivot = pivot.astype(int)
        key = key.astype(int)
        follower = np.searchsorted(self.free, inner)
        leader = np.searchsorted(self.free, twin[inner])
        kept = np.ones(len(self.free), bool)
        kept[follower] = False
        kept[list(solved)] = False
        index = np.flatnonzero(kept)
        unknown = key >= 0
        entries = np.concatenate([np.ones(len(index)), -np.ones(len(inner)), value[unknown]])
        rows = np.concatenate([index, follower, pivot[unknown]])
        columns = (np.cumsum(kept) - 1)[np.concatenate([index, leader, key[unknown]])]
        elimination = from_entries(rows, columns, entries, (len(kept), len(index)))
        self.constraints = self._by_face @ elimination
        self.free = self.free[kept]
        self._known = pivot[~unknown], -1 - key[~unknown], value[~unknown, None]

    def lifted(self, lifting: Reals) -> Reals:
        """Coefficients (size of the basis, k) at the patches' ends, changed to meet the ties."""
        if not len(self._ends):
            return lifting
        pivot, tie, value = self._known
        mismatch = lifting[self._ends] + lifting[self._twin[self._ends]]
        change = np.zeros((self._by_face.shape[1], lifting.shape[1]))
        np.add.at(change, pivot, value * mismatch[tie])
        return lifting + self._by_face @ change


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
