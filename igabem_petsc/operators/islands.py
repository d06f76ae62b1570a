"""What the islands of a face do to each other: V, K, K' and W in one pass of the multipole method.

An *island* is a connected piece of a face's boundary. Away from it, its fluxes σ and traces μ give
the one harmonic function u = S σ - D μ. The fluxes' equations test u there, and the traces' test
-∂u/∂ν, so both come from one expansion.

That takes W without Maue's integration by parts. Between two panels the forms differ by the terms
at the panels' ends, which cancel only in the sum over an island. So the near blocks get those terms
too: cut off at the ends a and b of its panel, a trace has the slope μ' + μ(a) δₐ - μ(b) δᵦ. The
panels' far rules serve for them. Where an end is too close for that, both panels that meet there
are near, and their terms cancel whatever the error.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from .._types import Indices, Mask, Points, Reals
from ..kernels.pde import LOG_FACTOR, Layer, Pde
from ..native import compiled
from ..parallel.communicator import Communicator
from ..quadrature.tree import Tree, in_row_order
from .blocks import BlockLayout
from .functions import FormSpace
from .multipole import Multipole, Share
from .near import NearBlocks, NearPattern


class IslandCoupling:
    """The entries of Laplace's Galerkin matrix that the blocks of a `layout` leave out. Collective.

    Args:
        split: (P,) the panels of the faces that have several blocks.
        numbers: (N,) the place of each of the layout's variables in a vector.
        accuracy: the relative one of the far field.
    """

    def __init__(
        self,
        pde: Pde,
        layout: BlockLayout,
        split: Mask,
        numbers: Indices,
        communicator: Communicator,
        accuracy: float,
    ) -> None:
        assert pde.expansions is not None
        self._expansions = pde.expansions
        self._layout = layout
        self._panels = panels = layout.flux.panels
        tree = Tree(panels.arcs.discs, groups=panels.face, bodies=layout.block)
        share = Share.of(tree, split, communicator)
        terms = self._expansions.terms_for(accuracy)
        self._multipole = Multipole(
            self._expansions, share, share, terms, communicator, bodies=layout.block
        )
        self._own = own = np.flatnonzero(share.touched)
        self._moment_rows = self._multipole.moment_row[tree.leaf[own]]
        self._field_rows = self._multipole.field_row[tree.leaf[own]]
        self._charges = layout.flux.rules(own, False)
        self._dipoles = -layout.trace.rules(own, True)
        self._to_own = self._gather(own, numbers)
        self._from_own = self._to_own.T

        pairs = in_row_order(tree, tree, self._multipole.near)
        self._near = NearPattern(pairs, own, np.unique(pairs[1]))
        self._to_neighbours = self._gather(self._near.sources, numbers)
        self._near_blocks = self._blocks_between(pde, pairs)

    def __call__(self, x: Reals) -> Reals:
        """This rank's addend (N, k) to the product with the whole x (N, k)."""
        expansions = self._expansions
        arcs = self._panels.arcs.table
        own = self._own
        fluxes = self._layout.flux.slots
        shape = -1, fluxes + self._layout.trace.slots, x.shape[1]
        slots = (self._to_own @ x).reshape(shape).transpose(0, 2, 1)
        moments = self._multipole.empty_moments(x.shape[1])
        for layer, strengths in (
            (Layer.SINGLE, slots[..., :fluxes] @ self._charges),
            (Layer.DOUBLE, slots[..., fluxes:] @ self._dipoles),
        ):
            expansions.p2m(layer, arcs, own, strengths, self._moment_rows, moments)
        fields = self._multipole.fields(moments)
        tested = []
        for layer, rules in (Layer.SINGLE, self._charges), (Layer.ADJOINT, self._dipoles):
            values = expansions.l2p(layer, arcs, own, self._field_rows, fields, rules.shape[2])
            tested.append(rules @ values.transpose(0, 2, 1))
        out = np.ascontiguousarray(LOG_FACTOR * np.concatenate(tested, axis=1))
        neighbours = (self._to_neighbours @ x).reshape(shape)
        near = self._near
        compiled.block_product(self._near_blocks, near.starts, near.columns, neighbours, out)
        return self._from_own @ out.reshape(-1, x.shape[1])

    def destroy(self) -> None:
        """Release the communication plan."""
        self._multipole.destroy()

    def _gather(self, panels: Indices, numbers: Indices) -> sparse.csr_matrix:
        """From a vector to the slots of some panels: on each the fluxes', and then the traces'."""
        layout = self._layout
        slots = layout.flux.slots + layout.trace.slots
        rows, columns, values = [], [], []
        for space, first in (layout.flux, 0), (layout.trace, layout.flux.slots):
            entries = space.on(panels).tocoo()
            panel, slot = np.divmod(entries.row, space.slots)
            rows.append(panel * slots + first + slot)
            columns.append(numbers[layout.offset(space) + entries.col])
            values.append(entries.data)
        places = np.concatenate(rows), np.concatenate(columns)
        return sparse.csr_matrix(
            (np.concatenate(values), places), (len(panels) * slots, len(numbers))
        )

    def _blocks_between(self, pde: Pde, pairs: tuple[Indices, Indices]) -> Reals:
        """The transposed blocks (K, m, m) between K pairs of panels, on the slots of `_gather`."""
        flux = self._layout.flux
        trace = self._layout.trace
        slope = trace.in_form("slope")
        if not len(pairs[0]):
            return np.zeros((0, flux.slots + trace.slots, flux.slots + trace.slots))
        near = self._near
        single, double, adjoint, maue = (
            NearBlocks(kernel, spaces, pairs, near.targets, near.sources).data
            for kernel, spaces in (
                (pde.single, (flux, flux)),
                (pde.double, (flux, trace)),
                (pde.adjoint, (trace, flux)),
                (pde.single, (slope, slope)),
            )
        )
        return np.block([[single, -adjoint], [-double, -maue - _end_terms(trace, pde, *pairs)]])


