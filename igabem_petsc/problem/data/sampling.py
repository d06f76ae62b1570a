"""Boundary data at the cells' nodes, on cells that are halved until they resolve them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..._arrays import chunks
from ..._types import Array
from ...geometry.arrangement.arrangement import Arrangement
from ...parallel.communicator import Communicator
from ...quadrature.gauss import Gauss
from ...spaces.arcs import Arcs
from ...spaces.cells import Cells
from ..conditions.condition import Condition
from .boundary_data import EPSILON, BoundaryData, amplitude, grain
from .noise import local_noise, misfit, typical_noise, with_ends
from .singularities import singular_points, with_vertices

REACH = 1e-12  # of the diameter: the distance from a corner down to which errors count in full
_SCREEN = 4096  # points along the boundary at which a narrow feature is looked for
_MOST_ADDED = 20_000  # cells; what so many leave unresolved is noise
_MOST_SINGULAR = 10_000  # points that become vertices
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
            self._floor = communicator.on_root(lambda: typical_noise(self.data, cells))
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
            table[todo, n + 1] = np.maximum(fresh[:, n + 1], self._floor[cells.span[todo]])
            rough &= error > table[todo, n + 1]
            if rough.any() and len(cells) > most:
                np.maximum.at(self._floor, cells.span[todo[rough]], 2 * error[rough])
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
        boundary, data = self.boundary, self.data
        found = self._communicator.on_root(
            lambda: singular_points(data, cells, typical_noise(data, cells))
        )
        if not 0 < len(found[0]) < _MOST_SINGULAR:
            return False
        self.boundary = with_vertices(boundary, *found)
        self.data = BoundaryData(self.boundary, self._conditions, boundary.vertices.max() + 1)
        return True

    def _sample(self, cells: Cells, rule: Gauss, index: Array, spacing: float) -> Array:
        """Rows (K, n + 2): the values, their error and their noise."""
        assert self._floor is not None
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
        values, error, spread = both[:, 1:-1], misfit(rule, both, nodes), np.ptp(both, axis=1)
        doublings = np.ceil(np.log2(arcs.power * cells.size[index] / spacing) / 2).astype(int)
        for doubling in np.unique(doublings[doublings > 1]):
            long, nodes = doublings == doubling, np.linspace(-1, 1, 4**doubling + 1)[1:-1]
            missed = self.data.at(span[long], arcs[long], nodes)
            missed -= values[long] @ rule.interpolation(nodes).T
            error[long] = np.maximum(error[long], np.abs(missed).max(axis=1))
        blur = grain(cells, index, arcs) / cells.size[index]
        noise = EPSILON * np.abs(values).max(axis=1) + blur * spread
        values, noise = _chopped(rule, values, noise), 16 * noise
        if (doubtful := error > np.maximum(noise, self._floor[span])).any():
            noise[doubtful] = np.maximum(
                noise[doubtful], local_noise(self.data, cells, index[doubtful])
            )
        out[varying] = np.column_stack([values, error, noise])
        return out

    def _places(self, rule: Gauss, arcs: Arcs, size: Array) -> Array:
        """The Gauss nodes and both ends; but of a mapped corner, only what lies within reach."""
        if not (corner := arcs.roots == 0).any():
            return with_ends(rule)
        nodes = np.tile(with_ends(rule), (len(arcs), 1))
        step = 2 * (0.1 * REACH * self.boundary.diameter / size) ** (1 / arcs.power)
        step = np.minimum(step, (1 + rule.nodes[0]) / 2)
        nodes[:, 0] += corner[:, 0] * step
        nodes[:, -1] -= corner[:, 1] * step
        return nodes

    def _zero_rounding(self, cells: Cells, table: Array) -> None:
        """Data of one kind that are nothing but rounding, as x² + y² - 1 on a circle, are zero."""
        assert self._floor is not None
        rounding = 1e3 * EPSILON * max(np.abs(self.boundary.points).max(), 1) ** 2
        for kind in np.unique(self.data.is_flux[self._floor > 0]):
            own = self.data.is_flux[cells.span] == kind
            if np.abs(table[own, :-2]).max() <= min(4 * table[own, -1].max(), rounding):
                table[own] = 0


def _chopped(rule: Gauss, values: Array, noise: Array) -> Array:
    """Values (K, n) without their last Legendre modes, as far as those are below `noise` (K,).

    Such modes are small at the nodes, but add up at a cell's ends.
    """
    modes = (values - values[:, :1]) @ rule.analysis
    tail = np.maximum.accumulate(np.abs(modes[:, ::-1]), axis=1)[:, ::-1] < noise[:, None]
    tail[:, :2] = False
    return values - (modes * tail) @ rule.legendre
