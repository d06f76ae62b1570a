"""How well a polynomial fits data on a cell, and how much of the misfit is noise.

Noise is what is left on an arc too short for any true feature. It is measured where it is needed,
since data may be clean on most of a curve and noisy at a corner.
"""

from __future__ import annotations

import numpy as np

from ..._types import Indices, Reals
from ...quadrature.gauss import Gauss, gauss
from ...spaces.cells import Cells
from ...spaces.mesh import between
from .boundary_data import BoundaryData

PROBE_NODES = 16  # enough to fit smooth data to rounding on a short arc
_SHORT = 1e-5  # of the diameter: the length of a probe
_LONGEST = 0.01  # of its cell, if that is less
_STARTS = 0.1, 0.8  # of a cell: where probes start, clear of any singularity at its ends
_SPREAD = 8  # from the median misfit of noise to about its largest
_GOLDEN = 0.6180339887  # spreads probes so that no pattern in the data meets them all
_TYPICAL = 41  # probes of a whole boundary, whose median then ignores a few rough places
_LOCAL = 3  # probes of one cell, whose median ignores one
_NEXT_MODE = 1 / 4  # of the last Legendre coefficient: about the size of the first one left out


def with_ends(rule: Gauss) -> Reals:
    """The nodes of a rule, with -1 before them and 1 after them."""
    return np.concatenate([[-1], rule.nodes, [1]])


def misfit(rule: Gauss, samples: Reals, places: Reals) -> Reals:
    """How badly (K,) the polynomial through the values at a rule's nodes fits the data.

    `samples` (K, n + 2) are the data at `places`, which are those nodes and two ends.
    """
    values = samples[:, 1:-1]
    lagrange = rule.interpolation(places[..., [0, -1]])
    ends = values @ lagrange.T if places.ndim == 1 else (lagrange @ values[..., None])[..., 0]
    at_ends = np.abs(ends - samples[:, [0, -1]]).max(axis=1)
    return np.maximum(at_ends, _NEXT_MODE * np.abs(values @ rule.analysis[:, -1]))


def typical_noise(data: BoundaryData, cells: Cells) -> Reals:
    """(S,) the noise of most of the boundary, for potentials and for fluxes apart."""
    noise = np.zeros(len(data.is_flux))
    steps = np.arange(_TYPICAL)
    for kind in (False, True):
        spans = np.isnan(data.constant) & (data.is_flux == kind)
        candidates = np.flatnonzero(spans[cells.span])
        if len(candidates):
            lengths = np.cumsum(cells.size[candidates])
            index = candidates[np.searchsorted(lengths, lengths[-1] * (steps + 0.5) / _TYPICAL)]
            noise[spans] = _SPREAD * np.median(_probed(data, cells, index, steps))
    return noise


def local_noise(data: BoundaryData, cells: Cells, index: Indices) -> Reals:
    """(K,) the noise on the cells `index`."""
    found = _probed(data, cells, index.repeat(_LOCAL), np.tile(np.arange(_LOCAL), len(index)))
    return _SPREAD * np.median(found.reshape(-1, _LOCAL), axis=1)


def _probed(data: BoundaryData, cells: Cells, index: Indices, steps: Indices) -> Reals:
    """The misfit (K,) on a short arc of each cell in `index`, placed by its number in `steps`."""
    rule = gauss(PROBE_NODES)
    pieces = cells.pieces
    first = np.interp(steps * _GOLDEN % 1, (0, 1), _STARTS)
    last = first + np.minimum(_SHORT * data.boundary.diameter / cells.size[index], _LONGEST)
    start = between(pieces.start[index], pieces.end[index], first)
    end = between(pieces.start[index], pieces.end[index], last)
    distinct = start != end
    found = np.zeros(len(index))
    if distinct.any():
        span = cells.span[index[distinct]]
        arcs = cells.shape.arcs(span, start[distinct], end[distinct])
        found[distinct] = misfit(rule, data.at(span, arcs, with_ends(rule)), with_ends(rule))
    return found
