"""What the paper's assemblies share: the interface, and the right-hand sides."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from numbers import Real

import numpy as np
from scipy import sparse

from .._types import Array
from ..errors import InputError
from .trace import Trace

Data = Callable[[Array], Array]
CACHE = 1 << 15  # kernel values worked on at once
_BLOCK = 1 << 18  # matrix entries in a block of rows


class Assembly(ABC):
    """Rows of the single layer -(1/2π) ln(r/scale) on one smooth curve, with no communication.

    Row i applies a linear functional, row i of `test` (size, M), to values at the parameters
    `abscissae` (M,). The same functional acts on the data, so its errors cancel in the solution.
    """

    size: int
    _trace: Trace
    _abscissae: Array
    _test: sparse.csr_matrix
    _charges: Array
    _tested_one: Array
    _log_scale: float

    def __init__(
        self, trace: Trace, scale: float, abscissae: Array, test: sparse.csr_matrix, charges: Array
    ) -> None:
        if not (isinstance(scale, Real) and 0 < scale < np.inf):
            raise InputError(f"the kernel's scale must be a positive length, not {scale!r}")
        self.size = trace.basis.size
        self._trace, self._abscissae, self._test, self._charges = trace, abscissae, test, charges
        self._tested_one = test @ np.ones(len(abscissae))
        self._log_scale = np.log(float(scale)) - np.log(trace.unit)

    @abstractmethod
    def _logarithms(self, start: int, stop: int) -> Array:
        """Rows (stop - start, size) for the kernel ln(r/unit)."""

    def row_blocks(self, start: int, stop: int) -> Iterator[tuple[int, int]]:
        """Cut a range of rows into blocks of bounded memory."""
        step = max(16, _BLOCK // self.size)
        return ((first, min(first + step, stop)) for first in range(start, stop, step))

    def block(self, start: int, stop: int) -> Array:
        """The rows (stop - start, size)."""
        rows = np.empty((stop - start, self.size), order="F")
        for first, last in self.row_blocks(start, stop):
            out = rows[first - start : last - start]
            np.outer(self._log_scale * self._charges, self._tested_one[first:last], out=out.T)
            out -= self._logarithms(first, last)
            out /= 2 * np.pi
        return rows

    def diagonal(self, start: int, stop: int) -> Array:
        """The diagonal entries (stop - start,), at the cost of their rows."""
        blocks = self.row_blocks(start, stop)
        return np.concatenate([[], *(self.block(i, j).diagonal(i).copy() for i, j in blocks)])

    def charges(self) -> Array:
        """∫ B_j J ds (size,), by the rule that the matrix applies to a constant kernel."""
        return self._charges.copy()

    def load(self, start: int, stop: int, data: Data) -> Array:
        """The tested datum (stop - start,); `data` maps parameters (n,) to values (n,)."""
        if start == stop:
            return np.empty(0)
        used, test = self._functionals(start, stop)
        return test @ _sampled(data, self._abscissae[used])

    def double_layer_load(self, start: int, stop: int, data: Data) -> Array:
        """The tested double layer (stop - start,) of `data`, with the normal to the right.

        The datum at the target is subtracted and put back by Gauss's identity, which removes
        the kernel's cancellation and most of its roughness at the curve's knots.
        """
        if not self._trace.basis.periodic:
            raise InputError("the double-layer right-hand side needs a closed curve")
        if start == stop:
            return np.empty(0)
        curve = self._trace.curve
        t, weights = (x.ravel() for x in self._trace.gauss_rule(*self._trace.data_cells()))
        (x, y), (dx, dy) = curve(t).T.copy(), curve.derivative(t).T * weights
        orientation = np.sign(x @ dy - y @ dx)
        sources = _sampled(data, t)
        used, test = self._functionals(start, stop)
        targets, own = curve(self._abscissae[used]), _sampled(data, self._abscissae[used])
        values = -orientation / 2 * own
        step = max(1, CACHE // len(t))
        for cut in (slice(i, i + step) for i in range(0, len(used), step)):
            u, v = targets[cut, :1] - x, targets[cut, 1:] - y
            # A source within rounding of its target drops out.
            kernel = (u * dy - v * dx) / (u * u + v * v + 1e-24)
            values[cut] += np.einsum("ij,ij->i", kernel, sources - own[cut, None]) / (2 * np.pi)
        return test @ values

    def _functionals(self, start: int, stop: int) -> tuple[Array, sparse.csr_matrix]:
        """The abscissae (m,) that some rows use, and the rows (stop - start, m) on those."""
        test = self._test[start:stop]
        used, columns = np.unique(test.indices, return_inverse=True)
        return used, sparse.csr_matrix((test.data, columns, test.indptr), (stop - start, len(used)))


def _sampled(data: Data, s: Array) -> Array:
    values = np.asarray(data(s))
    if values.dtype.kind not in "biuf" or values.shape not in ((), s.shape):
        raise InputError(
            f"the data must give one real number a point: expected shape {s.shape}, "
            f"got {values.dtype} of shape {values.shape}"
        )
    values = np.full(s.shape, values, dtype=float)
    if not np.isfinite(values).all():
        raise InputError(f"the data are not finite at parameter {s[~np.isfinite(values)][0]:.6g}")
    return values
