"""The kernel between the nodes of separated panels, in tiles that stay in cache."""

from __future__ import annotations

import numpy as np

from .._arrays import chunks
from .._types import Array
from ..quadrature.panels import Panels
from ..quadrature.point_rule import separated
from .kernels import Kernel

_TILE = 65_536


class FarField:
    """All pairs of the panels `targets` and `sources`, with zeros for those that are near."""

    def __init__(self, panels: Panels, kernel: Kernel, targets: Array, sources: Array) -> None:
        self.kernel, self.q = kernel, panels.far_rule.n
        nodes = panels.far_rule.nodes
        test, trial = panels.arcs[targets], panels.arcs[sources]
        self._discs = test.discs, trial.discs
        self._offsets = test.offsets(nodes), trial.offsets(nodes)
        self._tangents = (test if kernel.test_dipole else trial).tangents(nodes)
        self.target_step = max(1, 72 // self.q)
        self.source_step = _TILE // (self.target_step * self.q**2)

    def near_pairs(self) -> tuple[Array, Array]:
        """The near pairs, as places in `targets` (ascending) and in `sources`."""
        found = [np.empty((2, 0), int)]
        for part in chunks(len(self._discs[0]), _TILE // max(len(self._discs[1]), 1)):
            row, column = np.nonzero(self._apart(part, slice(None))[1])
            found.append(np.stack([row + part.start, column]))
        rows, columns = np.concatenate(found, axis=1)
        return rows, columns

    def raw(self, targets: slice, sources: slice) -> Array:
        """Raw kernel values (T, q, S q)."""
        apart, near = self._apart(targets, sources)
        y = (apart[:, :, None] + self._offsets[1][sources]).reshape(len(apart), -1)
        tangents = self._tangents
        tangents = tangents[targets] if self.kernel.test_dipole else tangents[sources].ravel()
        with np.errstate(all="ignore"):
            values = self.kernel.raw(self._offsets[0][targets], y, tangents)
        row, column = np.nonzero(near)
        values.reshape(len(apart), self.q, -1, self.q)[row, :, column] = 0
        return values

    def apply(self, strengths: Array) -> Array:
        """The potentials (T, q) of the strengths (S, q) at the sources' nodes."""
        out = np.zeros((len(self._discs[0]), self.q))
        for targets in chunks(len(out), self.target_step):
            for sources in chunks(len(strengths), self.source_step):
                out[targets] += self.raw(targets, sources) @ strengths[sources].ravel()
        return out * self.kernel.factor

    def _apart(self, targets: slice, sources: slice) -> tuple[Array, Array]:
        test, trial = self._discs[0][targets, None], self._discs[1][sources]
        apart = trial - test
        return apart, ~separated(np.abs(apart), test.radius, trial.radius)
