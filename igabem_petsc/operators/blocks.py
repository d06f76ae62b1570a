"""The Galerkin matrix of one compiled equation within each of some sets of panels, as dense blocks.

    [  V   -K ]     on the fluxes and the traces that live on the set's panels.
    [ -K'  -W ]

A set is a face, or an *island* of one: a connected piece of its boundary. All blocks are assembled
in one pass, straight into one array.
"""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from .._arrays import components, distinct, ragged
from .._types import Indices, Mask, Reals
from ..kernels.pde import LOG_FACTOR, Kernel, Pde
from ..native import compiled
from ..parallel.communicator import Communicator
from ..quadrature.far_nodes import FarNodes, far_levels
from ..quadrature.tree import near_pairs
from .functions import FormSpace
from .near import NearBlocks


class BlockLayout:
    """The variables of the B blocks to which `block` (P,) assigns the panels.

    The N variables are numbered here with all fluxes first, and then the traces. Each entry of the
    symmetric `links` (traces, traces) gets a place in some block too.

    Attributes:
        sizes, fluxes: (B,) the number of each block's variables, and of the fluxes that lead them.
        starts: (B + 1,) where each block begins in `variables`.
    """

    def __init__(
        self, flux: FormSpace, trace: FormSpace, block: Indices, links: sparse.spmatrix | None
    ) -> None:
        self.flux = flux
        self.trace = trace
        self.block = block
        self.size = flux.size + trace.size
        # A key, block × N + variable, says that the block holds the variable. They are sorted.
        self._keys = distinct(np.concatenate([self._carried(flux), self._carried(trace)]))
        self._home = np.zeros(self.size, np.intp)  # one of the blocks that hold each variable
        self._home[self._keys % self.size] = self._keys // self.size
        if links is not None:
            upper = sparse.triu(links)
            linked = self._home[flux.size + upper.row] * self.size + flux.size + upper.col
            self._keys = distinct(np.append(self._keys, linked))
        self._holder, self.variables = np.divmod(self._keys, self.size)
        firsts = np.arange(block.max() + 2) * self.size
        self.starts = np.searchsorted(self._keys, firsts)
        self.sizes = np.diff(self.starts)
        self.fluxes = np.searchsorted(self._keys, firsts[:-1] + flux.size) - self.starts[:-1]

    def offset(self, space: FormSpace) -> int:
        """The number of the first variable of the fluxes, or of the traces in any form."""
        return self.flux.size if space.space.trace else 0

    def _carried(self, space: FormSpace) -> Indices:
        """The keys of the functions on each panel, by block and variable."""
        gather = space.gather
        block = self.block.repeat(np.diff(gather.indptr[:: space.slots]))
        return block * self.size + self.offset(space) + gather.indices

    def place(self, block: Indices, variable: Indices) -> Indices:
        """The places of variables in blocks that hold them."""
        return np.searchsorted(self._keys, block * self.size + variable) - self.starts[block]

    def home(self, variable: Indices) -> Indices:
        """The block that takes the sparse entries in each variable's row of the upper triangle."""
        return self._home[variable]

    def owned(self, communicator: Communicator) -> Mask:
        """(B,) this rank's share of the blocks. Those that share variables stay together."""
        if communicator.size == 1:
            return self.sizes > 0
        linked = components(len(self.sizes), self._holder, self._home[self.variables])
        order = np.argsort(linked, kind="stable")
        work = self.sizes[order] ** 2.0
        owner = np.empty(len(order), int)
        owner[order] = (np.cumsum(work) - work / 2) / work.sum() * communicator.size
        return (owner == communicator.rank) & (self.sizes > 0)


class TwinCopy(NamedTuple):
    """The `target` block's layers are the `source`'s at `places`, times `factors` on both sides."""

    source: int
    target: int
    places: Indices
    factors: Reals


