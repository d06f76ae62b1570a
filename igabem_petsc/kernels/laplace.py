"""The Laplace kernels, with G = -ln(|x - y| / scale) / 2π and ν to the right of the boundary.

    single layer     G
    double layer     ∂G/∂ν(y) = -Im(y' / (y - x)) / 2π, per unit of y's parameter
    its adjoint      the same with x and y exchanged

The hypersingular form is the single layer between derivatives, by Maue's identity.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._types import Array


@dataclass(frozen=True)
class Kernel:
    """G, or its normal derivative at the test point (`test_dipole`) or the source point."""

    test_dipole: bool = False
    trial_dipole: bool = False
    scale: float = 1.0

    @property
    def single(self) -> bool:
        """Whether this is G itself."""
        return not (self.test_dipole or self.trial_dipole)

    @property
    def factor(self) -> float:
        """What turns `raw` values into the kernel's."""
        return -1 / (4 * np.pi) if self.single else -1 / (2 * np.pi)

    @property
    def transposed(self) -> Kernel:
        """The kernel with its two points exchanged."""
        return Kernel(self.trial_dipole, self.test_dipole, self.scale)

    def raw(self, x: Array, y: Array, tangent: Array | None) -> Array:
        """Values (..., a, b) between complex points x (..., a) and y (..., b).

        `tangent` belongs to the dipole's point. Distances come from a matrix product, so the
        origin must be no further from x than y is.
        """
        rows = np.empty((*x.shape, 4))
        rows[..., 0], rows[..., 1], rows[..., 2] = -2 * x.real, -2 * x.imag, 1
        rows[..., 3] = x.real**2 + x.imag**2
        columns = np.empty((*y.shape[:-1], 4, y.shape[-1]))
        real, imag, square, one = (columns[..., k, :] for k in range(4))
        real[...], imag[...], one[...] = y.real, y.imag, 1
        np.multiply(real, real, out=square)
        square += imag * imag
        if self.single:
            squares = (rows / self.scale**2) @ columns
            return np.log(squares, out=squares)
        assert tangent is not None
        squares = rows @ columns
        if self.trial_dipole:
            square[...] = tangent.imag * real - tangent.real * imag
            real[...], imag[...], one[...] = tangent.imag / 2, -tangent.real / 2, 0
        else:
            rows[..., 0], rows[..., 1], rows[..., 2] = -tangent.imag, tangent.real, 0
            rows[..., 3] = tangent.imag * x.real - tangent.real * x.imag
        return np.divide(rows @ columns, squares, out=squares)


DOUBLE = Kernel(trial_dipole=True)
ADJOINT = Kernel(test_dipole=True)
