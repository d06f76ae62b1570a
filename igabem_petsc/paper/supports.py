"""Where B-splines live, in cells or in nodes.

An *unrolled* index runs on through the seam of a periodic basis, so that every support is one
range. Its remainder by the number of cells or nodes is the true index.
"""

from __future__ import annotations

from typing import Literal

import numpy as np

from .._arrays import ragged
from .._types import Indices, Reals
from ..spaces.basis import Basis


def places_of_breaks(
    basis: Basis, breaks: Indices, points: Reals, side: Literal["left", "right"] = "left"
) -> Indices:
    """Where the unrolled `breaks` of the basis would be inserted among the unrolled `points`."""
    turns, index = np.divmod(breaks, len(basis.breaks) - 1)
    return np.searchsorted(points, basis.breaks[index], side) + turns * len(points)


def support_ranges(basis: Basis, functions: Indices, points: Reals) -> tuple[Indices, Indices]:
    """For each function, the unrolled start and stop of the ascending `points` in its support.

    A point at the support's start counts, and one at its end does not.
    If the points are the starts of cells that refine the elements, it is the range of its cells.
    """
    start = places_of_breaks(basis, basis._owner[functions], points)
    stop = places_of_breaks(basis, basis._owner[functions + basis.degree + 1], points)
    return start, stop


def in_supports(basis: Basis, functions: slice, points: Reals) -> Indices:
    """Those of the ascending `points` that lie in the support of any of the functions."""
    start, stop = support_ranges(basis, np.array([functions.start, functions.stop - 1]), points)
    return np.arange(start[0], min(stop[1], start[0] + len(points))) % len(points)


def expand_ranges(start: Indices, counts: Indices, period: int) -> tuple[Indices, Indices]:
    """The true indices in some unrolled ranges, and where each range starts among them."""
    group, place = ragged(counts)
    return (start[group] + place) % period, np.append(0, np.cumsum(counts))
