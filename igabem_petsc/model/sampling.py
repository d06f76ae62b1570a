"""Boundary data at the cells' nodes, on cells that are halved until they resolve them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from .._arrays import chunks
from .._types import Array
from ..geometry.arrangement import Arrangement
from ..geometry.split import split_boundary
from ..linalg.communicator import Communicator
from ..quadrature.gauss import Gauss, gauss
from ..spaces.arcs import Arcs
from ..spaces.cells import Cells
from ..spaces.mesh import between, unsigned
from .conditions import Condition
from .data import EPSILON, BoundaryData, grain
from .densities import amplitude

REACH = 1e-12  # of the diameter: the distance from a corner down to which errors count in full
_SCREEN = 4096  # points along the boundary at which a narrow feature is looked for
_MOST_ADDED = 20_000  # cells; what so many leave unresolved is noise
_SINGULAR = 2.0**-24  # of a span: data that need cells this short are not smooth there
_PROBE_NODES = 16  # of a cell, in the search for jumps and for noise
_BATCH = 16_384  # cells sampled at once


@dataclass(frozen=True, eq=False)
class Samples:
    """Data on C cells.

    Attributes:
        values: (C, n), or a block (k, C, n), at the Gauss nodes.
        error: (C,) how far the polynomial through those is from the data.
        noise: (C,) the part of that which rounding explains, in the data or the coordinates.
    """

    cells: Cells
    values: Array
    error: Array
    noise: Array


class Sampler:
    """Evaluates the `conditions` (one a curve) on a boundary, sharing the work among the ranks."""

    def __init__(
        self, boundary: Arrangement, conditions: Sequence[Condition], communicator: Communicator
    ) -> None:
        self.boundary, self._conditions, self._communicator = boundary, conditions, communicator
        self.data = BoundaryData(boundary, conditions, boundary.vertices.max() + 1)
        self._floor: Array | None = None

    def resolve(self, cells: Cells, rule: Gauss, tolerance: float | None) -> Samples:
        """Sample and halve: to `tolerance` pointwise, or with None until integrals are exact."""
        n, most, communicator = rule.n, 4 * len(cells) + _MOST_ADDED, self._communicator
        table, todo = np.empty((len(cells), n + 2)), np.arange(len(cells))
        coarsest = cells
        near = ~self.boundary.far.any(axis=1)
        length = max(cells.size @ near[cells.span], self.boundary.diameter)
        spacing, sizes = length / _SCREEN, np.zeros(2)
        if self._floor is None:
            self._floor = communicator.on_root(lambda: self._noise_floor(cells))
        while True:
            with communicator.together():
                own = todo[communicator.share(len(todo))]
                parts = [
                    self._sample(cells, rule, own[p], spacing) for p in chunks(len(own), _BATCH)
                ]
            table[todo] = fresh = communicator.concatenate(np.concatenate([table[:0], *parts]))
            values, error = fresh[:, :n], fresh[:, n]
            is_flux = self.data.is_flux[cells.span[todo]]
            if len(todo) == len(cells):  # later samples would chase a singular flux
                sizes[0] = amplitude(values[~is_flux]) if not is_flux.all() else 0
                sizes[1] = np.abs(values[is_flux, n // 2]) @ cells.size[is_flux] / length
            size = sizes[is_flux.astype(int)]
            if tolerance is None:
                # Coefficients go on falling, and a Gauss rule sees only those beyond 2n.
                share = cells.pieces.width[todo] / cells.mesh.width[cells.element[todo]]
                decay = np.sqrt(error / (np.ptp(values, axis=1) + error + 1e-300))
                rough = error * decay * share > 1e-14 * size
            else:
                reach = np.where(is_flux, 1e-2, REACH) * self.boundary.diameter
                rough = error * np.minimum(cells.size[todo] / reach, 1) > 0.1 * tolerance * size
            table[todo, n + 1] = np.maximum(fresh[:, n + 1], self._floor[is_flux.astype(int)])
            rough &= error > table[todo, n + 1]
            if rough.any() and len(cells) > most:
                np.maximum.at(self._floor, is_flux[rough].astype(int), 2 * error[rough])
                return self.resolve(coarsest, rule, tolerance)
            if not rough.any():
                self._zero_rounding(cells, table)
                return Samples(cells, table[:, :n].copy(), *table[:, n:].T.copy())
            counts = np.ones(len(cells), int)
            counts[todo[rough]] = 2
            cells, parent = cells.divided(counts)
            table, todo = table[parent], np.flatnonzero(counts[parent] == 2)

    def split_at_singularities(self, cells: Cells) -> bool:
        """Put a vertex wherever the data jump or kink, so that the mesh can be graded there."""
        if not np.isnan(self.data.constant).any():
            return False
        # Thirds keep the middle of an edge, a likely place, from falling between two cells.
        samples = self.resolve(cells.divided(np.full(len(cells), 3))[0], gauss(_PROBE_NODES), 0)
        cells, pieces, boundary = samples.cells, samples.cells.pieces, self.boundary
        # Where the curve's own speed vanishes, cells are short whatever the data.
        stalled = boundary.stalls[cells.span, 1 * np.signbit(pieces.end)] > 1
        stalled &= np.minimum(np.abs(pieces.start), np.abs(pieces.end)) < 100 * _SINGULAR
        deep = np.flatnonzero((pieces.width < _SINGULAR) & ~stalled)
        group = np.cumsum((np.diff(deep, prepend=-2) > 1) | (pieces.start[deep] == 0))
        order = np.lexsort((-samples.error[deep], np.round(np.log2(pieces.width[deep])), group))
        index = deep[order[np.diff(group[order], prepend=0) > 0]]
        if not 0 < len(index) < 10_000:
            return False
        span, arcs = cells.span[index], cells.arcs_of(index)
        values = self._communicator.on_root(
            lambda: self.data.at(span, arcs, np.linspace(-1, 1, 257))
        )
        step = (np.abs(np.diff(values)).argmax(axis=1) + 0.5) / 256
        t = unsigned(pieces.start[index]) + pieces.width[index] * step
        # A point that close to a joint is the joint.
        rounding = grain(cells, index, arcs) / cells.size[index]
        slack = pieces.width[index] * np.maximum(16 * rounding, 1) + 16 * EPSILON
        at_start, at_end = t < slack, t > 1 - slack
        inner = ~at_start & ~at_end
        joints = np.append(boundary.vertices[span[at_start], 0], boundary.vertices[span[at_end], 1])
        continuity = np.where(np.isin(boundary.vertices[:, 0], joints), -1, boundary.continuity)
        marked = replace(boundary, continuity=continuity)
        self.boundary = split_boundary(marked, span[inner], t[inner])
        self.data = BoundaryData(self.boundary, self._conditions, boundary.vertices.max() + 1)
        return True

    def _sample(self, cells: Cells, rule: Gauss, index: Array, spacing: float) -> Array:
        """Rows (K, n + 2): the values, their error and their noise."""
        constants = self.data.constant[cells.span[index]]
        out = np.zeros((len(index), rule.n + 2))
        out[:, : rule.n] = constants[:, None]
        varying = np.isnan(constants)
        if not varying.any():
            return out
        index = index[varying]
        span, arcs = cells.span[index], cells.arcs_of(index)
        nodes = self._places(rule, arcs, cells.size[index])
        both = self.data.at(span, arcs, nodes)
        values, error, spread = both[:, 1:-1], _misfit(rule, both, nodes), np.ptp(both, axis=1)
        doublings = np.ceil(np.log2(arcs.power * cells.size[index] / spacing) / 2).astype(int)
        for doubling in np.unique(doublings[doublings > 1]):
            long, nodes = doublings == doubling, np.linspace(-1, 1, 4**doubling + 1)[1:-1]
            missed = self.data.at(span[long], arcs[long], nodes)
            missed -= values[long] @ rule.interpolation(nodes).T
            error[long] = np.maximum(error[long], np.abs(missed).max(axis=1))
        blur = grain(cells, index, arcs) / cells.size[index]
        noise = EPSILON * np.abs(values).max(axis=1) + blur * spread
        out[varying] = np.column_stack([_chopped(rule, values, noise), error, 16 * noise])
        return out

    def _places(self, rule: Gauss, arcs: Arcs, size: Array) -> Array:
        """The Gauss nodes and both ends; but of a mapped corner, only what lies within reach."""
        if not (corner := arcs.roots == 0).any():
            return _with_ends(rule)
        nodes = np.tile(_with_ends(rule), (len(arcs), 1))
        step = 2 * (0.1 * REACH * self.boundary.diameter / size) ** (1 / arcs.power)
        step = np.minimum(step, (1 + rule.nodes[0]) / 2)
        nodes[:, 0] += corner[:, 0] * step
        nodes[:, -1] -= corner[:, 1] * step
        return nodes

    def _zero_rounding(self, cells: Cells, table: Array) -> None:
        """Data of one kind that are nothing but rounding, as x² + y² - 1 on a circle, are zero."""
        assert self._floor is not None
        rounding = 1e3 * EPSILON * max(np.abs(self.boundary.points).max(), 1) ** 2
        for kind in np.flatnonzero(self._floor):
            own = self.data.is_flux[cells.span] == kind
            if np.abs(table[own, :-2]).max() <= min(4 * self._floor[kind], rounding):
                table[own] = 0

    def _noise_floor(self, cells: Cells) -> Array:
        """For Dirichlet and Neumann data: their misfit on arcs too short for any true feature."""
        floor, pieces, data = np.zeros(2), cells.pieces, self.data
        rule = gauss(_PROBE_NODES)
        nodes = _with_ends(rule)
        for kind in (0, 1):
            own = np.flatnonzero((np.isnan(data.constant) & (data.is_flux == kind))[cells.span])
            if len(own):
                lengths = np.cumsum(cells.size[own])
                index = own[np.searchsorted(lengths, lengths[-1] * (np.arange(40) + 0.5) / 40)]
                first = 0.1 + 0.7 * (np.arange(40) * 0.6180339887 % 1)
                last = first + np.minimum(1e-5 * self.boundary.diameter / cells.size[index], 0.01)
                ends = (between(pieces.start[index], pieces.end[index], f) for f in (first, last))
                arcs = cells.shape.arcs(cells.span[index], *ends)
                misfit = _misfit(rule, data.at(cells.span[index], arcs, nodes), nodes)
                floor[kind] = 4 * np.sort(misfit)[-4]
        return floor


def _with_ends(rule: Gauss) -> Array:
    return np.concatenate([[-1], rule.nodes, [1]])


def _chopped(rule: Gauss, values: Array, noise: Array) -> Array:
    """Values (K, n) without their last Legendre modes, as far as those are below `noise` (K,).

    Such modes are small at the nodes, but add up at a cell's ends.
    """
    modes = (values - values[:, :1]) @ rule.analysis
    tail = np.maximum.accumulate(np.abs(modes[:, ::-1]), axis=1)[:, ::-1] < noise[:, None]
    tail[:, :2] = False
    return values - (modes * tail) @ rule.legendre


def _misfit(rule: Gauss, both: Array, nodes: Array) -> Array:
    """How badly the polynomial through the inner values (K, n + 2) fits the data."""
    values, lagrange = both[:, 1:-1], rule.interpolation(nodes[..., [0, -1]])
    ends = values @ lagrange.T if nodes.ndim == 1 else (lagrange @ values[..., None])[..., 0]
    at_ends = np.abs(ends - both[:, [0, -1]]).max(axis=1)
    return np.maximum(at_ends, np.abs(values @ rule.analysis[:, -1]) / 4)
