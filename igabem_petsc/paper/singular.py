"""Algorithm 2 of the paper: rules on the nodes η for the weight ln|t - s|."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse

from .._types import Array
from ..native import compiled
from ..spaces.basis import Basis
from .moments import log_moments
from .nodes import exactness_basis, place_nodes


def singular_rule(basis: Basis, s: Any = None, n_ref: int = 1) -> tuple[Array, Array]:
    """Nodes η (N_quad,) and weights w (len(s), N_quad), with (w f(η))_n ≈ ∫ f(t) ln|t - s_n| dt.

    Each row is the rule of least Euclidean norm that is exact for the splines on the elements cut
    into `n_ref` parts. The abscissae s are any real numbers, by default the nodes. On a periodic
    basis of period L the kernel is ln|(L/π) sin(π(t - s)/L)|.
    """
    exact = exactness_basis(basis, n_ref)
    nodes = place_nodes(exact)
    moments = log_moments(exact, nodes if s is None else s).T
    fit = NodalFit(exact, nodes)
    weights = fit.values @ fit.solve(moments)
    # One correction wins back what the normal equations lose at high degree.
    weights += fit.values @ fit.solve(moments - fit.values.T @ weights)
    return nodes, weights.T


class NodalFit:
    """The normal equations of the least-squares fit of a spline to values at nodes, factored.

    Attributes:
        values: the basis at the nodes, B̄ (N_quad, size).
    """

    def __init__(self, basis: Basis, nodes: Array) -> None:
        from scipy.linalg import cholesky_banded

        self.values = basis.evaluate(nodes)
        index = np.arange(basis.size)
        # Taking functions from both ends in turn makes the cyclic matrix a banded one.
        self._order = np.column_stack([index, index[::-1]]).ravel()[: basis.size]
        if not basis.periodic:
            self._order = index
        self._back = np.argsort(self._order)
        ordered = self.values[:, self._order]
        lower = sparse.tril(ordered.T @ ordered, format="coo")
        bands = np.zeros(((lower.row - lower.col).max() + 1, basis.size))
        bands[lower.row - lower.col, lower.col] = lower.data
        self._factor = cholesky_banded(bands, lower=True)
        self._factor[np.abs(self._factor) < 1e-100] = 0  # subnormal fill would slow every solve

    def solve(self, columns: Array) -> Array:
        """(B̄ᵀB̄)⁻¹ times `columns` (size, n)."""
        solved = np.ascontiguousarray(columns[self._order])
        compiled.band_solve(self._factor, solved)
        return solved[self._back]
