"""Translations of complex expansions, each a fixed matrix between two diagonal scalings.

About a disc (c, r), sources q at y have the moments aₖ = Σ q ((y - c)/r)ᵏ, and a field that is
analytic there is Σ bₗ ((x - c)/r)ˡ. The field of the sources is Σ q log(x - y).
"""

from __future__ import annotations

from functools import cache
from math import comb

import numpy as np
from scipy import sparse

from .._arrays import chunks, powers
from .._types import Array
from ..quadrature.point_rule import SEPARATION
from ..spaces.arcs import Discs

_CHUNK = 1024


def terms_for(tolerance: float) -> int:
    """The expansion length that gives separated pairs this relative accuracy."""
    return next((p for p in range(4, 30) if SEPARATION**-p <= tolerance * p * p), 30)


def monomials(offsets: Array, tangents: Array | None, radius: Array, terms: int) -> Array:
    """The moments (B, q, terms) of unit charges, or with `tangents` dipoles, at offsets (B, q)."""
    plain = powers(offsets / radius[:, None], terms)
    if tangents is None:
        return plain
    normals = -1j * tangents / radius[:, None]
    plain[..., 1:] = plain[..., :-1] * np.arange(1, terms) * normals[..., None]
    plain[..., 0] = 0
    return plain


class Shifts:
    """Between pairs of children and their parents: moments go up, and fields come down."""

    def __init__(self, children: Discs, parents: Discs, terms: int) -> None:
        step = children - parents
        self._child = powers(children.radius / step, terms)
        self._parent = powers(step / parents.radius, terms)
        self._pascal = _pascal(terms)

    def up(self, moments: Array, part: slice) -> Array:
        """The children's moments (K, p), about their parents."""
        return _times(moments * self._child[part], self._pascal.T, self._parent[part])

    def down(self, fields: Array, part: slice) -> Array:
        """The parents' fields (K, p), about their children."""
        return _times(fields * self._parent[part], self._pascal, self._child[part])


class Conversions:
    """From the moments in rows `source` to the fields in rows `target` (ascending)."""

    def __init__(
        self, target: Array, source: Array, discs: tuple[Discs, Discs], terms: int, scale: float
    ) -> None:
        apart = discs[0] - discs[1]
        self._matrix, self._chunks = _conversion(terms), []
        for part in chunks(len(target), _CHUNK):
            rows, first = np.unique(target[part], return_index=True)
            count = part.stop - part.start
            add = sparse.csr_matrix((np.ones(count), np.arange(count), np.append(first, count)))
            before = powers(discs[1].radius[part] / apart[part], terms)
            after = powers(-discs[0].radius[part] / apart[part], terms)
            logs = np.log(np.abs(apart[part]) / scale)
            self._chunks.append((source[part], before, after, logs, add, rows))

    def apply(self, moments: Array, fields: Array) -> None:
        """Add to `fields`. The imaginary part of their constant term means nothing."""
        for source, before, after, logs, add, rows in self._chunks:
            scaled = moments.take(source, 0)
            scaled *= before
            converted = _times(scaled, self._matrix, after)
            converted[:, 0] += logs * scaled[:, 0]
            fields[rows] += (add @ converted.view(float)).view(complex)


def _times(rows: Array, matrix: Array, scaling: Array) -> Array:
    product = (rows.view(float) @ matrix).view(complex)
    product *= scaling
    return product


@cache
def _pascal(terms: int) -> Array:
    order = range(terms)
    return np.kron([[float(comb(k, j)) for j in order] for k in order], np.eye(2))


@cache
def _conversion(terms: int) -> Array:
    order = range(terms)
    matrix = [[-comb(k + j, k) / (k + j) if k + j else 0.0 for j in order] for k in order]
    return np.kron(matrix, np.eye(2))
