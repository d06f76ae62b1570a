"""The first mesh for an energy, fitted to each element's distance from the singular points.

On a straight element with plain data, a density is analytic up to the nearest singular corner or
curved part of the boundary, in whichever face. If that lies on the Bernstein ellipse ρ, whose foci
are the element's ends, then the residual that degree p leaves is about ρ^-(p+1)/(p+1), as for a
logarithm. So an element in the open needs few modes, and one that passes close to a corner needs
more, or must be cut.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .._types import Indices, Mask, Points, Reals
from ..native import compiled
from ..quadrature.tree import Tree
from ..spaces.arcs import Discs
from ..spaces.cells import Cells
from ..system.accuracy import Accuracy
from .hp_mesh import HpMesh

# The factor of that residual, when it is measured against an element's share of the tolerance. On
# random boards and polygons the estimate is then about a tenth of the tolerance.
_AMPLITUDE = 3.0
_LEAST_DEGREE = 2  # a lower one saves next to nothing
_MOST_ADDED = 1  # to an element's usual degree, since the highest sets the nodes of all cells
_MOST_ADDED_FAR_OUT = 3  # on an infinite line, where a cut would be repeated at every scale
# Inside this ellipse a singular point is as good as on the element, and no degree follows from it.
# The rules for corners and for close curves have provided for that.
_TOUCHING = 1.1
_MOST_PARTS = 4  # of an element; finer grading is left to the estimate


def fitted_to_distances(hp: HpMesh, cells: Cells, accuracy: Accuracy) -> tuple[HpMesh, Cells]:
    """A first mesh and its cells, with plain straight elements that leave the wanted residual."""
    boundary = hp.mesh.boundary
    corners = hp.corners
    if not _plain(hp).any():
        return hp, cells
    sharp = boundary.corners[boundary.vertices] & ~corners.analytic & ~boundary.far
    singular = boundary.points[:, [0, -1]][sharp]
    trees = _tree(singular), _tree(cells.drawn.arcs.high[corners.curved[cells.span]].ravel())
    needed = _needed_degrees(hp, cells, *trees, accuracy)
    endless = boundary.far[hp.mesh.span].any(axis=1)
    highest = hp.degrees + np.where(endless, _MOST_ADDED_FAR_OUT, _MOST_ADDED)
    parts = np.minimum(-(-(needed + 1) // (highest + 1)), _MOST_PARTS)
    if parts.max() > 1:
        mesh, parent = hp.mesh.divide(parts)
        hp = replace(hp, mesh=mesh, degrees=hp.degrees[parent])
        cells = Cells.of(mesh, cells.shape)
        needed = _needed_degrees(hp, cells, *trees, accuracy)
        highest = highest[parent]
    return replace(hp, degrees=np.minimum(needed, highest)), cells


def _tree(points: Points) -> compiled.Boxes | None:
    """A tree of the points, if there are any."""
    if not len(points):
        return None
    tree = Tree(Discs(points, np.zeros(len(points), complex), np.zeros(len(points))))
    return tree.part(tree.count > 0, tree.count > 0)


def _needed_degrees(
    hp: HpMesh,
    cells: Cells,
    corners: compiled.Boxes | None,
    bends: compiled.Boxes | None,
    accuracy: Accuracy,
) -> Indices:
    """(E,) the degrees that singular `corners` and the points on `bends` ask of plain elements.

    A bend's singularities lie somewhere behind it, so it asks for a degree less than a corner
    in its place, and never for more than the usual one.
    """
    mesh = hp.mesh
    boundary = mesh.boundary

    def degrees_for(points: compiled.Boxes) -> Reals:
        ends = cells.drawn.arcs.high  # the drawing is the one plane that holds all faces' points
        ellipse = np.minimum.reduceat(compiled.least_ellipses(ends, points), cells.heads)
        rate = np.log(np.maximum(ellipse, _TOUCHING))
        wanted = np.log(_AMPLITUDE / accuracy.residual)
        # One step toward the m modes with ρ^-m / m = residual / _AMPLITUDE.
        modes = np.ceil((wanted - np.log1p(wanted / rate)) / rate)
        return np.where(ellipse > _TOUCHING, modes - 1, hp.degrees)

    needed = np.full(len(mesh), float(_LEAST_DEGREE))
    if corners is not None:
        needed = np.maximum(needed, degrees_for(corners))
    if bends is not None:
        needed = np.maximum(needed, np.minimum(degrees_for(bends) - 1, hp.degrees))
    # Far out the field has decayed, as the share of the first degree that is left there shows. All
    # scales add to the error, which takes a degree more.
    decayed = np.ceil((needed + 1) * hp.degrees / accuracy.first_degree)
    decayed = decayed.clip(hp.degrees, hp.degrees + _MOST_ADDED_FAR_OUT)
    needed = np.where(boundary.far[mesh.span].any(axis=1), decayed, needed)
    return mesh.alike(np.where(_plain(hp), needed.astype(int), hp.degrees))


def _plain(hp: HpMesh) -> Mask:
    """(E,) the straight elements without a map, but for those that are graded around a disc."""
    special = hp.corners.curved | hp.mesh.boundary.at_disc.any(axis=1)
    return ~special[hp.mesh.span] & (hp.mesh.power == 1)
