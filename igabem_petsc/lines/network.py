"""A uniform line as a network: its waves, its S-parameters, and its crosstalk.

With γ² = Z Y and H = tanh(γ l/2) / γ, the half line has the admittance Y H if its middle is open
and the impedance H Z if that is shorted. Unlike the chain matrix, H stays bounded on a long line.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .._types import Array, Indices, Reals
from ..errors import InputError

PAIR = ("even_impedance", "odd_impedance", "differential_impedance", "common_impedance")


def named_impedances(z: Array) -> dict[str, Any]:
    """Those (...) of a single line or a pair by name, from impedance matrices (..., n, n).

    A pair's are the mean voltages for equal or opposite currents, and so are linear in `z`.
    """
    if z.shape[-1] == 1:
        return {"impedance": z[..., 0, 0]}
    own, mutual = (z[..., 0, 0] + z[..., 1, 1]) / 2, (z[..., 0, 1] + z[..., 1, 0]) / 2
    even, odd = own + mutual, own - mutual
    return dict(zip(PAIR, (even, odd, 2 * odd, even / 2), strict=True))


def waves(series: Array, shunt: Array, lossless: Reals) -> tuple[Array, Array]:
    """γ (..., n) and the characteristic impedance γ⁻¹ Z (..., n, n), which is NaN where a γ is 0.

    Z and Y (..., n, n) are per unit length. Each γ is that of the mode which is most like the
    column of `lossless` (n, n) with its index.
    """
    squares, modes = np.linalg.eig(series @ shunt)
    gamma = np.sqrt(squares)
    gamma = np.abs(gamma.real) + 1j * np.abs(gamma.imag)  # without loss, rounding picks the root
    inverse = 1 / np.where(gamma == 0, 1, gamma)
    impedance = (modes * inverse[..., None, :]) @ np.linalg.solve(modes, series)
    impedance[(gamma == 0).any(axis=-1)] = complex(np.nan, np.nan)
    likeness = np.abs(np.linalg.inv(lossless / np.linalg.norm(lossless, axis=0)) @ modes)
    return np.take_along_axis(gamma, _matches(likeness), -1), impedance


def _matches(likeness: Reals) -> Indices:
    """For each row of the matrices (..., n, n) a column of its own, the best pairs first."""
    count = likeness.shape[-1]
    left = likeness.reshape(-1, count, count).copy()
    found = np.zeros(left.shape[:2], np.intp)
    cases = np.arange(len(left))
    for _ in range(count):
        rows, columns = np.divmod(left.reshape(-1, count**2).argmax(axis=1), count)
        found[cases, rows] = columns
        left[cases, rows] = left[cases, :, columns] = -1
    return found.reshape(likeness.shape[:-1])


def scattering(
    series: Array,
    shunt: Array,
    length: float,
    reference: float,
    tanh: Callable[[Array], Array] = np.tanh,
) -> Array:
    """(..., 2n, 2n) for Z and Y (..., n, n) per unit length; the near ends come first.

    A circuit that stands for the line has its own approximation of `tanh`.
    """
    squares, modes = np.linalg.eig(series @ shunt)
    x = np.sqrt(squares) * length / 2 + 1e-100  # which gives the limit at DC
    half = (modes * (tanh(x) / x * length / 2)[..., None, :]) @ np.linalg.inv(modes)
    one = np.eye(series.shape[-1])
    opened = shunt @ half * reference
    shorted = half @ series / reference
    even = np.linalg.solve(one + opened, one - opened)
    odd = np.linalg.solve(shorted + one, shorted - one)
    reflected, passed = (even + odd) / 2, (even - odd) / 2
    return np.block([[reflected, passed], [passed, reflected]])


def require_pairs(signals: int) -> None:
    """Refuse mixed modes for a number of signals that makes no pairs."""
    if signals % 2:
        raise InputError(
            f"mixed modes need pairs of signals, and this line has {signals}; ask for the "
            "ordinary S-parameters"
        )


def mixed_mode(matrices: Array) -> Array:
    """S-parameters (..., 2n, 2n) in which each two successive ports make a pair.

    The result has the pairs' differential ports, and then their common ones.
    """
    pairs = np.eye(matrices.shape[-1] // 2)
    change = np.vstack([np.kron(pairs, [1, -1]), np.kron(pairs, [1, 1])]) / np.sqrt(2)
    return change @ matrices @ change.T


def crosstalk(L: Reals, C: Reals, impedance: Reals) -> Sequence[Reals]:
    """The near- and far-end coefficients (n, n) of a lossless line, from line j to line i.

    Each line ends in Zᵢ = √(Lᵢᵢ/Cᵢᵢ). The first is the ratio of the voltages at the near ends until
    an echo returns. The second, in s/m, is -(Lᵢⱼ/Zⱼ + Zᵢ Cᵢⱼ)/2 with Maxwell's negative Cᵢⱼ: times
    the length and the slope of the edge, it is the far end's pulse to first order in the coupling.
    """
    ends = np.sqrt(L.diagonal() / C.diagonal())
    launched = impedance @ np.linalg.inv(impedance + np.diag(ends))
    others = 1 - np.eye(len(L))
    return others * launched / launched.diagonal(), others * -(L / ends + ends[:, None] * C) / 2
