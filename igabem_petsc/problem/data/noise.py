"""How well a polynomial fits data on a cell, and how much of the misfit is noise.

Noise is what is left on an arc too short for any true feature. It is measured where it is needed,
since data may be clean on most of a curve and noisy at a corner.
"""

from __future__ import annotations

import numpy as np

from ..._types import Array
from ...quadrature.gauss import Gauss, gauss
from ...spaces.cells import Cells
from ...spaces.mesh import between
from .boundary_data import BoundaryData

PROBE_NODES = 16
_SHORT = 1e-5  # of the diameter, and at most a hundredth of the cell
_SPREAD = 8  # from the median misfit of noise to about its largest
_GOLDEN = 0.6180339887  # spreads probes so that no pattern in the data meets them all
_TYPICAL, _LOCAL = 41, 3  # probes of a whole boundary, and of one cell


def with_ends(rule: Gauss) -> Array:
    """Its nodes between -1 and 1."""
    return np.concatenate([[-1], rule.nodes, [1]])


def misfit(rule: Gauss, both: Array, nodes: Array) -> Array:
    """How badly the polynomial through the inner values (K, n + 2) fits the data."""
    values, lagrange = both[:, 1:-1], rule.interpolation(nodes[..., [0, -1]])
    ends = values @ lagrange.T if nodes.ndim == 1 else (lagrange @ values[..., None])[..., 0]
    at_ends = np.abs(ends - both[:, [0, -1]]).max(axis=1)
    return np.maximum(at_ends, np.abs(values @ rule.analysis[:, -1]) / 4)


def typical_noise(data: BoundaryData, cells: Cells) -> Array:
    """(S,) that of most of the boundary, for potentials and for fluxes apart."""
    noise = np.zeros(len(data.is_flux))
    for kind in (False, True):
        spans = np.isnan(data.constant) & (data.is_flux == kind)
        if len(own := np.flatnonzero(spans[cells.span])):
            lengths, steps = np.cumsum(cells.size[own]), np.arange(_TYPICAL)
            index = own[np.searchsorted(lengths, lengths[-1] * (steps + 0.5) / _TYPICAL)]
            noise[spans] = _SPREAD * np.median(_probed(data, cells, index, steps))
    return noise


def local_noise(data: BoundaryData, cells: Cells, index: Array) -> Array:
    """(K,) that on some cells."""
    found = _probed(data, cells, index.repeat(_LOCAL), np.tile(np.arange(_LOCAL), len(index)))
    return _SPREAD * np.median(found.reshape(-1, _LOCAL), axis=1)


def _probed(data: BoundaryData, cells: Cells, index: Array, steps: Array) -> Array:
    rule, pieces, span = gauss(PROBE_NODES), cells.pieces, cells.span[index]
    first = 0.1 + 0.7 * (steps * _GOLDEN % 1)
    last = first + np.minimum(_SHORT * data.boundary.diameter / cells.size[index], 0.01)
    start, end = (between(pieces.start[index], pieces.end[index], f) for f in (first, last))
    fine, found = start != end, np.zeros(len(index))
    if fine.any():
        arcs = cells.shape.arcs(span[fine], start[fine], end[fine])
        found[fine] = misfit(rule, data.at(span[fine], arcs, with_ends(rule)), with_ends(rule))
    return found
