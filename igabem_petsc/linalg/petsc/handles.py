"""The Python class of our matrices, which adds to a shell where PETSc alone would refuse."""

from __future__ import annotations

from functools import cache
from typing import Any

from ...errors import InputError


@cache
def matrix_class(petsc: Any) -> Any:
    """`PETSc.Mat`, whose `axpy` knows no type python. petsc4py's + and - go through `axpy`."""

    def is_shell(matrix: Any) -> bool:
        return isinstance(matrix, petsc.Mat) and matrix.getType() == "python"

    class Mat(petsc.Mat):
        def axpy(self, alpha: float, X: Any, structure: Any = None) -> None:
            if is_shell(self):
                return self.getPythonContext().add(self, alpha, X)
            _check_stored(is_shell(X))
            return super().axpy(alpha, X, structure)

        def aypx(self, alpha: float, X: Any, structure: Any = None) -> None:
            if not is_shell(self):
                _check_stored(is_shell(X))
                return super().aypx(alpha, X, structure)
            total: Any = self * alpha  # so that a refusal changes nothing
            try:
                total.axpy(1.0, X)
                total.copy(self)
            finally:
                total.destroy()

        def __add__(self, other: Any) -> Any:
            if is_shell(other) and not is_shell(self):
                return other + self
            return super().__add__(other)

        def __sub__(self, other: Any) -> Any:
            if is_shell(other) and not is_shell(self):
                return other.__rsub__(self)
            return super().__sub__(other)

        def __radd__(self, other: Any) -> Any:
            return super().__add__(other)

        def __rsub__(self, other: Any) -> Any:
            total = -self
            total += other
            return total

    return Mat


def _check_stored(shell: bool) -> None:
    if shell:
        raise InputError(
            "a shell or fast matrix cannot be added to a stored one; add the stored matrix to it "
            'instead, as in K.axpy(0.5, M), or use mat_type="dense"'
        )
