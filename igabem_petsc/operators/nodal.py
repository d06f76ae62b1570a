"""A layer of known density, seen on the boundary: right-hand sides and residuals."""

from __future__ import annotations

import numpy as np

from .._arrays import add_rows, chunks
from .._types import Array
from ..kernels.laplace import Kernel
from ..linalg.communicator import Communicator
from ..quadrature.panels import Panels
from .far import FarField
from .fast import node_moments
from .functions import Known
from .multipole import Multipole, Share
from .near import near_blocks
from .translations import terms_for
from .tree import Tree

_DIRECT_PAIRS = 1.5e6  # pairs of nodes below which direct sums beat building a tree


def layer_on_cells(
    panels: Panels, kernel: Kernel, density: Array, wanted: Array, communicator: Communicator
) -> Array:
    """The layer of `density` (C, n) at the nodes of the `wanted` (C,) spans' cells; else zero.

    The values are effective ones: a Gauss rule on them integrates the layer against any
    polynomial. Collective; every rank passes and gets whole arrays.
    """
    known = Known(panels, density)
    everyone = np.flatnonzero(wanted[panels.first[:-1]])
    out = np.zeros(density.shape)
    if not len(everyone) or not len(known.active):
        return out
    targets = everyone[communicator.share(len(everyone))]
    if len(everyone) * len(known.active) * panels.far_rule.n**2 < _DIRECT_PAIRS:
        direct = FarField(panels, kernel, targets, known.active)
        far = direct.apply(known.rules(known.active, kernel.trial_dipole)[:, 0])
        rows, columns = direct.near_pairs()
    else:
        far, (rows, columns) = _by_multipoles(kernel, known, everyone, communicator)
    pieces = [np.empty((0, panels.rule.n))]
    for part in chunks(len(targets), 16384 // panels.slots):
        batch = panels.batch(targets[part])
        pairs = slice(*np.searchsorted(rows, (part.start, part.stop)))
        sources = known.active[columns[pairs]]
        near = near_blocks(kernel, None, known, targets[rows[pairs]], sources)[..., 0]
        values = batch.interpolate(far[part], kernel.test_dipole)
        values = values + add_rows(rows[pairs] - part.start, near, len(values))
        pieces.append(values.reshape(*batch.cell.shape, -1)[batch.real])
    out[wanted] = communicator.concatenate(np.concatenate(pieces))
    return out


def _by_multipoles(
    kernel: Kernel, known: Known, everyone: Array, communicator: Communicator
) -> tuple[Array, tuple[Array, Array]]:
    panels, terms = known.panels, terms_for(1e-15)
    tree = Tree(panels.arcs.discs[everyone])
    down = Share.of(tree, communicator.share(len(everyone)))
    if not np.array_equal(everyone, known.active):
        tree = Tree(panels.arcs.discs[known.active])
    up = Share.of(tree, communicator.share(len(known.active)))
    multipole = Multipole(down, up, terms, kernel.scale, communicator)
    sources, targets = known.active[up.touched], everyone[down.touched]
    moments = np.empty((len(sources), 2 * terms))
    for part in chunks(len(sources), 256):
        nodes = node_moments(panels, sources[part], kernel.trial_dipole, terms)
        moments[part] = (known.rules(sources[part], kernel.trial_dipole) @ nodes)[:, 0]
    fields = multipole.apply(moments.view(complex)).conj().view(float)
    multipole.destroy()
    far = np.empty((len(targets), panels.far_rule.n))
    for part in chunks(len(targets), 256):
        nodes = node_moments(panels, targets[part], kernel.test_dipole, terms)
        far[part] = (nodes @ fields[part, :, None])[..., 0]
    return far / (-2 * np.pi), (multipole.near[0], multipole.near[1])
