"""Algorithm 1 of the paper: a quadrature rule for each B-spline taken as the weight.

The weights w of B_i, on the nodes η in its support, are the solution of least Euclidean norm of
Σₙ wₙ B̄_j(ηₙ) = ∫ B_i B̄_j for all the functions B̄_j of the exactness basis that meet it.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from .._arrays import chunks
from .._types import Indices, Reals
from ..quadrature.gauss import gauss
from ..spaces.basis import Basis
from .nodes import exactness_basis, place_nodes
from .supports import expand_ranges, places_of_breaks, support_ranges

_BATCH = 1 << 19  # entries of the local systems solved at once


def weighted_rule(basis: Basis, n_ref: int = 1) -> tuple[Reals, sparse.csr_matrix]:
    """A quadrature rule for each B-spline as the weight: (W f(η))_i ≈ ∫ B_i(t) f(t) dt.

    Row i uses the nodes in the support of B_i. It is the rule of least Euclidean norm that is
    exact for the splines on the elements cut into `n_ref` parts.

    Args:
        basis: the B-splines, open or periodic.
        n_ref: the number of equal parts an element.

    Returns:
        The nodes η (N_quad,), and the weights W as a sparse matrix (basis.size, N_quad).

    Example:
        The B-splines sum to one, so their integrals against t² sum to 1/3:

        >>> nodes, weights = ig.weighted_rule(ig.Basis.uniform(2, 8))
        >>> print(f"{(weights @ nodes**2).sum():.12f}")
        0.333333333333
    """
    exact = exactness_basis(basis, n_ref)
    nodes = place_nodes(exact)
    return nodes, spline_weights(basis, exact, nodes, slice(0, basis.size))


def spline_weights(basis: Basis, exact: Basis, nodes: Reals, rows: slice) -> sparse.csr_matrix:
    """Some rows of the weights (size, N_quad) that are exact for `exact`, a refined `basis`."""
    systems = _LocalSystems(basis, exact, nodes, np.arange(rows.start, rows.stop))
    counts = systems.shapes[1]
    columns, pointers = expand_ranges(systems.first_node, counts, len(nodes))
    weights = np.empty(len(columns))
    kinds = np.ravel_multi_index(tuple(systems.shapes), systems.shapes.max(axis=1) + 1)
    for kind in np.unique(kinds):
        alike = np.flatnonzero(kinds == kind)
        _, n_nodes, n_conditions = systems.shapes[:, alike[0]]
        for batch in chunks(len(alike), _BATCH // (n_nodes * n_conditions)):
            places = pointers[alike[batch], None] + np.arange(n_nodes)
            weights[places] = systems.solve(alike[batch])
    result = sparse.csr_matrix((weights, columns, pointers), shape=(len(counts), len(nodes)))
    result.sum_duplicates()
    return result


class _LocalSystems:
    """The exactness conditions of n consecutive functions. All indices are unrolled.

    A *part* is an element of the exactness basis.

    Attributes:
        first_node: (n,) the first node strictly inside each support.
        shapes: (3, n) how many parts, nodes and conditions each function has.
    """

    def __init__(self, basis: Basis, exact: Basis, nodes: Reals, functions: Indices) -> None:
        self._functions = functions
        self._first_part, stop_part = support_ranges(basis, functions, exact.breaks[:-1])
        self.first_node = places_of_breaks(exact, self._first_part, nodes, "right")
        stop_node = places_of_breaks(exact, stop_part, nodes)
        if not basis.periodic:  # only the outermost functions are not zero at the ends
            self.first_node[functions == 0] = 0
            stop_node[stop_part == len(exact._widths)] = np.searchsorted(nodes, exact.breaks[-1])
            stop_node[functions == basis.size - 1] = len(nodes)

        turns, parts = np.divmod(np.arange(self._first_part[0], stop_part[-1]), len(exact._widths))
        parents = basis._locate(exact.breaks[parts])
        self._products = _products(basis, exact, parts, parents)
        self._part_functions = basis._first[parents] + turns * basis.size
        self._part_conditions = exact._first[parts] + turns * exact.size

        turns, used = np.divmod(np.arange(self.first_node[0], stop_node[-1]), len(nodes))
        homes = exact._locate(nodes[used])
        self._values = exact._pieces(homes, (nodes[used] - exact.breaks[homes])[:, None])[:, 0]
        self._node_conditions = exact._first[homes] + turns * exact.size

        self._lowest = self._part_conditions[self._first_part - self._first_part[0]]
        highest = self._part_conditions[stop_part - 1 - self._first_part[0]] + basis.degree
        self.shapes = np.array(
            [stop_part - self._first_part, stop_node - self.first_node, highest + 1 - self._lowest]
        )

    def solve(self, rows: Indices) -> Reals:
        """The weights (len(rows), nodes) of some of the n functions, which have one shape."""
        n_parts, n_nodes, n_conditions = self.shapes[:, rows[0]]
        local = np.arange(self._values.shape[1]) - self._lowest[rows, None]
        node = self.first_node[rows, None] - self.first_node[0] + np.arange(n_nodes)
        matrix = np.zeros((len(rows), n_nodes, n_conditions))
        columns = self._node_conditions[node][..., None] + local[:, None]
        np.put_along_axis(matrix, columns, self._values[node], axis=2)
        integrals = np.zeros((len(rows), n_conditions))
        each = np.arange(len(rows))[:, None]
        for step in range(n_parts):
            part = self._first_part[rows] - self._first_part[0] + step
            products = self._products[part, self._functions[rows] - self._part_functions[part]]
            integrals[each, self._part_conditions[part, None] + local] += products
        q, r = np.linalg.qr(matrix)
        # Reversed, Rᵀ is upper triangular, so `solve` substitutes and never pivots.
        flipped = np.linalg.solve(r.transpose(0, 2, 1)[:, ::-1, ::-1], integrals[:, ::-1, None])
        return (q @ flipped[:, ::-1])[..., 0]


def _products(basis: Basis, exact: Basis, parts: Indices, parents: Indices) -> Reals:
    """∫ B_i B̄_j (n, degree+1, degree+1) over n parts, which lie in the elements `parents`."""
    rule = gauss(basis.degree + 1)
    half = exact._widths[parts, None] / 2
    offsets = half * (1 + rule.nodes)
    shifts = exact.breaks[parts] - basis.breaks[parents]
    coarse = basis._pieces(parents, offsets + shifts[:, None])
    fine = exact._pieces(parts, offsets)
    return (coarse * (half * rule.weights)[..., None]).transpose(0, 2, 1) @ fine