def _end_terms(trace: FormSpace, pde: Pde, rows: Indices, columns: Indices) -> Reals:
    """The transposed blocks (K, m, m) that the ends of K pairs of panels add to Maue's form."""
    panels = trace.panels
    used, (row, column) = _renumbered(rows, columns)
    arcs = panels.arcs[used]
    ends = arcs.offsets(np.array([-1.0, 1.0]))
    nodes = arcs.offsets(panels.far_rule.nodes)
    apart = (arcs.discs[column] - arcs.discs[row])[:, None, None]

    def kernel(trial: Points, test: Points) -> Reals:
        steps = apart + trial[column, :, None] - test[row, None]
        return LOG_FACTOR * np.log(np.abs(steps) / pde.single.scale)

    jumps = _end_values(trace, used) * [1, -1]
    slopes = trace.in_form("slope").rules(used, False)
    at_ends = jumps[column] @ kernel(ends, ends) + slopes[column] @ kernel(nodes, ends)
    at_nodes = kernel(ends, nodes) @ slopes[row].transpose(0, 2, 1)
    return at_ends @ jumps[row].transpose(0, 2, 1) + jumps[column] @ at_nodes


def _renumbered(rows: Indices, columns: Indices) -> tuple[Indices, Indices]:
    """The distinct panels of K pairs, and the places (2, K) of both members among them."""
    used, places = np.unique(np.append(rows, columns), return_inverse=True)
    return used, places.reshape(2, -1)


def _end_values(trace: FormSpace, index: Indices) -> Reals:
    """(len(index), m, 2) the functions in the slots of some panels, at both their ends."""
    panels = trace.panels
    space = trace.space
    cells = panels.first[index], panels.first[index + 1] - 1
    offsets = [space.basis.offset[panels.cells.element[cell]] for cell in cells]
    found = np.zeros((len(index), trace.slots, 2))
    for end, (cell, offset) in enumerate(zip(cells, offsets, strict=True)):
        slot = (offset - offsets[0])[:, None] + np.arange(space.alive)
        values = trace.values(cell) @ panels.rule.ends[:, end]
        found[np.arange(len(index))[:, None], slot, end] = values.T
    return found
