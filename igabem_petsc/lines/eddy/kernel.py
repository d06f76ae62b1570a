"""Fundamental solutions G of Δu = κ²u for complex κ, in the form that the compiled loops evaluate.

With z = κr and the harmonic numbers Hₖ, each length ρ gives one:

    2π G = Σ (Hₖ - ln(r/ρ)) (z/2)²ᵏ / k!²

With ρ = 2 exp(-γ) / κ it is K₀(z), which decays. With a real ρ it is a real series in κ², and in a
small face the real and the imaginary part of every result then keep their relative accuracy, down
to DC. With κ = 0 it is Laplace's. The double layer needs H = -r dG/dr.
"""

from __future__ import annotations

from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from ..._types import Array, Indices, Reals
from ...quadrature.gauss import gauss, legendre

_SERIES_TERMS = 10  # the next is below rounding for |z| < 1
_TABLE_TERMS, _BINS = 10, 8  # of a polynomial, and in an octave of |z|²; as in loops/eddy.h
_OCTAVES = 12  # up to |z| = 64, where K₀ is below 1e-20
_NO_TABLE = np.zeros((0, _TABLE_TERMS, 4))
_LOG_RULE_NODES = (8, 12, 16, 20, 28, 40)
_LOG_RULE_DEGREE = 0.7  # of the nodes; the most for which the weights stay positive


class RadialKernel(NamedTuple):
    """Re G, Im G, Re H and Im H as functions of x = `scale` r².

    Attributes:
        kappa2: the factor of the second term in Maue's form.
        decay: the rate at which the kernel falls with r.
        series: (k, 2, 4) the factors of xᵏ ln x and of xᵏ, for x < 1.
        table: (bins, terms, 4) the polynomials beyond.
    """

    kappa2: complex
    decay: float
    scale: float
    series: Reals
    table: Reals


def bounded_kernel(kappa2: complex, length: float) -> RadialKernel:
    """The kernel with ρ = `length`, for distances below that and below 1/|κ|."""
    series = _series(kappa2 * length**2, 0, _SERIES_TERMS if kappa2 else 1)
    return RadialKernel(kappa2, 0.0, length**-2, series, _NO_TABLE)


def split_kernel(kappa2: complex, length: float) -> tuple[RadialKernel, RadialKernel]:
    """`bounded_kernel` as Laplace's double layer alone, and all the rest.

    The first term's action on a constant is known exactly, so only the rest need be integrated.
    """
    rest = bounded_kernel(kappa2, length)
    double = np.zeros((1, 2, 4))
    double[0, :, 2:], rest.series[0, :, 2:] = rest.series[0, :, 2:], 0
    return rest._replace(kappa2=0j, series=double), rest


def decaying_kernel(kappa2: complex) -> RadialKernel:
    """K₀(κr) / 2π."""
    turn = complex(kappa2.real / abs(kappa2), kappa2.imag / abs(kappa2))
    return RadialKernel(kappa2, np.sqrt(kappa2).real, abs(kappa2), *_bessel(turn))


@lru_cache(16)
def _bessel(turn: complex) -> tuple[Reals, Reals]:
    """The series and the table of K₀ for κ² of this direction; all normal metals share them."""
    from scipy.special import kv

    places = chebyshev.chebpts1(_TABLE_TERMS)
    octave = 1 + (np.arange(_BINS)[:, None] + (places + 1) / 2) / _BINS
    z = np.sqrt(turn * np.concatenate([octave * 2**k for k in range(_OCTAVES)]))
    values = np.stack([kv(0, z), z * kv(1, z)], axis=-1).view(float) / (2 * np.pi)
    table = np.linalg.solve(
        np.vander(places, increasing=True), values.swapaxes(0, 1).reshape(_TABLE_TERMS, -1)
    )
    table = np.ascontiguousarray(table.reshape(_TABLE_TERMS, -1, 4).swapaxes(0, 1))
    return _series(turn, np.log(turn / 4) / 2 + np.euler_gamma, _SERIES_TERMS), table


def _series(factor: complex, shift: complex, terms: int) -> Reals:
    """(terms, 2, 4) for z² = `factor` x and ln(r/ρ) = ln(x)/2 + `shift`."""
    k = np.arange(terms)
    powers = np.cumprod(np.append(1 / (2 * np.pi), factor / (2.0 * k[1:]) ** 2))
    logs = -powers / 2
    plain = powers * (np.cumsum(np.append(0, 1 / k[1:])) - shift)
    parts: Array = np.array([[logs, -2 * k * logs], [plain, -2 * (logs + k * plain)]], complex)
    return np.ascontiguousarray(parts.transpose(2, 0, 1)).view(float)


@cache
def log_rules() -> tuple[Reals, Indices]:
    """The nodes and weights (6, 2, n) and the lengths of rules for p(t) + q(t) ln t on [0, 1].

    Each is Gauss's in ∛t, with the least change of its weights that makes it exact for polynomials
    p and q of a high degree.
    """
    rules = np.zeros((len(_LOG_RULE_NODES), 2, max(_LOG_RULE_NODES)))
    for rule, count in zip(rules, _LOG_RULE_NODES, strict=True):
        root = (gauss(count).nodes + 1) / 2
        nodes, weights = root**3, 1.5 * root**2 * gauss(count).weights
        k = np.arange(1, int(_LOG_RULE_DEGREE * count))
        exact = np.concatenate([[1], 0 * k, [-1], (-1.0) ** (k + 1) / (k * (k + 1))])
        plain = legendre(2 * nodes - 1, len(k) + 1) * weights
        terms = np.concatenate([plain, plain * np.log(nodes)])
        change = np.linalg.lstsq(terms, exact - terms.sum(axis=1), rcond=1e-15)[0]
        rule[:, :count] = nodes, weights * (1 + change)
    return rules, np.array(_LOG_RULE_NODES, np.intp)
