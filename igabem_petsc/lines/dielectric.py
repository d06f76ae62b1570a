"""A causal permittivity with a nearly constant loss tangent, and with a conductivity.

    ε(s) = ε∞ + Δ ln((ω₂ + s) / (ω₁ + s)) + σ / (s ε₀)

The logarithm is Djordjevic and Sarkar's continuum of Debye poles between ω₁ and ω₂. ε∞ and Δ make
the first two terms ε (1 - j tan δ) at the frequency for which those two are given. By Kramers and
Kronig's relation, ε falls over the whole continuum, which therefore ends before ε∞ is below 1.
With ε = 1 no continuum does, and the loss is that of a conductivity.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._types import Array
from ..constants import EPSILON_0

MOST_LOSS = 0.1  # tangent, beyond which it is no longer nearly constant
_LOWEST, _HIGHEST = 1e3, 1e12  # Hz: the usual ends of the poles, well outside a board's band
_MARGIN = 100  # the least ratio between those ends and the frequency of the data
_ENDS_PER_DECADE = 10  # that are tried for the poles


@dataclass(frozen=True)
class Dielectric:
    """A material with a relative `permittivity` and a `loss_tangent` at `given_at` Hz.

    Its `conductivity`, in S/m, adds to that loss.
    """

    permittivity: float
    loss_tangent: float
    conductivity: float
    given_at: float

    @cached_property
    def poles(self) -> tuple[float, float]:
        """The frequencies in Hz between which the loss tangent is nearly constant."""
        lowest = min(_LOWEST, self.given_at / _MARGIN)
        highest = max(_HIGHEST, self.given_at * _MARGIN)
        ends = highest / 10 ** np.arange(0, np.log10(highest / lowest / 2), 1 / _ENDS_PER_DECADE)
        given = np.log((ends + 1j * self.given_at) / (lowest + 1j * self.given_at))
        at_infinity = self.permittivity * (1 + self.loss_tangent * given.real / given.imag)
        physical = ends[at_infinity >= 1]
        return lowest, float(physical[0] if len(physical) else ends[-1])

    @property
    def relaxation(self) -> float:
        """The rate σ/ε in 1/s at which conduction levels a charge."""
        return self.conductivity / (EPSILON_0 * self.permittivity)

    def admittivity(self, s: Array) -> Array:
        """s ε(s) over the given ε, at points s of any shape."""
        if not self.loss_tangent:
            return s + self.relaxation
        low, high = 2 * np.pi * np.array(self.poles)
        poles, given = (np.log((high + x) / (low + x)) for x in (s, 2j * np.pi * self.given_at))
        return s * (1 - self.loss_tangent * (poles - given.real) / given.imag) + self.relaxation
