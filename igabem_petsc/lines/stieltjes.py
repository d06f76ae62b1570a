"""Passive rational interpolation of a matrix Stieltjes function, by Loewner's matrices.

The impedance of resistors and inductors, and the admittance of resistors and capacitors, are
functions W(s) for which both 1/W and W/s are Stieltjes functions: F(s) = ∫ dμ(p) / (s + p) with a
positive semidefinite measure μ. From samples Fᵢ = F(sᵢ) with Im sᵢ > 0, the matrices

    Mᵢⱼ = (F̄ᵢ - Fⱼ) / (sⱼ - s̄ᵢ),    Kᵢⱼ = (sⱼ Fⱼ - s̄ᵢ F̄ᵢ) / (sⱼ - s̄ᵢ)

are the Gram matrices of the sampled fields in their two energies. [Fⱼ] (K + s M)⁻¹ [Fⱼ]ᴴ is the
Galerkin projection onto those fields. It meets the samples, and is passive and causal because K and
M are positive semidefinite. A sample at s + iε with a tiny ε gives F and F′ at a real s.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular

from .._types import Array, Reals

_ROUNDING = 1e-15  # in the eigenvalues of a Gram matrix with a unit diagonal
_LOSSLESS = 1e-28  # of a branch's impedance in mid-band: a smaller part of it is rounding
_SAME_POLE = 1e-9  # relative; symmetry makes poles equal, and their fields then mix at random
_LEAST_RESIDUE = 1e-9  # of the largest at one pole; a smaller one is rounding


class Branches(NamedTuple):
    """The Stieltjes function F(s) = Σ gₖ gₖᵀ / (aₖ + s bₖ), with a, b ≥ 0 (K,) and real g (K, n).

    As an admittance, it is K branches in parallel, each a resistor a and an inductor b in series.
    """

    a: Reals
    b: Reals
    g: Reals

    def __call__(self, s: Array) -> Array:
        """The matrices (F, n, n) at the points s (F,)."""
        count, size = self.g.shape
        residues = (self.g[:, :, None] * self.g[:, None, :]).reshape(count, size**2)
        return (1 / (self.a + s[:, None] * self.b) @ residues).reshape(len(s), size, size)


def interpolate(s: Array, values: Array) -> Branches:
    """About N n branches that have the symmetric `values` (N, n, n) at the points `s` (N,).

    Where errors have left the values slightly active, the branches miss them by about that much.
    """
    size = values.shape[-1]
    gaps = (s - s.conj()[:, None])[:, :, None, None]
    products = s[:, None, None] * values
    M, K = (
        (blocks / gaps).transpose(0, 2, 1, 3).reshape(len(s) * size, -1)
        for blocks in (values.conj()[:, None] - values, products - products.conj()[:, None])
    )
    middle = np.exp(np.log(np.abs(s)).mean())
    # The pencil's poles span decades, so it is diagonalised by a generalised SVD of the matrices'
    # square roots: a QR and a CS decomposition, whose squared cosines and sines are a and b.
    orthonormal, triangle = np.linalg.qr(np.vstack([_root(K), _root(middle * M)]))
    rotation = np.linalg.svd(orthonormal[: len(K)])[2][::-1].conj().T
    a, b = (np.sum(np.abs(half @ rotation) ** 2, axis=0) for half in np.split(orthonormal, 2))
    a[a < _LOSSLESS] = 0
    b[b < _LOSSLESS] = 0
    g = rotation.T @ solve_triangular(triangle, np.hstack(list(values)).T, trans="T")
    return _real_branches(a, b / middle, g)


def _root(gram: Array) -> Array:
    """A matrix B with Bᴴ B = `gram`, once the signs of its negative eigenvalues are reversed.

    Those come from the samples' errors, and mostly from a few near DC, where an error in R is large
    beside ωL. Reversing them leaves the other samples as they are, which a shift of all would not.
    """
    scale = np.sqrt(np.abs(gram.diagonal()))
    divisor = np.where(scale > 0, scale, 1)
    energies, vectors = np.linalg.eigh(gram / divisor / divisor[:, None])
    return np.sqrt(np.abs(energies) + _ROUNDING)[:, None] * vectors.conj().T * scale


def _real_branches(a: Reals, b: Reals, g: Array) -> Branches:
    """The function with the complex residues gₖ gₖᴴ, whose sum at each pole is real, in real form.

    The poles a/b must ascend.
    """
    distinct = np.abs(a[1:] * b[:-1] - a[:-1] * b[1:]) > _SAME_POLE * a[1:] * b[:-1]
    parts = []
    for group in np.split(np.arange(len(a)), np.flatnonzero(distinct) + 1):
        weights, vectors = np.linalg.eigh((g[group].T @ g[group].conj()).real)
        for k in np.flatnonzero(weights > _LEAST_RESIDUE * weights[-1]):
            parts.append((a[group[0]], b[group[0]], np.sqrt(weights[k]) * vectors[:, k]))
    return Branches(*map(np.array, zip(*parts, strict=True)))
