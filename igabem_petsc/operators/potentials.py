"""Layers seen from points anywhere in the plane, in O(N + M).

By distance, a point meets the boundary through multipoles, a panel's nodes, a cell's nodes, or
the point rule; no distance needs a choice from the caller.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._arrays import chunks
from .._types import Array
from ..linalg.communicator import Communicator
from ..quadrature.panels import Panels
from ..quadrature.point_rule import SEPARATION, point_rule, preimage
from ..spaces.arcs import Arcs, Discs
from .fast import node_moments
from .multipole import Multipole, Share
from .tree import Tree

_TERMS = 26
_LEAF = 32  # points that share a local expansion
_SINGLE_CELLS = 200_000
_DIRECT_PAIRS = 20_000  # of points and panels, below which no tree is built


class Layer:
    """∫ charge ln(|z - x| / scale) dτ + ∫ density z'/(z - x) dτ, from nodal values (C, n).

    With a charge, only the real part has a meaning.
    """

    def __init__(self, panels: Panels, charge: Array | None, density: Array | None) -> None:
        self.panels = panels
        self.parts = [
            (cauchy, values, self._strengths(values, cauchy))
            for cauchy, values in ((False, charge), (True, density))
            if values is not None and values.any()
        ]

    def _strengths(self, values: Array, cauchy: bool) -> Array:
        """The weighted rule's strengths (P, q) at the panels' nodes."""
        panels = self.panels
        out = np.empty((len(panels), panels.far_rule.n), values.dtype)
        for part in chunks(len(panels), 256):
            batch = panels.batch(np.arange(part.start, part.stop))
            weighted = (values[batch.cell] * batch.weights).reshape(len(batch.cell), -1, 1)
            compressed = batch.compress(weighted.view(float), cauchy).transpose(0, 2, 1)
            out[part] = np.ascontiguousarray(compressed).view(values.dtype)[..., 0]
        return out

    @cached_property
    def moments(self) -> Array:
        """(P, p) about each panel."""
        out = np.zeros((len(self.panels), _TERMS), complex)
        for cauchy, _, strengths in self.parts:
            for part in chunks(len(out), 256):
                index = np.arange(part.start, part.stop)
                nodes = node_moments(self.panels, index, cauchy, _TERMS).view(complex)
                out[part] += (strengths[part, None] @ nodes)[:, 0] * (1j if cauchy else 1)
        return out


@dataclass(frozen=True, eq=False)
class Sight:
    """What M points see.

    Attributes:
        values: (layers, M) complex.
        cell, place: (M,) for a point on the boundary its cell, else -1, and its τ there.
    """

    values: Array
    cell: Array
    place: Array


class Field:
    """Evaluates layers on `panels`. Points within `contact` of the boundary are on it."""

    def __init__(self, panels: Panels, scale: float, contact: float) -> None:
        # A long panel is close to many points, so single cells are cheaper unless they are many.
        if panels.slots > 1 and len(panels.cells) <= _SINGLE_CELLS:
            panels = Panels(panels.cells, panels.rule.n, 1)
        self.panels, self.scale, self.contact = panels, scale, contact

    def layer(self, charge: Array | None, density: Array | None) -> Layer:
        """A layer to evaluate."""
        return Layer(self.panels, charge, density)

    def evaluate(self, layers: list[Layer], high: Array, low: Array) -> Sight:
        """At the finite complex points high + low, both (M,)."""
        count = len(high)
        work = _Work(self, layers, high, low)
        with np.errstate(all="ignore"):  # a point on a node is masked, or on the boundary
            if count <= 2 or count * len(self.panels) <= _DIRECT_PAIRS:
                leaves = np.arange(count)[:, None]
                rows, columns = np.divmod(np.arange(count * len(self.panels)), len(self.panels))
            else:
                leaves = _leaves(high)
                rows, columns = self._far(work, leaves)
            for part in chunks(len(rows), 4096 // leaves.shape[1]):
                work.add_panels(leaves[rows[part]], columns[part])
            work.flush()
        return Sight(work.values[:, :count], work.cell, work.place)

    @cached_property
    def _sources(self) -> Share:
        return Share.of(Tree(self.panels.arcs.discs), slice(None))

    def _far(self, work: _Work, leaves: Array) -> Array:
        """Add the multipoles' part, and return the near pairs of leaves and panels."""
        first = leaves[:, :1]
        real = np.where(leaves < 0, first, leaves)
        offsets = (work.high[real] - work.high[first]) + (work.low[real] - work.low[first])
        middle = offsets.mean(axis=1)
        offsets -= middle[:, None]
        radius = np.abs(offsets).max(axis=1) + self.contact
        discs = Discs(work.high[first[:, 0]], work.low[first[:, 0]] + middle, radius)
        targets = Share.of(Tree(discs), slice(None))
        multipole = Multipole(targets, self._sources, _TERMS, self.scale, Communicator())
        offsets /= radius[:, None]
        for values, layer in zip(work.values, work.layers, strict=True):
            fields = multipole.apply(layer.moments)
            for part in chunks(len(leaves), 512):
                total = np.zeros(offsets[part].shape, complex)
                for coefficient in fields[part].T[::-1]:
                    total *= offsets[part]
                    total += coefficient[:, None]
                values[leaves[part]] = total
        return multipole.near


