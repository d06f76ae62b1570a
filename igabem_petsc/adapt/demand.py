"""What a tolerance asks of the discretisation."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Demand:
    """Accuracies, degrees and lengths.

    Attributes:
        residual: the size of residual that will do, relative to the data.
        quadrature: the relative accuracy of the layers that give loads and residuals.
        algebra: that of the matrix and of the linear solve.
        first_degree, highest_degree: of the elements.
        reach: of the diameter; on shorter elements an error counts in proportion to their size.
        view: in diameters, how far from the centre results are wanted among infinite shapes.
    """

    residual: float
    quadrature: float
    algebra: float
    first_degree: int
    highest_degree: int
    reach: float
    view: float
