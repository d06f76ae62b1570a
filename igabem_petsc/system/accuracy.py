"""How accurate each step of a solve must be, for its result to meet a tolerance.

A goal says what would do on a harmless mesh. The functions here measure how much a mesh and its
materials amplify each error, and `Accuracy.amplified` divides by those factors.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from .._types import Reals
from ..problem.materials import MOST_CONTRAST
from .nodes import ROUNDING, BoundaryNodes
from .thin_faces import MOST_SLIVERS, facing_cells

# GMRES on a system with both densities stalls at about this many times the matrix's rounding.
_GMRES_STALL = 30
# Up to this contrast, rounding in the matrix stays below 1e-12 and needs no correction.
_CORRECTED_FROM = 1e3
THIN = 30  # a cell's length over its distance from the next curve, from which a layer is thin


@dataclass(frozen=True, kw_only=True)
class Accuracy:
    """Relative accuracies, with the degrees and lengths that go with them.

    The defaults are those of a fixed mesh, on which all is computed to rounding.

    Attributes:
        residual: the size of residual that meets the tolerance, relative to the data.
        layers: of the layer potentials that give loads and residuals.
        matrix: of the matrix's far field.
        solve: of one linear solve.
        corrections: how many more solves follow, each for the defect of those before.
        shortfall: the factor by which those still fall short. A factorisation gains that
            unasked, but an iteration needs one more solve.
        first_degree, highest_degree: of the elements of an adaptive mesh.
        reach: in diameters; on shorter elements an error counts in proportion to their size.
        view: in diameters, how far from the centre results are wanted among infinite shapes.
    """

    residual: float = ROUNDING
    layers: float = ROUNDING
    matrix: float = ROUNDING
    solve: float = ROUNDING
    corrections: int = 0
    shortfall: float = 1.0
    first_degree: int = 0
    highest_degree: int = 0
    reach: float = 0.0
    view: float = 0.0

    def amplified(self, nodes: BoundaryNodes) -> Accuracy:
        """The accuracies that are needed on the cells of `nodes`, and the solves that give them."""
        contrast = effective_contrast(nodes)
        biot = biot_number(nodes)
        layers = matrix = solve = ROUNDING
        if max(self.layers, self.matrix) > ROUNDING:  # else spare the search for neighbours
            gaps = crowding(nodes)
            layers = max(self.layers / (gaps * contrast), ROUNDING)
            asked = self.matrix / (load_spread(nodes, contrast) * biot)
            slenderness = nodes.slenderness.max()
            matrix = max(asked / max(gaps, slenderness), ROUNDING)
            # The matrix must tell the two sides of a sliver apart, but a residual may leave it.
            solve = max(asked / max(confinement(nodes).max(), slenderness), ROUNDING)
            if self.reach and nodes.domain.axisymmetric:
                # The equations are scaled by the root of the girth, which hides errors at the axis.
                solve = max(solve * np.sqrt(nodes.girth.min() / nodes.girth.max()), ROUNDING)

        # One solve cannot beat the rounding of the matrix times the spread of its entries. Each
        # correction of the defect gains that factor again.
        # On a cell at the axis, the girth spreads a reaction's entries by n² more.
        stiffness = biot * nodes.rule.n**2 if biot > 1 and nodes.domain.axisymmetric else biot
        spread = max(contrast, min(stiffness, MOST_CONTRAST))
        gain = ROUNDING * spread * (_GMRES_STALL if nodes.domain.coupled else 1)
        solves = int(np.ceil(np.log(solve) / np.log(gain))) if spread > _CORRECTED_FROM else 1
        return replace(
            self,
            layers=layers,
            matrix=matrix,
            solve=max(solve, gain),
            corrections=solves - 1,
            shortfall=min(solve / gain**solves, 1),
        )


def crowding(nodes: BoundaryNodes) -> float:
    """The largest length of a cell over its distance from another part of the boundary.

    A gap of width g between cells of length h holds charges of h/g times the usual size. Their
    potentials cancel, but the errors in those do not.
    """
    return float((nodes.cells.size / nodes.panels.clearance).max())


def confinement(nodes: BoundaryNodes) -> Reals:
    """(C,) how much more energy a residual on each cell holds than it would in the open.

    Between two walls at the distance g, a residual on a cell of length h cannot decay, and holds
    h/g times as much. But if either side of a thin face is an interface, the potential there may
    follow the residual, which then decays in the face beyond, and costs what it would cost there.
    """
    cells = nodes.cells
    ratio = cells.size / nodes.panels.clearance
    tied = nodes.domain.tied[cells.span]
    cell = np.flatnonzero(ratio > THIN)
    if not (len(cell) and tied.any()):
        return ratio
    facing = facing_cells(nodes.panels, cell)
    k = nodes.coefficient[:, 0]
    for _ in range(MOST_SLIVERS):
        beyond = np.where(tied, (k * (np.pi + ratio))[cells.pieces.twin], np.inf)
        # The residuals of both sides pass together, and (a - b)² ≤ 2 a² + 2 b².
        escape = 2 * np.minimum(beyond[cell], beyond[facing]) / k[cell]
        ratio[cell] = np.minimum(ratio[cell], escape)
    return ratio


def effective_contrast(nodes: BoundaryNodes) -> float:
    """The factor by which an error in a potential grows into one of a flux.

    In the best conductor u varies by 1/contrast of its range, so its flux has that many times the
    error. Where only a reaction r or the faces' absorption a holds u, the domain is such a
    conductor against its surroundings, by the factor k / (∫ r ds + a). So is a face behind a
    contact resistance.
    """
    domain = nodes.domain
    if not (domain.reaction.any() or nodes.absorption.any()):
        return domain.contrast
    on_walls = domain.wall_reaction[nodes.cells.span]
    at_contacts = nodes.reaction[:, 0] - on_walls
    size = nodes.cells.drawn.size
    perimeter = np.bincount(nodes.face, size)[nodes.face]
    conductance = (at_contacts * perimeter).min(where=at_contacts > 0, initial=np.inf)
    if domain.trace_unknown.all() and (on_walls.any() or nodes.absorption.any()):
        conductance = min(conductance, on_walls @ size + nodes.absorption.sum())
    conductance /= domain.face_coefficient.min()
    return float(min(domain.contrast / min(conductance, 1), MOST_CONTRAST))


def load_spread(nodes: BoundaryNodes, contrast: float) -> float:
    """The factor by which a relative residual of the linear system understates an error in u.

    The equations of a face are scaled by √k. So the right-hand side grows with the √k of the
    faces that have data or sources, and an error shows least in the face with the smallest k. The
    root of the `contrast` then carries that error into the flux of the best conductor.
    """
    domain = nodes.domain
    k = nodes.coefficient[:, 0]
    loaded = (nodes.curve < len(domain.curves)) | nodes.outside[:, 0]
    loaded |= domain.face_loaded[nodes.face]
    return float(np.sqrt(contrast * k.max(where=loaded, initial=k.min()) / k.min()))


def biot_number(nodes: BoundaryNodes) -> float:
    """The largest r h / k over the cells of length h with the reaction r, and at least 1.

    By that factor the reaction's entries and loads outweigh those of the layers.
    """
    if not nodes.domain.reaction.any():
        return 1.0
    conductance = nodes.reaction[:, 0] * nodes.cells.drawn.size
    return max(float((conductance / nodes.coefficient[:, 0]).max()), 1)
