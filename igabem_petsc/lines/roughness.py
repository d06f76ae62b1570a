"""Causal models of a rough surface, whose impedance is the smooth one √(sμ/σ) times 1 + K(s).

With the skin depth δ, each K has the published loss as the real part of √j K, and with it the
inductance that causality demands. √s K(s) is the impedance of resistors and inductors.

    Hammerstad and Jensen:  loss (2/π) arctan x,  x = 1.4 (Δ/δ)² for a root-mean-square height Δ
        K = (2/π) [ln(1 + z) - ½ ln(1 + z²) + arctan z],  z = √(jx)
    Huray:  loss 1.5 A / (1 + δ/r + δ²/2r²),  for spheres of radius r with A times the flat area
        K = 1.5 A z / (1 + z),  z = (1 + j) r/δ
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._types import Array
from ..errors import InputError
from ..io.units import metres, quantity


@dataclass(frozen=True)
class Hammerstad:
    """A surface with a root-mean-square `height` in metres."""

    height: float

    def excess(self, kappa: Array) -> Array:
        """K for the wave numbers κ = √(sμσ) = (1 + j)/δ in the metal."""
        z = np.sqrt(0.7) * self.height * kappa
        return 2 / np.pi * (np.log1p(z) - np.log1p(z * z) / 2 + np.arctan(z))


@dataclass(frozen=True)
class Huray:
    """A flat surface with spheres of a `radius` in metres, whose area is `ratio` times its own."""

    radius: float
    ratio: float

    @property
    def height(self) -> float:
        """The size of the unevenness in metres, as for `Hammerstad`."""
        return self.radius

    def excess(self, kappa: Array) -> Array:
        """K for the wave numbers κ = √(sμσ) = (1 + j)/δ in the metal."""
        z = self.radius * kappa
        return 1.5 * self.ratio * z / (1 + z)


Roughness = Hammerstad | Huray


def as_roughness(height: Any, radius: Any, ratio: Any, units: str) -> Roughness | None:
    """The model for the user's `roughness`, `nodule_radius` and `surface_ratio`; None if smooth."""
    sizes = {
        "roughness": metres(height, units, "the roughness"),
        "nodule radius": metres(radius, units, "the nodule radius"),
        "surface ratio": quantity(ratio, "number", "the surface ratio"),
    }
    if negative := [name for name, size in sizes.items() if size < 0]:
        raise InputError(f"the {negative[0]} must not be negative")
    height, radius, ratio = sizes.values()
    if height and (radius or ratio):
        raise InputError(
            "the roughness is for Hammerstad's model, and the nodule radius and the surface ratio "
            "are for Huray's; keep one model"
        )
    if bool(radius) != bool(ratio):
        raise InputError(
            "Huray's model needs both the nodule radius and the surface ratio, such as 0.5um and 3"
        )
    if radius:
        return Huray(radius, ratio)
    return Hammerstad(height) if height else None
