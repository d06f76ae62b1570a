"""Any equation's kernels on single cells, by product integration of their split.

A kernel is A ln r + P s + B, where s is its layer's singularity and A, P and B are smooth. The pair
rule and the point rule give *effective* values of ln r and of s: those on which a Gauss rule is
exact against polynomials. Multiplying them by A and P, node by node, is then exact if the products
of A and P with the density are polynomials too. So this is done on more nodes than a cell has, and
the result is projected back. Cells that are far enough apart need no split, and use `far_nodes`.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import cache
from typing import TYPE_CHECKING

import numpy as np

from .._arrays import chunks
from .._types import Array, Indices, Mask, Points, Reals
from ..errors import InputError
from ..kernels.pde import Kernel, Layer, Pde, PointPairs
from ..native import compiled
from .far_nodes import BATCH_VALUES, FarNodes, admissible, far_levels, far_tiles
from .gauss import gauss

if TYPE_CHECKING:
    from .panels import Panels

_ACCURACY = 1e-15  # between admissible cells
# The degree that resolves the smooth factors on a `longest_cell`. A corner map of power q squeezes
# their variation into 1/q of the cell, next to an end, which takes √q times as much.
_FACTOR_DEGREE = 12
_LENGTH_SLACK = 1.25  # on `longest_cell`, since a cut cell's size is only estimated


class SplitRule:
    """Effective values on the C cells of `panels`, each of which must be a panel of its own."""

    def __init__(self, panels: Panels) -> None:
        self._cells = panels.cells
        self._arcs = panels.cells.arcs
        self._nodes = panels.rule.n
        self._far_nodes = FarNodes.on_arcs(panels.arcs, panels.far_rule.n, _ACCURACY)
        self._lagrange = {dipole: _far_lagrange(panels, dipole) for dipole in (False, True)}
        self._kept: dict[Kernel, dict[int, Reals]] = {}  # close pairs, which all forms share

    def check_lengths(self, pde: Pde, used: Mask) -> None:
        """Raise an InputError if one of the `used` (C,) cells is too long for the split."""
        longest = self._cells.size[used].max(initial=0)
        if longest > _LENGTH_SLACK * pde.longest_cell:
            raise InputError(
                f"a cell of length {longest:.3g} is too long for the equation {pde}; "
                f"use elements of at most {pde.longest_cell:.3g}"
            )

    def between_cells(self, kernel: Kernel, targets: Indices, sources: Indices) -> Reals:
        """The effective values (K, n, n) between K pairs of cells, with x along the rows."""
        if kernel.layer == Layer.ADJOINT:
            return self.between_cells(kernel.transposed, sources, targets).transpose(0, 2, 1)
        out = np.empty((len(targets), self._nodes, self._nodes))
        nodes = self._far_nodes
        apart = admissible(nodes.discs[targets], nodes.discs[sources])
        far = np.flatnonzero(apart)
        for tiles in far_tiles(kernel, nodes, nodes, targets[far], sources[far]):
            index = far[tiles.pairs]
            left = self._lagrange[False][targets[index], tiles.target_nodes]
            right = self._lagrange[kernel.trial_dipole][sources[index], tiles.source_nodes]
            out[index] = left.transpose(0, 2, 1) @ tiles.values @ right
        if not apart.all():
            out[~apart] = self._close_cells(kernel, targets[~apart], sources[~apart])
        return out

    def from_points(self, kernel: Kernel, high: Points, low: Points, sources: Indices) -> Array:
        """The effective values (K, n) on K cells, each seen from its point high + low."""
        out = np.empty((len(sources), self._nodes), complex)
        points = FarNodes.at_points(high, low)
        apart = admissible(points.discs, self._far_nodes.discs[sources])
        far = np.flatnonzero(apart)
        for tiles in far_tiles(kernel, points, self._far_nodes, far, sources[far]):
            index = far[tiles.pairs]
            right = self._lagrange[kernel.trial_dipole][sources[index], tiles.source_nodes]
            out[index] = (tiles.values @ right)[:, 0]
        close = np.flatnonzero(~apart)
        for count, batch in self._batches(self._arcs.power[sources[close]], dimensions=1):
            index = close[batch]
            values = self._point_values(kernel, count, high[index], low[index], sources[index])
            out[index] = values @ _projection(count, self._nodes)
        return out

    def _close_cells(self, kernel: Kernel, targets: Indices, sources: Indices) -> Reals:
        """The same as `between_cells`, for a single or a double layer that needs its split."""
        swapped = np.zeros(len(targets), bool)
        if kernel.layer == Layer.SINGLE:  # one order for both, which keeps V symmetric
            radius = self._far_nodes.discs.radius
            tied = radius[targets] == radius[sources]
            swapped = np.where(tied, targets > sources, radius[targets] > radius[sources])
        size = len(self._cells)
        keys = np.where(swapped, sources * size + targets, targets * size + sources).tolist()
        kept = self._kept.setdefault(kernel, {})
        missing = np.array(sorted({key for key in keys if key not in kept}), int)
        outer, inner = np.divmod(missing, size)
        powers = np.maximum(self._arcs.power[outer], self._arcs.power[inner])
        for count, batch in self._batches(powers, dimensions=2):
            values = self._pair_values(kernel, count, outer[batch], inner[batch])
            projection = _projection(count, self._nodes)
            kept.update(
                zip(missing[batch].tolist(), projection.T @ values @ projection, strict=True)
            )
        out = np.array([kept[key] for key in keys])
        out[swapped] = out[swapped].transpose(0, 2, 1)
        return out

    def _batches(self, powers: Indices, dimensions: int) -> Iterator[tuple[int, Indices]]:
        """Items with the same power of corner map, and the count of nodes that they need."""
        for power in np.unique(powers):
            count = self._nodes + int(np.ceil(_FACTOR_DEGREE * np.sqrt(power)))
            count = min(count, compiled.MOST_CELL_NODES)
            alike = np.flatnonzero(powers == power)
            for batch in chunks(len(alike), BATCH_VALUES // count**dimensions):
                yield count, alike[batch]

    def _pair_values(self, kernel: Kernel, count: int, outer: Indices, inner: Indices) -> Reals:
        """Effective values (K, count, count) on the finer nodes."""
        nodes = gauss(count).nodes
        x_high, x_low = (part[:, :, None] for part in self._arcs[outer].points(nodes))
        y_high, y_low = (part[:, None] for part in self._arcs[inner].points(nodes))
        pairs = PointPairs(
            target=x_high + x_low,
            apart=(y_high - x_high) + (y_low - x_low),
            tangent=self._arcs[inner].tangents(nodes)[:, None],
        )
        rule = compiled.PairRule(count)
        return _combined(kernel, pairs, lambda layer: rule(layer, self._arcs.table, outer, inner))

    def _point_values(
        self, kernel: Kernel, count: int, high: Points, low: Points, inner: Indices
    ) -> Array:
        """Effective values (K, count) on the finer nodes."""
        nodes = gauss(count).nodes
        arcs = self._arcs[inner]
        y_high, y_low = arcs.points(nodes)
        pairs = PointPairs(
            target=(high + low)[:, None],
            apart=(y_high - high[:, None]) + (y_low - low[:, None]),
            tangent=arcs.tangents(nodes),
        )
        table = self._arcs.table
        return _combined(
            kernel, pairs, lambda layer: compiled.point_rule(layer, count, table, inner, high, low)
        )


def _combined(kernel: Kernel, pairs: PointPairs, effective: Callable[[Layer], Array]) -> Array:
    """A ln r + P s + B, from a function that gives the effective values of a singularity."""
    split = kernel.pde.split(kernel.layer, pairs)
    values = split.log * effective(Layer.SINGLE) + split.smooth
    if kernel.layer != Layer.SINGLE:
        values = values + split.pole * effective(kernel.layer)
    return values


@cache
def _projection(fine: int, coarse: int) -> Reals:
    """(fine, coarse): from effective values on one Gauss rule's nodes to those on another's."""
    lagrange = gauss(coarse).interpolation(gauss(fine).nodes)
    return gauss(fine).weights[:, None] * lagrange / gauss(coarse).weights


def _far_lagrange(panels: Panels, dipole: bool) -> Reals:
    """(C, Σ, n): the effective values, on each cell, of its far nodes' Lagrange polynomials."""
    levels = far_levels(panels.far_rule.n)[2].T
    count = len(panels)
    out = np.zeros((len(levels), count, panels.rule.n))
    on_panels = np.tile(levels, (count, 1, 1))
    panels.table.interpolate(on_panels, np.arange(count), dipole, out)
    return np.ascontiguousarray(out.transpose(1, 0, 2))
