"""The internal impedance of a conductor, from DC through the skin regime.

With a thin skin it is √(jωμ₀) g, where gᵢⱼ = ∮ Kᵢ Kⱼ ds / √σ and Kᵢ is the surface current for a
unit current in line i: the charge of the problem in vacuum. g splits into γ e eᵀ, for the net
current e, and a rest for the eddy currents. Each part goes to low frequencies as it does in a
round conductor with the same γ and the same DC resistance R₀:

    solid:   net I₀(x) / I₁(x),   eddy I₂(x) / I₁(x),   x = 2 γ √(jωμ₀) / R₀
    thick:   net K₀(x) / K₁(x),   eddy K₁(x) / K₂(x),   x = √(jωμ₀) / 2πγ

A shield or an infinite plane is thick. So a coax is exact, both limits are right for any shape, and
the impedance is causal and passive.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._types import Array
from .constants import MU_0

_LARGE = 1e8  # argument, from which the ratios are 1 and SciPy's functions give up


@dataclass(frozen=True, eq=False)
class Metal:
    """One conductor of a line with n signals, in SI units.

    Attributes:
        skin: (n, n) g.
        current: (n,) e.
        area: infinite if it is thick, and zero for a sheet.
    """

    name: str
    conductivity: float
    area: float
    perimeter: float
    skin: Array
    current: Array

    @property
    def thickness(self) -> float:
        """That of a wide strip, or the radius of a wire."""
        return 2 * self.area / self.perimeter

    def depth(self, frequency: Array | float) -> Array:
        """The skin depth."""
        with np.errstate(divide="ignore"):
            return 1 / np.sqrt(np.pi * np.asarray(frequency) * MU_0 * self.conductivity)

    def impedance(self, frequency: Array, roughness: float) -> Array:
        """(F, n, n) in Ω/m, for a surface of this root-mean-square `roughness`."""
        from scipy.special import ive, kve

        if not self.area:
            return np.full((len(frequency), *self.skin.shape), complex(np.inf, np.inf))
        # The largest γ that leaves the rest positive semidefinite.
        skin = self.skin + 1e-14 * np.trace(self.skin) * np.eye(len(self.skin))
        gamma = 1 / (self.current @ np.linalg.solve(skin, self.current))
        net = gamma * np.outer(self.current, self.current)
        surface = np.sqrt(2j * np.pi * MU_0 * np.maximum(frequency, 1e-100))
        thick = np.isinf(self.area)
        x = surface * (
            1 / (2 * np.pi * gamma) if thick else 2 * gamma * self.conductivity * self.area
        )
        x *= np.minimum(_LARGE / np.abs(x), 1)
        zeroth, first, second = ((kve if thick else ive)(order, x) for order in range(3))
        ratios = zeroth / first, first / second if thick else second / first
        of_net, of_eddies = ((surface * ratio)[:, None, None] for ratio in ratios)
        smooth = of_net * net + of_eddies * (self.skin - net)
        # Hammerstad and Jensen's factor, on the resistance of the skin.
        excess = 2 / np.pi * np.arctan(1.4 * (roughness / self.depth(frequency)) ** 2)
        return smooth + (excess * surface.real)[:, None, None] * self.skin
