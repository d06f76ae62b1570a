"""Layers of known densities, seen on the boundary: right-hand sides and residuals."""

from __future__ import annotations

import numpy as np

from .._arrays import chunks
from .._types import Mask, Reals
from ..kernels.pde import LOG_FACTOR, Expansions, Kernel
from ..parallel.communicator import Communicator
from ..quadrature.panels import Panels
from ..quadrature.tree import near_pairs
from .far import FarField
from .functions import known_functions
from .multipole import Multipole, Share
from .near import NearPattern
from .skeletons import expansions_for
from .split_near import split_layers

_EXPANSIONS = 50_000  # boxes times columns in one pass, which keeps its arrays near 20 MB
_DIRECT_PANELS = 500  # in a face, up to which direct sums cost less than setting up skeletons
_LEAST_COLUMNS = 8  # in one pass, which then share the powers of each step and node


def layer_on_cells(
    panels: Panels,
    kernel: Kernel,
    densities: Reals,
    wanted: Mask,
    communicator: Communicator,
    accuracy: float,
) -> Reals:
    """The layers of `densities` (k, C, n) at the nodes of the `wanted` (C,) spans' cells.

    The values are effective ones: a Gauss rule on them integrates the layer against any
    polynomial. Other cells get zeros, and a face without any density costs nothing.
    Collective; every rank passes and gets whole arrays.
    """
    out = np.zeros(densities.shape)
    heads = panels.first[:-1]
    charged = np.logical_or.reduceat(densities.any(axis=(0, 2)), heads)
    reached = np.bincount(panels.face, charged)[panels.cells.face] > 0
    wanted = wanted & reached
    if not wanted.any():
        return out
    if not kernel.compiled:
        panels.split_rule.check_lengths(kernel.pde, reached)
    down = Share.of(panels.tree, wanted[heads], communicator)
    targets = np.flatnonzero(down.touched)
    far: _DirectSums | _MultipoleSums
    if kernel.pde.expansions is None and np.bincount(panels.face).max() <= _DIRECT_PANELS:
        far = _DirectSums(panels, kernel, down, charged, accuracy)
    else:
        expansions = expansions_for(kernel, panels, accuracy, communicator)
        far = _MultipoleSums(panels, kernel, expansions, down, charged, communicator, accuracy)
    near_targets, near_sources = far.near
    known = known_functions(panels, densities)
    strengths = panels.table.rules(known, far.sources, kernel.trial_dipole)
    values = np.empty((len(targets), *strengths.shape[1:]))
    for part in chunks(len(densities), max(_EXPANSIONS // len(panels.tree.count), _LEAST_COLUMNS)):
        values[:, part] = far.apply(strengths[:, part])
    del strengths
    panels.table.interpolate(values, targets, kernel.test_dipole, out)
    if kernel.compiled:
        panels.near_field.add_nodal(
            kernel.transposed.kind, kernel.scale, known, near_sources, near_targets, out
        )
    else:
        out += split_layers(panels, kernel, densities, near_targets, near_sources) / LOG_FACTOR
    far.destroy()
    out *= LOG_FACTOR
    if communicator.size > 1:
        local = out[:, panels.cells_of(targets)[0]].transpose(1, 0, 2)
        out[:, wanted] = communicator.concatenate(local).transpose(1, 0, 2)
    return out


class _DirectSums:
    """The far field on this rank's targets `down`, from all the `charged` (P,) panels.

    Attributes:
        sources: the panels whose strengths `apply` takes.
        near: the targets and the sources of the pairs that it leaves out.
    """

    def __init__(
        self, panels: Panels, kernel: Kernel, down: Share, charged: Mask, accuracy: float
    ) -> None:
        self.sources = np.flatnonzero(charged)
        self.near = near_pairs(panels.tree, panels.tree, down.touched, charged)
        pattern = NearPattern(self.near, np.flatnonzero(down.touched), self.sources)
        self.apply = FarField.of(panels, kernel, pattern, accuracy).apply

    def destroy(self) -> None:
        """Direct sums have no communication plan to release."""


class _MultipoleSums:
    """The same by expansions, for which the ranks share the sources too."""

    def __init__(
        self,
        panels: Panels,
        kernel: Kernel,
        expansions: Expansions,
        down: Share,
        charged: Mask,
        communicator: Communicator,
        accuracy: float,
    ) -> None:
        tree = panels.tree
        up = Share.of(tree, charged, communicator)
        terms = expansions.terms_for(accuracy)
        self._panels = panels
        self._layer = kernel.layer
        self._multipole = Multipole(expansions, down, up, terms, communicator)
        self._targets = np.flatnonzero(down.touched)
        self.sources = np.flatnonzero(up.touched)
        self.near = tree.disc(self._multipole.near[0]), tree.disc(self._multipole.near[1])
        self.destroy = self._multipole.destroy

    def apply(self, strengths: Reals) -> Reals:
        """The values (T, k, q), over `LOG_FACTOR`, of strengths (S, k, q). Collective."""
        return self._multipole.between_panels(
            self._panels, self._layer, self._targets, self.sources, strengths
        )
