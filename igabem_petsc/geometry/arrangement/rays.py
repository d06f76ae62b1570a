"""Which loops surround which points, by counting the crossings of rays."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._types import Indices, Points, Reals
from ...native import compiled

_FEW = 50_000  # pairs of a point and a span, for which any direction will do
# The two axes, and two angles in radians along which no usual lattice has its rows.
_DIRECTIONS = np.exp(1j * np.array([0.0, 0.5 * np.pi, 0.61, 2.33]))


class _Sweep(NamedTuple):
    """Horizontal rays from the K points `z`, against spans with the control `points` (S, g + 1).

    `order` (K,) sorts z by height. In that order, those from `first` (S,) up to `stop` (S,) are
    level with each span.
    """

    points: Points
    z: Points
    order: Indices
    first: Indices
    stop: Indices


def surrounding(
    points: Points,
    weights: Reals,
    loops: Indices,
    z: Points,
    part_of_point: Indices,
    part_of_loop: Indices,
) -> tuple[Indices, Indices]:
    """Find the loops around each point, by the parity of a ray's crossings.

    Args:
        points, weights: (S, g + 1) the spans of all loops.
        loops: (S,) the loop of each span, ascending.
        z: (K,) the points.
        part_of_point, part_of_loop: (K,) and (L,) labels. A point is not tried against a loop with
            its own label, since it may lie on it.

    Returns:
        The index of the point and that of the loop, for each such pair.
    """
    # A row of loops would put every span in the way of every ray along it.
    turns = _DIRECTIONS[:1] if len(z) * len(points) < _FEW else _DIRECTIONS
    sweeps = (_sweep(points, z, turn) for turn in turns)
    turned, z, order, first, stop = min(sweeps, key=lambda sweep: (sweep.stop - sweep.first).sum())
    pairs = compiled.odd_crossings(
        turned, weights, loops, z, order, first, stop, part_of_point, part_of_loop
    )
    return np.divmod(pairs, len(part_of_loop))


def _sweep(points: Points, z: Points, turn: complex) -> _Sweep:
    """The rays after the plane has been multiplied by `turn`."""
    # NumPy's own product may round equal points differently, by their places in an array.
    points = compiled.turned_points(points, turn)
    z = compiled.turned_points(z[:, None], turn)[:, 0]
    order = z.imag.argsort()
    levels = z.imag[order]
    first = levels.searchsorted(points.imag.min(axis=1), "left")
    return _Sweep(points, z, order, first, levels.searchsorted(points.imag.max(axis=1), "right"))
