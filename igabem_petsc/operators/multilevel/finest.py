"""The finest level: B-splines of a high degree are far from orthogonal, and this undoes it."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.linalg import cholesky_banded, lapack
from scipy.sparse.csgraph import reverse_cuthill_mckee

from ..._arrays import chunks, representatives
from ..._types import Array
from ...quadrature.gauss import gauss
from .lines import Lines
from .nodes import Window
from .reaction import MASS_SHARE

# Mass + stiffness / _FREQUENCY², each element taken as of length one, follows the H^(1/2) norm
# up to the steep functions that repeated knots allow.
_FREQUENCY = 8.0
_WEIGHT = 0.9
OVERLAP = 16  # nodes a degree, beyond which the inverse has decayed to rounding


class Finest:
    """A banded solve on the nodes of a window, with the reaction term `mass` if there is one."""

    def __init__(self, lines: Lines, window: Window, mass: sparse.csr_matrix | None) -> None:
        matrix = _gram(lines, window)
        # A window may start among repeated knots, before its first element.
        self._index = np.flatnonzero(~window.fixed & (matrix.diagonal() > 0))
        if mass is not None:
            matrix = matrix + _WEIGHT * MASS_SHARE * _reaction(lines, window, mass)
        if len(self._index):
            matrix = matrix[self._index][:, self._index]
            order = reverse_cuthill_mckee(matrix, True)  # folds each loop into a band
            self._factor, self._index = _factorised(matrix, order), self._index[order]

    def add(self, residual: Array, out: Array) -> None:
        """Add the correction for the residual, both at the window's nodes."""
        if len(self._index):
            solved = lapack.dpbtrs(self._factor, residual[self._index], lower=1, overwrite_b=1)[0]
            out[self._index] += _WEIGHT * solved


def _gram(lines: Lines, window: Window) -> sparse.csr_matrix:
    """The matrix on the window's nodes, from the elements whose first node is there."""
    basis, count = lines.basis, len(window)
    alive = basis.degree + 2
    rule, steps = gauss(alive), [np.arange(count)]
    for _ in range(alive - 1):
        steps.append(window.following[steps[-1]])
    elements, firsts = lines.elements(window.index)
    firsts, bands = window.find(firsts), np.zeros((alive, count))
    for part in chunks(len(elements), 4096):
        element, first = elements[part], firsts[part]
        distinct, source = representatives(basis.regular[element])
        place = np.broadcast_to((1 + rule.nodes) / 2, (distinct.sum(), alive))
        values = basis.values(element[distinct], place, True).T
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


def _reaction(lines: Lines, window: Window, mass: sparse.csr_matrix) -> sparse.csr_matrix:
    """The mass matrix on the window's nodes, without the rounding errors that couple twins."""
    entries = (window.hats @ mass @ window.hats.T).tocoo()
    patch = lines.patch(window.index)
    within = patch[entries.row] == patch[entries.col]
    places = entries.row[within], entries.col[within]
    return sparse.csr_matrix((entries.data[within], places), entries.shape)


def _factorised(matrix: sparse.csr_matrix, order: Array) -> Array:
    place = np.empty_like(order)
    place[order] = np.arange(len(order))
    entries = matrix.tocoo()
    row, column = place[entries.row], place[entries.col]
    lower = row >= column
    band = np.zeros(((row - column).max() + 1, len(order)), order="F")
    band[(row - column)[lower], column[lower]] = entries.data[lower]
    return cholesky_banded(band, overwrite_ab=True, lower=True, check_finite=False)
