"""Boundary data at the cells' nodes, on cells that are halved until they resolve them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..._arrays import chunks
from ..._types import Indices, Mask, Reals
from ...geometry.arrangement.arrangement import Arrangement
from ...parallel.communicator import Communicator
from ...quadrature.gauss import Gauss
from ...spaces.arcs import Arcs
from ...spaces.cells import Cells
from ..conditions.condition import Condition
from .boundary_data import EPSILON, ROUNDINGS, BoundaryData, amplitude, grain
from .end_values import EndValues, end_values
from .noise import local_noise, misfit, typical_noise, with_ends
from .singularities import singular_points, with_vertices

REACH = 1e-12  # of the diameter: the distance from a corner down to which errors count in full
_NEAREST = 0.1 * REACH  # the closest sample to a mapped corner, a little within that
_SCREEN = 4096  # points along the boundary at which a narrow feature is looked for
_MOST_ADDED = 20_000  # cells; what so many leave unresolved is noise
_MOST_SINGULAR = 10_000  # points that become vertices
_BATCH = 16_384  # cells sampled at once
_MOST_GROWTH = 4  # times the first number of cells, before those that are added count
_FLUX_REACH = 1e-2  # of the diameter: on a shorter cell an error in a flux moves u by less
_DATA_SHARE = 0.1  # of the tolerance, which the data's interpolation may take
_EXACT = 1e-14  # the relative error of an integral that counts as exact
_CANCELLATION = 1e3 * EPSILON  # of a coordinate's square: what rounding leaves of a formula for 0


@dataclass(frozen=True, eq=False)
class Samples:
    """Data on C cells.

    Attributes:
        values: (C, n), or a block (k, C, n), at the Gauss nodes.
        error: (C,) how far the polynomial through those is from the data.
        noise: (C,) the part of that which rounding explains, in the data or the coordinates.
    """

    cells: Cells
    values: Reals
    error: Reals
    noise: Reals


class Sampler:
    """Evaluates the `conditions` (one a curve) on a boundary, sharing the work among the ranks.

    Any vertices from the number `placed` on have already been put where data are singular.
    """

    def __init__(
        self,
        boundary: Arrangement,
        conditions: Sequence[Condition],
        communicator: Communicator,
        placed: int | None = None,
    ) -> None:
        self.boundary = boundary
        self._conditions = conditions
        self._communicator = communicator
        self.data = BoundaryData(boundary, conditions, placed or boundary.vertices.max() + 1)
        self._floor: Reals | None = None

    def resolve(self, cells: Cells, rule: Gauss, tolerance: float | None) -> Samples:
        """The data at the nodes of a `rule`, on the `cells` or on halves that resolve them.

        They are resolved to `tolerance` pointwise, or with None until integrals are exact.
        Collective.
        """
        coarsest = cells
        floor = self._typical_noise(cells)
        near = ~np.any(self.boundary.far, axis=1)
        length = max(float(cells.size @ near[cells.span]), self.boundary.diameter)
        todo = np.arange(len(cells))
        table = self._shared_rows(cells, rule, todo, length / _SCREEN)
        # From samples of the whole boundary only, since local ones would chase a singular flux.
        sizes = self._data_sizes(cells, table[:, :-2], length)
        while True:
            error = table[todo, -2]
            rough = self._rough(cells, todo, table[todo], sizes, tolerance)
            table[todo, -1] = np.maximum(table[todo, -1], floor[cells.span[todo]])
            rough &= error > table[todo, -1]
            if not rough.any():
                self._zero_rounding(cells, table)
                return Samples(cells, table[:, :-2].copy(), *table[:, -2:].T.copy())
            if len(cells) > _MOST_GROWTH * len(coarsest) + _MOST_ADDED:
                np.maximum.at(floor, cells.span[todo[rough]], 2 * error[rough])
                return self.resolve(coarsest, rule, tolerance)
            counts = np.ones(len(cells), int)
            counts[todo[rough]] = 2
            cells, parent = cells.divided(counts)
            table = table[parent]
            todo = np.flatnonzero(counts[parent] == 2)
            table[todo] = self._shared_rows(cells, rule, todo, length / _SCREEN)
            if len(todo) == len(cells):
                sizes = self._data_sizes(cells, table[:, :-2], length)

    def split_at_singularities(self, cells: Cells) -> bool:
        """Put a vertex wherever the data jump or kink, so that the mesh can be graded there.

        Returns whether `boundary` has changed. Collective.
        """
        if not np.isnan(self.data.constant).any():
            return False
        boundary = self.boundary
        data = self.data
        found = self._communicator.on_root(
            lambda: singular_points(data, cells, typical_noise(data, cells))
        )
        if not 0 < len(found[0]) < _MOST_SINGULAR:
            return False
        self.boundary = with_vertices(boundary, *found)
        self.data = BoundaryData(self.boundary, self._conditions, boundary.vertices.max() + 1)
        return True

    def at_ends(self, cells: Cells, wanted: Mask) -> EndValues:
        """The data at the `wanted` ends (S, 2) of the spans, which the `cells` tile. Collective."""
        noise = self._typical_noise(cells)
        return self._communicator.on_root(lambda: end_values(self.data, cells.shape, wanted, noise))

    def _typical_noise(self, cells: Cells) -> Reals:
        """(S,) the least noise that the data are known to have, measured once. Collective."""
        if self._floor is None:
            self._floor = self._communicator.on_root(lambda: typical_noise(self.data, cells))
        return self._floor

    def _data_sizes(self, cells: Cells, values: Reals, length: float) -> Reals:
        """The amplitude of the potentials in `values` (C, n), and the mean size of the fluxes."""
        is_flux = self.data.is_flux[cells.span]
        potential = 0 if is_flux.all() else amplitude(values[~is_flux])
        flux = np.abs(values[is_flux, values.shape[1] // 2]) @ cells.size[is_flux] / length
        return np.array([potential, flux])

    def _rough(
        self, cells: Cells, index: Indices, rows: Reals, sizes: Reals, tolerance: float | None
    ) -> Mask:
        """Which of the cells `index`, with their `_rows`, miss the tolerance of `resolve`."""
        error = rows[:, -2]
        is_flux = self.data.is_flux[cells.span[index]]
        size = sizes[is_flux.astype(int)]
        if tolerance is None:
            # Coefficients go on falling, and a Gauss rule sees only those beyond 2n.
            share = cells.pieces.width[index] / cells.mesh.width[cells.element[index]]
            spread = np.ptp(rows[:, :-2], axis=1) + error
            decay = np.sqrt(error / np.where(spread > 0, spread, 1))
            return error * decay * share > _EXACT * size
        reach = np.where(is_flux, _FLUX_REACH, REACH) * self.boundary.diameter
        return error * np.minimum(cells.size[index] / reach, 1) > _DATA_SHARE * tolerance * size

    def _shared_rows(self, cells: Cells, rule: Gauss, index: Indices, spacing: float) -> Reals:
        """The `_rows` of the cells `index`, of which each rank computes a share. Collective."""
        communicator = self._communicator
        with communicator.together():
            share = index[communicator.share(len(index))]
            parts = [self._rows(cells, rule, share[p], spacing) for p in chunks(len(share), _BATCH)]
        return communicator.concatenate(np.concatenate([np.empty((0, rule.n + 2)), *parts]))

    def _rows(self, cells: Cells, rule: Gauss, index: Indices, spacing: float) -> Reals:
        """A row (K, n + 2) for each cell in `index`: the values, their error and their noise."""
        assert self._floor is not None
        constants = self.data.constant[cells.span[index]]
        rows = np.zeros((len(index), rule.n + 2))
        rows[:, : rule.n] = constants[:, None]
        varying = np.isnan(constants)
        if not varying.any():
            return rows
        index = index[varying]
        span = cells.span[index]
        size = cells.size[index]
        arcs = cells.arcs_of(index)
        places = self._places(rule, arcs, size)
        samples = self.data.at(span, arcs, places)
        values = samples[:, 1:-1]
        screened = self._screened(span, arcs, rule, values, size / spacing)
        error = np.maximum(misfit(rule, samples, places), screened)
        blur = grain(cells, index, arcs) / size
        rounding = EPSILON * np.abs(values).max(axis=1) + blur * np.ptp(samples, axis=1)
        noise = ROUNDINGS * rounding
        doubtful = error > np.maximum(noise, self._floor[span])
        if doubtful.any():
            measured = local_noise(self.data, cells, index[doubtful])
            noise[doubtful] = np.maximum(noise[doubtful], measured)
        rows[varying] = np.column_stack([_chopped(rule, values, rounding), error, noise])
        return rows

    def _screened(
        self, span: Indices, arcs: Arcs, rule: Gauss, values: Reals, counts: Reals
    ) -> Reals:
        """How far (K,) the polynomials through `values` miss the data at `counts` (K,) places.

        The counts are rounded up to powers of four, so that few calls serve all arcs.
        """
        error = np.zeros(len(span))
        levels = np.ceil(np.log2(arcs.power * counts) / 2).astype(int)
        for level in np.unique(levels[levels > 1]):
            chosen = levels == level
            places = np.linspace(-1, 1, 4**level + 1)[1:-1]
            missed = self.data.at(span[chosen], arcs[chosen], places)
            missed -= values[chosen] @ rule.interpolation(places).T
            error[chosen] = np.abs(missed).max(axis=1)
        return error

    def _places(self, rule: Gauss, arcs: Arcs, size: Reals) -> Reals:
        """The Gauss nodes and both ends; but of a mapped corner, only what lies within reach."""
        if not (corner := arcs.roots == 0).any():
            return with_ends(rule)
        nodes = np.tile(with_ends(rule), (len(arcs), 1))
        step = 2 * (_NEAREST * self.boundary.diameter / size) ** (1 / arcs.power)
        step = np.minimum(step, (1 + rule.nodes[0]) / 2)
        nodes[:, 0] += corner[:, 0] * step
        nodes[:, -1] -= corner[:, 1] * step
        return nodes

    def _zero_rounding(self, cells: Cells, table: Reals) -> None:
        """Data of one kind that are nothing but rounding, as x² + y² - 1 on a circle, are zero."""
        assert self._floor is not None
        rounding = _CANCELLATION * max(np.abs(self.boundary.points).max(), 1) ** 2
        for kind in np.unique(self.data.is_flux[self._floor > 0]):
            of_kind = self.data.is_flux[cells.span] == kind
            if np.abs(table[of_kind, :-2]).max() <= min(4 * table[of_kind, -1].max(), rounding):
                table[of_kind] = 0


def _chopped(rule: Gauss, values: Reals, noise: Reals) -> Reals:
    """Values (K, n) without their last Legendre modes, as far as those are below `noise` (K,).

    Such modes are small at the nodes, but add up at a cell's ends.
    """
    modes = (values - values[:, :1]) @ rule.analysis
    tail = np.maximum.accumulate(np.abs(modes[:, ::-1]), axis=1)[:, ::-1] < noise[:, None]
    tail[:, :2] = False
    return values - (modes * tail) @ rule.legendre
