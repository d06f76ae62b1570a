"""How much a thin face magnifies a residual, which depends on what lies on its two sides.

Take a face of width w and coefficient k, and a residual on a cell of length h.

- A stray flux must run along the face, unless one side lets it out. A given potential does, an
  insulated wall does not, and an interface to a face of k' does with the share k'/k.
- A stray potential falls across the width alone, unless one side follows it. An insulated wall
  does, a given potential does not, and an interface does with the share k/k'.

The face beyond an interface may be thin too, and then does only as well as its own sides do.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._types import Indices, Mask, Reals
from ..problem.domain import Domain
from ..quadrature.panels import Panels

# A stray flux q that runs along a face of perimeter P takes a potential of about q P/4w. Up to this
# P/w, the margin that the estimator has anyway covers that.
_HARMLESS_ASPECT = 75
_LONGEST_WAVE = 10  # widths; a longer wave of the residual is as steep across the face as this
_FACING = 4  # clearances; the nearest cell to a longer one lies across the face
MOST_SLIVERS = 4  # side by side, through which a residual is followed


class Thinness(NamedTuple):
    """For each of C cells, what its face makes of a residual there.

    Attributes:
        slenderness: (C,) the factor, at least 1, from an error in its flux to one in the potential.
        decay_length: (C,) the least over which a residual may fall, across the face or along it;
            inf if the face sets no such limit.
    """

    slenderness: Reals
    decay_length: Reals


def thinness(domain: Domain, panels: Panels, width: Reals) -> Thinness:
    """That of the cells of the `panels`, whose faces have the `width` (C,)."""
    cells = panels.cells
    boundary = domain.boundary
    trace_unknown = domain.trace_unknown
    perimeter = np.bincount(cells.face, cells.size)[cells.face]
    along = _HARMLESS_ASPECT * width / perimeter
    across = _LONGEST_WAVE * width / cells.size
    flux_share = potential_share = np.zeros(len(cells))
    if trace_unknown.any() and min(along.min(), across.min()) < 1:
        k = domain.face_coefficient[boundary.face]
        ratio = np.where(domain.tied, k[boundary.twin] / k, 1)
        insulated = trace_unknown & ~domain.tied & (domain.reaction == 0)
        sides = _Sides(domain, panels)
        flux_share = sides.share_taken(along, ~trace_unknown, ratio)
        potential_share = sides.share_taken(across, insulated, 1 / ratio)
    slenderness = np.where(trace_unknown[cells.span], 1 / np.clip(flux_share, along, None), 1)
    decay_length = _LONGEST_WAVE * width + np.minimum(flux_share, potential_share) * cells.size
    return Thinness(np.maximum(slenderness, 1), decay_length)


def facing_cells(panels: Panels, cell: Indices) -> Indices:
    """The cell of the same face that is nearest to the middle of each `cell` (K,)."""
    one, other, distance = panels.neighbours
    return other[np.lexsort((distance, one))[np.searchsorted(one, cell)]]


class _Sides:
    """Which spans face each other across the faces of a domain."""

    def __init__(self, domain: Domain, panels: Panels) -> None:
        cells = panels.cells
        self._domain = domain
        self._span_of_cell = cells.span
        long = np.flatnonzero(cells.size > _FACING * panels.clearance)
        self._span = cells.span[long]
        self._opposite = cells.span[facing_cells(panels, long)]

    def share_taken(self, without_sides: Reals, taking_walls: Mask, ratio: Reals) -> Reals:
        """(C,) the share, up to 1, with which the better side of each cell's face takes a residual.

        Args:
            without_sides: (C,) the share that the face takes up by itself.
            taking_walls: (S,) the walls that take all of it.
            ratio: (S,) the share that an interface takes, if the face beyond it is thick.
        """
        boundary = self._domain.boundary
        of_face = np.ones(len(boundary))
        np.minimum.at(of_face, self._span_of_cell, without_sides)
        found = np.zeros(len(boundary))
        for _ in range(MOST_SLIVERS):
            beyond = np.maximum(of_face, found)[boundary.twin]
            near = np.where(self._domain.tied, np.minimum(ratio * beyond, 1), taking_walls)
            found = np.maximum(near, self._on_other_side(near))
        return found[self._span_of_cell]

    def _on_other_side(self, values: Reals) -> Reals:
        """(S,) the least of the `values` (S,) across from each span.

        One that faces nothing, as the end of a thin layer, takes the largest at its own two ends.
        """
        vertices = self._domain.boundary.vertices
        at_vertex = np.zeros(vertices.max() + 1)
        np.maximum.at(at_vertex, vertices, values[:, None])
        found = at_vertex[vertices].max(axis=1)
        found[self._span] = 1
        np.minimum.at(found, self._span, values[self._opposite])
        return found
