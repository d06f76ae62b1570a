"""The goal of a periodic cell's effective coefficient: the energy for a unit mean gradient."""

from __future__ import annotations

import numpy as np

from .._arrays import renumbered
from .._types import Indices, Reals
from ..problem.cut_conductors import whole_conductors
from ..problem.domain import Domain
from ..spaces.cells import Cells
from .energy import Energy

_TINY = 1e-300  # keeps a division by an energy of zero finite


class CellEnergy(Energy):
    """The energies (2 + n, 2 + n) of the gradients along x and y, and of n floating conductors.

    `conductor` is as for `Energy`. Those that the cell cuts from one body become one conductor.
    """

    def __init__(self, domain: Domain, conductor: Indices) -> None:
        whole = whole_conductors(domain.pieces, conductor)
        curves = domain.boundary.curve
        whole[~np.isin(whole, whole[curves[curves < len(whole)]])] = -1  # beyond the cell
        whole[whole >= 0] = renumbered(whole[whole >= 0])
        super().__init__(domain, whole)

    def _data(self, cells: Cells) -> Reals:
        """(2 + n, C) the steps across the cell for both gradients, then the unit potentials."""
        boundary = self.domain.boundary
        shift = (boundary.shift + self.domain.pieces.offset[boundary.curve])[cells.span]
        return np.vstack([shift.real, shift.imag, super()._data(cells)])

    @staticmethod
    def _defect(matrix: Reals) -> float:
        """How far a computed matrix is from symmetry, relative to its diagonal."""
        diagonal = np.abs(matrix.diagonal())
        sizes = np.sqrt(np.outer(diagonal, diagonal) + _TINY)
        return float((np.abs(matrix - matrix.T) / 2 / sizes).max())

    def _sizes(self, matrix: Reals) -> Reals:
        """What each error is relative to: for the gradients, the energy with no charges."""
        sizes = super()._sizes(matrix)
        sizes[:2] = np.minimum(np.abs(uncharged(matrix).diagonal()) + _TINY, sizes[:2])
        return sizes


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
