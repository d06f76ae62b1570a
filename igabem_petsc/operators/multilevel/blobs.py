"""A model of the single layer between blurred point charges.

-ln(r² + a² + b²) between blobs of sizes a and b is positive definite for any positions.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from scipy import sparse

from ..._types import Indices, Points, Reals

_BLUR = 0.55  # of the spread, which gives a straight piece its true energy
_NUGGET = 1e-3  # of energy, for blobs that coincide
_MOST = 2500  # blobs of one face beyond which only the diagonal is kept


class Blobs:
    """Pieces of curve with these middle `points`, `lengths` and `faces`, gathered by `group`.

    The groups are numbered face by face.

    Attributes:
        averaging: (blobs, pieces) each piece's share of its blob's length.
    """

    def __init__(self, points: Points, lengths: Reals, group: Indices, faces: Indices) -> None:
        shares = lengths / np.bincount(group, lengths)[group]
        self.averaging = sparse.csr_matrix((shares, (group, np.arange(len(group)))))
        self._centre = self.averaging @ points
        spread = np.abs(points - self._centre[group]) ** 2 + lengths**2 / 12
        self._blur = _BLUR**2 * (self.averaging @ spread)
        self._faces = np.zeros(len(self._blur), int)
        self._faces[group] = faces

    def energies(self, scale: float) -> Iterator[tuple[int, Reals]]:
        """Each face, and the matrix of its blobs; or the diagonal alone, if they are many."""
        bounds = np.flatnonzero(np.diff(self._faces, prepend=-1, append=-1))
        for start, stop in pairwise(bounds):
            centre = self._centre[start:stop]
            blur = self._blur[start:stop]
            if len(blur) > _MOST:
                energy = -np.log(2 * blur / scale**2) / (4 * np.pi)
            else:
                squares = np.abs(centre[:, None] - centre) ** 2 + blur[:, None] + blur
                energy = -np.log(squares / scale**2) / (4 * np.pi) + _NUGGET * np.eye(len(blur))
            yield self._faces[start], energy
