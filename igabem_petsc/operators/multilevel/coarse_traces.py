"""The coarse level of the traces: those that are linear between the surviving nodes.

Its form models half the traces' Schur complement, as a sum of terms Dᵀ E D:

    D                                E
    the rise over each interval      the single layer between the intervals, which gives W
    the mean over each patch         the energy of constants, which W lacks (see `constants`)
    the trace itself                 half the mass matrix, if there is one
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from ..._types import Indices, Mask, Reals
from ...parallel.communicator import Communicator
from .coarse import Coarse, interval_blobs
from .constants import constant_energies
from .nodes import Nodes
from .reaction import MASS_SHARE

_MOST = 6000  # coarse traces beyond which only the diagonal is kept
_SPARSE = 100  # rows up to which a block costs less in one sparse product with the others
_ROUNDING = 1e-14  # of the diagonal, for each row: a shift that keeps the rounded form definite


def coarse_traces(
    nodes: Nodes,
    survivors: Indices,
    *,
    constraints: sparse.csr_matrix,
    scale: float,
    mass: sparse.csr_matrix | None,
    communicator: Communicator,
) -> Coarse:
    """The coarse level for this rank's share of the traces. Collective.

    Args:
        nodes: the pins, of which the `survivors` remain on this level.
        constraints: the coefficients of the N traces in the basis, before any rotation of twins.
        scale: that of the single layer's kernel.
        mass: (N, N) the reaction term, if there is one.
    """
    share = communicator.share(constraints.shape[1])
    values = constraints[nodes.lines.numbers(nodes.index[survivors])]
    columns = np.unique(values.indices)
    values = values[:, columns]
    following = _following(nodes, survivors)
    restriction = _restriction(nodes, survivors, following, columns)
    local = restriction[:, share]

    lengths = np.add.reduceat(nodes.length, survivors)
    starts = np.flatnonzero(lengths > 0)
    at_start = values[starts]
    at_end = values[following[starts]]
    patch = nodes.patch[survivors[starts]]
    patch_lengths = np.bincount(patch, lengths[starts], len(nodes.basis.closed)).astype(float)
    trapezoids = sparse.csr_matrix(
        (lengths[starts] / (2 * patch_lengths[patch]), (patch, np.arange(len(starts)))),
        shape=(len(patch_lengths), len(starts)),
    )
    of_means, constants = constant_energies(
        nodes.lines, patch_lengths, _reacting(nodes, constraints, mass), scale
    )
    rows = sparse.vstack([at_end - at_start, of_means @ trapezoids @ (at_start + at_end)], "csr")
    energies = [energy for _, energy in interval_blobs(nodes, survivors).energies(scale)]
    dense = len(columns) <= _MOST and any(energy.ndim == 2 for energy in energies)
    form = _congruent(rows, energies + constants, dense)

    if mass is not None:
        # The window holds all functions that the mass matrix couples to this rank's.
        parts = communicator.allgather(local @ (mass[share] @ restriction.T))
        reaction = MASS_SHARE * sum(parts[1:], parts[0])
        form += reaction.toarray() if dense else reaction.diagonal()
    diagonal = np.einsum("ii->i", form) if dense else form
    diagonal += _ROUNDING * len(columns) * np.maximum(diagonal, 1)
    return Coarse(local, [form])


def _following(nodes: Nodes, survivors: Indices) -> Indices:
    """The place among the `survivors` of the next one on each one's patch, or of an open end."""
    last_before_next = np.append(survivors[1:], len(nodes)) - 1
    return np.searchsorted(survivors, nodes.following[last_before_next])


def _restriction(
    nodes: Nodes, survivors: Indices, following: Indices, columns: Indices
) -> sparse.csr_matrix:
    """(len(columns), N) the coarse traces in the fine ones, whole in those under the window.

    Each agrees at the survivors with one of the fine traces `columns`, and is linear between them.
    """
    every = np.arange(len(nodes))
    before = np.searchsorted(survivors, every, "right") - 1
    total = np.add.reduceat(nodes.length, survivors)[before]
    parts = nodes.length / np.where(total > 0, total, 1)
    ahead = np.cumsum(parts) - parts
    ahead -= ahead[survivors[before]]
    interpolation = sparse.csr_matrix(
        (np.append(1 - ahead, ahead), (np.append(before, following[before]), np.tile(every, 2))),
        shape=(len(survivors), len(nodes)),
    )
    values = nodes.lines.values(nodes.index[survivors])
    # The ramps leave out the traces where open patches meet, which several nodes share.
    at_vertices = np.unique(values[nodes.fixed[survivors]].indices)
    vertices = sparse.csr_matrix(
        (np.ones(len(at_vertices)), (np.searchsorted(columns, at_vertices), at_vertices)),
        shape=(len(columns), values.shape[1]),
    )
    return (values[:, columns].T.tocsr() @ interpolation @ nodes.ramps + vertices).tocsr()


def _reacting(nodes: Nodes, constraints: sparse.csr_matrix, mass: sparse.csr_matrix | None) -> Mask:
    """(R,) the patches on which `mass` acts; those beside them feel it only at an end."""
    reacting = np.zeros(len(nodes.basis.closed), bool)
    if mass is not None:
        felt = abs(constraints[nodes.lines.numbers(nodes.index)]) @ mass.diagonal() > 0
        reacting[nodes.patch] = True
        reacting[nodes.patch[~felt & ~nodes.fixed]] = False
        reacting &= np.bincount(nodes.patch, felt, len(reacting)) > 0
    return reacting


def _congruent(rows: sparse.csr_matrix, blocks: list[Reals], dense: bool) -> Reals:
    """rowsᵀ diag(blocks) rows if `dense`, or else its diagonal. A block may be a diagonal."""
    count = rows.shape[1]
    form = np.zeros((count, count) if dense else count)
    small = []
    start = 0
    for block in blocks:
        if block.ndim == 1:
            small.append(sparse.diags(block))
        elif len(block) <= _SPARSE:
            small.append(sparse.coo_matrix(block))
        else:
            small.append(sparse.coo_matrix(block.shape))
            part = rows[start : start + len(block)].T
            product = part @ block
            form += part @ product.T if dense else np.ravel(part.multiply(product).sum(axis=1))
        start += len(block)
    rest = (rows.T @ sparse.block_diag(small, "csr") @ rows).tocoo()
    if not dense:
        return form + rest.diagonal()
    form[rest.row, rest.col] += rest.data
    return form
