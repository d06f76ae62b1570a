"""The nodes on which distant arcs see each other: as few as each pair's distance allows.

On an arc of radius r and bend b, a kernel singular at the distance d from the centre has Legendre
coefficients of about (2/q) ((b + r/d) / 2)^q. That gives the distance, the *reach*, from which q
nodes meet an accuracy. It holds for any kernel that is no rougher than Laplace's, as `Pde` demands.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from .._arrays import chunks
from .._types import Array, Indices, Mask, Points, Reals
from ..kernels.pde import Kernel, PointPairs
from ..native import compiled
from ..spaces.arcs import Arcs, Discs
from .gauss import gauss

_FEWER_NODES = (4, 6, 8, 12)  # the levels below the panels' own; vectors hold 4 or 8 numbers
BATCH_VALUES = 50_000  # of a kernel at once, whose temporary arrays then stay in cache


@dataclass(frozen=True, eq=False)
class FarNodes:
    """A arcs with the Gauss nodes of L levels side by side, Σ in all.

    Attributes:
        reach: (A, L - 1) the distance from which each level but the last serves.
        offsets, tangents: (A, Σ) the nodes from the discs' centres, and dz/dσ there.
        bounds: (L + 1,) where each level's nodes start.
    """

    discs: Discs
    reach: Reals
    offsets: Points
    tangents: Points
    bounds: Indices

    @classmethod
    def on_arcs(
        cls, arcs: Arcs, most: int, accuracy: float, dipole: bool = True, radial_powers: int = 0
    ) -> FarNodes:
        """Up to `most` nodes on arcs without corner maps. Only a `dipole` gets true tangents.

        A kernel with `radial_powers` holds that many factors r = r₀ (1 + σ a/r₀), on an arc of the
        radius a at the distance r₀ from the axis. Its term in σʲ leaves n nodes the order n - j,
        but is only (a/r₀)ʲ as large. The reach is the largest that any j needs.
        """
        counts, nodes, _ = far_levels(most)
        fewer = counts[:-1]
        sizes = np.abs(arcs.taylor)
        powers = 1 / np.arange(1, sizes.shape[1])
        bend = ((sizes[:, 1:] / sizes[:, :1]) ** powers).max(axis=1, initial=0)
        room = 2 * (accuracy * fewer / 2) ** (1 / fewer) - bend[:, None]
        for power in range(1, radial_powers + 1):
            discs = arcs.discs
            factor = np.maximum((discs.high + discs.low).real / discs.radius, 1)[:, None] ** power
            left = 2 * (accuracy * factor * fewer / 2) ** (1 / (fewer - power)) - bend[:, None]
            room = np.minimum(room, left)
        offsets = arcs.offsets(nodes)
        return cls(
            discs=arcs.discs,
            reach=arcs.discs.radius[:, None] / np.maximum(room, 1e-30),
            offsets=offsets,
            tangents=arcs.tangents(nodes) if dipole else offsets,
            bounds=np.concatenate([[0], counts.cumsum()]),
        )

    @classmethod
    def at_points(cls, high: Points, low: Points) -> FarNodes:
        """The points high + low (A,), each being its own single node."""
        zeros = np.zeros((len(high), 1), complex)
        discs = Discs(high, low, np.zeros(len(high)))
        return cls(discs, np.zeros((len(high), 0)), zeros, zeros, np.arange(2))

    def table(self, groups: Indices, index: Indices | slice = slice(None)) -> compiled.FarNodes:
        """Some of the arcs for the compiled loops, in which only those of one group (A,) meet."""
        discs = self.discs
        arrays = discs.high, discs.low, discs.radius, self.reach, self.offsets, self.tangents
        return compiled.FarNodes(*(array[index] for array in (*arrays, groups)))

    def level(self, index: Indices, distance: Reals) -> Indices:
        """The level that the arcs `index` need for a singularity at `distance` from the centre."""
        return (self.reach[index] > distance[:, None]).sum(axis=1)


class Tiles(NamedTuple):
    """A kernel's `values` (K, a, b) between the nodes of K of the given `pairs`."""

    pairs: Indices
    target_nodes: slice
    source_nodes: slice
    values: Array


@cache
def far_levels(most: int) -> tuple[Indices, Reals, Reals]:
    """The levels' counts (L,) and nodes (Σ,), and the matrix (most, Σ) that gives their rules.

    A weighted rule on the last level's nodes, times that matrix, is the rule on all levels.
    """
    rules = [gauss(count) for count in (*_FEWER_NODES, most)]
    interpolation = np.hstack([rule.interpolation(rules[-1].nodes) for rule in rules])
    return np.array([r.n for r in rules]), np.concatenate([r.nodes for r in rules]), interpolation


def admissible(one: Discs, other: Discs) -> Mask:
    """Whether discs are far enough apart for their last level, as in the compiled loops."""
    larger = np.maximum(one.radius, other.radius)
    smaller = np.minimum(one.radius, other.radius)
    return np.abs(one - other) >= compiled.ADMISSIBILITY * larger + smaller


def far_tiles(
    kernel: Kernel, targets: FarNodes, sources: FarNodes, rows: Indices, columns: Indices
) -> Iterator[Tiles]:
    """The kernel between the admissible pairs `targets[rows]`, `sources[columns]`, in batches."""
    here = targets.discs[rows]
    there = sources.discs[columns]
    between = there - here
    distance = np.abs(between)
    count = len(sources.bounds)
    levels = count * targets.level(rows, distance - there.radius)
    levels += sources.level(columns, distance - here.radius)
    for both in np.unique(levels):
        target_level, source_level = divmod(both, count)
        across = slice(*targets.bounds[target_level : target_level + 2])
        along = slice(*sources.bounds[source_level : source_level + 2])
        size = (across.stop - across.start) * (along.stop - along.start)
        alike = np.flatnonzero(levels == both)
        for batch in chunks(len(alike), BATCH_VALUES // size):
            index = alike[batch]
            x = targets.offsets[rows[index], across, None]
            y = (sources.offsets[columns[index], along] + between[index, None])[:, None]
            if kernel.test_dipole:
                tangent = targets.tangents[rows[index], across, None]
            else:
                tangent = sources.tangents[columns[index], None, along]
            centre = (here.high[index] + here.low[index])[:, None, None]
            pairs = PointPairs(target=centre + x, apart=y - x, tangent=tangent)
            yield Tiles(index, across, along, kernel.pde.values(kernel.layer, pairs))
