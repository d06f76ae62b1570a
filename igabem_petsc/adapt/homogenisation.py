"""The goal of a periodic cell's effective coefficient: the energy for a unit mean gradient."""

from __future__ import annotations

import numpy as np

from .._arrays import components, renumbered
from .._types import Indices, Mask, Reals
from ..problem.cut_conductors import LEAST_PERIOD, whole_conductors
from ..problem.domain import Domain
from ..spaces.cells import Cells
from .energy import Energy

_TINY = 1e-300  # keeps a division by an energy of zero finite


class CellEnergy(Energy):
    """The energies (2 + n, 2 + n) of the gradients along x and y, and of n floating conductors.

    `conductor` is as for `Energy`. Those that the cell cuts from one body become one conductor.
    """

    def __init__(self, domain: Domain, conductor: Indices) -> None:
        whole = whole_conductors(domain.cut_conductors, conductor)
        curves = domain.boundary.curve
        whole[~np.isin(whole, whole[curves[curves < len(whole)]])] = -1  # beyond the cell
        whole[whole >= 0] = renumbered(whole[whole >= 0])
        super().__init__(domain, whole)
        self._barred = _barred_directions(domain, whole)

    def _data(self, cells: Cells) -> Reals:
        """(2 + n, C) the steps across the cell for both gradients, then the unit potentials."""
        boundary = self.domain.boundary
        shift = (boundary.shift + self.domain.cut_conductors.offset[boundary.curve])[cells.span]
        return np.vstack([shift.real, shift.imag, super()._data(cells)])

    def _defect(self, matrix: Reals) -> float:
        """How far a computed matrix is from symmetry, relative to its diagonal."""
        diagonal = np.maximum(np.abs(matrix.diagonal()), self._sizes(matrix))
        sizes = np.sqrt(np.outer(diagonal, diagonal) + _TINY)
        return float((np.abs(matrix - matrix.T) / 2 / sizes).max())

    def _sizes(self, matrix: Reals) -> Reals:
        """What each error is relative to: for the gradients, the energy with no charges.

        Where that is zero, because no flux can pass, it is that of the poorest material alone.
        """
        sizes = super()._sizes(matrix)
        sizes[:2] = np.minimum(np.abs(uncharged(matrix).diagonal()) + _TINY, sizes[:2])
        sizes[:2][self._barred] = self.domain.face_coefficient.min() * cell_area(self.domain)
        return sizes


def _barred_directions(domain: Domain, conductor: Indices) -> Mask:
    """(2,) whether insulators bar all paths from cell to cell along x, and along y.

    They do if a gradient's steps across the cell can all be met by one constant potential in each
    face and on each conductor. `conductor` is as for `Energy`.
    """
    boundary = domain.boundary
    faces = len(boundary.face_material)
    owner = np.append(conductor, -1).take(boundary.curve, mode="clip")
    # Each span ties the potential of its face to that of its twin's face, or of its conductor.
    other = np.where(owner < 0, boundary.face[boundary.twin], faces + owner)
    step = (
        boundary.shift
        - boundary.shift[boundary.twin]
        + domain.cut_conductors.offset[boundary.curve]
    )
    stepless = step == 0
    if stepless.all():
        return np.ones(2, bool)
    group = components(faces + owner.max() + 1, boundary.face[stepless], other[stepless])
    ties = renumbered(np.column_stack([group[boundary.face], group[other]])[~stepless])
    unit = np.eye(ties.max() + 1)
    differences = unit[ties[:, 0]] - unit[ties[:, 1]]
    steps = np.column_stack([step.real, step.imag])[~stepless]
    unmet = differences @ np.linalg.lstsq(differences, steps, rcond=None)[0] - steps
    return np.abs(unmet).max(axis=0) < LEAST_PERIOD * boundary.diameter


def uncharged(matrix: Reals) -> Reals:
    """The block (2, 2) of the gradients, when the conductors take no charge.

    The first conductor's potential may be chosen, which leaves a regular Schur complement.
    """
    if not np.isfinite(matrix).all():
        return matrix[:2, :2]
    return matrix[:2, :2] - matrix[:2, 3:] @ np.linalg.solve(matrix[3:, 3:], matrix[3:, :2])


def cell_area(domain: Domain) -> float:
    """The area that the cell's translations span, or 0 if they have one direction."""
    shifts = np.unique(domain.boundary.shift)
    return float((shifts[:, None] * shifts.conj()).imag.max())
