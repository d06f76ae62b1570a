"""What a shell stands for once a caller has scaled it and added to it: D + Σ Lᵢ Aᵢ Rᵢ."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._types import Array
from ..errors import InputError
from .operator import Operator

NO_ENTRIES = 'A shell or fast matrix has no entries to read or set; use mat_type="dense".'


@dataclass
class _Shared:
    """An operator, which the last of its users destroys."""

    operator: Operator
    users: int


@dataclass(frozen=True)
class _ScaledOperator:
    """L A R, with this rank's entries of the diagonal L and R."""

    shared: _Shared
    left: Array | float = 1.0
    right: Array | float = 1.0


class Sum(Operator):
    """At first the `operator` alone, which it destroys if it is the `owner`.

    Copies share their operators, which never change, so a copy costs nothing.

    Attributes:
        shift: this rank's entries of D, or None.
    """

    def __init__(self, operator: Operator, owner: bool = True) -> None:
        self.shape, self.local_shape = operator.shape, operator.local_shape
        self.symmetric, self._terms = (
            operator.symmetric,
            [_ScaledOperator(_Shared(operator, 2 - owner))],
        )
        self.shift: Array | None = None

    @property
    def name(self) -> str:
        return " + ".join(term.shared.operator.name for term in self._terms) or "diagonal"

    def copy(self, values: bool = True) -> Sum:
        """Another of this shape, equal to it or else zero."""
        other = Sum(self, owner=False)
        other.destroy()
        if values:
            other.add(1.0, self)
        return other

    def add(self, factor: float, other: Sum) -> None:
        """Add a multiple of `other`, which stays the caller's."""
        for term in other._terms:
            term.shared.users += 1
        self._terms = self._terms + [replace(t, left=factor * t.left) for t in other._terms]
        self.symmetric &= other.symmetric
        if other.shift is not None:
            self.add_diagonal(factor * other.shift)

    def add_diagonal(self, values: Array | float) -> None:
        if self.shape[0] != self.shape[1]:
            raise InputError(f"only a square matrix can be shifted, and this is {self.shape}")
        self.shift = (np.zeros(self.local_shape[0]) if self.shift is None else self.shift) + values

    def scale(self, left: Array | float, right: Array | float = 1.0) -> None:
        self._terms = [replace(t, left=left * t.left, right=right * t.right) for t in self._terms]
        if self.shift is not None:
            self.shift = left * self.shift * right

    def fill(self, out: Array) -> None:
        raise InputError(NO_ENTRIES)

    def apply(self, x: Array) -> Array:
        total = self._shifted(x, self.local_shape[0])
        for term in self._terms:
            total += _scaled(term.left, term.shared.operator.apply(_scaled(term.right, x)))
        return total

    def apply_transpose(self, y: Array) -> Array:
        total = self._shifted(y, self.local_shape[1])
        for term in self._terms:
            operator = term.shared.operator
            total += _scaled(term.right, operator.apply_transpose(_scaled(term.left, y)))
        return total

    def _shifted(self, x: Array, rows: int) -> Array:
        return np.zeros((rows, *x.shape[1:])) if self.shift is None else _scaled(self.shift, x)

    def diagonal(self) -> Array:
        if self.shape[0] != self.shape[1]:
            raise InputError(f"only a square matrix has a diagonal, and this is {self.shape}")
        parts = (t.left * t.shared.operator.diagonal() * t.right for t in self._terms)
        return sum(parts, self._shifted(np.ones(self.local_shape[0]), self.local_shape[0]))

    def destroy(self) -> None:
        """Become the zero matrix. Collective."""
        for term in self._terms:
            term.shared.users -= 1
            if not term.shared.users:
                term.shared.operator.destroy()
        self._terms, self.shift, self.symmetric = [], None, self.shape[0] == self.shape[1]


def _scaled(factor: Array | float, x: Array) -> Array:
    return np.ascontiguousarray((factor * x.T).T)


class Stored(Operator):
    """A copy of a `PETSc.Mat` of any other type."""

    def __init__(self, matrix: Any) -> None:
        self.shape, self.local_shape = matrix.getSize(), matrix.getLocalSize()
        self.symmetric = all(matrix.isSymmetricKnown())
        self._matrix = matrix.duplicate(copy=True)
        self._x, self._y = matrix.createVecs()
        if self.shape[0] == self.shape[1]:
            self._diagonal = matrix.getDiagonal(self._y).array_r.copy()

    def fill(self, out: Array) -> None:
        raise InputError(NO_ENTRIES)

    def apply(self, x: Array) -> Array:
        return _by_columns(self._matrix.mult, x, self._x, self._y)

    def apply_transpose(self, y: Array) -> Array:
        return _by_columns(self._matrix.multTranspose, y, self._y, self._x)

    def diagonal(self) -> Array:
        return self._diagonal

    def destroy(self) -> None:
        for thing in (self._matrix, self._x, self._y):
            thing.destroy()


def _by_columns(multiply: Any, values: Array, given: Any, result: Any) -> Array:
    product = np.empty((result.getLocalSize(), *values.shape[1:]))
    for column in np.ndindex(values.shape[1:]):
        given.array_w[:] = values[:, *column]
        multiply(given, result)
        product[:, *column] = result.array_r
    return product


def summed(first: Operator, second: Operator) -> Sum:
    """The sum of two operators, which stay the caller's to destroy."""
    total = Sum(first, owner=False)
    total.add(1.0, Sum(second, owner=False))
    return total
