"""Algorithm 1 of the paper: a quadrature rule for each B-spline taken as the weight."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from .._types import Array
from ..quadrature.gauss import gauss
from ..spaces.basis import Basis
from .nodes import exactness_basis, place_nodes

_BATCH = 1 << 19  # entries of the local systems solved at once


def weighted_rule(basis: Basis, n_ref: int = 1) -> tuple[Array, sparse.csr_matrix]:
    """Nodes η (N_quad,) and weights W (size, N_quad), with (W f(η))_i ≈ ∫ B_i f ds.

    Row i uses the nodes in the support of B_i. It is the rule of least Euclidean norm that is
    exact for the splines on the elements cut into `n_ref` parts.
    """
    exact = exactness_basis(basis, n_ref)
    nodes = place_nodes(exact)
    return nodes, spline_weights(basis, exact, nodes)


def spline_weights(basis: Basis, exact: Basis, nodes: Array) -> sparse.csr_matrix:
    """The weights (size, N_quad) on `nodes` that are exact for `exact`, a refinement of `basis`.

    Indices run on through the seam of a periodic basis, and are folded back at the end.
    """
    degree, parts = basis.degree, len(exact._widths)
    parent = basis._locate(exact.breaks[:-1])
    products = _products(basis, exact, parent)
    home = exact._locate(nodes)
    values = exact._pieces(home, (nodes - exact.breaks[home])[:, None])[:, 0]

    # Each support as a range of parts, of nodes strictly inside it, and of exactness functions.
    functions = np.arange(basis.size)
    first_part = np.searchsorted(exact.breaks, basis.breaks[:-1])
    start = _unrolled(first_part, basis._owner[functions], parts)
    stop = _unrolled(first_part, basis._owner[functions + degree + 1], parts)
    first_node = _unrolled(np.searchsorted(nodes, exact.breaks[:-1], "right"), start, len(nodes))
    stop_node = _unrolled(np.searchsorted(nodes, exact.breaks[:-1], "left"), stop, len(nodes))
    if not basis.periodic:
        first_node[0] = 0
        stop_node[stop == parts] = np.searchsorted(nodes, exact.breaks[-1])
        stop_node[-1] = len(nodes)
    lowest = _unrolled(exact._first, start, exact.size)
    conditions = _unrolled(exact._first, stop - 1, exact.size) + degree + 1 - lowest

    def rules(rows: Array, n_parts: int, n_nodes: int, n_conditions: int) -> Array:
        """The weights (len(rows), n_nodes) of functions whose systems have one shape."""
        local, each = np.arange(degree + 1), np.arange(len(rows))[:, None]
        turns, node = np.divmod(first_node[rows, None] + np.arange(n_nodes), len(nodes))
        column = exact._first[home[node]] + turns * exact.size - lowest[rows, None]
        matrix = np.zeros((len(rows), n_nodes, n_conditions))
        np.put_along_axis(matrix, column[..., None] + local, values[node], axis=2)
        integrals = np.zeros((len(rows), n_conditions))
        for step in range(n_parts):
            turns, part = np.divmod(start[rows] + step, parts)
            mine = rows - basis._first[parent[part]] - turns * basis.size
            column = exact._first[part] + turns * exact.size - lowest[rows]
            integrals[each, column[:, None] + local] += products[part, mine]
        q, r = np.linalg.qr(matrix)
        # Reversed, Rᵀ is upper triangular, so `solve` substitutes and never pivots.
        flipped = np.linalg.solve(r.transpose(0, 2, 1)[:, ::-1, ::-1], integrals[:, ::-1, None])
        return (q @ flipped[:, ::-1])[..., 0]

    counts = stop_node - first_node
    pointers = np.append(0, np.cumsum(counts))
    weights = np.empty(pointers[-1])
    shapes, kind = np.unique(
        np.column_stack([stop - start, counts, conditions]), axis=0, return_inverse=True
    )
    for index, shape in enumerate(shapes):
        alike = functions[kind.ravel() == index]
        batch = max(1, _BATCH // (shape[1] * shape[2]))
        for rows in np.split(alike, np.arange(batch, len(alike), batch)):
            weights[pointers[rows, None] + np.arange(shape[1])] = rules(rows, *shape)
    columns = (np.arange(len(weights)) + np.repeat(first_node - pointers[:-1], counts)) % len(nodes)
    result = sparse.csr_matrix((weights, columns, pointers), shape=(basis.size, len(nodes)))
    result.sum_duplicates()
    return result


def _unrolled(table: Array, index: Array, period: int) -> Array:
    """table[index], continued so that each turn around the table adds `period`."""
    turns, index = np.divmod(index, len(table))
    return table[index] + turns * period


def _products(basis: Basis, exact: Basis, parent: Array) -> Array:
    """∫ B_i B̄_j over each part, for the functions that live there: (parts, degree+1, degree+1)."""
    nodes, weights = gauss(basis.degree + 1).nodes, gauss(basis.degree + 1).weights
    half = exact._widths[:, None] / 2
    offsets = half * (1 + nodes)
    coarse = basis._pieces(parent, offsets + (exact.breaks[:-1] - basis.breaks[parent])[:, None])
    fine = exact._pieces(np.arange(len(parent)), offsets)
    return (coarse * (half * weights)[..., None]).transpose(0, 2, 1) @ fine
