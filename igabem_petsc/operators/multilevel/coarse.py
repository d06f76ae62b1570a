"""The coarsest level: blurred point charges, which see curves that lie close to each other."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.linalg import cho_factor, lapack

from ..._types import Array
from .nodes import Nodes

_BLUR = 0.55  # of the spread, which gives a straight piece its true energy
_NUGGET = 1e-3  # of energy, for blobs that coincide
_MOST = 2500  # intervals beyond which only the diagonal is kept


class Coarse:
    """The inverse of a model of the form on the intervals between the `survivors`.

    -ln(r² + a² + b²) between blobs of sizes a and b is positive definite for any positions.

    Attributes:
        restriction: from this rank's entries to its part of the coarse residual.
    """

    def __init__(self, nodes: Nodes, survivors: Array, share: slice, scale: float) -> None:
        starts = survivors[nodes.length[survivors] > 0]
        fine = nodes.intervals
        group = np.searchsorted(starts, fine, "right") - 1
        length = np.bincount(group, nodes.length[fine])
        part = nodes.length[fine] / length[group]
        averaging = sparse.csr_matrix((part, (group, np.arange(len(fine)))))
        centre = averaging @ nodes.point[fine]
        spread = np.abs(nodes.point[fine] - centre[group]) ** 2 + nodes.length[fine] ** 2 / 12
        blur = _BLUR**2 * (averaging @ spread)
        if len(starts) > _MOST:
            energy = sparse.diags(-np.log(2 * blur / scale**2) / (4 * np.pi))
        else:
            squares = np.abs(centre[:, None] - centre) ** 2 + blur[:, None] + blur
            energy = -np.log(squares / scale**2) / (4 * np.pi) + _NUGGET * np.eye(len(blur))
        if nodes.trace:
            averaging, energy = _on_hats(nodes, starts, group, part, energy)
        elif nodes.embedding is not None:
            averaging = averaging @ nodes.embedding.T
        self.restriction = averaging[:, share]
        self._prolongation = self.restriction.T.tocsr()
        self._diagonal, self._factor = energy.diagonal().copy(), None
        if not sparse.issparse(energy) and len(energy):
            self._factor = cho_factor(energy, lower=True, check_finite=False)[0]

    def prolong(self, residual: Array) -> Array:
        """This rank's entries of the correction for the whole coarse residual."""
        if self._factor is None:
            return self._prolongation @ (residual / self._diagonal[:, None])
        return self._prolongation @ lapack.dpotrs(self._factor, residual, lower=1)[0]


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
    form = slopes @ (slopes @ energy).T
    if not sparse.issparse(form):
        # The constant on a loop has no energy here; give it that of a long wave.
        patch = nodes.patch[starts[free]]
        loop = nodes.basis.closed[patch] / np.bincount(patch, minlength=1)[patch]
        form += (patch[:, None] == patch) * np.outer(loop, loop) * np.pi
    return (hats @ nodes.transfer.T).tocsr(), form
