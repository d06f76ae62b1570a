"""The first mesh for an energy, fitted to each element's distance from the singular points.

On a straight element with plain data, a density is analytic up to the nearest singular corner or
curved part of the boundary, in whichever face. If that lies on the Bernstein ellipse ρ, whose foci
are the element's ends, then the residual that degree p leaves is about ρ^-(p+1). So an element in
the open needs few modes, and one that passes close to a corner needs more, or must be cut.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .._types import Indices, Points
from ..native import compiled
from ..quadrature.tree import Tree
from ..spaces.arcs import Discs
from ..spaces.cells import Cells
from .hp_mesh import HpMesh

# The residual is about this many times ρ^-(p+1), when measured against an element's share of the
# tolerance. On random boards and polygons the estimate is then a tenth of the tolerance.
_AMPLITUDE = 0.5
_LEAST_DEGREE = 2  # a lower one saves next to nothing
_MOST_ADDED = 1  # to an element's usual degree, since the highest sets the nodes of all cells
# Inside this ellipse a singular point is as good as on the element, and no degree follows from it.
# The rules for corners and for close curves have provided for that.
_TOUCHING = 1.1
_MOST_PARTS = 4  # of an element; finer grading is left to the estimate


def fitted_to_distances(hp: HpMesh, cells: Cells, residual: float) -> tuple[HpMesh, Cells]:
    """A first mesh and its cells, with the plain straight elements made to leave that `residual`."""
    boundary = hp.mesh.boundary
    corners = hp.corners
    singular = boundary.points[:, [0, -1]][~corners.analytic & ~boundary.far]
    points = np.concatenate([singular, cells.arcs.high[corners.curved[cells.span]].ravel()])
    if not len(points) or corners.curved.all():
        return hp, cells
    tree = _point_tree(points)
    needed = _needed_degrees(hp, cells, tree, residual)
    highest = hp.degrees + _MOST_ADDED
    parts = np.minimum(-(-(needed + 1) // (highest + 1)), _MOST_PARTS)
    if parts.max() > 1:
        mesh, parent = hp.mesh.divide(parts)
        hp = replace(hp, mesh=mesh, degrees=hp.degrees[parent])
        cells = Cells.of(mesh, cells.shape)
        needed = _needed_degrees(hp, cells, tree, residual)
        highest = highest[parent]
    return replace(hp, degrees=np.minimum(needed, highest)), cells


def _point_tree(points: Points) -> compiled.Boxes:
    tree = Tree(Discs(points, np.zeros(len(points), complex), np.zeros(len(points))))
    return tree.part(tree.count > 0, tree.count > 0)


def _needed_degrees(hp: HpMesh, cells: Cells, points: compiled.Boxes, residual: float) -> Indices:
    """(E,) the degrees that the singular `points` ask of plain elements; the others keep theirs."""
    mesh = hp.mesh
    boundary = mesh.boundary
    ellipse = np.minimum.reduceat(compiled.least_ellipses(cells.arcs.high, points), cells.heads)
    # Toward infinity and around a disc the mesh is graded, with degrees to match.
    special = hp.corners.curved | (boundary.far | boundary.at_disc).any(axis=1)
    plain = ~special[mesh.span] & (mesh.power == 1) & (ellipse > _TOUCHING)
    modes = np.ceil(np.log(_AMPLITUDE / residual) / np.log(ellipse[plain]))
    degrees = hp.degrees.copy()
    degrees[plain] = np.maximum(modes - 1, _LEAST_DEGREE)
    return mesh.alike(degrees)
