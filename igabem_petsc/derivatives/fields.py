"""The field ∫ ρ(y) kernel(x, y) of a `Variation`, at points x that integrate it over the cells.

Distant cells act through multipoles. A near cell acts through the point rule. Its field is analytic
but for the ends of that cell, so the outer interval is halved until those lie outside a Bernstein
ellipse. Toward an end that both cells share, the rule is graded by u = x⁴.

A cell's field on itself has no meaning at a point, but the double integral with the factor
v(x) - v(y) is smooth. So it is taken between two Gauss rules that have no node in common.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._arrays import chunks
from .._types import Indices, Mask, Points, Reals
from ..kernels.pde import LOG_FACTOR, Kernel, PointPairs
from ..native import compiled
from ..operators.multipole import Multipole, Share
from ..operators.potentials import Potential
from ..parallel.communicator import Communicator
from ..quadrature.gauss import Gauss, gauss
from ..quadrature.panels import Panels
from ..spaces.arcs import Arcs
from ..system.nodes import ROUNDING

# A singular point is far enough from an interval if its distances from the two ends sum to this
# many lengths. That is the Bernstein ellipse ρ = 2.3, or ρ = 4 where x⁴ turns it into about 2.
_CLEAR, _CLEAR_OF_GRADED = 1.37, 2.125
_NEAR_NODES = 19  # beyond the cell's own; x⁷ ln x and those ellipses are then taken to 1e-14
_FACTOR_NODES = 12  # likewise for a smooth factor, times the root of the corner map's power
_AT_ORIGIN = 1e-6  # of a mapped cell: closer to its origin, the point rule's poles begin to merge
_MOST_HALVINGS = 45  # after which the nodes of an interval are a few roundings apart
_BATCH = 1 << 19  # products of two densities or two points, in one batch


class FieldRule(NamedTuple):
    """I rules of N points each, and the fields of k densities there.

    Attributes:
        cell: (I,) the cell that each rule lies on.
        tau, weights: (I, N) its places in that cell, and their weights.
        field: (I, N, k).
    """

    cell: Indices
    tau: Reals
    weights: Reals
    field: Points


class CellFields:
    """The fields of `densities` (k, C, n) on `panels` of one cell each, within each face.

    Attributes:
        near: (2, K) the targets and the sources of the pairs of distinct cells that are too close
            for multipoles.
    """

    def __init__(self, panels: Panels, kernel: Kernel, densities: Points, outputs: int) -> None:
        """`outputs` is how many values the caller makes at each point, which sizes the batches."""
        expansions = kernel.pde.expansions
        assert expansions is not None and kernel.pde.trivial_split
        self._panels = panels
        self._arcs = panels.cells.arcs
        self._kernel = kernel
        self._expansions = expansions
        self._densities = np.ascontiguousarray(densities.transpose(1, 2, 0))
        self._outputs = outputs
        self._rule = fine_rule(panels)

        alone = Communicator()
        tree = panels.tree
        every = Share.of(tree, np.ones(len(panels), bool), alone)
        self._multipole = Multipole(expansions, every, every, expansions.terms_for(ROUNDING), alone)
        near = tree.disc(self._multipole.near)
        self.near = near[:, near[0] != near[1]]
        self._strengths = np.zeros((len(panels), len(densities), panels.far_rule.n), complex)
        for column, density in enumerate(densities):
            for strengths in Potential(panels, [(kernel, density)]).strengths:
                self._strengths[:, column] = strengths[:, 0]

    def densities(self, rules: FieldRule) -> Points:
        """The densities (I, N, k) at the points of some rules."""
        lagrange = self._panels.rule.interpolation(rules.tau)
        return (lagrange @ self._densities[rules.cell].view(float)).view(complex)

    def of_distant_cells(self, targets: Indices, sources: Mask) -> Iterator[FieldRule]:
        """On the cells `targets`, the field of those `sources` (C,) that are not near them."""
        panels = self._panels
        leaf = panels.tree.leaf
        chosen = np.flatnonzero(sources)
        moments = self._multipole.empty_moments(self._strengths.shape[1])
        strengths = self._strengths[chosen]
        self._expansions.p2m(
            self._kernel.layer, panels.arcs.table, chosen, strengths, leaf[chosen], moments
        )
        fields = self._multipole.fields(moments)
        count = self._rule.n
        for batch in chunks(len(targets), _BATCH // (count * self._outputs)):
            cell = targets[batch]
            rows = np.arange(len(cell))
            high, low = self._arcs[cell].points(self._rule.nodes)
            table = compiled.PointTable(
                high.ravel(), low.ravel(), count * rows, np.full(len(cell), count)
            )
            discs = panels.arcs.discs[cell]
            values = self._expansions.at_points(
                table, rows, (discs.high, discs.low), discs.radius, fields[leaf[cell]]
            )
            yield _on_whole_cells(cell, count, LOG_FACTOR * values.T.reshape(len(cell), count, -1))

    def of_own_cells(self, cells: Indices) -> Iterator[FieldRule]:
        """On some cells, their own fields; only sums against a velocity have a meaning."""
        one = self._rule
        other = gauss(one.n + 1)
        for batch in chunks(len(cells), _BATCH // (one.n * max(one.n, self._outputs))):
            cell = cells[batch]
            arcs = self._arcs[cell]
            x_high, x_low = (part[:, :, None] for part in arcs.points(one.nodes))
            y_high, y_low = (part[:, None] for part in arcs.points(other.nodes))
            apart = (y_high - x_high) + (y_low - x_low)
            pairs = PointPairs(x_high + x_low, apart, apart)
            half = self._kernel.pde.values(self._kernel.layer, pairs) / 2
            for rule, sources, values in ((one, other, half), (other, one, -half.swapaxes(1, 2))):
                lagrange = sources.weights[:, None] * self._panels.rule.interpolation(sources.nodes)
                yield _on_whole_cells(cell, rule.n, values @ (lagrange @ self._densities[cell]))

    def of_near_cells(
        self, targets: Indices, sources: Indices, shared: Indices
    ) -> Iterator[tuple[Indices, FieldRule]]:
        """On each of K `targets`, the field of its source; each rule comes with its pair's index.

        `shared` (K,) is the end of the target, 0 or 1, at which the source touches it, or -1.
        """
        cell_rule = self._panels.rule
        rule = gauss(cell_rule.n + _NEAR_NODES)
        x = (1 + rule.nodes) / 2
        pair, limits, graded = _intervals(self._arcs, targets, sources, shared)
        for batch in chunks(len(pair), _BATCH // (rule.n * max(rule.n, self._outputs))):
            cell = targets[pair[batch]]
            source = sources[pair[batch]]
            power = np.where(graded[batch, None], 4, 1)
            length = np.diff(limits[batch])
            tau = limits[batch, :1] + length * x**power
            weights = np.abs(length) * power * x ** (power - 1) * rule.weights / 2
            high, low = self._arcs[cell].points(tau)
            effective = compiled.point_rule(
                self._kernel.layer,
                cell_rule.n,
                self._arcs.table,
                source.repeat(rule.n),
                high.ravel(),
                low.ravel(),
            )
            # The rule has no value within rounding of the origin of a source's corner map. If the
            # source ends there, that is the anchor of both cells, where the relative velocity
            # vanishes. If it does not, a Gauss rule takes over.
            effective[~np.isfinite(effective)] = 0
            weighted = LOG_FACTOR * cell_rule.weights[:, None] * self._densities[source]
            field = effective.reshape(len(cell), rule.n, -1) @ weighted
            row, node = np.nonzero(self._at_origins(source, high, low))
            if len(row):
                field[row, node] = self._by_gauss(
                    source[row], high[row, node], low[row, node], rule
                )
            yield pair[batch], FieldRule(cell, tau, weights, field)

    def _at_origins(self, source: Indices, high: Points, low: Points) -> Mask:
        """Which points (I, N) lie at the origin of their `source`'s (I,) map, and clear of it."""
        cells = self._panels.cells
        arcs = self._arcs[source]
        backward = arcs.roots[:, 0] > arcs.roots[:, 1]
        origin = cells.pieces.boundary.mapped_points[cells.span[source], -1 * backward, None]
        ends = np.abs((arcs.high - origin) + arcs.low)
        limit = np.minimum(_AT_ORIGIN * ends.max(axis=1), 0.5**arcs.power * ends.min(axis=1))
        return np.abs((high - origin) + low) < (limit * (arcs.power > 1))[:, None]

    def _by_gauss(self, source: Indices, high: Points, low: Points, rule: Gauss) -> Points:
        """The field (K, k) of each `source` (K,) at its point (K,), by a plain `rule`."""
        y_high, y_low = self._arcs[source].points(rule.nodes)
        apart = (y_high - high[:, None]) + (y_low - low[:, None])
        pairs = PointPairs((high + low)[:, None], apart, apart)
        values = self._kernel.pde.values(self._kernel.layer, pairs) * rule.weights
        lagrange = self._panels.rule.interpolation(rule.nodes)
        return np.einsum("kn,knd->kd", values @ lagrange, self._densities[source])


