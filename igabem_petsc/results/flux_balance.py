"""The flux out of a conductor, where the balance of fluxes knows it better than its density does.

In a material that conducts far better than its neighbours, u is nearly constant. The flux there is
k times differences of u, and so has k times the rounding of u. The neighbours' side of the
interface has no such error. So the net flux through the conductors of such a *block* of faces is
taken from what the block passes on.

About an axis, a flux that is missed at the distance r changes u by only 1/r of itself. So the
tolerance does not hold the flux of an infinite curve, and that too is taken from the balance.
"""

from __future__ import annotations

import numpy as np

from .._arrays import components
from .._types import Mask
from ..problem.data.boundary_data import EPSILON
from ..problem.parts import linked_faces
from ..system.conservation import face_sources, open_faces
from ..system.densities import Densities

_FAR_BETTER = 1e3  # a ratio of k, below which rounding stays under any tolerance that can be met
_ROUNDING = 100 * EPSILON  # of k u in a block's flux; twenty roundings are the most seen


def balancing_flux(densities: Densities, cells: Mask) -> tuple[float, float]:
    """What to add to the flux through the flagged `cells` (C,), and the error that it leaves."""
    added, left = _of_infinite_curves(densities, cells)
    if added:  # the balance of a whole part leaves nothing to that of its blocks
        return added, left
    added, rounding = _of_blocks(densities, cells)
    return added, left + rounding


def _of_blocks(densities: Densities, cells: Mask) -> tuple[float, float]:
    """The same for good conductors. A block counts if all its conductors are among the cells."""
    nodes = densities.nodes
    domain = nodes.domain
    if domain.contrast <= _FAR_BETTER:
        return 0.0, 0.0
    twin = nodes.cells.pieces.twin
    tied = domain.tied[nodes.cells.span]
    k = nodes.coefficient[:, 0]
    better = tied & (k > _FAR_BETTER * k[twin])
    alike = tied & ~better & ~better[twin]
    of_face = components(len(domain.face_source), nodes.face[alike], nodes.face[twin[alike]])
    block = of_face[nodes.face]

    def blocks_with(flags: Mask) -> Mask:
        return np.bincount(block, flags) > 0

    flux = k * nodes.totals(densities.charge)
    passed = np.where(better, -flux[twin], flux * ~alike)
    imbalance = np.bincount(block, passed) + np.bincount(of_face, face_sources(nodes))
    conducts = ~nodes.trace_unknown
    noisy = blocks_with(better) & blocks_with(cells & (conducts | nodes.potential_data[:, 0]))
    balanced = noisy & blocks_with(cells & conducts) & ~blocks_with(conducts & ~cells)
    balanced &= ~blocks_with(open_faces(domain)[nodes.face])
    left = (noisy & ~balanced)[block]
    rounding = _ROUNDING * np.abs(densities.trace[~nodes.remote]).max() * domain.depth
    return float(-imbalance[balanced].sum()), float(rounding * k[left].max(initial=0))


def _of_infinite_curves(densities: Densities, cells: Mask) -> tuple[float, float]:
    """The same for the flux that is lost far from an axis.

    It is given to the infinite curves of a part, if those are all among the cells and no flux
    leaves for infinity.
    """
    nodes = densities.nodes
    domain = nodes.domain
    absorbs = nodes.remote & nodes.potential_data[:, 0]
    if not (domain.axisymmetric and (absorbs & cells).any()):
        return 0.0, 0.0
    of_face = linked_faces(domain)
    part = of_face[nodes.face]
    insulated = (nodes.curve == domain.boundary.enclosure) & nodes.trace_unknown
    counted = ~(insulated | domain.paired[nodes.cells.span])
    flux = nodes.coefficient[:, 0] * nodes.totals(densities.charge) * counted
    lost = np.bincount(part, flux) + np.bincount(of_face, face_sources(nodes))
    among, others = (np.bincount(part, absorbs & chosen) > 0 for chosen in (cells, ~cells))
    return float(-lost[among & ~others].sum()), float(np.abs(lost[among & others]).sum())