class _Work:
    """The sums of one evaluation. Index -1 is a spare point that takes the padding."""

    def __init__(self, field: Field, layers: list[Layer], high: Array, low: Array) -> None:
        self.field, self.panels, self.layers = field, field.panels, layers
        self.high, self.low = high, low
        self.values = np.zeros((len(layers), len(high) + 1), complex)
        self.cell, self.place = np.full(len(high), -1), np.zeros(len(high))
        self._distance = np.full(len(high), np.inf)
        self._kinds = {cauchy for layer in layers for cauchy, _, _ in layer.parts}
        self._pending: list[Array] = []
        self._waiting = 0

    def add_panels(self, points: Array, panel: Array) -> None:
        """Points (K, L) against panels (K,)."""
        close = self._add_nodes(points, self.panels.arcs[panel], panel, True)
        self._pending.append(np.stack([points[close], panel[close[0]]]))
        self._waiting += len(close[0])
        if self._waiting * self.panels.slots > 2048:
            self.flush()

    def flush(self) -> None:
        """Go down to the cells for the points that were too close to a panel."""
        if not self._waiting:
            return
        point, panel = np.concatenate(self._pending, axis=1)
        self._pending, self._waiting = [], 0
        index, local = np.unique(panel, return_inverse=True)
        batch = self.panels.batch(index)
        pair, slot = np.nonzero(batch.real[local])
        point, local = point[pair], local[pair] * self.panels.slots + slot
        arcs, cell = batch.arcs[local], batch.cell.ravel()[local]
        if self.panels.slots > 1:
            close = self._add_nodes(point[:, None], arcs, cell, False)[0]
            point, arcs, cell = point[close], arcs[close], cell[close]
        high, low, rule = self.high[point], self.low[point], self.panels.rule
        for kind in self._kinds:
            kernel = point_rule(arcs, high, low, rule, kind)
            kernel = (kernel if kind else kernel - np.log(self.field.scale)) * rule.weights
            for values, layer in zip(self.values, self.layers, strict=True):
                for cauchy, nodal, _ in layer.parts:
                    if cauchy == kind:
                        np.add.at(values, point, np.einsum("kn,kn->k", kernel, nodal[cell]) + 0j)
        self._touch(point, arcs, cell)

    def _add_nodes(self, points: Array, arcs: Arcs, index: Array, far: bool) -> tuple[Array, ...]:
        """Plain rules on panels (`far`) or cells; returns the pairs too close for them."""
        rule, discs = self.panels.far_rule if far else self.panels.rule, arcs.discs
        apart = (discs.high[:, None] - self.high[points]) + (discs.low[:, None] - self.low[points])
        close = np.abs(apart) < (SEPARATION * discs.radius + self.field.contact)[:, None]
        offsets = arcs.offsets(rule.nodes)
        real = apart.real[..., None] + offsets.real[:, None]
        imag = apart.imag[..., None] + offsets.imag[:, None]
        squares = real * real + imag * imag
        if False in self._kinds:
            logs = np.log(squares * self.field.scale**-2)
        if True in self._kinds:
            real, imag, tangents = real / squares, imag / squares, arcs.tangents(rule.nodes)
        for values, layer in zip(self.values, self.layers, strict=True):
            total = np.zeros(points.shape, complex)
            for cauchy, nodal, compressed in layer.parts:
                strengths = compressed[index] if far else nodal[index] * rule.weights
                if cauchy:
                    pairs = (strengths * tangents)[..., None].view(float)
                    total += ((real @ pairs).view(complex) - 1j * (imag @ pairs).view(complex))[
                        ..., 0
                    ]
                else:
                    total += (logs @ strengths[..., None])[..., 0] / 2
            total[close] = 0
            np.add.at(values, points.ravel(), total.ravel())
        return np.nonzero(close & (points >= 0))

    def _touch(self, point: Array, arcs: Arcs, cell: Array) -> None:
        """Note the nearest place for the points that lie on a cell."""
        discs = arcs.discs
        x = (self.high[point] - discs.high) + (self.low[point] - discs.low)
        near = np.abs(x) <= 1.01 * discs.radius + self.field.contact
        point, arcs, cell, x = point[near], arcs[near], cell[near], x[near]
        root = x / arcs.taylor[:, 0]
        within = np.abs(root) < 1.3
        root[within] = preimage(arcs[within], x[within])
        place = np.clip(np.nan_to_num(root.real), -1, 1)
        distance = np.abs(place * arcs.slopes(0 * place[:, None], place[:, None])[:, 0] - x)
        order = np.argsort(-distance)
        order = order[
            distance[order] <= np.minimum(self._distance[point[order]], self.field.contact)
        ]
        found = point[order]
        self._distance[found], self.cell[found] = distance[order], cell[order]
        self.place[found] = place[order]


def _leaves(points: Array) -> Array:
    """The points' numbers in compact groups (leaves, L), padded with -1 after the first."""
    depth = max(int(np.ceil(np.log2(len(points) / _LEAF))), 0)
    size = -(-len(points) // 2**depth)
    # Padding repeats points, so that it falls in the groups as they do.
    order = np.arange(size * 2**depth)[None]
    x, y = np.resize(points.real, order.size), np.resize(points.imag, order.size)
    for _ in range(depth):
        xs, ys = x[order], y[order]
        key = np.where((np.ptp(xs, axis=1) >= np.ptp(ys, axis=1))[:, None], xs, ys)
        half = order.shape[1] // 2
        order = np.take_along_axis(order, np.argpartition(key, half, axis=1), 1).reshape(-1, half)
    order = np.sort(order, axis=1)
    order = order[order[:, 0] < len(points)]
    return np.where(order < len(points), order, -1)
