"""Scaling a shell and adding to it, so that a caller's M/2 + K works for every type of matrix."""

from __future__ import annotations

from functools import cache
from typing import Any

from .._types import Array
from ..errors import InputError
from .operator import Operator


class Sum(Operator):
    """`factor` A + `shift` I + B, with a stored `PETSc.Mat` B or none. It destroys A and B."""

    def __init__(
        self, first: Operator, factor: float = 1.0, shift: float = 0.0, stored: Any = None
    ) -> None:
        if shift and first.shape[0] != first.shape[1]:
            raise InputError(f"only a square matrix can be shifted, and this is {first.shape}")
        self._first, self._factor, self._shift, self._stored = first, factor, shift, stored
        self.shape, self.local_shape = first.shape, first.local_shape
        self.symmetric = first.symmetric and (stored is None or all(stored.isSymmetricKnown()))
        self._diagonal: Array | float = 0.0
        if stored is not None:
            self._x, self._y = stored.createVecs()
            if self.shape[0] == self.shape[1]:
                self._diagonal = stored.getDiagonal(self._y).array_r.copy()

    def fill(self, out: Array) -> None:
        raise InputError("A shell has no entries; use -igabem_mat_type dense.")

    def apply(self, x: Array) -> Array:
        return self._finish(self._first.apply(x), x, transpose=False)

    def apply_transpose(self, y: Array) -> Array:
        return self._finish(self._first.apply_transpose(y), y, transpose=True)

    def _finish(self, product: Array, values: Array, transpose: bool) -> Array:
        product = self._factor * product + (self._shift * values if self._shift else 0)
        if self._stored is not None:
            given, result = (self._y, self._x) if transpose else (self._x, self._y)
            given.array_w[:] = values
            (self._stored.multTranspose if transpose else self._stored.mult)(given, result)
            product += result.array_r
        return product

    def diagonal(self) -> Array:
        return self._factor * self._first.diagonal() + self._shift + self._diagonal

    def destroy(self) -> None:
        self._first.destroy()
        if self._stored is not None:
            for thing in (self._stored, self._x, self._y):
                thing.destroy()


@cache
def matrix_class(petsc: Any) -> Any:
    """`PETSc.Mat` with an `axpy` that knows shells, on which PETSc's own can crash."""

    class Mat(petsc.Mat):
        def axpy(self, alpha: float, X: Any, structure: Any = None) -> None:
            if X.getType() == "python":
                raise InputError(
                    "a shell or fast matrix cannot be added to another; add a stored matrix to it "
                    'instead, as in K.axpy(0.5, M), or use mat_type="dense"'
                )
            if self.getType() != "python":
                return super().axpy(alpha, X, structure)
            if X.getSize() != self.getSize():
                raise InputError(f"cannot add a {X.getSize()} matrix to a {self.getSize()} one")
            stored = X.duplicate(copy=True)
            stored.scale(alpha)
            stored.setOption(petsc.Mat.Option.SYMMETRIC, all(X.isSymmetricKnown()))
            self.getPythonContext().add(self, stored)

        def aypx(self, alpha: float, X: Any, structure: Any = None) -> None:
            if X.getType() != "python":  # else it is refused, and nothing may change
                self.scale(alpha)
            self.axpy(1.0, X, structure)

    return Mat
