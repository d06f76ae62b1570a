"""The one interface between the discrete operators and the linear algebra."""

from __future__ import annotations

from abc import ABC, abstractmethod

from .._types import Array


class Operator(ABC):
    """A matrix whose rows, and the entries of the vectors it acts on, are split over the ranks.

    Attributes:
        shape: the global size.
        local_shape: the rows that this rank owns, and its entries of a vector to multiply.
        symmetric: whether the matrix equals its transpose.
    """

    shape: tuple[int, int]
    local_shape: tuple[int, int]
    symmetric: bool

    @property
    def name(self) -> str:
        """For PETSc's viewers."""
        return type(self).__name__

    @abstractmethod
    def fill(self, out: Array) -> None:
        """Write this rank's rows into `out` (local_shape[0], shape[1]), in Fortran order.

        Needs no communication, and is not called on a fast operator.
        """

    @abstractmethod
    def apply(self, x: Array) -> Array:
        """This rank's rows of A x, from its rows of x, (n,) or a block (n, k). Collective."""

    @abstractmethod
    def apply_transpose(self, y: Array) -> Array:
        """This rank's entries of Aᵀ y. Collective."""

    def transposed(self) -> Operator:
        """Aᵀ, for those operators that a block system mirrors. Collective."""
        raise NotImplementedError

    @abstractmethod
    def diagonal(self) -> Array:
        """This rank's diagonal entries of a square matrix. Needs no communication."""

    def destroy(self) -> None:  # noqa: B027 (most operators hold no communication plan)
        """Release communication plans. Collective."""
