"""The coarse level of the traces that several faces share.

It models the sum of the faces' Dirichlet-to-Neumann maps. W gives half of each, but no energy to a
trace that is constant on each *island*, or connected piece, of a face's boundary. The capacitance
matrix of the islands adds that. Without it, a high contrast would cost an iteration an inclusion.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from ..._arrays import components
from ..._types import Array
from .blobs import Blobs
from .nodes import Nodes

_MOST = 6000  # coarse traces beyond which only the diagonal is kept
_SPARSE = 100  # rows up to which a block costs less in one sparse product with the others
_SHIFT = 1e-14  # of the diagonal, for the constant of a domain with no given potential


def on_skeleton(
    nodes: Nodes,
    survivors: Array,
    energies: list[Array],
    scale: float,
    mass: sparse.spmatrix | None,
) -> tuple[sparse.csr_matrix, Array]:
    """The restriction to the traces that are linear between `survivors`, and the form on those.

    `energies` are the single layers between the intervals, face by face.
    """
    values, transfer = nodes.lines.values(survivors), nodes.hats.T.tocsr()
    coarse = np.unique(values.indices)
    values = values[:, coarse]
    node = np.arange(len(nodes))
    before = np.searchsorted(survivors, node, "right") - 1
    after = np.minimum(before + 1, len(survivors) - 1)
    ahead = _fractions(nodes.length, survivors, before)
    entries = np.append(1 - ahead, ahead), (np.tile(node, 2), np.append(before, after))
    at_nodes = sparse.csr_matrix(entries, (len(nodes), len(survivors))) @ values
    ends = np.flatnonzero(np.diff(transfer[coarse].indptr) == 0)
    shape = transfer.shape[0], len(coarse)
    own = sparse.csr_matrix((np.ones(len(ends)), (coarse[ends], ends)), shape)
    prolongation = transfer @ at_nodes + own

    starts = np.flatnonzero(nodes.length[survivors] > 0)
    means, capacitances = _islands(nodes, at_nodes, scale)
    rows = sparse.vstack([values[starts + 1] - values[starts], means], "csr")
    form = _summed(rows, energies + capacitances, len(coarse) <= _MOST)
    if mass is not None:
        film = prolongation.T @ mass @ prolongation / 2
        form += film.toarray() if form.ndim == 2 else film.diagonal()
    diagonal = np.einsum("ii->i", form) if form.ndim == 2 else form
    diagonal += _SHIFT * len(coarse) * np.maximum(diagonal, 1)
    return prolongation.T.tocsr(), form


def _fractions(lengths: Array, survivors: Array, before: Array) -> Array:
    """How far each node lies from the survivor before it to the next."""
    total = np.add.reduceat(lengths, survivors)[before]
    parts = lengths / np.where(total > 0, total, 1)
    passed = np.cumsum(parts) - parts
    return passed - passed[survivors[before]]


def _islands(
    nodes: Nodes, at_nodes: sparse.csr_matrix, scale: float
) -> tuple[sparse.csr_matrix, list[Array]]:
    """The mean potential of each island, and half the islands' capacitance matrix in each face."""
    cells = nodes.lines.panels.cells
    boundary, fine = cells.mesh.boundary, nodes.intervals
    vertices = boundary.vertices
    first = components(vertices.max() + 1, *vertices.T)[vertices[:, 0]]
    island = np.unique(boundary.face * (first.max() + 1) + first, return_inverse=True)[1]
    blobs = Blobs(cells.arcs.high.mean(axis=1), cells.size, island[cells.span], cells.face)
    span = nodes.span[fine]
    weights = (
        nodes.length[fine]
        * boundary.side[span]
        / np.bincount(island[cells.span], cells.size)[island[span]]
    )
    entries = np.tile(weights / 2, 2), (np.tile(island[span], 2), np.append(fine, fine + 1))
    means = sparse.csr_matrix(entries, (island.max() + 1, len(nodes))) @ at_nodes
    capacitances = []
    for face, _, energy in blobs.energies(scale):
        matrix = np.linalg.inv(energy) if energy.ndim == 2 else 1 / energy
        if face != boundary.outside and energy.ndim == 2:
            charges = matrix.sum(axis=1)
            matrix = (matrix - np.outer(charges, charges) / charges.sum()) * (len(matrix) > 1)
        capacitances.append(matrix / 2)
    return means, capacitances


def _summed(rows: sparse.csr_matrix, blocks: list[Array], dense: bool) -> Array:
    """rowsᵀ diag(blocks) rows, or its diagonal; a block may be a diagonal itself."""
    count, start = rows.shape[1], 0
    form = np.zeros((count, count) if dense else count)
    small = []
    for block in blocks:
        large = block.ndim == 2 and len(block) > _SPARSE
        if large:
            own = rows[start : start + len(block)]
            product = own.T @ block
            form += own.T @ product.T if dense else np.ravel(own.T.multiply(product).sum(axis=1))
        small.append(
            sparse.coo_matrix(block.shape)
            if large
            else sparse.coo_matrix(block)
            if block.ndim == 2
            else sparse.diags(block)
        )
        start += len(block)
    rest = rows.T @ sparse.block_diag(small, "csr") @ rows
    return form + (rest.toarray() if dense else rest.diagonal())
