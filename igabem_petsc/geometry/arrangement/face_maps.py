"""The linear map of each face under which its material is isotropic.

If A k Aᵀ = √det k · I, then ζ = A z turns -∇·(k∇u) = f into Poisson's equation with the coefficient
√det k. Such an A is (det k)^¼ k^(-½), followed by any rotation. Its determinant is 1, so areas,
sources and the flux across any piece of a curve are the same in both planes. Faces therefore couple
as isotropic ones do, though each lies in a *mapped plane* of its own.

The rotation is the one that makes A upper triangular. Horizontal lines then stay exactly so, as
thin layers that reach far out and the cuts of the conjugate function need.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._types import Indices, Mask, Points, Reals


@dataclass(frozen=True, eq=False)
class FaceMaps:
    """F maps A = [[a, b], [0, 1/a]], by their `scale` a and their `shear` b, both (F,).

    The methods take complex numbers (K, ...), whose rows belong to the faces `face` (K,).
    """

    scale: Reals
    shear: Reals

    @classmethod
    def of(cls, tensors: Reals, means: Reals) -> FaceMaps:
        """The maps for the `tensors` k (F, 2, 2), which have the `means` √det k (F,)."""
        scale = np.sqrt(tensors[:, 1, 1] / means)
        return cls(scale, -tensors[:, 0, 1] / means / scale)

    @cached_property
    def anisotropic(self) -> Mask:
        """(F,) the faces whose map is not the identity."""
        return (self.scale != 1) | (self.shear != 0)

    @cached_property
    def stretch(self) -> Reals:
        """(F,) the most that a map lengthens any line, and also the most that it shortens one.

        It is (k₁/k₂)^¼, for the principal values k₁ ≥ k₂.
        """
        a, b = self.scale, self.shear
        return (np.hypot(a + 1 / a, b) + np.hypot(a - 1 / a, b)) / 2

    @cached_property
    def major_axis(self) -> Points:
        """(F,) the unit direction that a map shortens most, in which k is largest."""
        a, b = self.scale, self.shear
        return np.exp(0.5j * np.angle(b**2 + a**-2 - a**2 - 2j * a * b))

    def mapped(self, z: Points, face: Indices) -> Points:
        """A z: points or vectors of the drawing, in the mapped planes."""
        a, b = self._entries(face, z)
        return (a * z.real + b * z.imag) + 1j * (z.imag / a)

    def drawn(self, zeta: Points, face: Indices) -> Points:
        """A⁻¹ ζ, the inverse of `mapped`."""
        a, b = self._entries(face, zeta)
        return (zeta.real / a - b * zeta.imag) + 1j * (a * zeta.imag)

    def mapped_gradient(self, gradient: Points, face: Indices) -> Points:
        """A⁻ᵀ g: the gradients in the mapped planes of functions that have g in the drawing."""
        return 1j * self.mapped(-1j * gradient, face)

    def drawn_gradient(self, gradient: Points, face: Indices) -> Points:
        """Aᵀ g, the inverse of `mapped_gradient`."""
        return 1j * self.drawn(-1j * gradient, face)

    def _entries(self, face: Indices, like: Points) -> tuple[Reals, Reals]:
        """The a and b of each row's face, in a shape that broadcasts to that of `like`."""
        shape = (-1,) + (1,) * (like.ndim - 1)
        return self.scale[face].reshape(shape), self.shear[face].reshape(shape)
