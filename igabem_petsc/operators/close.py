"""Kernel values between the cells of panels that are close to each other.

They are the values at the Gauss nodes, except between close cells, where they are effective
values with which the Gauss rules integrate the kernel exactly.
"""

from __future__ import annotations

import numpy as np

from .._types import Array
from ..kernels.laplace import Kernel
from ..quadrature.pair_rule import pair_rule
from ..quadrature.panels import Batch
from ..quadrature.point_rule import separated
from ..quadrature.same_span import LOG_RATIO, neighbour_corrections, self_correction


class CloseTiles:
    """Effective raw kernel values between the cells of pairs of a batch's panels."""

    def __init__(self, batch: Batch, kernel: Kernel, row: Array, column: Array) -> None:
        self.batch, self.kernel, self.row, self.column = batch, kernel, row, column
        cells, self.offsets, self.tangents = batch.panels.cells, batch.offsets, batch.tangents
        self.local = np.arange(batch.cell.size).reshape(batch.cell.shape)
        targets, sources = batch.discs[row, :, None], batch.discs[column, None]
        self.apart = sources - targets
        # Padding has no weight; moving it away keeps the kernel finite there.
        padding = ~(batch.real[row, :, None] & batch.real[column, None])
        self.apart[padding] = 4 * cells.mesh.boundary.diameter
        close = np.nonzero(~separated(np.abs(self.apart), targets.radius, sources.radius))
        pair, i, j = close
        a, b = batch.cell[row[pair], i], batch.cell[column[pair], j]
        log_ratio = np.log(cells.pieces.width[b] / cells.pieces.width[a])
        adjacent = (np.abs(a - b) == 1) & (cells.span[a] == cells.span[b])
        adjacent &= np.abs(log_ratio) <= LOG_RATIO
        general = (a != b) & ~adjacent

        def subset(flags: Array) -> tuple[Array, Array, Array]:
            return pair[flags], i[flags], j[flags]

        self.same, self.general = subset(a == b), subset(general)
        self.diagonals = self._diagonals(self.local[row[self.same[0]], self.same[1]])
        self.replacements = self._integrals(a[general], b[general])
        self.corrected = subset((a == b) | adjacent)
        if kernel.single:
            self.corrections = self._corrections((b - a)[~general], log_ratio[~general])

    def raw(self, tile: slice) -> Array:
        """Values (K, E n, E n) for some of the pairs."""
        row, column = self.row[tile], self.column[tile]
        count, slots, n = self.offsets[row].shape
        y = self.apart[tile, :, :, None] + self.offsets[column, None]
        tangents = self.tangents[column].reshape(count, 1, -1)
        with np.errstate(all="ignore"):  # coincident points are overwritten below
            values = self.kernel.raw(self.offsets[row], y.reshape(count, slots, -1), tangents)
        by_cell = values.reshape(count, slots, n, slots, n)
        (pair, i, _), part = _within(self.same, tile)
        node = np.arange(n)
        by_cell[pair[:, None], i[:, None], node, i[:, None], node] = self.diagonals[part]
        if self.kernel.single:
            (pair, i, j), part = _within(self.corrected, tile)
            by_cell[pair, i, :, j, :] += self.corrections[part]
        (pair, i, j), part = _within(self.general, tile)
        by_cell[pair, i, :, j, :] = self.replacements[part]
        return values.reshape(count, slots * n, slots * n)

    def _diagonals(self, local: Array) -> Array:
        rule = self.batch.panels.rule
        tangents = self.tangents.reshape(-1, rule.n)[local]
        if self.kernel.single:
            return 2 * np.log(np.abs(tangents) / self.kernel.scale)
        return (self.batch.arcs[local].bends(rule.nodes) / tangents).imag / 2

    def _corrections(self, step: Array, log_ratio: Array) -> Array:
        n = self.batch.panels.rule.n
        out = np.empty((len(step), n, n))
        out[step == 0] = 2 * self_correction(n)
        out[step == 1] = 2 * neighbour_corrections(log_ratio[step == 1], n)
        out[step == -1] = 2 * neighbour_corrections(-log_ratio[step == -1], n).transpose(0, 2, 1)
        return out

    def _integrals(self, a: Array, b: Array) -> Array:
        batch, (pair, i, j) = self.batch, self.general
        rule, arcs, size = batch.panels.rule, batch.arcs, batch.panels.cells.size
        target, source = self.local[self.row[pair], i], self.local[self.column[pair], j]
        if not len(pair):
            return np.empty((0, rule.n, rule.n))
        if not self.kernel.single:
            return pair_rule(arcs[target], arcs[source], rule, True)
        # The smaller cell goes outside: fewer halvings, and (a, b) is (b, a) to the last bit.
        swap = (size[a] > size[b]) | ((size[a] == size[b]) & (a > b))
        outer, inner = np.where(swap, source, target), np.where(swap, target, source)
        _, first, inverse = np.unique(outer * len(arcs) + inner, True, True)
        logs = pair_rule(arcs[outer[first]], arcs[inner[first]], rule, False)[inverse]
        logs[swap] = logs[swap].transpose(0, 2, 1)
        return 2 * (logs - np.log(self.kernel.scale))


def _within(
    triples: tuple[Array, Array, Array], tile: slice
) -> tuple[tuple[Array, Array, Array], slice]:
    pair, i, j = triples
    part = slice(*pair.searchsorted((tile.start, tile.stop)))
    return (pair[part] - tile.start, i[part], j[part]), part
