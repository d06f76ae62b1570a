"""Laplace's V, K, K' and W together, in one pass of the fast multipole method.

    [  V   -K ] [ σ ]
    [ -K'  -W ] [ μ ]

Away from their panels, fluxes σ and traces μ give the one harmonic function u = S σ - D μ. The
first row tests u, and the second -∂u/∂ν, so both come from one expansion.

That takes W without Maue's integration by parts. Between two panels the forms differ by the terms
at the panels' ends, which cancel only in the sum over a connected boundary. So the near blocks get
those terms too: cut off at its panel's ends a and b, a trace has the slope μ' + μ(a) δₐ - μ(b) δᵦ.
The panels' far rules serve for them. Where an end is too close for that, both panels that meet
there are near, and their terms cancel whatever the error.

The iteration on the whole matrix keeps one `FastOperator` a term instead. Its triangular
preconditioner applies K alone, PETSc's options may ask for the diagonal or for single fields, and
it also serves other equations than Laplace's.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from .._arrays import distinct, renumbered
from .._types import Array, Indices, Mask, Reals
from ..kernels.pde import LOG_FACTOR, Layer, Pde
from ..linalg.block_system import global_indices
from ..linalg.operator import Operator
from ..parallel.communicator import Communicator
from ..quadrature.tree import Tree, in_row_order
from ..spaces.arcs import Discs
from .functions import FormSpace
from .multipole import Multipole, Share
from .near import NearBlocks


class CombinedLayers(Operator):
    """That matrix on the `flux` and `trace` functions, laid out as in a `BlockSystem`. Collective.

    Args:
        accuracy: the relative one of the far field.
        islands: (P,) if given, only the entries between different islands count. A face that
            is kept whole counts as one island.
    """

    symmetric = True

    def __init__(
        self,
        pde: Pde,
        flux: FormSpace,
        trace: FormSpace,
        communicator: Communicator,
        accuracy: float,
        islands: Indices | None = None,
    ) -> None:
        assert pde.expansions is not None
        self._expansions = pde.expansions
        self._flux = flux
        self._trace = trace
        self._communicator = communicator
        self._indices = global_indices({"flux": flux.size, "trace": trace.size}, communicator)
        shares = communicator.share(flux.size), communicator.share(trace.size)
        self._mine = slice(shares[0].start + shares[1].start, shares[0].stop + shares[1].stop)
        self.shape = (flux.size + trace.size,) * 2
        self.local_shape = (self._mine.stop - self._mine.start,) * 2

        panels = flux.panels
        if islands is None:
            tree, live = panels.tree, np.ones(len(panels), bool)
        else:
            tree = Tree(panels.arcs.discs, groups=panels.face, bodies=islands)
            live = among_several(panels.face, islands)
        share = Share.of(tree, live, communicator)
        terms = self._expansions.terms_for(accuracy)
        self._multipole = Multipole(self._expansions, share, share, terms, communicator, islands)
        self._own = own = np.flatnonzero(share.touched)
        self._moment_rows = self._multipole.moment_row[tree.leaf[own]]
        self._field_rows = self._multipole.field_row[tree.leaf[own]]
        self._charges = flux.rules(own, False)
        self._dipoles = -trace.rules(own, True)
        self._to_own = self._gather(own)
        self._from_own = self._to_own.T

        pairs = in_row_order(tree, tree, self._multipole.near)
        self._neighbours = distinct(pairs[1])
        self._to_neighbours = self._gather(self._neighbours)
        self._near = list(self._near_terms(pde, pairs))

    def apply(self, x: Array) -> Array:
        whole = self._communicator.concatenate(x).reshape(self.shape[0], -1)
        out = self._far_field(*self._by_field(self._to_own @ whole))
        neighbours = self._by_field(self._to_neighbours @ whole)
        for row, column, blocks in self._near:
            blocks.add_product(neighbours[column], out[row])
        tested = np.concatenate(out, axis=1).reshape(-1, whole.shape[1])
        return self._communicator.sum(self._from_own @ tested)[self._mine].reshape(x.shape)

    def _by_field(self, slots: Reals) -> list[Reals]:
        """The fluxes' and the traces' parts (T, m, k) of a product with a matrix of `_gather`."""
        shape = -1, self._flux.slots + self._trace.slots, slots.shape[1]
        return np.split(slots.reshape(shape), [self._flux.slots], axis=1)

    def _far_field(self, *slots: Reals) -> list[Reals]:
        """The product in both fields' slots (T, m, k) on this rank's panels, from x in those."""
        expansions = self._expansions
        arcs = self._flux.panels.arcs.table
        own = self._own
        fluxes, traces = (part.transpose(0, 2, 1) for part in slots)
        moments = self._multipole.empty_moments(fluxes.shape[1])
        expansions.p2m(Layer.SINGLE, arcs, own, fluxes @ self._charges, self._moment_rows, moments)
        expansions.p2m(Layer.DOUBLE, arcs, own, traces @ self._dipoles, self._moment_rows, moments)
        fields = self._multipole.fields(moments)
        del moments
        tested = []
        for layer, rules in (Layer.SINGLE, self._charges), (Layer.ADJOINT, self._dipoles):
            values = expansions.l2p(layer, arcs, own, self._field_rows, fields, rules.shape[2])
            tested.append(np.matmul(rules, LOG_FACTOR * values.transpose(0, 2, 1), order="C"))
        return tested

    def apply_transpose(self, y: Array) -> Array:
        return self.apply(y)

    def fill(self, out: Array) -> None:
        raise TypeError("a fast operator has no rows to store")

    def diagonal(self) -> Array:
        raise TypeError("the combined layers come with a preconditioner, and keep no diagonal")

    def destroy(self) -> None:
        self._multipole.destroy()

    def _gather(self, panels: Indices) -> sparse.csr_matrix:
        """From a vector to the slots of some panels: on each the fluxes', and then the traces'."""
        slots = self._flux.slots + self._trace.slots
        rows, columns, values = [], [], []
        for name, space, first in ("flux", self._flux, 0), ("trace", self._trace, self._flux.slots):
            entries = space.on(panels).tocoo()
            panel, slot = np.divmod(entries.row, space.slots)
            rows.append(panel * slots + first + slot)
            columns.append(self._indices[name][entries.col])
            values.append(entries.data)
        places = np.concatenate(rows), np.concatenate(columns)
        shape = len(panels) * slots, self.shape[0]
        return sparse.csr_matrix((np.concatenate(values), places), shape)

    def _near_terms(
        self, pde: Pde, pairs: tuple[Indices, Indices]
    ) -> Iterator[tuple[int, int, NearBlocks]]:
        """The blocks between some pairs of panels, with their row and column in the matrix."""
        flux = self._flux
        trace = self._trace
        slope = trace.in_form("slope")
        for kernel, test, trial in (
            (pde.single, flux, flux),
            (pde.double, flux, trace),
            (pde.adjoint, trace, flux),
            (pde.single, slope, slope),
        ):
            active = test.active[pairs[0]] & trial.active[pairs[1]]
            if not active.any():
                continue
            chosen = pairs[0][active], pairs[1][active]
            blocks = NearBlocks(kernel, (test, trial), chosen, self._own, self._neighbours)
            if test is slope:
                blocks.data += _end_terms(trace, pde, *chosen)
            row, column = int(test is not flux), int(trial is not flux)
            if row or column:
                blocks.data *= -1
            yield row, column, blocks


def among_several(face: Indices, islands: Indices) -> Mask:
    """(P,) the panels whose `face` has more than one of the `islands`."""
    return (np.bincount(face, islands != islands[np.searchsorted(face, face)]) > 0)[face]


def _end_terms(trace: FormSpace, pde: Pde, rows: Indices, columns: Indices) -> Reals:
    """The transposed blocks (K, m, m) that the ends of K pairs of panels add to Maue's form."""
    panels = trace.panels
    both = np.append(rows, columns)
    used = distinct(both)
    row, column = renumbered(both).reshape(2, -1)
    arcs = panels.arcs[used]
    ends = Discs(arcs.high, arcs.low, np.zeros(arcs.high.shape))
    centres = arcs.discs[:, None]
    nodes = arcs.offsets(panels.far_rule.nodes)
    cells = np.column_stack([panels.first[used], panels.first[used + 1] - 1])
    vertices = panels.cells.pieces.vertices[cells, [0, 1]]
    jumps = _end_values(trace, used) * [1, -1]
    slopes = trace.in_form("slope").rules(used, False)

    def kernel(steps: Array) -> Reals:
        return LOG_FACTOR * np.log(np.abs(steps) / pde.single.scale)

    def from_ends(own: Indices, other: Indices) -> Reals:
        """(K, 2, m) at the ends of the panels `own`, the single layer of the `other`'s slopes."""
        steps = (centres[other] - ends[own])[..., None] + nodes[other, None]
        return kernel(steps) @ slopes[other].transpose(0, 2, 1)

    # A vertex with itself may take any value, since both panels there are near.
    shared = vertices[column, :, None] == vertices[row, None]
    between = kernel(np.where(shared, pde.single.scale, ends[column, :, None] - ends[row, None]))
    at_ends = jumps[column] @ between + from_ends(row, column).transpose(0, 2, 1)
    return at_ends @ jumps[row].transpose(0, 2, 1) + jumps[column] @ from_ends(column, row)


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
