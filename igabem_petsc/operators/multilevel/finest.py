"""The finest level: B-splines of a high degree are far from orthogonal, and this undoes it."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.linalg import cholesky_banded, lapack
from scipy.sparse.csgraph import reverse_cuthill_mckee

from ..._arrays import chunks, representatives
from ..._types import Array
from ...linalg.communicator import Communicator
from ...quadrature.gauss import gauss
from .nodes import Nodes

# Mass + stiffness / _FREQUENCY², each element taken as of length one, follows the H^(1/2) norm
# up to the steep functions that repeated knots allow.
_FREQUENCY = 8.0
_WEIGHT = 0.9
_OVERLAP = 16  # nodes a degree, beyond which the inverse has decayed to rounding


class Finest:
    """A banded solve on this rank's nodes and enough of their neighbours."""

    def __init__(self, nodes: Nodes, share: slice, communicator: Communicator) -> None:
        own = nodes.transfer[share]
        used = np.zeros(len(nodes), bool)
        used[own.indices] = True
        front = np.flatnonzero(used)
        for _ in range(_OVERLAP * (nodes.basis.degree + 1)):
            front = np.append(nodes.previous[front], nodes.following[front])
            front = np.unique(front[~used[front]])
            if not len(front):
                break
            used[front] = True
        index = np.flatnonzero(used & ~nodes.fixed)
        if len(index):
            matrix = _gram(nodes, used)[index][:, index]
            order = reverse_cuthill_mckee(matrix, True)  # folds each loop into a band
            self._factor, index = _factorised(matrix, order), index[order]
        wide = nodes.transfer[:, index]
        needed = np.flatnonzero(np.diff(wide.indptr))
        self._restriction, self._prolongation = wide[needed].T.tocsr(), _WEIGHT * wide[share]
        self.scatter = communicator.scatter(share.stop - share.start, needed)

    def __call__(self, residual: Array) -> Array:
        values = self._restriction @ self.scatter.gather(residual)
        if len(values):
            values = lapack.dpbtrs(self._factor, values, lower=1, overwrite_b=1)[0]
        return self._prolongation @ values


def _gram(nodes: Nodes, used: Array) -> sparse.csr_matrix:
    """The matrix on all nodes, complete in the rows that are `used`."""
    basis, count = nodes.basis, len(nodes)
    alive = basis.degree + 2
    rule, steps = gauss(alive), [np.arange(count)]
    for _ in range(alive - 1):
        steps.append(nodes.following[steps[-1]])
    wanted = np.flatnonzero(np.any([used[step[nodes.first]] for step in steps], axis=0))
    bands = np.zeros((alive, count))
    for part in chunks(len(wanted), 4096):
        element, first = nodes.elements[wanted[part]], nodes.first[wanted[part]]
        own, source = representatives(basis.regular[element])
        place = np.broadcast_to((1 + rule.nodes) / 2, (own.sum(), alive))
        values = basis.values(element[own], place, True).T
        slopes = rule.derivative.T @ values * (2 / _FREQUENCY)
        both = np.concatenate([values, slopes], axis=1)
        both *= np.sqrt(np.tile(rule.weights, 2) / 2)[:, None]
        for i in range(alive):
            products = np.einsum("kne,ne->ke", both[i:], both[i])
            bands[: alive - i, steps[i][first]] += products[:, source]
    bands[0] /= 2
    entries = (bands.T.ravel(), np.stack(steps, 1).ravel(), np.arange(count + 1) * alive)
    half = sparse.csr_matrix(entries, (count, count))
    half.sum_duplicates()
    return (half + half.T).tocsr()


def _factorised(matrix: sparse.csr_matrix, order: Array) -> Array:
    place = np.empty_like(order)
    place[order] = np.arange(len(order))
    entries = matrix.tocoo()
    row, column = place[entries.row], place[entries.col]
    lower = row >= column
    band = np.zeros(((row - column).max() + 1, len(order)), order="F")
    band[(row - column)[lower], column[lower]] = entries.data[lower]
    return cholesky_banded(band, overwrite_ab=True, lower=True, check_finite=False)
