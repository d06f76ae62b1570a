"""The coarsest level: a dense model of the form, which sees curves that lie close to each other.

Each interval between the nodes that survive the hats' levels is a blurred charge (see `blobs`).
That gives the single layer between densities at once, and `coarse_traces` makes W of it.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.linalg import cho_factor, lapack

from ..._types import Indices, Reals
from .blobs import Blobs
from .nodes import Nodes

_INVERTED = 40  # rows of a block up to which its inverse joins one sparse matrix


def coarse_size(nodes: Nodes) -> int:
    """How many nodes the dense solve takes: a few hundred, or several a patch."""
    return max(min(len(nodes) // 4, 600), min(6 * int(nodes.head.sum()), 1200))


def interval_blobs(nodes: Nodes, survivors: Indices) -> Blobs:
    """One blob for the interval that follows each of the `survivors`, but for open ends."""
    starts = survivors[nodes.length[survivors] > 0]
    fine = nodes.intervals
    group = np.searchsorted(starts, fine, "right") - 1
    return Blobs(nodes.point[fine], nodes.length[fine], group, nodes.face[fine])


class Coarse:
    """The correction Rᵀ F⁻¹ R r of a residual r, for a block diagonal form F.

    Args:
        restriction: the columns of R for this rank's functions.
        forms: F's positive definite blocks, of which one with a single axis is a diagonal.
    """

    def __init__(self, restriction: sparse.csr_matrix, forms: list[Reals]) -> None:
        self.restriction = restriction
        self._prolongation = restriction.T.tocsr()
        self._factors: list[tuple[slice, Reals]] = []
        inverses = []
        start = 0
        for form in forms:
            if form.ndim == 1:
                inverses.append(sparse.diags(1 / form))
            elif len(form) <= _INVERTED:
                inverses.append(sparse.coo_matrix(np.linalg.inv(form)))
            else:
                factor = cho_factor(form, lower=True, check_finite=False)[0]
                self._factors.append((slice(start, start + len(form)), factor))
                inverses.append(sparse.coo_matrix(form.shape))
            start += len(form)
        self._inverse = sparse.block_diag(inverses, "csr")

    def prolong(self, residual: Reals) -> Reals:
        """This rank's entries of the correction, from R r summed over the ranks."""
        solved = self._inverse @ residual
        for rows, factor in self._factors:
            solved[rows] = lapack.dpotrs(factor, residual[rows], lower=1)[0]
        return self._prolongation @ solved


def coarse_densities(nodes: Nodes, survivors: Indices, scale: float, share: slice) -> Coarse:
    """The coarse level of the single layer with the given `scale`, for the functions `share`.

    Its unknowns are uniform charges on the intervals between the `survivors`.
    """
    blobs = interval_blobs(nodes, survivors)
    forms = [energy for _, energy in blobs.energies(scale)]
    return Coarse((blobs.averaging @ nodes.densities)[:, share], forms)
