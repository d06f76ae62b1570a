"""Solving for fluxes and traces together by eliminating them block by block.

Faces see each other only through the traces that they share, so the matrix is a sum of one dense
block a face, and `linalg.solvers.frontal` factorises it at the cost of the faces' sparse graph.

A face with many inclusions is too large for a dense block. Each of its *islands*, the connected
pieces of its boundary, then gets one, and `operators.combined` adds what they do to each other. The
factors now solve each inclusion as if it were alone in its host, exactly and at any contrast, and
GMRES is left with their weak interaction.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy import sparse

from .._arrays import components
from .._types import Indices, Mask, Reals
from ..linalg.block_sum import BlockSum
from ..linalg.block_system import global_indices
from ..linalg.solvers.frontal import FrontalFactors, variables_to_ground
from ..operators.blocks import BlockAssembly, BlockLayout
from ..operators.combined import CombinedLayers, among_several
from ..operators.functions import FormSpace
from ..parallel.communicator import Communicator
from ..parallel.memory import shortage
from ..problem.parts import rims
from .nodes import BoundaryNodes

# The blocks, their factors, and the fronts and near blocks in hand, over the blocks alone.
_COPIES = 2.5
_SPLIT_FROM = 1000  # unknowns of a face; a smaller one, such as a coating, is best kept whole


class Elimination:
    """The blocks of a matrix on the `flux` and `trace` functions. All is collective.

    Args:
        reaction: the matrix R on the traces, if there is one.
        split: (F,) the faces whose islands each get a block.

    Attributes:
        sizes: (B,) the unknowns of each block.
        mean_block_size: the size of equal blocks whose factors would cost as much.
    """

    def __init__(
        self,
        nodes: BoundaryNodes,
        spaces: tuple[FormSpace, FormSpace],
        reaction: sparse.csr_matrix | None,
        communicator: Communicator,
        split: Mask | None = None,
    ) -> None:
        self._nodes = nodes
        self._spaces = spaces
        self._reaction = reaction
        self._communicator = communicator
        panels = spaces[0].panels
        block = panels.face
        if split is not None:
            vertices = nodes.domain.boundary.vertices
            island = components(vertices.max() + 1, *vertices.T)[vertices[panels.span, 0]]
            keys = block * (island.max() + 1) + island * split[block]
            block = np.unique(keys, return_inverse=True)[1]
        self._layout = BlockLayout(*spaces, block, reaction)
        self.sizes = self._layout.sizes
        self.mean_block_size = float(np.sqrt((self.sizes**3.0).sum() / self.sizes.sum()))

    @cached_property
    def by_islands(self) -> Elimination:
        """The same with each large face split into its islands."""
        split = self.sizes >= _SPLIT_FROM
        return Elimination(self._nodes, self._spaces, self._reaction, self._communicator, split)

    @cached_property
    def _on_split_face(self) -> Mask:
        """(P,) the panels of the faces that have several blocks."""
        return among_several(self._layout.flux.panels.face, self._layout.block)

    @cached_property
    def _owned(self) -> Mask:
        return self._layout.owned(self._communicator)

    @property
    def exact(self) -> bool:
        """Whether the blocks are the whole matrix."""
        return not self._on_split_face.any()

    def shortage(self, reserve: float) -> str:
        """What memory is lacking if each rank needs `reserve` bytes besides, or ""."""
        needed = _COPIES * 8.0 * self.sizes**2
        return shortage(needed @ self._owned + reserve, needed.sum() + reserve, self._communicator)

    def assembled(self, mass: sparse.csr_matrix | None, accuracy: float) -> BlockSum:
        """The blocks, with the term `mass` between fluxes and traces, and this `accuracy` afar."""
        layout = self._layout
        communicator = self._communicator
        flux, trace = self._spaces
        pde = self._nodes.domain.require_harmonic("a solve by blocks")
        with communicator.together():
            assembly = BlockAssembly(layout, self._owned, accuracy)
            assembly.add_layers(pde)
            if mass is not None:
                assembly.add_sparse(mass, flux, trace)
            if self._reaction is not None:
                assembly.add_sparse(-self._reaction, trace, trace)
        shares = (communicator.share(space.size) for space in self._spaces)
        rows = sum(share.stop - share.start for share in shares)
        return BlockSum(assembly.blocks(self._numbers), rows, communicator)

    def interaction(self, accuracy: float) -> CombinedLayers:
        """What the blocks leave out of the matrix, to that relative accuracy."""
        pde = self._nodes.domain.laplace
        return CombinedLayers(pde, *self._spaces, self._communicator, accuracy, self._layout.block)

    @cached_property
    def _numbers(self) -> Indices:
        """(N,) the place in a vector of each flux, and then of each trace."""
        sizes = {"flux": self._spaces[0].size, "trace": self._spaces[1].size}
        return np.concatenate(list(global_indices(sizes, self._communicator).values()))

    def factors(self, matrix: BlockSum, nullspace: list[Reals]) -> FrontalFactors:
        """Those of the blocks of `matrix`, for this rank's entries of the null vectors."""
        null = np.reshape(nullspace, (len(nullspace), matrix.local_shape[0])).T
        grounded = variables_to_ground(self._communicator.concatenate(null))
        if not self.exact:
            grounded = np.append(grounded, self._numbers[self._outer_traces()])
        return FrontalFactors(matrix, self._layout.fluxes[self._owned].tolist(), grounded)

    def _outer_traces(self) -> Indices:
        """A trace on the outer wall of each split face, where without its holes u has no level."""
        trace = self._spaces[1]
        panels = trace.panels
        rim, outer = rims(self._nodes.domain.boundary)
        on_wall = np.append(outer, False)[rim[panels.span]] & self._on_split_face & trace.active
        first = np.flatnonzero(on_wall)[np.unique(panels.face[on_wall], return_index=True)[1]]
        gather = trace.gather
        return self._layout.offset(trace) + gather.indices[gather.indptr[first * trace.slots]]
