"""Algorithm 2 of the paper: rules on the nodes η for the weight ln|t - s|.

With the exactness basis at the nodes, B̄ (N_quad, size), and its moments μ(s), the weights of least
Euclidean norm are w(s) = B̄ (B̄ᵀB̄)⁻¹ μ(s).
"""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from .._types import Reals
from ..parallel.communicator import Communicator
from ..spaces.basis import Basis
from .moments import log_moments
from .nodes import exactness_basis, place_nodes
from .sharing import shared_table
from .supports import in_supports

_NEGLIGIBLE = 1e-100  # the factor's fill decays, and subnormal numbers would slow every solve


def singular_rule(basis: Basis, s: Any = None, n_ref: int = 1) -> tuple[Reals, Reals]:
    """Quadrature rules for a logarithmic weight: (w f(η))_n ≈ ∫ f(t) ln|t - s_n| dt.

    Each row is the rule of least Euclidean norm that is exact for the splines on the elements cut
    into `n_ref` parts. On a periodic basis of period L the kernel is ln|(L/π) sin(π(t - s)/L)|.

    Args:
        basis: the B-splines, open or periodic.
        s: the abscissae (n,), any real numbers; by default the nodes.
        n_ref: the number of equal parts an element.

    Returns:
        The nodes η (N_quad,) and the weights w (n, N_quad).

    Example:
        The integral of t ln t from 0 to 1:

        >>> nodes, weights = ig.singular_rule(ig.Basis.uniform(2, 8), [0.0])
        >>> print(f"{weights[0] @ nodes:.12f}")
        -0.250000000000
    """
    exact = exactness_basis(basis, n_ref)
    nodes = place_nodes(exact)
    moments = log_moments(exact, nodes if s is None else s).T
    values = exact.evaluate(nodes)
    fit = NodalFit(exact, nodes, Communicator())
    weights = values @ fit.solve(moments)
    # One correction wins back what the normal equations lose at high degree.
    weights += values @ fit.solve(moments - values.T @ weights)
    return nodes, weights.T


class NodalFit:
    """Cholesky's factor L of B̄ᵀB̄, the matrix of a spline's least-squares fit at the nodes.

    The constructor is collective.

    Attributes:
        position: (size,) each function's row in L.
        factor: (size, bands), with L[i + k, i] at [i, k].
    """

    def __init__(self, basis: Basis, nodes: Reals, communicator: Communicator) -> None:
        from scipy.linalg import cholesky_banded

        self.position = np.arange(basis.size)
        self._bands = basis.degree + 1
        if basis.periodic:
            # Taking functions from both ends in turn makes the cyclic matrix a banded one.
            self.position = np.minimum(2 * self.position, 2 * (basis.size - self.position) - 1)
            self._bands += basis.degree
        self._bands = min(self._bands, basis.size)
        self._order = np.empty_like(self.position)
        self._order[self.position] = np.arange(basis.size)
        bands = shared_table(communicator, basis.size, partial(self._lower_bands, basis, nodes))
        factor = cholesky_banded(bands.take(self._order, axis=0).T, lower=True).T
        self.factor = np.ascontiguousarray(np.where(np.abs(factor) < _NEGLIGIBLE, 0, factor))

    def solve(self, columns: Reals) -> Reals:
        """(B̄ᵀB̄)⁻¹ times `columns` (size, n)."""
        from scipy.linalg import cho_solve_banded

        if not columns.size:
            return columns
        return cho_solve_banded((self.factor.T, True), columns[self._order])[self.position]

    def _lower_bands(self, basis: Basis, nodes: Reals, functions: slice) -> Reals:
        """The columns (n, bands) of B̄ᵀB̄ for n functions, from the diagonal down."""
        values = basis.evaluate(nodes[in_supports(basis, functions, nodes)])
        gram = (values[:, functions].T.tocsr() @ values).tocoo()
        band = self.position[gram.col] - self.position[functions][gram.row]
        lower = band >= 0
        bands = np.zeros((gram.shape[0], self._bands))
        bands[gram.row[lower], band[lower]] = gram.data[lower]
        return bands
