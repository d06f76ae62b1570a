"""The near field of any equation, summed cell by cell from `quadrature.split_rule`.

These are the three near sums that the compiled loops do for an equation with a trivial split.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from .._arrays import chunks
from .._types import Array, Indices, Points, Reals
from ..kernels.pde import Kernel
from ..quadrature.panels import Panels
from .functions import FormSpace

_BATCH_VALUES = 1_000_000  # effective values at once, which take 8 MB


def split_blocks(
    kernel: Kernel, test: FormSpace, trial: FormSpace, rows: Indices, columns: Indices
) -> Reals:
    """The transposed Galerkin blocks (K, m', m) between K pairs of panels."""
    panels = test.panels
    out = np.zeros((len(rows), trial.slots, test.slots))
    for pair, targets, sources, values in _cell_pairs(panels, kernel, rows, columns):
        left, test_slots = _weighted(test, targets)
        right, trial_slots = _weighted(trial, sources)
        blocks = right @ (left @ values).transpose(0, 2, 1)
        np.add.at(out, (pair[:, None, None], trial_slots[:, :, None], test_slots[:, None]), blocks)
    return out


def split_layers(
    panels: Panels, kernel: Kernel, densities: Reals, rows: Indices, columns: Indices
) -> Reals:
    """The effective values (k, C, n) on the panels `rows` of `densities` on their `columns`."""
    weighted = (densities * panels.rule.weights).transpose(1, 2, 0)
    out = np.zeros(weighted.shape)
    for _, targets, sources, values in _cell_pairs(panels, kernel, rows, columns):
        np.add.at(out, targets, values @ weighted[sources])
    return out.transpose(2, 0, 1)


def split_potentials(
    panels: Panels, kernel: Kernel, density: Array, high: Points, low: Points, sources: Indices
) -> Points:
    """(K,) the layer of `density` (C, n) on each of the panels `sources`, at its own point."""
    out = np.zeros(len(sources), complex)
    most = int(np.diff(panels.first).max())
    for batch in chunks(len(sources), _BATCH_VALUES // (most * panels.rule.n)):
        cell, pair = panels.cells_of(sources[batch])
        charged = density[cell].any(axis=1)
        cell = cell[charged]
        pair = pair[charged] + batch.start
        with np.errstate(invalid="ignore"):  # on the curve itself a layer may have no value
            values = panels.split_rule.from_points(kernel, high[pair], low[pair], cell)
            np.add.at(out, pair, (values * density[cell]) @ panels.rule.weights)
    return out


def _cell_pairs(
    panels: Panels, kernel: Kernel, rows: Indices, columns: Indices
) -> Iterator[tuple[Indices, Indices, Indices, Reals]]:
    """Batches of the pairs of cells in pairs of panels: which pair, both cells, and the values."""
    most = int(np.diff(panels.first).max())
    for batch in chunks(len(rows), _BATCH_VALUES // (most * panels.rule.n) ** 2):
        targets, pair = panels.cells_of(rows[batch])
        sources, target = panels.cells_of(columns[batch][pair])
        values = panels.split_rule.between_cells(kernel, targets[target], sources)
        yield batch.start + pair[target], targets[target], sources, values


def _weighted(space: FormSpace, cell: Indices) -> tuple[Reals, Indices]:
    """The functions (K, alive, n) on K cells times the Gauss weights, and their slots."""
    panels = space.panels
    distinct, inverse = np.unique(cell, return_inverse=True)
    values = space.values(distinct).transpose(1, 0, 2) * panels.rule.weights
    head = panels.first[np.searchsorted(panels.first, cell, side="right") - 1]
    offset = space.space.basis.offset
    first_slot = offset[panels.cells.element[cell]] - offset[panels.cells.element[head]]
    return values[inverse], first_slot[:, None] + np.arange(space.space.alive)
