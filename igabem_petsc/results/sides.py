"""Curves that lie between two faces, and so have a copy in each."""

from __future__ import annotations

import numpy as np

from .._types import Array
from ..system.nodes import BoundaryNodes
from ..system.densities import Densities


def copies(nodes: BoundaryNodes, curve: int, s: Array) -> list[tuple[Array, Array, Array]]:
    """For each side of a curve: the cells and places at parameters (K,), and where there is one.

    A slit, or a curve with no regions, counts as one side.
    """
    boundary, pieces = nodes.domain.boundary, nodes.cells.pieces
    own, found = boundary.curve == curve, []
    right = boundary.side * np.diff(boundary.parameters)[:, 0] < 0
    if boundary.regions is None:
        return [(*pieces.locate(curve, s), np.ones(len(s), bool))]
    for spans in (own & ~right, own & right):
        if spans.any():
            cell, place = pieces.locate_among(spans, s)
            low, high = np.sort(boundary.parameters[pieces.span[cell]], axis=1).T
            slack = 1e-12 * np.minimum(high - low, boundary.diameter)
            found.append((cell, place, (low - slack <= s) & (s <= high + slack)))
    return found


def other_side(nodes: BoundaryNodes, cell: Array, place: Array) -> tuple[Array, Array]:
    """The same places (K,) on cells in the face across their curve, where there is one."""
    boundary, pieces = nodes.domain.boundary, nodes.cells.pieces
    if boundary.regions is None:
        return cell, place
    span, other, there = pieces.span[cell], cell.copy(), place.copy()
    between = boundary.regions.two_sided[boundary.chain[span]] & (boundary.side[span] != 0)
    other[between] = pieces.twin[cell[between]]
    walls = between & (other == cell)  # each side of those has its own mesh
    position = pieces.position(cell, (place + np.where(place > 0, -1, 1)) / 2)
    low, high = boundary.parameters[span].T
    s = np.where(np.signbit(position), high, low) + (high - low) * position
    for curve, side in set(
        zip(boundary.curve[span[walls]], boundary.side[span[walls]], strict=True)
    ):
        rows = walls & (boundary.curve[span] == curve) & (boundary.side[span] == side)
        opposite = (boundary.curve == curve) & (boundary.side == -side)
        other[rows], there[rows] = pieces.locate_among(opposite, s[rows])
    return other, there


def summed_flux(densities: Densities, sides: list[tuple[Array, Array, Array]], count: int) -> Array:
    """k ∂u/∂n (count,) over the `copies` of a curve; NaN where it has none."""
    nodes, total, bordering = densities.nodes, np.zeros(count), np.zeros(count, bool)
    for cell, place, there in sides:
        values = nodes.per_length(densities.charge[cell] * nodes.coefficient[cell], cell, place)
        total, bordering = total + np.where(there, values, 0), bordering | there
    return np.where(bordering, total, np.nan)