def twin_copies(layout: BlockLayout, owned: Mask) -> list[TwinCopy]:
    """The `owned` blocks that lie on the same curves as another, as an inclusion and its hole do.

    V, K and W do not depend on the side of the face, so only their functions' scales differ.
    """
    panels = layout.flux.panels
    block = layout.block
    pieces = panels.cells.pieces
    twin = np.searchsorted(panels.first, pieces.twin[panels.first[:-1]], "right") - 1
    source = np.zeros(len(owned), int)
    source[block] = block[twin]
    counts = np.bincount(block)
    # Both blocks must have the same panels, with no periodic shift between them, in one plane.
    boundary = pieces.boundary
    stray = (block[twin] != source[block]) | (boundary.shift[panels.span] != 0)
    if boundary.maps:
        points = boundary.mapped_points
        stray |= (points != points[boundary.twin]).any(axis=1)[panels.span]
    copied = (source < np.arange(len(owned))) & (counts == counts[source]) & owned & owned[source]
    copied[block[stray]] = False
    if not copied.any():
        return []
    places = np.full(len(layout.variables), -1)
    factors = np.zeros(len(places))
    chosen = np.flatnonzero(copied[block])
    for space in layout.flux, layout.trace:
        gather = space.gather
        mine, theirs = (_slots(index, space.slots) for index in (chosen, twin[chosen]))
        holder = block[mine // space.slots]
        entries = np.diff(gather.indptr)
        # A slot must hold at most one function, and as many as its twin.
        copied[holder[(entries[mine] != entries[theirs]) | (entries[mine] > 1)]] = False
        used = (entries[mine] == 1) & (entries[theirs] == 1)
        holder, mine, theirs = holder[used], gather.indptr[mine[used]], gather.indptr[theirs[used]]
        variables = gather.indices + layout.offset(space)
        own = layout.starts[holder] + layout.place(holder, variables[mine])
        found = layout.place(source[holder], variables[theirs])
        ratios = gather.data[mine] / gather.data[theirs]
        places[own], factors[own] = found, ratios
        # A function that lies in several slots must have the same twin in all of them.
        copied[holder[(places[own] != found) | (factors[own] != ratios)]] = False
    # Every variable of either block must have been matched.
    copied &= layout.sizes == layout.sizes[source]
    copied[np.searchsorted(layout.starts, np.flatnonzero(places < 0), "right") - 1] = False
    parts = {k: slice(layout.starts[k], layout.starts[k + 1]) for k in np.flatnonzero(copied)}
    return [TwinCopy(source[k], int(k), places[part], factors[part]) for k, part in parts.items()]


class BlockAssembly:
    """The `owned` (B,) blocks of a `layout`, as their terms are added. Needs no communication.

    Until `blocks` folds them, V and W are held as parts whose sums with their transposes are whole.
    """

    def __init__(self, layout: BlockLayout, owned: Mask, accuracy: float) -> None:
        self._layout = layout
        self._owned = owned
        self._accuracy = accuracy
        self._panels = layout.flux.panels
        self._bases = np.append(0, np.cumsum(layout.sizes**2 * owned))
        self._entries = np.zeros(self._bases[-1])
        self._copies = twin_copies(layout, owned)
        computed = owned.copy()
        computed[[copy.target for copy in self._copies]] = False
        self._computed = computed[layout.block]

    def add_layers(self, pde: Pde) -> None:
        """Add V, -K and -W, with a far field of the relative `accuracy`."""
        self._far_nodes = FarNodes.on_arcs(
            self._panels.arcs, self._panels.far_rule.n, self._accuracy, True, pde.radial_powers
        )
        flux = self._layout.flux
        trace = self._layout.trace
        slope = trace.in_form("slope")
        self._add_kernel(1, pde.single, flux, flux)
        self._add_kernel(-1, pde.double, flux, trace)
        (maue,) = pde.hypersingular
        self._add_kernel(-1, maue.kernel, slope, slope)
        for copy in self._copies:
            entries = self._matrix(copy.source)[copy.places].take(copy.places, axis=1)
            entries *= copy.factors
            entries *= copy.factors[:, None]
            self._matrix(copy.target)[:] = entries

    def add_sparse(self, matrix: sparse.spmatrix, test: FormSpace, trial: FormSpace) -> None:
        """Add a term between fluxes and traces, or a symmetric one among the layout's links."""
        layout = self._layout
        entries = sparse.triu(matrix) if test is trial else matrix.tocoo()
        row = entries.row + layout.offset(test)
        column = entries.col + layout.offset(trial)
        block = layout.home(row)
        mine = self._owned[block]
        row, column, block = row[mine], column[mine], block[mine]
        places = self._column_starts(block, column) + layout.place(block, row)
        self._entries[places] += np.where(row == column, 0.5, 1) * entries.data[mine]

    def blocks(self, numbers: Indices) -> list[compiled.Block]:
        """The finished blocks, on the variables' `numbers` (N,). No term may follow."""
        layout = self._layout
        variables = numbers[layout.variables]
        blocks = []
        for k in np.flatnonzero(self._owned).tolist():
            own = variables[layout.starts[k] : layout.starts[k + 1]]
            blocks.append(compiled.Block(own, self._matrix(k).T))
            blocks[-1].add_transpose(0, layout.fluxes[k])
            blocks[-1].add_transpose(layout.fluxes[k], len(own))
        return blocks

    def _matrix(self, block: int) -> Reals:
        """The transpose of a block, as a view: the entries are stored column by column."""
        entries = self._entries[self._bases[block] : self._bases[block + 1]]
        return entries.reshape(self._layout.sizes[block], -1)

    def _column_starts(self, block: Indices, variable: Indices) -> Indices:
        """Where each variable's column of its block begins among the entries."""
        layout = self._layout
        return self._bases[block] + layout.sizes[block] * layout.place(block, variable)

    @cached_property
    def _near(self) -> tuple[Indices, Indices]:
        """The near pairs of panels within the blocks that are computed."""
        block = self._layout.block
        mine = self._computed
        rows, columns = near_pairs(self._panels.tree, self._panels.tree, mine, mine)
        within = block[rows] == block[columns]
        return rows[within], columns[within]

    def _add_kernel(self, sign: int, kernel: Kernel, test: FormSpace, trial: FormSpace) -> None:
        block = self._layout.block
        targets, sources = (np.flatnonzero(s.active & self._computed) for s in (test, trial))
        if not (len(targets) and len(sources)):
            return
        rows, columns = self._near
        active = test.active[rows] & trial.active[columns]
        near = NearBlocks(kernel, (test, trial), (rows[active], columns[active]), targets, sources)
        levels = far_levels(self._panels.far_rule.n)[2]
        trial_rules = np.tensordot(trial.rules(sources, kernel.trial_dipole), levels, 1)
        test_rules = trial_rules
        if test is not trial:
            test_rules = np.tensordot(test.rules(targets, kernel.test_dipole), levels, 1)

        # The loops take the panels block by block, and the islands of a face may be interleaved.
        down, up = (np.argsort(block[panels], kind="stable") for panels in (targets, sources))
        counts = np.diff(near.starts)[down]
        row, step = ragged(counts)
        pairs = near.starts[down][row] + step
        far = compiled.FarField(
            kernel.kind,
            kernel.scale,
            self._far_nodes.table(block, targets[down]),
            self._far_nodes.table(block, sources[up]),
            self._far_nodes.bounds,
            np.append(0, np.cumsum(counts)),
            np.argsort(up)[near.columns[pairs]],
        )
        near.data *= sign
        far.add_packed(
            _ordered(test_rules, down) * (sign * LOG_FACTOR),
            _ordered(trial_rules, up),
            _ordered(near.data, pairs),
            self._constraints(test, targets[down], columns=False),
            self._constraints(trial, sources[up], columns=True),
            self._entries,
            int(self._layout.sizes.max()),
            test is trial,
        )

    def _constraints(
        self, space: FormSpace, panels: Indices, columns: bool
    ) -> compiled.Constraints:
        """For each slot of the `panels`, its functions' rows, or where their columns start."""
        layout = self._layout
        whole = np.array_equal(panels, np.arange(len(self._panels)))
        matrix = space.gather if whole else space.gather[_slots(panels, space.slots)]
        block = layout.block[panels].repeat(np.diff(matrix.indptr[:: space.slots]))
        variable = matrix.indices + layout.offset(space)
        places = (self._column_starts if columns else layout.place)(block, variable)
        return compiled.Constraints(matrix.indptr.astype(np.intp), places, matrix.data)


def _ordered(rows: Reals, order: Indices) -> Reals:
    """rows[order] for a permutation, with no copy if it changes nothing."""
    return rows if (np.diff(order) > 0).all() else rows[order]


def _slots(panels: Indices, slots: int) -> Indices:
    return (panels[:, None] * slots + np.arange(slots)).ravel()
