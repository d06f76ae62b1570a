"""Layers of known densities, seen on the boundary: right-hand sides and residuals."""

from __future__ import annotations

import numpy as np

from .._arrays import chunks
from .._types import Array
from ..kernels.pde import LOG_FACTOR, Kernel
from ..parallel.communicator import Communicator
from ..quadrature.panels import Panels
from .functions import known_functions
from .multipole import Multipole, Share

_EXPANSIONS = 50_000  # boxes times columns in one pass, which keeps its arrays near 20 MB


def layer_on_cells(
    panels: Panels,
    kernel: Kernel,
    densities: Array,
    wanted: Array,
    communicator: Communicator,
    accuracy: float,
) -> Array:
    """The layers of `densities` (k, C, n) at the nodes of the `wanted` (C,) spans' cells.

    The values are effective ones: a Gauss rule on them integrates the layer against any
    polynomial. Other cells get zeros. Collective; every rank passes and gets whole arrays.
    """
    out, heads = np.zeros(densities.shape), panels.first[:-1]
    if not (wanted.any() and densities.any()):
        return out
    charged = np.logical_or.reduceat(densities.any(axis=(0, 2)), heads)
    tree, arcs = panels.tree, panels.arcs.table
    down, up = (Share.of(tree, live, communicator) for live in (wanted[heads], charged))
    expansions = kernel.pde.expansions
    multipole = Multipole(expansions, down, up, expansions.terms_for(accuracy), communicator)
    sources, targets = np.flatnonzero(up.touched), np.flatnonzero(down.touched)
    moment_rows = multipole.moment_row[tree.leaf[sources]]
    field_rows = multipole.field_row[tree.leaf[targets]]
    near_targets, near_sources = tree.disc(multipole.near)
    for part in chunks(len(densities), _EXPANSIONS // len(tree.count)):
        known = known_functions(panels, densities[part])
        moments = multipole.empty_moments(known.slots)
        strengths = panels.table.rules(known, sources, kernel.trial_dipole)
        expansions.p2m(kernel.layer, arcs, sources, strengths, moment_rows, moments)
        far = expansions.l2p(
            kernel.layer, arcs, targets, field_rows, multipole.fields(moments), panels.far_rule.n
        )
        panels.table.interpolate(far, targets, kernel.test_dipole, out[part])
        panels.near_field.add_nodal(
            kernel.transposed.layer, kernel.scale, known, near_sources, near_targets, out[part]
        )
    multipole.destroy()
    out *= LOG_FACTOR
    if communicator.size > 1:
        own = out[:, panels.cells_of(targets)[0]].transpose(1, 0, 2)
        out[:, wanted] = communicator.concatenate(own).transpose(1, 0, 2)
    return out
