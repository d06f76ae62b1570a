"""The Galerkin operator in O(N): stored near blocks, and multipoles for the rest."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from .._arrays import chunks
from .._types import Array
from ..kernels.laplace import Kernel
from ..linalg.communicator import Communicator
from ..quadrature.panels import Panels
from .functions import Side
from .galerkin import Galerkin
from .multipole import Multipole, Share
from .stored import StoredBlocks
from .translations import monomials, terms_for
from .tree import Tree


def node_moments(panels: Panels, index: Array, dipole: bool, terms: int) -> Array:
    """The moments (B, q, 2 terms), as real pairs, of unit sources at some panels' nodes."""
    arcs, nodes = panels.arcs[index], panels.far_rule.nodes
    tangents = arcs.tangents(nodes) if dipole else None
    return monomials(arcs.offsets(nodes), tangents, arcs.discs.radius, terms).view(float)


class FastOperator(Galerkin):
    """A rank stores the blocks of its rows, and fetches the entries and moments they need."""

    def __init__(
        self, kernel: Kernel, test: Side, trial: Side, communicator: Communicator, tolerance: float
    ) -> None:
        super().__init__(kernel, test, trial, communicator)
        self._tolerance, terms = tolerance, terms_for(tolerance)
        discs = trial.panels.arcs.discs
        down = Share(Tree(discs[test.active]), *test.ownership(self.rows))
        up = down
        if test is not trial:
            up = Share(Tree(discs[trial.active]), *trial.ownership(self.columns))
        self._multipole = Multipole(down, up, terms, kernel.scale, communicator)
        own = trial.active[up.touched]
        self._own = trial.on(own)[:, self.columns]
        with communicator.phase("weights"):
            self._sources = _moments(trial, own, kernel.trial_dipole, terms)
            self._targets = self._sources
            if not self.symmetric:
                self._targets = _moments(test, self.targets, kernel.test_dipole, terms)
        rows, columns = self._multipole.near
        neighbours, columns = np.unique(trial.active[columns], return_inverse=True)
        self._near = StoredBlocks(
            kernel, (test, trial), (self.targets, neighbours), (rows, columns)
        )
        gather = trial.on(neighbours)
        needed, indices = np.unique(gather.indices, return_inverse=True)
        shape = (gather.shape[0], len(needed))
        self._gather = sparse.csr_matrix((gather.data, indices, gather.indptr), shape)
        self._scatter = communicator.scatter(self.local_shape[1], needed)

    def _make_transposed(self) -> Galerkin:
        kernel = self.kernel.transposed
        return FastOperator(kernel, self.trial, self.test, self.communicator, self._tolerance)

    def fill(self, out: Array) -> None:
        raise TypeError("a fast operator has no rows to store")

    def apply(self, x: Array) -> Array:
        slots = (self._own @ x).reshape(-1, 1, self.trial.slots)
        fields = self._multipole.apply((slots @ self._sources)[:, 0].view(complex))
        # Re Σ b m, with the moments m stored as real pairs.
        far = self._targets @ fields.conj().view(float)[..., None]
        near = (self._gather @ self._scatter.gather(x)).reshape(-1, self.trial.slots)
        return self.spread @ (self._near.apply(near).ravel() - far.ravel() / (2 * np.pi))

    def destroy(self) -> None:
        super().destroy()
        self._multipole.destroy()
        self._scatter.destroy()


def _moments(side: Side, index: Array, dipole: bool, terms: int) -> Array:
    """The moments (B, m, 2 terms) of a side's functions on some panels, by its weighted rules."""
    out = np.empty((len(index), side.slots, 2 * terms))
    for part in chunks(len(index), 2048 // side.panels.slots):
        nodes = node_moments(side.panels, index[part], dipole, terms)
        np.matmul(side.rules(index[part], dipole), nodes, out=out[part])
    return out
