"""The far field by direct sums, on as few nodes as each tile's distance allows.

On a panel of radius r and bend b, a kernel singular at the distance d from the centre has
Legendre coefficients of about (2/q) ((b + r/d) / 2)^q. That gives the distance, the *reach*, from
which q nodes meet an accuracy.
"""

from __future__ import annotations

from functools import cache

import numpy as np

from .._types import Array
from ..kernels.pde import Kernel
from ..native import compiled
from ..quadrature.gauss import gauss
from ..quadrature.panels import Panels
from .near import NearBlocks

_FEWER_NODES = (4, 6, 8, 12)  # the levels below the panels' own; vectors hold 4 or 8 numbers


class FarField:
    """All pairs of the panels `targets` and `sources` but those of `near`.

    Attributes:
        levels: (q, Σ nodes), which turns a weighted rule into those of all levels, side by side.
    """

    def __init__(
        self,
        panels: Panels,
        kernel: Kernel,
        targets: Array,
        sources: Array,
        near: NearBlocks,
        accuracy: float,
    ) -> None:
        counts, nodes, self.levels = _levels(panels.far_rule.n)
        arcs, fewer = panels.arcs, counts[:-1]
        discs, sizes = arcs.discs, np.abs(arcs.taylor)
        powers = 1 / np.arange(1, sizes.shape[1])
        bend = ((sizes[:, 1:] / sizes[:, :1]) ** powers).max(axis=1, initial=0)
        room = 2 * (accuracy * fewer / 2) ** (1 / fewer) - bend[:, None]
        reach = discs.radius[:, None] / np.maximum(room, 1e-30)
        offsets = arcs.offsets(nodes)
        tangents = arcs.tangents(nodes) if kernel.test_dipole or kernel.trial_dipole else offsets
        arrays = discs.high, discs.low, discs.radius, reach, offsets, tangents, panels.face
        test, trial = (compiled.FarNodes(*(a[own] for a in arrays)) for own in (targets, sources))
        bounds = np.append(0, np.cumsum(counts))
        self.loops = compiled.FarField(
            kernel.layer, kernel.scale, test, trial, bounds, near.starts, near.columns
        )

    def apply(self, strengths: Array) -> Array:
        """The values (T, k, q), without the kernel's factor, of strengths (S, k, q)."""
        return self.loops.potentials(strengths @ self.levels) @ self.levels.T


@cache
def _levels(nodes: int) -> tuple[Array, Array, Array]:
    rules = [gauss(count) for count in (*_FEWER_NODES, nodes)]
    interpolation = np.hstack([rule.interpolation(rules[-1].nodes) for rule in rules])
    return np.array([r.n for r in rules]), np.concatenate([r.nodes for r in rules]), interpolation
