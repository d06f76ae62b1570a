"""The S-parameters of a uniform line, from its even and odd halves.

With γ² = Z Y and H = tanh(γ l/2) / γ, the half line has the admittance Y H if its middle is open
and the impedance H Z if that is shorted. Unlike the chain matrix, H stays bounded on a long line.
"""

from __future__ import annotations

import numpy as np

from .._types import Array

PAIR = ("even_impedance", "odd_impedance", "differential_impedance", "common_impedance")


def pair_impedances(z: Array) -> dict[str, float]:
    """Those of a symmetric pair by name, which are linear in its impedance matrix `z` (2, 2)."""
    even, odd = float(z.trace() / 2 + z[0, 1]), float(z.trace() / 2 - z[0, 1])
    return dict(zip(PAIR, (even, odd, 2 * odd, even / 2), strict=True))


def scattering(series: Array, shunt: Array, length: float, reference: float) -> Array:
    """(..., 2n, 2n) for Z and Y (..., n, n) per unit length; the near ends come first."""
    squares, modes = np.linalg.eig(series @ shunt)
    x = np.sqrt(squares) * length / 2 + 1e-150  # which gives the limit at DC
    half = (modes * (np.tanh(x) / x * length / 2)[..., None, :]) @ np.linalg.inv(modes)
    one, opened, shorted = (
        np.eye(series.shape[-1]),
        shunt @ half * reference,
        half @ series / reference,
    )
    even, odd = (
        np.linalg.solve(one + opened, one - opened),
        np.linalg.solve(shorted + one, shorted - one),
    )
    reflected, passed = (even + odd) / 2, (even - odd) / 2
    return np.block([[reflected, passed], [passed, reflected]])
