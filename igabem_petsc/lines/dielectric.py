"""A causal permittivity with a nearly constant loss tangent: Djordjevic and Sarkar's model.

    ε(f) = ε∞ + Δ ln((f₂ + j f) / (f₁ + j f))

It is a continuum of Debye poles between f₁ and f₂. ε∞ and Δ make it ε (1 - j tan δ) at the
frequency for which those two are given.
"""

from __future__ import annotations

import numpy as np

from .._types import Array

_LOWEST, _HIGHEST = 1e3, 1e12  # Hz: f₁ and f₂, well outside any band of interest
MOST_LOSS = 0.1  # tangent, up to which ε∞ stays above half of ε


def relative_change(frequency: Array, loss_tangent: float, given_at: float) -> Array:
    """ε(f) over the given ε, less 1."""
    poles, given = (np.log((_HIGHEST + 1j * f) / (_LOWEST + 1j * f)) for f in (frequency, given_at))
    return loss_tangent * (poles - given.real) / -given.imag
