"""Blocks between panels that are too close for their weighted rules.

Each pair takes the cheapest rule that is exact to rounding: the panels' nodes on both, where
the kernel is smooth; on the smaller one, where it is separated from each cell of the other;
or else the cells' nodes on both.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from .._arrays import chunks
from .._types import Array
from ..kernels.laplace import Kernel
from ..quadrature.panels import Batch, Panels
from ..quadrature.point_rule import separated
from ..quadrature.same_span import uniform_logs
from .close import CloseTiles
from .functions import Source, Weights

_BATCH_PAIRS = 200_000  # pairs of cells classified at once
_TILE = 50_000  # kernel values that stay in cache
_TEST, _TRIAL, _BOTH = 1, 2, 3


def near_blocks(
    kernel: Kernel, test: Source | None, trial: Source, rows: Array, columns: Array
) -> Array:
    """The blocks (K, m, m') between the panels `rows` and `columns`, both (K,).

    With no test side, a block holds the potentials at the E n nodes of the panel's cells.
    """
    panels = trial.panels
    if kernel.test_dipole:
        return _blocks(panels, kernel.transposed, trial, test, columns, rows).transpose(0, 2, 1)
    if not (kernel.single and test is trial):
        return _blocks(panels, kernel, test, trial, rows, columns)
    lower, upper = np.minimum(rows, columns), np.maximum(rows, columns)
    _, first, inverse = np.unique(lower * len(panels) + upper, True, True)
    blocks = _blocks(panels, kernel, test, trial, lower[first], upper[first])[inverse]
    for part in chunks(len(blocks), 4096):
        mirrored = part.start + np.flatnonzero(rows[part] > columns[part])
        blocks[mirrored] = blocks[mirrored].transpose(0, 2, 1)
    return blocks


def _blocks(
    panels: Panels,
    kernel: Kernel,
    test: Source | None,
    trial: Source | None,
    rows: Array,
    columns: Array,
) -> Array:
    nodes = panels.slots * panels.rule.n
    out = np.empty((len(rows), test.slots if test else nodes, trial.slots if trial else nodes))
    order = np.argsort(rows, kind="stable")
    for part in chunks(len(rows), min(_BATCH_PAIRS // panels.slots**2, 16384)):
        pairs = order[part]
        index, local = np.unique(np.append(rows[pairs], columns[pairs]), return_inverse=True)
        batch, (row, column) = panels.batch(index), local.reshape(2, -1)
        left = _weights(batch, test, False)
        right = left if trial is test else _weights(batch, trial, kernel.trial_dipole)
        way = _ways(batch, kernel, row, column)
        for choice in np.unique(way):
            chosen = np.flatnonzero(way == choice)
            i, j = row[chosen], column[chosen]
            raw = _evaluator(batch, kernel, i, j, choice)
            sizes = [panels.far_rule.n if choice & flag else nodes for flag in (_TEST, _TRIAL)]
            before, after = left.on(choice & _TEST), right.on(choice & _TRIAL)
            for tile in chunks(len(chosen), _TILE // (sizes[0] * sizes[1])):
                out[pairs[chosen[tile]]] = _contracted(raw(tile), before, i[tile], after, j[tile])
        if kernel.single:  # the logarithm that the smooth rest lacks
            smooth = np.flatnonzero(way == _BOTH)
            steps = (batch.cell[column, 0] - batch.cell[row, 0])[smooth]
            for step in np.unique(steps):
                logs, same = uniform_logs(panels.rule.n, panels.slots, step), smooth[steps == step]
                for tile in chunks(len(same), 32):
                    i, j = row[same[tile]], column[same[tile]]
                    out[pairs[same[tile]]] += _contracted(logs, left.on(0), i, right.on(0), j)
    out *= kernel.factor
    return out


def _contracted(
    values: Array, left: Array | None, i: Array, right: Array | None, j: Array
) -> Array:
    if left is not None:  # first, since BLAS is quicker with the long side last
        values = left[i].transpose(0, 2, 1) @ values
    return values if right is None else values @ right[j]


def _weights(batch: Batch, source: Source | None, dipole: bool) -> Weights:
    return source.weights(batch, dipole) if source else Weights(batch, None, dipole)


def _ways(batch: Batch, kernel: Kernel, row: Array, column: Array) -> Array:
    """For each pair, the flags of the sides that can use their panel's nodes."""
    if batch.panels.slots == 1:
        return np.zeros(len(row), int)
    discs = batch.whole.discs
    small_test = discs.radius[row] < discs.radius[column]
    small = discs[np.where(small_test, row, column), None]
    cells = batch.discs[np.where(small_test, column, row)]
    apart = separated(np.abs(cells - small), cells.radius, small.radius).all(axis=1)
    way = np.where(small_test, _TEST, _TRIAL) * apart
    # Within a span the double layer is smooth, and the single layer is ln|s - t| plus a smooth
    # rest; on equal cells the integrals of that logarithm come from a table.
    pieces = batch.panels.cells.pieces
    span = pieces.span[batch.cell[:, 0]]
    smooth = (span[row] == span[column]) & (np.abs(batch.index[row] - batch.index[column]) < 2)
    if kernel.single:
        widths, slack = pieces.width[batch.cell], pieces.rounding[batch.cell].max(axis=1)
        widest, narrowest = widths.max(axis=1), widths.min(axis=1)
        spread = np.maximum(widest[row], widest[column]) - np.minimum(
            narrowest[row], narrowest[column]
        )
        smooth &= spread <= np.maximum(slack[row], slack[column])
    return np.where(smooth, _BOTH, way)


def _evaluator(
    batch: Batch, kernel: Kernel, row: Array, column: Array, way: int
) -> Callable[[slice], Array]:
    """The raw kernel values for a slice of the pairs."""
    if not way:
        return CloseTiles(batch, kernel, row, column).raw
    if way == _TRIAL:
        flipped = _evaluator(batch, kernel.transposed, column, row, _TEST)
        return lambda tile: flipped(tile).transpose(0, 2, 1)
    if way == _BOTH:
        return _smooth_part(batch, kernel, row, column)
    whole, nodes = batch.whole, batch.panels.far_rule.nodes
    x, slopes = whole.offsets(nodes), whole.tangents(nodes)
    apart = batch.discs[column] - whole.discs[row, None]

    def raw(tile: slice) -> Array:
        i, j = row[tile], column[tile]
        y = (apart[tile, :, None] + batch.offsets[j]).reshape(len(i), -1)
        tangent = slopes[i] if kernel.test_dipole else batch.tangents[j].reshape(y.shape)
        return kernel.raw(x[i], y, tangent)

    return raw


def _smooth_part(
    batch: Batch, kernel: Kernel, row: Array, column: Array
) -> Callable[[slice], Array]:
    """Between the nodes of panels of one span; for the single layer, less `uniform_logs`."""
    whole, nodes = batch.whole, batch.panels.far_rule.nodes
    x, slopes = whole.offsets(nodes), whole.tangents(nodes)
    apart, count = whole.discs[column] - whole.discs[row], batch.real.sum(axis=1)[:, None]
    places = (2 * batch.cell[:, :1] + count, count * nodes)  # in half cells
    if kernel.single:
        limits = np.log(np.abs(slopes / count) ** 2 / kernel.scale**2)
    else:
        limits = (whole.bends(nodes) / slopes).imag / 2

    def raw(tile: slice) -> Array:
        i, j = row[tile], column[tile]
        with np.errstate(all="ignore"):  # the diagonal is overwritten
            if kernel.single:
                chords = (apart[tile, None] + x[j])[:, None] - x[i, :, None]
                steps = (places[0][j] - places[0][i] + places[1][j])[:, None] - places[1][
                    i, :, None
                ]
                values = np.log((chords.real**2 + chords.imag**2) / (steps * kernel.scale) ** 2)
            else:
                values = kernel.raw(x[i], apart[tile, None] + x[j], slopes[j])
        values.reshape(len(i), -1)[i == j, :: len(nodes) + 1] = limits[i[i == j]]
        return values

    return raw
