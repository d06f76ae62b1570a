"""The radii of a disc's wedges where materials are anisotropic.

Each wedge is cut off by a circle in its own mapped plane. Neighbours must cut their common edge at
one point, which ties their radii together. The series of `problem.discs` then holds as it is, with
r/ε taken in each plane. Around a twisted ring the circles do not close, and the vertex stays open.
"""

from __future__ import annotations

import numpy as np

from .._types import Indices, Reals
from ..geometry.arrangement.arrangement import Arrangement
from ..problem.exponents import LEAST_TWIST


def relative_radii(boundary: Arrangement, darts: Indices, site: Indices) -> Reals:
    """(W,) the radius of each wedge in its mapped plane, if its site has the radius 1 as drawn.

    `darts` (W, 2) bound the wedges, and `site` (W,) numbers the sets that are cut together. As
    drawn, all arcs lie within that radius. It is NaN at a site whose arcs cannot meet.
    """
    if boundary.maps is None:
        return np.ones(len(site))
    stretch = np.log(boundary.end_stretch.ravel()[darts])
    span, end = np.divmod(darts, 2)
    edge = 2 * np.minimum(span, boundary.twin[span]) + end
    # In logarithms: a wedge's radius is the drawn length of either edge plus that edge's stretch.
    radius = np.full(len(site), np.nan)
    length = np.full(2 * len(boundary), np.nan)
    while (unknown := np.flatnonzero(np.isnan(radius))).size:
        through = np.fmax(*(length[edge] + stretch)[unknown].T)
        if np.isnan(through).all():
            through[np.unique(site[unknown], return_index=True)[1]] = 0
        radius[unknown] = through
        known = ~np.isnan(radius)
        length[edge[known]] = (radius[:, None] - stretch)[known]
    mismatch = np.abs(length[edge] + stretch - radius[:, None]).max(axis=1)
    reach = np.full(site.max() + 1, -np.inf)
    np.maximum.at(reach, site, radius + np.log(boundary.maps.stretch[boundary.face[span[:, 0]]]))
    reach[site[mismatch > LEAST_TWIST]] = np.nan
    return np.exp(radius - reach[site])
