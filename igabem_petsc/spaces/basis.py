"""The B-spline basis of a knot vector, open or periodic."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse

from .._types import Array
from ..errors import InputError
from ..validation import as_integer, as_vector
from .knots import split_knots

MAX_DEGREE = 8


class Basis:
    """The B-splines of a knot vector, on an interval.

    Functions 0 to `degree` are the non-zero ones on the first element, and indices rise with the
    parameter, modulo `size`.

    Args:
        degree: the polynomial degree, from 0 to 8.
        knots: the whole knot vector. That of an open basis is clamped. That of a periodic one goes
            on for `degree` knots beyond each end, with the spacing of the other end.
        periodic: whether the functions wrap around from the end of the interval to its start.

    Attributes:
        degree, periodic: as given.
        size: the number of distinct functions.
        knots: the whole knot vector.
        breaks: (E+1,) the ends of the E elements.
        multiplicities: (E,) of the knot at each element's start.
        interval: the pair (a, b) of the first and the last parameter.

    Example:
        >>> bernstein = ig.Basis(2, [0, 0, 0, 1, 1, 1])
        >>> print(bernstein.evaluate([0.5]).toarray())  # (1 - s)², 2 s (1 - s) and s²
        [[0.25 0.5  0.25]]
    """

    def __init__(self, degree: int, knots: Any, periodic: bool = False) -> None:
        degree = as_integer(degree, "degree", 0, MAX_DEGREE)
        self._define(degree, *split_knots(degree, knots, periodic), periodic)

    @classmethod
    def from_breaks(
        cls, degree: int, breaks: Any, multiplicities: Any = 1, periodic: bool = False
    ) -> Basis:
        """Make a basis from its distinct knots.

        Args:
            degree: the polynomial degree, from 0 to 8.
            breaks: (E+1,) the ends of the E elements, strictly increasing.
            multiplicities: of the knot at each element's start, from 1 to degree + 1; one for all,
                or (E,). The first is the seam's, and is ignored if the basis is open.
            periodic: whether the functions wrap around.

        Returns:
            The `Basis`.
        """
        degree = as_integer(degree, "degree", 0, MAX_DEGREE)
        breaks = as_vector(breaks, "breaks")
        if len(breaks) < 2 or np.any(np.diff(breaks) <= 0):
            raise InputError("breaks must be two or more strictly increasing numbers")
        counts = np.asarray(multiplicities)
        if counts.dtype.kind not in "iu" or counts.shape not in ((), (len(breaks) - 1,)):
            raise InputError(
                f"multiplicities must be one whole number, or one for each of the "
                f"{len(breaks) - 1} elements"
            )
        basis = cls.__new__(cls)
        basis._define(degree, breaks, np.full(len(breaks) - 1, counts, dtype=np.intp), periodic)
        return basis

    @classmethod
    def uniform(
        cls, degree: int, elements: int, interval: Any = (0.0, 1.0), periodic: bool = False
    ) -> Basis:
        """Make the smoothest basis on equal elements.

        Args:
            degree: the polynomial degree, from 0 to 8.
            elements: how many there are.
            interval: the first and the last parameter.
            periodic: whether the functions wrap around.

        Returns:
            The `Basis`. It has `elements` functions if it is periodic, and else `degree` more.
        """
        elements = as_integer(elements, "elements", 1)
        ends = as_vector(interval, "interval")
        if len(ends) != 2 or ends[0] >= ends[1]:
            raise InputError(f"interval must be a pair (a, b) with a < b, not {interval!r}")
        return cls.from_breaks(degree, np.linspace(ends[0], ends[1], elements + 1), 1, periodic)

    def _define(self, degree: int, breaks: Array, counts: Array, periodic: bool) -> None:
        if not periodic:
            counts[0] = degree + 1
        bad = np.flatnonzero((counts < 1) | (counts > degree + 1))
        if bad.size:
            raise InputError(
                f"the knot {breaks[bad[0]]} has multiplicity {counts[bad[0]]}; "
                f"degree {degree} allows 1 to {degree + 1}"
            )
        self.degree, self.periodic = degree, bool(periodic)
        self.breaks, self.multiplicities = breaks, counts
        self.interval = (float(breaks[0]), float(breaks[-1]))
        self.size = int(counts.sum())
        self._widths = np.diff(breaks)
        self._first = np.cumsum(counts) - counts[0]  # each element's first non-zero function
        # Which break each knot is. Those of a periodic basis are counted on through the seam.
        elements = len(counts)
        place = np.arange(self.size + degree + 1 + degree * self.periodic) + counts[0] - 1 - degree
        turns, place = np.divmod(place, self.size)
        owner = np.repeat(np.arange(elements), counts)[place] + turns * elements
        self._owner = owner if periodic else np.minimum(owner, elements)
        turns = np.where((self._owner < 0) | (self._owner > elements), self._owner // elements, 0)
        self.knots = breaks[self._owner - turns * elements] + turns * (breaks[-1] - breaks[0])
        self._gaps = np.diff(self._owner) * self._widths[self._owner[:-1] % elements]
        for array in (self.breaks, self.multiplicities, self.knots):
            array.flags.writeable = False

    def __repr__(self) -> str:
        kind = "periodic" if self.periodic else "open"
        return f"<Basis: {kind}, degree {self.degree}, {self.size} functions on {self.interval}>"

    def evaluate(self, s: Any) -> sparse.csr_matrix:
        """Evaluate all the functions.

        Args:
            s: (n,) parameters in `interval`. A periodic basis wraps others around.

        Returns:
            A sparse matrix (n, size), whose entry (i, j) is function j at s[i]. Where a function
            jumps, that is its limit from the right.
        """
        s = self._inside(s, "parameters")
        elements = self._locate(s)
        return self._matrix(elements, self._pieces(elements, (s - self.breaks[elements])[:, None]))

    def greville(self) -> Array:
        """The Greville abscissae, which are the usual points for interpolation and collocation.

        Returns:
            (size,) the mean of each function's inner knots; at degree 0, the elements' midpoints.
        """
        if self.degree == 0:
            return self.breaks[:-1] + self._widths / 2
        inner = self.knots[np.arange(self.size)[:, None] + np.arange(1, self.degree + 1)]
        return self._inside(inner[:, 0] + (inner - inner[:, :1]).mean(axis=1), "Greville points")

    def insert_knots(self, knots: Any) -> tuple[Basis, sparse.csr_matrix]:
        """Refine the basis.

        Args:
            knots: the knots to add. For an open basis they must lie strictly inside `interval`.

        Returns:
            The finer `Basis`, and the sparse matrix (its size, size) that turns a spline's
            coefficients into those of the same spline in that basis.
        """
        new = self._inside(knots, "new knots")
        if not self.periodic and np.isin(new, self.interval).any():
            raise InputError(f"new knots must lie strictly inside {self.interval}")
        old = np.repeat(self.breaks[:-1], self.multiplicities)
        starts, counts = np.unique(np.concatenate([old, new]), return_counts=True)
        breaks = np.append(starts, self.breaks[-1])
        fine = Basis.from_breaks(self.degree, breaks, counts, self.periodic)
        # A fine coefficient is the blossom, at its function's inner knots, of the coarse piece
        # where the function starts. That choice keeps every step a convex combination.
        index = np.arange(fine.size)
        start = fine._owner[index] % len(counts)
        elements = self._locate(breaks[start])
        steps = np.cumsum(fine._gaps[index[:, None] + np.arange(self.degree)], axis=1)
        arguments = steps + (breaks[start] - self.breaks[elements])[:, None]
        matrix = self._matrix(elements, self._blossoms(elements, arguments[:, None, :]))
        matrix.eliminate_zeros()
        return fine, matrix

    def _inside(self, s: Any, name: str) -> Array:
        """Checked parameters (n,), brought into [a, b) if the basis is periodic."""
        s = as_vector(s, name)
        a, b = self.interval
        if self.periodic:
            s = np.where((s < a) | (s >= b), a + (s - a) % (b - a), s)
            return np.where(s >= b, a, s)
        slack = 4 * np.spacing(max(abs(a), abs(b)))
        outside = s[(s < a - slack) | (s > b + slack)]
        if outside.size:
            raise InputError(f"{name} must lie in [{a}, {b}], but one is {outside[0]}")
        return np.clip(s, a, b)

    def _apart(self, t: Array, s: Array) -> Array:
        """t - s; on a periodic basis the short way round, without rounding to the period."""
        if not self.periodic:
            return t - s
        a, b = self.interval
        forward = np.where(t - s > (b - a) / 2, (t - b) + (a - s), t - s)
        return np.where(s - t > (b - a) / 2, (t - a) + (b - s), forward)

    def _locate(self, s: Array) -> Array:
        """The element of each parameter in [a, b]."""
        return np.searchsorted(self.breaks[1:-1], s, side="right")

    def _columns(self, elements: Array) -> Array:
        """(n, degree+1) the functions that are non-zero on each of the elements (n,)."""
        return (self._first[elements][:, None] + np.arange(self.degree + 1)) % self.size

    def _matrix(self, elements: Array, values: Array) -> sparse.csr_matrix:
        """The matrix (n m, size) of the values (n, m, degree+1) on the elements (n,)."""
        columns = np.broadcast_to(self._columns(elements)[:, None, :], values.shape)
        starts = np.arange(0, values.size + 1, self.degree + 1)
        shape = (len(starts) - 1, self.size)
        matrix = sparse.csr_matrix((values.ravel(), columns.flatten(), starts), shape=shape)
        matrix.sum_duplicates()  # a short periodic basis overlaps itself
        return matrix

    def _pieces(self, elements: Array, offsets: Array) -> Array:
        """Values (n, m, degree+1) at the `offsets` (n, m) from the starts of the elements (n,)."""
        arguments = np.broadcast_to(offsets[..., None], (*offsets.shape, self.degree))
        return self._blossoms(elements, arguments)

    def _blossoms(self, elements: Array, arguments: Array) -> Array:
        """Cox and de Boor's recursion, with its own offset (n, m, degree) at each level.

        Knots are measured from the element's start, so a small element loses no digits.
        """
        span = self._first[elements] + self.degree
        levels = np.arange(self.degree)[:, None]
        after = np.cumsum(self._gaps[span + levels], axis=0)[..., None]
        before = np.zeros_like(after)
        before[1:, :, 0] = np.cumsum(self._gaps[span - levels[1:]], axis=0)
        values = np.zeros((self.degree + 1, *arguments.shape[:2]))
        values[0] = 1
        for level in range(self.degree):
            x, right, left = arguments[..., level], after[: level + 1], before[level::-1]
            share = values[: level + 1] / (right + left)
            values[: level + 1] = share * (right - x)
            values[1 : level + 2] += share * (x + left)
        return np.moveaxis(values, 0, -1)
