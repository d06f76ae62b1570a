"""The goals of an energy form whose derivatives are wanted.

The form itself is stationary, so an error in the matrix or in the linear solve enters it squared.
Its derivative gains the square only from Galerkin's orthogonality, which such an error does not
have. So the linear system must hold to the tolerance itself.
"""

from __future__ import annotations

from dataclasses import replace

from ..system.accuracy import Accuracy
from .energy import Energy
from .homogenisation import CellEnergy


class DifferentiableEnergy(Energy):
    """`Energy`, with a linear system that is accurate enough for derivatives."""

    def accuracy(self, tolerance: float) -> Accuracy:
        accuracy = super().accuracy(tolerance)
        return replace(accuracy, matrix=min(accuracy.matrix, tolerance))


class DifferentiableCellEnergy(DifferentiableEnergy, CellEnergy):
    """`CellEnergy`, likewise."""
