"""The far field between panels by direct sums, on the nodes of `quadrature.far_nodes`."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator

import numpy as np
from scipy import sparse

from .._arrays import chunks
from .._types import Indices, Reals
from ..kernels.pde import LOG_FACTOR, Kernel
from ..native import compiled
from ..quadrature.far_nodes import FarNodes, Tiles, far_levels, far_tiles
from ..quadrature.panels import Panels
from .near import NearPattern

_BATCH_PAIRS = 20_000  # of panels; their blocks of 16 × 16 entries take 40 MB


class FarField(ABC):
    """A kernel over `LOG_FACTOR`, between all the T panels and S panels of `near` but its pairs."""

    def __init__(self, panels: Panels, kernel: Kernel, near: NearPattern, accuracy: float) -> None:
        dipole = kernel.test_dipole or kernel.trial_dipole
        self._kernel = kernel
        self._near = near
        self._face = panels.face
        self._nodes = FarNodes.on_arcs(
            panels.arcs, panels.far_rule.n, accuracy, dipole, kernel.pde.radial_powers
        )
        self._levels = far_levels(panels.far_rule.n)[2]

    @staticmethod
    def of(panels: Panels, kernel: Kernel, near: NearPattern, accuracy: float) -> FarField:
        """The far field of this kernel, to the relative `accuracy`."""
        kind = _CompiledFarField if kernel.compiled else _SampledFarField
        return kind(panels, kernel, near, accuracy)

    def apply(self, strengths: Reals) -> Reals:
        """The values (T, k, q) at the targets' nodes, of strengths (S, k, q) at the sources'."""
        return self._potentials(strengths @ self._levels) @ self._levels.T

    @abstractmethod
    def _potentials(self, strengths: Reals) -> Reals:
        """The same on the nodes of all levels."""

    @abstractmethod
    def fill(
        self,
        rules: tuple[Reals, Reals],
        near_blocks: Reals,
        slots: tuple[sparse.csr_matrix, sparse.csr_matrix],
        out: Reals,
        mirrored: bool,
    ) -> None:
        """Write the Galerkin matrix into the zeros `out`, with the near blocks in their places.

        `rules` holds the weighted rules (T, m, q) and (S, m', q), and `slots` the matrices
        (T m, rows) and (S m', columns). If `mirrored`, one half may be copied from the other.
        """


class _CompiledFarField(FarField):
    """For the kernels that the compiled tiles evaluate."""

    def __init__(self, panels: Panels, kernel: Kernel, near: NearPattern, accuracy: float) -> None:
        super().__init__(panels, kernel, near, accuracy)
        nodes = self._nodes
        rows = (slice(None) if len(i) == len(panels) else i for i in (near.targets, near.sources))
        test, trial = (nodes.table(panels.face, index) for index in rows)
        self._loops = compiled.FarField(
            kernel.kind, kernel.scale, test, trial, nodes.bounds, near.starts, near.columns
        )

    def _potentials(self, strengths: Reals) -> Reals:
        return self._loops.potentials(strengths)

    def fill(
        self,
        rules: tuple[Reals, Reals],
        near_blocks: Reals,
        slots: tuple[sparse.csr_matrix, sparse.csr_matrix],
        out: Reals,
        mirrored: bool,
    ) -> None:
        every = self._levels.shape[1]
        test, trial = (  # one product each
            (rule.reshape(-1, rule.shape[2]) @ self._levels).reshape(*rule.shape[:2], every)
            for rule in rules
        )
        rows, columns = (
            compiled.Constraints(matrix.indptr.astype(int), matrix.indices.astype(int), matrix.data)
            for matrix in slots
        )
        self._loops.fill(test, trial, near_blocks, rows, columns, out, mirrored)


class _SampledFarField(FarField):
    """For any equation, from its `values`, a few rows of panels at a time."""

    def _potentials(self, strengths: Reals) -> Reals:
        out = np.zeros((len(self._near.targets), *strengths.shape[1:]))
        for strip in self._strips():
            for rows, columns, tiles in self._tiles(strip):
                given = strengths[columns, :, tiles.source_nodes]
                seen = given @ tiles.values.transpose(0, 2, 1)
                heads = np.flatnonzero(np.diff(rows, prepend=-1))
                out[rows[heads], :, tiles.target_nodes] += np.add.reduceat(seen, heads)
        return out / LOG_FACTOR

    def fill(
        self,
        rules: tuple[Reals, Reals],
        near_blocks: Reals,
        slots: tuple[sparse.csr_matrix, sparse.csr_matrix],
        out: Reals,
        mirrored: bool,
    ) -> None:
        test = rules[0] @ (self._levels / LOG_FACTOR)
        trial = (rules[1] @ self._levels).transpose(0, 2, 1)
        height = test.shape[1]
        for strip in self._strips():
            blocks = np.zeros((strip.stop - strip.start, height, len(trial), trial.shape[2]))
            for rows, columns, tiles in self._tiles(strip):
                left = test[rows, :, tiles.target_nodes]
                right = trial[columns, tiles.source_nodes]
                blocks[rows - strip.start, :, columns] = left @ tiles.values @ right
            pairs, rows, columns = self._near.in_rows(strip)
            blocks[rows - strip.start, :, columns] = near_blocks[pairs].transpose(0, 2, 1)
            spread = slots[0][strip.start * height : strip.stop * height]
            reached = np.unique(spread.indices)
            entries = blocks.reshape(spread.shape[0], slots[1].shape[0]) @ slots[1]
            out[reached] += spread[:, reached].T @ entries

    def _strips(self) -> Iterator[slice]:
        near = self._near
        return chunks(len(near.targets), _BATCH_PAIRS // max(len(near.sources), 1))

    def _tiles(self, strip: slice) -> Iterator[tuple[Indices, Indices, Tiles]]:
        """The far pairs of some targets: their ascending rows, their columns, and the kernel."""
        targets = self._near.targets
        sources = self._near.sources
        far = self._face[targets[strip], None] == self._face[sources]
        _, rows, columns = self._near.in_rows(strip)
        far[rows - strip.start, columns] = False
        rows, columns = np.nonzero(far)
        rows = rows + strip.start
        nodes = self._nodes
        for tiles in far_tiles(self._kernel, nodes, nodes, targets[rows], sources[columns]):
            yield rows[tiles.pairs], columns[tiles.pairs], tiles
