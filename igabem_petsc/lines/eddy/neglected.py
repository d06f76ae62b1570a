"""Where a sheet is too thick for its model, which neglects its edges' shape and its curvature.

The error estimate does not cover that. The bounds here come from comparisons with the solid bodies:
a strip's L is about 0.8 t/w too high, and its R is 1% off at |κ|t = 0.5 and 20% at |κ|t = 3. A
closed shield of the perimeter P has an R that is too high by π min(t, 1/|κ|) / P.
"""

from __future__ import annotations

import numpy as np

from ..._arrays import components
from ..._types import Indices, Reals
from .media import Media
from .section import NONE, MetalSection

_MOST_ERROR = 0.01  # of R or L
_THICKEST_EDGE = 0.5  # |κ|t


def too_thick(section: MetalSection, frequencies: Reals, metres: float) -> Indices:
    """The conductors with a sheet that costs R or L over 1% at one of the frequencies (F,)."""
    edges = np.flatnonzero(section.sheet != NONE)
    part, vertices = section.sheet[edges], section.vertices[edges]
    lowest, highest = (Media.of(section, f, metres) for f in (frequencies.min(), frequencies.max()))
    thickness = lowest.thickness[part]

    # The width of a strip, or the perimeter of a shield, is that of all the edges that it joins.
    joined = components(len(section.turns), *vertices.T)[vertices[:, 0]]
    lengths = np.where(section.far[edges].any(axis=1), np.inf, section.lengths[edges])
    width = np.bincount(joined, lengths)[joined]
    has_tip = (section.turns[vertices] == np.pi).any(axis=1)
    loose_ends = np.bincount(vertices.ravel())[vertices] == 1
    is_closed = np.bincount(joined, loose_ends.any(axis=1))[joined] == 0

    stout = thickness > _MOST_ERROR * width
    blunt = np.abs(highest.kappa2[part]) > (_THICKEST_EDGE / thickness) ** 2
    shallow = np.abs(lowest.kappa2[part]) > (np.pi / (_MOST_ERROR * width)) ** 2
    curved = (np.pi * thickness > _MOST_ERROR * width) & ~shallow
    flagged = np.isfinite(thickness) & ((has_tip & (stout | blunt)) | (is_closed & curved))
    return np.unique(section.conductor[part[flagged]])
