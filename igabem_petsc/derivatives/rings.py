"""What the rate of an energy form gains when the curves are rings about an axis.

The force on a ring is still its density times the field there, now times its girth w. With the
notation of `kernels.rings`, w times the kernel of that field is

    P + O + s H             for a charge σ,
    P + O - (r + i Δz) H    for a current -i dμ/dτ,

where Δr + i Δz = y - x, H = 2π r s G₀ h, and

    O = ((r + s)/2 - 2π r s G₀ E/K) (Δr - i Δz) / d².

P is the plane's Cauchy kernel times the mean of the two girths, and `stress` sums it as it does in
the plane. The rest O of the singular term vanishes like d ln d, and H has only a logarithm. So
those need no care for cancellation, and are summed here over all pairs of cells. H is the force
with which a ring widens itself.
"""

from __future__ import annotations

import numpy as np

from .._arrays import chunks
from .._types import Mask, Points
from ..kernels.pde import LOG_FACTOR
from ..kernels.rings import RATES
from ..native import compiled
from ..system.nodes import BoundaryNodes

_BATCH_VALUES = 500_000  # effective values of each of the four kernels at once


def ring_fields(nodes: BoundaryNodes, densities: Points, moving: Mask, rigid: Mask) -> Points:
    """The effective values (k, C, n) of all terms but P, for the `densities` ρ (k, C, n).

    They are taken on the cells `moving` (C,). Pairs of `rigid` cells (C,) are left out, since they
    exert no force on each other along the axis.
    """
    rule = nodes.rule
    seen = (nodes.face[:, None] == nodes.face) & moving[:, None] & ~(rigid[:, None] & rigid)
    targets, sources = np.nonzero(seen & densities.any(axis=(0, 2)))
    pair_rule = compiled.RingPairRule(rule.n, RATES + np.arange(4))
    weighted = (densities * rule.weights).transpose(1, 2, 0)
    fields: Points = np.zeros(weighted.shape, complex)
    for batch in chunks(len(targets), _BATCH_VALUES // rule.n**2):
        target, source = targets[batch], sources[batch]
        kernels = pair_rule.between(nodes.cells.arcs.table, target, source)
        of_charges, of_currents = (kernels[:, k] + 1j * kernels[:, k + 1] for k in (0, 2))
        density = weighted[source]
        np.add.at(fields, target, of_charges @ density.real + 1j * (of_currents @ density.imag))
    return fields.transpose(2, 0, 1) * complex(LOG_FACTOR)
