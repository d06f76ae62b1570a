"""The coarsest level: a dense model of the form, which sees curves that lie close to each other."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.linalg import cho_factor, lapack

from ..._types import Array
from .blobs import Blobs
from .nodes import Nodes
from .skeleton import on_skeleton

_INVERTED = 40  # blobs of a face up to which its inverse joins one sparse matrix


def coarse_size(nodes: Nodes) -> int:
    """How many nodes the dense solve takes: a few hundred, or several a patch."""
    return max(min(len(nodes) // 4, 600), min(6 * int(nodes.head.sum()), 1200))


class Coarse:
    """The inverse of that model on the intervals between the `survivors`.

    Attributes:
        restriction: from this rank's entries to its part of the coarse residual.
    """

    def __init__(
        self,
        nodes: Nodes,
        survivors: Array,
        share: slice,
        scale: float,
        mass: sparse.spmatrix | None,
    ) -> None:
        starts, fine = survivors[nodes.length[survivors] > 0], nodes.intervals
        group = np.searchsorted(starts, fine, "right") - 1
        blobs = Blobs(nodes.point[fine], nodes.length[fine], group, nodes.face[fine])
        forms = [energy for _, _, energy in blobs.energies(scale)]
        if not nodes.trace:
            averaging = blobs.averaging @ nodes.densities
        elif nodes.basis.mesh.boundary.regions is None:
            averaging, forms[0] = _on_hats(nodes, starts, group, blobs.part, forms[0])
        else:
            averaging, form = on_skeleton(nodes, survivors, forms, scale, mass)
            forms = [form]
        self.restriction = averaging[:, share]
        self._prolongation = self.restriction.T.tocsr()

        self._factors, inverses, start = [], [], 0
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

    def prolong(self, residual: Array) -> Array:
        """This rank's entries of the correction for the whole coarse residual."""
        solved = self._inverse @ residual
        for rows, factor in self._factors:
            solved[rows] = lapack.dpotrs(factor, residual[rows], lower=1)[0]
        return self._prolongation @ solved


def _on_hats(
    nodes: Nodes, starts: Array, group: Array, part: Array, energy: Array
) -> tuple[sparse.csr_matrix, Array]:
    """The restriction to the hats at the intervals' starts, and the form on those."""
    fine, count = nodes.intervals, len(starts)
    last = fine[np.searchsorted(group, np.arange(count), "right") - 1]
    end = nodes.following[last]
    ahead = np.minimum(np.searchsorted(starts, end), count - 1)
    before = np.cumsum(part) - part
    before -= before[np.searchsorted(fine, starts)][group]
    bounded = ~nodes.fixed[end]
    entries = np.append(1 - before, before * bounded[group])
    places = (np.append(group, ahead[group]), np.tile(fine, 2))
    free = np.flatnonzero(~nodes.fixed[starts])
    hats = sparse.csr_matrix((entries, places), (count, len(nodes)))[free]
    steps = sparse.csr_matrix((1.0 * bounded, (ahead, np.arange(count))), (count, count))
    slopes = (steps - sparse.identity(count, format="csr"))[free]
    if energy.ndim == 1:
        form = slopes.multiply(slopes) @ energy
    else:
        form = slopes @ (slopes @ energy).T
        # The constant on a loop has no energy here; give it that of a long wave.
        patch = nodes.patch[starts[free]]
        loop = nodes.basis.closed[patch] / np.bincount(patch, minlength=1)[patch]
        form += (patch[:, None] == patch) * np.outer(loop, loop) * np.pi
    return hats @ nodes.hats, form
