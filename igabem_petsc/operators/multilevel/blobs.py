"""A model of the single layer between blurred point charges.

-ln(r² + a² + b²) between blobs of sizes a and b is positive definite for any positions.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from ..._types import Array

_BLUR = 0.55  # of the spread, which gives a straight piece its true energy
_NUGGET = 1e-3  # of energy, for blobs that coincide
_MOST = 2500  # blobs of one face beyond which only the diagonal is kept


class Blobs:
    """Pieces of curve with these `points` and `lengths`, gathered by their `group`.

    Attributes:
        part: each piece's share of its blob's length.
        averaging: the matrix of those.
    """

    def __init__(self, points: Array, lengths: Array, group: Array, faces: Array) -> None:
        self.part = lengths / np.bincount(group, lengths)[group]
        self.averaging = sparse.csr_matrix((self.part, (group, np.arange(len(group)))))
        self._centre = self.averaging @ points
        spread = np.abs(points - self._centre[group]) ** 2 + lengths**2 / 12
        self._blur = _BLUR**2 * (self.averaging @ spread)
        self._faces = np.zeros(len(self._blur), int)
        self._faces[group] = faces

    def energies(self, scale: float) -> Iterator[tuple[int, Array, Array]]:
        """Each face, its blobs, and their matrix; or its diagonal alone, if they are many."""
        order = np.argsort(self._faces, kind="stable")
        for own in np.split(order, np.flatnonzero(np.diff(self._faces[order])) + 1):
            centre, blur = self._centre[own], self._blur[own]
            if len(own) > _MOST:
                energy = -np.log(2 * blur / scale**2) / (4 * np.pi)
            else:
                squares = np.abs(centre[:, None] - centre) ** 2 + blur[:, None] + blur
                energy = -np.log(squares / scale**2) / (4 * np.pi) + _NUGGET * np.eye(len(own))
            yield self._faces[own[0]], own, energy