def fine_rule(panels: Panels) -> Gauss:
    """The Gauss rule that integrates a density times a smooth function over any of the cells."""
    power = panels.cells.pieces.power.max()
    return gauss(panels.rule.n + int(np.ceil(_FACTOR_NODES * np.sqrt(power))))


def _on_whole_cells(cell: Indices, count: int, field: Points) -> FieldRule:
    """The rules of `count` Gauss nodes on some cells (I,), with the `field` (I, count, k)."""
    rule = gauss(count)
    tau, weights = (np.tile(values, (len(cell), 1)) for values in (rule.nodes, rule.weights))
    return FieldRule(cell, tau, weights, field)


def _intervals(
    arcs: Arcs, targets: Indices, sources: Indices, shared: Indices
) -> tuple[Indices, Reals, Mask]:
    """Cut each target into intervals of τ on which the field of its source is smooth enough.

    The arguments are as in `of_near_cells`. Returns each interval's pair (I,), its limits (I, 2),
    and whether (I,) it starts at the shared end.
    """
    pair = np.arange(len(targets))
    limits = np.where(shared[:, None] == 1, [1.0, -1.0], [-1.0, 1.0])
    graded = shared >= 0
    found = []
    for depth in range(_MOST_HALVINGS + 1):
        sums = _distance_sums(arcs[targets[pair]], limits, arcs[sources[pair]])
        # The shared end, which the grading takes care of, is the nearer one.
        clear = np.where(graded, sums.max(axis=1) > _CLEAR_OF_GRADED, sums.min(axis=1) > _CLEAR)
        clear |= depth == _MOST_HALVINGS
        found.append((pair[clear], limits[clear], graded[clear]))
        if clear.all():
            break
        first, last = limits[~clear].T
        middle = (first + last) / 2
        pair = np.tile(pair[~clear], 2)
        limits = np.column_stack([np.append(first, middle), np.append(middle, last)])
        graded = np.append(graded[~clear], np.zeros(len(middle), bool))
    pair, limits, graded = map(np.concatenate, zip(*found, strict=True))
    return pair, limits, graded


def _distance_sums(targets: Arcs, limits: Reals, sources: Arcs) -> Reals:
    """(K, 2) for both ends of each source, its distances from the `limits` (K, 2) on the target.

    They are summed, in the plane of τ and in units of the interval, which is taken as straight.
    """
    high, low = targets.points(limits)
    first, last = (
        (high[:, end, None] - sources.high) + (low[:, end, None] - sources.low) for end in (0, 1)
    )
    with np.errstate(all="ignore"):  # an interval that has shrunk to a point gives NaN or inf
        fraction = first / (first - last)
        power = targets.power[:, None]
        t = targets.roots[:, :1] + (limits + 1) / 2 * np.diff(targets.roots)
        r = t**power
        mapped = ((r[:, :1] + fraction * np.diff(r)) ** (1 / power) - t[:, :1]) / np.diff(t)
        fraction = np.where(power > 1, mapped, fraction)
    return np.nan_to_num(np.abs(fraction) + np.abs(1 - fraction), nan=np.inf)
