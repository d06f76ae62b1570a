"""The kernel between the nodes of separated panels, in tiles that stay in cache."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from .._arrays import chunks
from .._types import Array
from ..kernels.laplace import Kernel
from ..quadrature.gauss import gauss
from ..quadrature.panels import Panels
from ..quadrature.point_rule import separated

_TILE = 65_536
# Panels this many separations apart need only so many nodes.
_DISTANT, _DISTANT_NODES = 6.0, 10


class FarField:
    """All pairs of the panels `targets` and `sources`, with zeros for those that are near.

    A tile has a *level*: 0 on the panels' own nodes, or 1 on fewer if all its pairs are distant.
    """

    def __init__(self, panels: Panels, kernel: Kernel, targets: Array, sources: Array) -> None:
        self.kernel, self._rules = kernel, [panels.far_rule]
        self.source_step = 48 if panels.slots > 1 else 256
        if panels.slots > 1 and len(sources) > self.source_step:
            self._rules.append(gauss(_DISTANT_NODES))
        test, trial = panels.arcs[targets], panels.arcs[sources]
        dipoles = test if kernel.test_dipole else trial
        self._discs = test.discs, trial.discs
        self._nodes = [
            (test.offsets(rule.nodes), trial.offsets(rule.nodes), dipoles.tangents(rule.nodes))
            for rule in self._rules
        ]

    def near_pairs(self) -> tuple[Array, Array]:
        """The near pairs, as places in `targets` (ascending) and in `sources`."""
        found, (test, trial) = [np.empty((2, 0), int)], self._discs
        for part in chunks(len(test), _TILE // max(len(trial), 1)):
            distance = np.abs(trial - test[part, None])
            row, column = np.nonzero(~separated(distance, test.radius[part, None], trial.radius))
            found.append(np.stack([row + part.start, column]))
        rows, columns = np.concatenate(found, axis=1)
        return rows, columns

    def by_level(self, rules: Array) -> list[Array]:
        """Weighted rules (..., q) on the nodes of each level."""
        nodes = self._rules[0].nodes
        return [rules, *(rules @ rule.interpolation(nodes) for rule in self._rules[1:])]

    def tile(self, targets: slice, sources: slice) -> tuple[int, Iterator[tuple[slice, Array]]]:
        """A tile's level, and its raw values (T, q, S q) for a few of its targets at a time."""
        test, trial = self._discs[0][targets, None], self._discs[1][sources]
        apart = trial - test
        sizes = np.abs(apart), test.radius, trial.radius
        level = int(len(self._rules) > 1 and separated(*sizes, _DISTANT).all())
        x, offsets, tangents = self._nodes[level]
        x, q = x[targets], x.shape[1]

        def values() -> Iterator[tuple[slice, Array]]:
            for part in chunks(len(x), _TILE // (len(trial) * q * q)):
                y = (apart[part, :, None] + offsets[sources]).reshape(-1, len(trial) * q)
                own = (
                    tangents[targets][part]
                    if self.kernel.test_dipole
                    else tangents[sources].ravel()
                )
                with np.errstate(all="ignore"):
                    raw = self.kernel.raw(x[part], y, own)
                if not level:
                    row, column = np.nonzero(near[part])
                    raw.reshape(len(y), q, -1, q)[row, :, column] = 0
                yield part, raw

        near = ~separated(*sizes)
        return level, values()

    def apply(self, strengths: Array) -> Array:
        """The potentials (T, q) of the strengths (S, q) at the sources' nodes."""
        by_level = self.by_level(strengths)
        out = [np.zeros((len(self._discs[0]), rule.n)) for rule in self._rules]
        for targets in chunks(len(self._discs[0]), 16):
            for sources in chunks(len(strengths), self.source_step):
                level, pieces = self.tile(targets, sources)
                for part, raw in pieces:
                    out[level][targets][part] += raw @ by_level[level][sources].ravel()
        for values, rule in zip(out[1:], self._rules[1:], strict=True):
            out[0] += values @ rule.interpolation(self._rules[0].nodes).T
        return out[0] * self.kernel.factor
